# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads the bytes of a file or a pipe by their position."""

import contextlib
import fcntl
import itertools
import os
import stat
import tempfile
import weakref
from pathlib import Path
from typing import IO, Iterable, Iterator, Optional

STANDARD_STREAM = Path("-")

_BLOCK = 1 << 20


@contextlib.contextmanager
def _temporary_copy(blocks: Iterable[bytes], name: str) -> Iterator[IO[bytes]]:
    with tempfile.TemporaryFile() as copy:
        try:
            copy.writelines(blocks)
            copy.flush()
        except OSError as error:
            raise OSError(
                f"cannot keep a copy of {name} in {tempfile.gettempdir()}: "
                f"{error.strerror}; set TMPDIR to a folder with more room"
            ) from error
        yield copy


class ByteSource:
    """A regular file, a pipe, or the standard input if `path` is "-".

    A pipe has no size, and each read from it must start no earlier than the one before.
    """

    def __init__(self, path: Path) -> None:
        is_stdin = path == STANDARD_STREAM
        self.name = "the standard input" if is_stdin else str(path)
        mode = (os.fstat(0) if is_stdin else path.stat()).st_mode
        if not (stat.S_ISREG(mode) or stat.S_ISFIFO(mode) or stat.S_ISSOCK(mode)):
            raise ValueError(
                f"{self.name} is not a regular file or a pipe; a recording must be one of these"
            )
        self._descriptor = os.dup(0) if is_stdin else os.open(path, os.O_RDONLY)
        weakref.finalize(self, os.close, self._descriptor)
        self.size: Optional[int] = None
        self._held = b""  # what a pipe has given from _position on, and may be asked for again
        self._position = 0
        if stat.S_ISREG(mode):
            self.size = os.fstat(self._descriptor).st_size
        else:
            # A larger pipe needs fewer reads. Only Linux has the setting, and it may refuse.
            with contextlib.suppress(OSError, AttributeError):
                fcntl.fcntl(self._descriptor, fcntl.F_SETPIPE_SZ, _BLOCK)

    @classmethod
    def holding(cls, blocks: Iterable[bytes], name: str) -> "ByteSource":
        """A temporary file of these bytes, which messages call `name`."""
        with _temporary_copy(blocks, name) as copy:
            source = cls(Path(f"/dev/fd/{copy.fileno()}"))
        source.name = name
        return source

    def spool(self) -> None:
        """Copies a pipe, of which only the start has been read, into a temporary file."""
        if self.size is not None:
            return
        rest = iter(lambda: os.read(self._descriptor, _BLOCK), b"")
        with _temporary_copy(itertools.chain([self._held], rest), self.name) as copy:
            os.dup2(copy.fileno(), self._descriptor, inheritable=False)
            self.size, self._held = copy.tell(), b""

    def read(self, offset: int, count: int) -> bytes:
        """Returns fewer than `count` bytes only at the end."""
        if self.size is not None:
            count = min(count, self.size - offset)
            return os.pread(self._descriptor, count, offset) if count > 0 else b""
        self._advance(offset)
        while len(self._held) < count and (
            more := os.read(self._descriptor, count - len(self._held))
        ):
            self._held += more
        return self._held[:count]

    def read_into(self, offset: int, space: memoryview) -> int:
        """Returns how many bytes there were: from a pipe, those that have come; 0 at the end."""
        if self.size is not None:
            return os.preadv(self._descriptor, [space], offset)
        self._advance(offset)
        if self._held:
            count = min(len(space), len(self._held))
            space[:count] = self._held[:count]
        else:
            count = os.readv(self._descriptor, [space])
            self._position += count
        return count

    def as_file(self) -> IO[bytes]:
        """A regular file, for a library that wants to seek in it."""
        os.lseek(self._descriptor, 0, os.SEEK_SET)
        return open(self._descriptor, "rb", closefd=False)

    def blocks(self, offset: int, size: int) -> Iterator[bytes]:
        """Exactly `size` bytes, in pieces."""
        for start in range(offset, offset + size, _BLOCK):
            wanted = min(_BLOCK, offset + size - start)
            block = self.read(start, wanted)
            if len(block) < wanted:
                raise self.truncated(start + len(block))
            yield block

    def truncated(self, end: int) -> ValueError:
        return ValueError(f"{self.name} is truncated: it ends at byte {end}")

    def _advance(self, offset: int) -> None:
        while self._position < offset:
            self._held = self._held or os.read(
                self._descriptor, min(_BLOCK, offset - self._position)
            )
            if not self._held:
                return
            dropped = min(len(self._held), offset - self._position)
            self._held = self._held[dropped:]
            self._position += dropped
