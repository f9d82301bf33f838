# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads IQ recordings a piece at a time: raw, SigMF, WAV, File Meta Sink, NumPy or text."""

import dataclasses
import hashlib
import os
from pathlib import Path
from typing import Any, Iterator, Mapping, Optional, Union

import numpy as np

from . import file_meta, foreign, npy, sample_types, sigmf, sigmf_files, text, wav
from .byte_source import STANDARD_STREAM, ByteSource
from .layout import UNTIL_THE_END, Layout
from .sample_types import SampleType

_HEAD = 512  # the bytes by which a file is recognised
RAW = "raw"
_LARGEST_BLOCK = 1 << 24  # bytes, however many channels there are


class Recording:
    """Where the samples lie, and what is known about them. open_recording() makes one.

    The dataset, with any headers of its own, is the `size` bytes from `start` in `path`.
    The samples of a `text_file` lie in a temporary `source` instead.
    """

    def __init__(
        self,
        path: Path,
        start: int,
        size: int,
        part_type: np.dtype,
        metadata: Optional[sigmf.Metadata] = None,
        metadata_path: Optional[Path] = None,
        source: Optional[ByteSource] = None,
        layout: Optional[Layout] = None,
        channel: int = 0,
        text_file: Optional[text.TextFile] = None,
    ) -> None:
        self.path, self.start, self.size, self.part_type = path, start, size, part_type
        self.metadata, self.metadata_path, self.channel = metadata, metadata_path, channel
        self.text_file = text_file
        self.source = source or ByteSource(path)
        self.name = self.source.name
        self.layout = layout or (
            sigmf_files.layout_of(metadata, start, size, self.name) if metadata
            else Layout(RAW, SampleType.of_parts(part_type), [(start, size)])
        )
        self._bytes = 0  # of samples; in a pipe, those read so far
        if not self.is_pipe:
            self.layout.runs = [run for run in self.layout.runs if run[1]]
            self._bytes = sum(size for _, size in self.layout.runs)

    @property
    def files(self) -> tuple[Path, Path]:
        return self.path, self.metadata_path or self.path

    @property
    def is_pipe(self) -> bool:
        """A pipe can be read only once, and its count and damage are known only after that."""
        return self.source.size is None

    @property
    def count(self) -> int:
        """The whole samples that there are in one channel."""
        return self._bytes // self.layout.frame_size

    @property
    def sample_type(self) -> SampleType:
        return self.layout.sample_type

    @property
    def rate(self) -> Optional[float]:
        return self.layout.rate

    @property
    def options(self) -> Mapping[str, Any]:
        """The format options that gr_slm tx stored in SigMF metadata."""
        return self.metadata.options if self.metadata else {}

    @property
    def warnings(self) -> list[str]:
        """What the user should be told, although the samples can be read."""
        return self.layout.warnings

    def damage(self) -> Optional[str]:
        """Why the recording is not whole, if that can be told."""
        if self.layout.damage:
            return self.layout.damage
        if self._bytes % self.layout.frame_size:
            return (
                f"{self.name} is truncated or of another sample type: its {self._bytes} bytes "
                f"end inside a sample of {self.layout.frame_size}"
            )
        if self.metadata is None or self.is_pipe:
            return None
        if self.count < self.metadata.least_samples:
            shortage = (
                f"{self.name} is truncated: it has {self.count} samples, "
                f"and its metadata describes {self.metadata.least_samples}"
            )
        else:
            shortage = None
        if not self.metadata.sha512:
            return shortage
        digest = hashlib.sha512()
        for block in self.source.blocks(self.start, self.size):
            digest.update(block)
        if digest.hexdigest() == self.metadata.sha512.strip().lower():
            return None
        return shortage or f"{self.name} is truncated or altered: it does not match 'core:sha512'"

    def chunks(self, count: int = 1 << 18, start: int = 0) -> Iterator[np.ndarray]:
        """The samples as complex64, at most `count` at a time. Integers have a full scale of 1."""
        for frames in self.frames(count, start):
            yield self.sample_type.decode(np.ascontiguousarray(frames[:, self.channel]))

    def read(self, start: int, end: int) -> np.ndarray:
        """The samples from `start` up to `end`, or as many as there are. Not for a pipe."""
        chunks, wanted = [np.empty(0, np.complex64)], min(end, self.count) - start
        for chunk in self.chunks(wanted, start):
            chunks.append(chunk[:wanted])
            if (wanted := wanted - len(chunk)) <= 0:
                break
        return np.concatenate(chunks)

    def _runs_from(self, start: int) -> Iterator[tuple[int, int]]:
        skipped = start * self.layout.frame_size
        for offset, size in self.layout.runs:
            if skipped < size:
                yield offset + skipped, size - skipped
            skipped = max(0, skipped - size)

    def frames(self, count: int, start: int = 0) -> Iterator[np.ndarray]:
        """The samples as they are stored: arrays with a row of all channels for each instant."""
        frame_size = self.layout.frame_size
        stored = np.dtype(f"V{self.sample_type.size}")
        capacity = max(1, min(count, _LARGEST_BLOCK // frame_size)) * frame_size
        block, filled = np.empty(capacity, np.uint8), 0

        def whole_frames() -> np.ndarray:
            whole = block[:filled - filled % frame_size]
            return whole.view(stored).reshape(-1, self.layout.channels)

        for offset, size in self._runs_from(start):
            done = 0
            while done < size:
                got = self.source.read_into(offset + done, block.data[filled:][:size - done])
                if got == 0:
                    if not self.is_pipe:
                        raise self.source.truncated(offset + done)
                    if size < UNTIL_THE_END // 2:
                        self.layout.damage = str(self.source.truncated(offset + done))
                    break
                done, filled = done + got, filled + got
                self._bytes += got if self.is_pipe else 0
                # A pipe may be live, so what has come from it is passed on at once.
                if filled == capacity or (self.is_pipe and filled >= frame_size):
                    rest = block[filled - filled % frame_size:filled]
                    yield whole_frames()
                    block, filled = np.empty(capacity, np.uint8), len(rest)
                    block[:filled] = rest
        if filled >= frame_size:
            yield whole_frames()


def open_recording(
    path: Union[str, os.PathLike],
    sample_type: Optional[str] = None,
    channel: Optional[int] = None,
    rereadable: bool = False,
    may_be_real: bool = False,
) -> Recording:
    """Opens a file, a named pipe, or the standard input if `path` is "-".

    A file is recognised by its content, then by metadata beside it, and last by its extension.
    `sample_type` applies to raw samples, which are cf32 if nothing says otherwise, and to whole
    numbers in text. `channel` counts from 0, and is needed where there are several. `rereadable`
    copies a pipe into a temporary file. `may_be_real` admits a mono WAV file, whose Q is zero.
    """
    stated = None if sample_type is None else sample_types.named(sample_type)
    path = Path(path)
    if path != STANDARD_STREAM and not path.exists() and Path(f"{path}{sigmf.META}").exists():
        path = Path(f"{path}{sigmf.META}")
    recording = _open(path, stated, rereadable)
    layout = recording.layout
    if layout.sample_type.is_real and not may_be_real:
        raise ValueError(
            f"{recording.name} is a WAV file with 1 real-valued channel, which is unsupported "
            "except by gr_slm papr; it must have two, I and Q"
        )
    if stated and stated.name != layout.sample_type.name:
        layout.warnings.append(
            f"ignoring the type {sample_type}: {recording.name} is a {layout.container} "
            f"recording, which says that its samples are {layout.sample_type.name}"
        )
    choices = f"from 0 to {layout.channels - 1}" if layout.channels > 1 else "0"
    if channel is None and layout.channels > 1:
        raise ValueError(
            f"{recording.name} has {layout.channels} channels; choose one with --channel, {choices}"
        )
    if channel is not None and channel not in range(layout.channels):
        raise ValueError(f"channel is {channel}; for {recording.name} it must be {choices}")
    recording.channel = int(channel or 0)
    return recording


def _open(path: Path, stated: Optional[SampleType], rereadable: bool) -> Recording:
    source, head = _start_reading(path, rereadable)
    if sigmf_files.is_archive(head):
        source.spool()
        metadata, _, data = sigmf_files.archive_members(source)
        layout = sigmf_files.layout_of(metadata, data.offset_data, data.size, source.name)
        layout = dataclasses.replace(layout, container="SigMF archive")
        part_type = layout.sample_type.part_type
        return Recording(
            path, data.offset_data, data.size, part_type, metadata, None, source, layout
        )

    # `path` may be the file that describes the samples, rather than the one that holds them.
    described: Optional[sigmf.Metadata] = None
    companion: Optional[Path] = None
    if _is_metadata(path, head):
        if source.size is None or path == STANDARD_STREAM:
            raise ValueError(f"{source.name} is SigMF metadata alone; pipe in the samples instead")
        companion, described = path, sigmf_files.read_metadata(path)
        path = sigmf_files.data_beside(companion, described)
    elif path.suffix.lower() == file_meta.DETACHED and file_meta.is_header(head):
        companion, path = path, path.with_suffix("")
    if companion:
        source, head = _start_reading(path, rereadable)
    elif path != STANDARD_STREAM:
        companion = sigmf_files.metadata_beside(path)
        described = sigmf_files.read_metadata(companion) if companion else None
        companion = companion or _detached_header(path)

    size = UNTIL_THE_END if source.size is None else source.size
    if wav.is_wav(head):
        layout = wav.layout_of(source)
    elif npy.is_npy(head):
        layout = npy.layout_of(source)
    elif file_meta.is_header(head):
        layout = file_meta.layout_of(source, None, stated)
    elif text.is_text(head) and not (described and described.header_bytes):
        foreign.refuse(head, source.name)
        return _text_recording(path, text.TextFile(source, stated))
    elif described:
        if not described.header_bytes:
            foreign.refuse(head, source.name)
        layout = sigmf_files.layout_of(described, 0, size, source.name)
    elif companion:
        layout = file_meta.layout_of(source, ByteSource(companion), stated)
    else:
        foreign.refuse(head, source.name)
        layout = _raw_layout(path, source, size, stated)
    part_type = layout.sample_type.part_type
    return Recording(path, 0, size, part_type, described, companion, source, layout)


def _text_recording(path: Path, text_file: text.TextFile) -> Recording:
    source, sample_type = text_file.samples(), text_file.sample_type
    size = source.size or 0
    layout = Layout(text.TEXT, sample_type, [(0, size)])
    return Recording(
        path, 0, size, sample_type.part_type, source=source, layout=layout, text_file=text_file
    )


def _start_reading(path: Path, rereadable: bool) -> tuple[ByteSource, bytes]:
    source = ByteSource(path)
    head = source.read(0, _HEAD)
    if rereadable:
        source.spool()
    return source, head


def _is_metadata(path: Path, head: bytes) -> bool:
    if wav.is_wav(head) or npy.is_npy(head) or file_meta.is_header(head):
        return False
    text = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xfe\xff \t\r\n")
    looks_like_it = text.startswith(b"{") and b'"core:' in text
    return looks_like_it or path.suffix.lower() in (sigmf.META, sigmf.COLLECTION)


def _detached_header(path: Path) -> Optional[Path]:
    header = Path(f"{path}{file_meta.DETACHED}")
    found = header.is_file() and file_meta.is_header(ByteSource(header).read(0, _HEAD))
    return header if found else None


def _raw_layout(path: Path, source: ByteSource, size: int, stated: Optional[SampleType]) -> Layout:
    suffix = path.suffix.lower()
    if stated is None and suffix in (*foreign.EXTENSIONS, *sigmf.SUFFIXES):
        problem = {
            sigmf.ARCHIVE: "is truncated or no SigMF archive",
            sigmf.DATA: f"has no {sigmf.files_of(path)[0]} beside it",
        }.get(suffix, f"does not start as a {suffix} file that can be read; convert it")
        raise ValueError(f"{path} {problem}. If it holds raw samples, give their --type")
    sample_type = stated or sample_types.of_extension(path) or sample_types.CF32
    layout = Layout(RAW, sample_type, [(0, size)])
    if source.size is not None:
        # Pieces from all over the file, as its start may be silent.
        piece, pieces = 4096, 16
        starts = sorted({size * n // pieces // piece * piece for n in range(pieces)})
        probe = b"".join(source.read(start, piece) for start in starts)
        if likelier := sample_types.likelier_type(probe, sample_type):
            layout.warnings.append(
                f"{source.name} is read as {sample_type.name}, but looks like {likelier}; "
                f"if it is, the results are wrong until you give --type {likelier}"
            )
    return layout


def type_to_write(path: Path, sample_type: Optional[str] = None) -> SampleType:
    """The type for new raw or SigMF samples. Refuses a name that would mislead their reader."""
    stated = None if sample_type is None else sample_types.named(sample_type)
    implied = sample_types.of_extension(path)
    chosen = stated or implied or sample_types.CF32
    if path.suffix.lower() in foreign.EXTENSIONS or implied not in (None, chosen):
        raise ValueError(
            f"{path} would hold {chosen.name} samples; name it .{chosen.name} or {sigmf.DATA}"
        )
    return chosen


def is_written_as_cf32(path: Path) -> bool:
    """Whether open_recording() would take raw cf32 under this name for what it is."""
    implied = sample_types.of_extension(path)
    return path.suffix.lower() not in foreign.EXTENSIONS and implied in (None, sample_types.CF32)
