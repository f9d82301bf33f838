# SPDX-License-Identifier: GPL-3.0-or-later
"""Keeps a reception on the disk as it comes, so that a later one can carry on from it.

FILE.partial has the file's pieces in their places, and FILE.partial.repair-* the repair pieces.
FILE.partial.record names the file, and then lists each piece once it has been written.
An entry counts only if its checksum fits those bytes, so a crash or damage can lose pieces but
never invent them. An entry may also span many pieces, as release 2.0 wrote them.
"""

import array
import collections
import contextlib
import glob
import itertools
import os
import re
import struct
import tempfile
import zlib
from pathlib import Path
from typing import IO, Callable, Iterator, Optional

import numpy as np

from ..slm_python import file_manifest
from .output import Output, is_named, lock, write_all

_HEADER = struct.Struct("<16s8sQ")  # the magic, and the file's digest and size
_MAGIC = b"gr_slm pieces 1\n"
_ENTRY = struct.Struct("<BHQI")  # series, piece_len, offset and length; a CRC-32 follows
_CRC_LEN = 4
_LONGEST_STEM = 220  # bytes, which leaves room for the suffixes
_BLOCK = 1 << 20
_HIGHEST_OFFSET = 1 << 48  # of 2^32 pieces of the greatest length

Stored = Callable[[int, int, int], None]  # is given a series, an offset and a length


def _open(path: Path, flags: int = 0) -> IO[bytes]:
    """The folder may be a shared one, so this follows no link and takes no one else's file."""
    file = open(os.open(path, os.O_RDWR | os.O_NOFOLLOW | flags, 0o666), "r+b", 0)
    status, folder = os.fstat(file.fileno()), path.parent.stat()
    if folder.st_mode & 0o1000 and status.st_uid != os.geteuid():
        file.close()
        raise PermissionError(0, f"{path} belongs to another user")
    return file


def _is_header(found: bytes, header: bytes) -> bool:
    """Another file's digest would differ in more than one byte, so that much is damage."""
    return len(found) == len(header) and sum(a != b for a, b in zip(found, header)) <= 1


def _joined(edges: "array.array[int]") -> Iterator[tuple[int, int]]:
    """Joins byte ranges, given as their starts and ends in turn. Yields offsets and lengths."""
    starts, ends = np.sort(np.reshape(edges, (-1, 2)), axis=0).T
    apart = starts[1:] > ends[:-1]
    for start, end in zip(starts[np.r_[True, apart]], ends[np.r_[apart, True]]):
        yield int(start), int(end - start)


class Partial:
    """The files of one reception for `output`. `tell` is given what the user should know."""

    def __init__(self, output: Output, tell: Callable[[str], None]) -> None:
        self.is_open = False
        self.path = Path()
        self._output, self._tell = output, tell
        self._piece_len = 0
        self._files: dict[tuple[int, int], IO[bytes]] = {}  # by series and piece_len
        self._record: IO[bytes]
        self._cleanup = contextlib.ExitStack()

    def __enter__(self) -> "Partial":
        return self

    def __exit__(self, *exception: object) -> None:
        self._cleanup.close()

    def open(self, manifest: file_manifest, stored: Stored) -> None:
        """Carries on from an earlier reception of this file, or starts a new one."""
        self._piece_len, size = manifest.piece_len, manifest.size
        header = _HEADER.pack(_MAGIC, manifest.digest, size)
        beside = self._output.beside()
        stem = str(beside.with_name(os.fsdecode(os.fsencode(beside.name)[:_LONGEST_STEM])))
        names = (Path(f"{stem}{f'.{n}' if n else ''}.partial") for n in itertools.count())
        numbered = glob.glob(f"{glob.escape(stem)}.*.partial")
        earlier = [f"{stem}.partial", *(n for n in numbered if n[len(stem) + 1:-8].isdigit())]
        with self._output.reporting():
            unclaimed = map(Path, earlier)
            if any(self._claim(path, header, size) for path in unclaimed):
                self._output.adopt(self.path, self.file(0))
                os.pwrite(self._record.fileno(), header, 0)
                self._tell(f"carrying on from {self.path}")
                self._resume(stored, unclaimed, header, size)
            else:
                next(path for path in names if self._start(path, header))
        self.is_open = True

    def write(self, series: int, offset: int, data: bytes) -> None:
        """Each piece gets an entry of its own, so that damage to it spares the others."""
        entries = bytearray()
        for start in range(0, len(data) or 1, self._piece_len):
            piece = data[start:start + self._piece_len]
            entry = _ENTRY.pack(series, self._piece_len, offset + start, len(piece))
            entries += entry + zlib.crc32(piece, zlib.crc32(entry)).to_bytes(_CRC_LEN, "little")
        if series == 0:
            self._output.write(data, at=offset)
        with self._output.reporting():
            if series:
                file = self.file(series)
                file.seek(offset)
                write_all(file, data)
            write_all(self._record, memoryview(entries))

    def file(self, series: int) -> IO[bytes]:
        key = series, self._piece_len if series else 0
        if key not in self._files:
            if self._has_record():
                file = _open(self._repair_path(series), os.O_CREAT)
            else:
                file = tempfile.TemporaryFile(buffering=0, dir=self.path.parent)
            self._files[key] = self._cleanup.enter_context(file)
        return self._files[key]

    def is_in_place(self) -> bool:
        """Whether a later reception would find the pieces and their record."""
        return is_named(self.file(0), self.path) and self._has_record()

    def is_damaged(self) -> bool:
        """Whether some bytes on the disk are not those that were received."""
        with self._output.reporting():
            return sum(entry is None for entry in self._entries()) > 0

    def forget(self) -> None:
        """Removes the record and the repair pieces, unless their names have passed to others."""
        if self._has_record():
            self._remove_companions()

    def _has_record(self) -> bool:
        return is_named(self._record, Path(f"{self.path}.record"))

    def _remove_companions(self) -> None:
        for name in glob.glob(f"{glob.escape(str(self.path))}.re*"):
            if re.fullmatch(r"\.record|\.repair-\d+-\d+", name.removeprefix(str(self.path))):
                Path(name).unlink(missing_ok=True)

    def _repair_path(self, series: int) -> Path:
        return Path(f"{self.path}.repair-{self._piece_len}-{series}")

    def _start(self, path: Path, header: bytes) -> bool:
        try:
            file = self._cleanup.enter_context(_open(path, os.O_CREAT | os.O_EXCL))
        except FileExistsError:
            self._tell(f"{path} is left as it is, since it is of another file, is in use, or has "
                       "no sound record of its pieces")
            return False
        lock(file)
        self.path, self._files = path, {(0, 0): file}
        try:
            # The user may have deleted only the .partial of an earlier reception.
            self._remove_companions()
            self._record = self._cleanup.enter_context(_open(Path(f"{path}.record"), os.O_CREAT))
            write_all(self._record, header)
        except OSError:
            path.unlink()
            self._remove_companions()
            raise
        self._output.adopt(path, file)
        return True

    def _claim(self, path: Path, header: bytes, size: int) -> bool:
        """Opens `path` if it is a reception of the same file, and no other receiver has it."""
        with contextlib.ExitStack() as cleanup:
            try:
                file = cleanup.enter_context(_open(path))
                lock(file)
                self._record = cleanup.enter_context(_open(Path(f"{path}.record")))
                length = file.seek(0, os.SEEK_END)
                found = os.pread(self._record.fileno(), len(header), 0)
                if length > size or not _is_header(found, header):
                    return False
            except OSError:
                return False
            self.path, self._files = path, {(0, 0): file}
            # Something else may have taken the name, and must not be overwritten.
            if length and not any(entry and entry[0] == 0 for entry in self._entries()):
                return False
            self._cleanup.enter_context(cleanup.pop_all())
        return True

    def _resume(self, stored: Stored, others: Iterator[Path], header: bytes, size: int) -> None:
        """Reports what is stored here, after copying in what `others` hold of the same file."""
        edges: dict[int, array.array[int]] = collections.defaultdict(lambda: array.array("q"))

        def note(series: int, offset: int, length: int) -> None:
            if edges[series] and edges[series][-1] == offset:
                edges[series][-1] += length
            else:
                edges[series].extend((offset, offset + length))

        for entry in self._sound_entries():
            note(*entry)
        for path in others:
            with Partial(self._output, self._tell) as other:
                other._piece_len = self._piece_len
                if other._claim(path, header, size):
                    self._tell(f"also taking the pieces of {path}, which is left as it is")
                    for series, offset, length in other._sound_entries():
                        descriptor = other.file(series).fileno()
                        self.write(series, offset, os.pread(descriptor, length, offset))
                        note(series, offset, length)
        # The ranges are joined, so that they also hold whole pieces of another packet size.
        for series in edges:
            for offset, length in _joined(edges[series]):
                stored(series, offset, length)

    def _sound_entries(self) -> Iterator[tuple[int, int, int]]:
        is_damaged = False
        for entry in self._entries():
            is_damaged |= entry is None
            if entry:
                yield entry
        if is_damaged:
            self._tell(
                f"warning: {self.path} or its record is damaged, so some pieces must come again"
            )

    def _entries(self) -> Iterator[Optional[tuple[int, int, int]]]:
        """Yields the series, offset and length of each entry, or None for a damaged one.

        It leaves the record at the end of its last whole entry, where the next one belongs.
        """
        step = _ENTRY.size + _CRC_LEN
        self._record.seek(_HEADER.size)
        while block := self._record.read(_BLOCK // step * step):
            whole = len(block) // step * step
            for start in range(0, whole, step):
                fields = block[start:start + _ENTRY.size]
                series, piece_len, offset, length = _ENTRY.unpack(fields)
                if series and piece_len != self._piece_len:
                    continue
                crc = self._crc(series, offset, length, zlib.crc32(fields))
                sound = crc == int.from_bytes(block[start + _ENTRY.size:start + step], "little")
                yield (series, offset, length) if sound else None
            if whole < len(block):
                self._record.seek(whole - len(block), os.SEEK_CUR)
                return

    def _crc(self, series: int, offset: int, length: int, crc: int) -> Optional[int]:
        is_open = not series or (series, self._piece_len) in self._files
        if offset > _HIGHEST_OFFSET or not (is_open or self._repair_path(series).exists()):
            return None
        descriptor, end = self.file(series).fileno(), offset + length
        while offset < end:
            if not (data := os.pread(descriptor, min(_BLOCK, end - offset), offset)):
                return None
            crc, offset = zlib.crc32(data, crc), offset + len(data)
        return crc
