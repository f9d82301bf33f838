# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads IQ recordings, raw or SigMF, a piece at a time."""

import hashlib
import re
import tarfile
from dataclasses import dataclass
from pathlib import Path
from typing import Iterator, Optional

import numpy as np

from . import sigmf

_TYPE_BY_SUFFIX = {
    **dict.fromkeys((".ci16", ".cs16", ".sc16", ".s16", ".i16"), "ci16"),
    **dict.fromkeys((".ci8", ".cs8", ".sc8"), "ci8"),
    **dict.fromkeys((".cf64", ".fc64"), "cf64"),
    ".cu8": "cu8",
}
_NOT_RAW = (".wav", ".npy", ".mat", ".csv", ".gz", ".xz", ".zip")


@dataclass(frozen=True)
class Recording:
    """Where the samples lie, and what is known about them."""

    path: Path
    start: int
    size: int
    part_type: np.dtype  # of a real or an imaginary part
    metadata: Optional[sigmf.Metadata] = None
    metadata_path: Optional[Path] = None

    @property
    def files(self) -> tuple[Path, Path]:
        return self.path, self.metadata_path or self.path

    @property
    def count(self) -> int:
        """The whole samples that there are."""
        margins = self.metadata.header_bytes + self.metadata.trailing_bytes if self.metadata else 0
        return max(0, self.size - margins) // (2 * self.part_type.itemsize)

    def damage(self) -> Optional[str]:
        """Why the recording is not whole, if that can be told."""
        known = self.metadata or sigmf.Metadata("", None, 0, 0, 0, None)
        sample_size = 2 * self.part_type.itemsize
        if (self.size - known.header_bytes - known.trailing_bytes) % sample_size:
            return (
                f"{self.path} is truncated or of another sample type: its {self.size} bytes "
                f"end inside a sample of {sample_size}"
            )
        if self.count < known.least_samples:
            return (
                f"{self.path} is truncated: it has {self.count} samples, "
                f"and its metadata describes {known.least_samples}"
            )
        if known.sha512:
            digest = hashlib.sha512()
            for block in self._blocks(0, self.size, 1 << 20):
                digest.update(block)
            if digest.hexdigest() != known.sha512.strip().lower():
                return f"{self.path} is truncated or altered: it does not match 'core:sha512'"
        return None

    def chunks(self, count: int = 1 << 18) -> Iterator[np.ndarray]:
        """The samples as complex64, `count` at a time. Integers have a full scale of 1."""
        sample_size = 2 * self.part_type.itemsize
        first = self.metadata.header_bytes if self.metadata else 0
        half_range = 2.0 ** (8 * self.part_type.itemsize - 1)
        for block in self._blocks(first, self.count * sample_size, count * sample_size):
            parts = np.frombuffer(block, self.part_type).astype(np.float32)
            if self.part_type.kind == "u":
                parts -= half_range - 0.5
            if self.part_type.kind != "f":
                parts /= half_range
            yield parts.view(np.complex64)

    def _blocks(self, first: int, size: int, step: int) -> Iterator[bytes]:
        with self.path.open("rb") as file:
            file.seek(self.start + first)
            for done in range(0, size, step):
                block = file.read(min(step, size - done))
                if len(block) < min(step, size - done):
                    raise ValueError(f"{self.path} is truncated: it ends at byte {file.tell()}")
                yield block


def open_recording(path: Path, sample_type: Optional[str] = None) -> Recording:
    """SigMF goes by its extension. Raw files are cf32 unless type or extension say not."""
    suffix = path.suffix.lower()
    if suffix in sigmf.SUFFIXES:
        if sample_type is not None:
            raise ValueError(f"the sample type of {path} is in its metadata; leave it out")
        return _open_archive(path) if suffix == sigmf.ARCHIVE else _open_pair(path)
    if not path.exists() and Path(f"{path}{sigmf.META}").exists():
        return open_recording(Path(f"{path}{sigmf.META}"), sample_type)
    if suffix in _NOT_RAW and sample_type is None:
        raise ValueError(f"{path} is a {suffix} file; convert it to raw IQ samples or SigMF")
    name = _TYPE_BY_SUFFIX.get(suffix, "cf32") if sample_type is None else sample_type
    return Recording(path, 0, _size_of(path), _part_type(name, path))


def _size_of(path: Path) -> int:
    size = path.stat().st_size
    if not path.is_file():
        raise ValueError(f"{path} is not a regular file; a recording must be one")
    return size


def _part_type(name: str, source: Path) -> np.dtype:
    match = re.fullmatch(r"c(f32|f64|[iu](?:8|16|32))(_le|_be)?", name.strip().lower())
    if match is None:
        raise ValueError(
            f"{source} has the unknown sample type '{name}'; it must be complex: cf32, cf64, "
            "ci8, ci16, ci32, cu8, cu16 or cu32, with an optional _le or _be"
        )
    order = ">" if match[2] == "_be" else "<"
    return np.dtype(f"{order}{match[1][0]}{int(match[1][1:]) // 8}")


def _open_pair(path: Path) -> Recording:
    source, usual_data = sigmf.files_of(path)
    with source.open("rb") as file:
        metadata = sigmf.parse(file.read(sigmf.MAX_METADATA_BYTES), source)
    data = path.parent / metadata.dataset if metadata.dataset else usual_data
    part_type = _part_type(metadata.datatype, source)
    return Recording(data, 0, _size_of(data), part_type, metadata, source)


def _open_archive(path: Path) -> Recording:
    try:
        with tarfile.open(path, "r:") as archive:
            members = [member for member in archive if member.isfile()]
            metas, datas = (
                [m for m in members if m.name.endswith(suffix) and "/._" not in f"/{m.name}"]
                for suffix in (sigmf.META, sigmf.DATA)
            )
            if len(metas) != 1 or len(datas) != 1:
                raise ValueError(
                    f"{path} holds {len(metas)} metadata and {len(datas)} data files; "
                    "it must hold one of each"
                )
    except tarfile.TarError as error:
        raise ValueError(f"{path} is truncated or no SigMF archive: {error}") from error
    with path.open("rb") as file:
        file.seek(metas[0].offset_data)
        metadata = sigmf.parse(file.read(min(metas[0].size, sigmf.MAX_METADATA_BYTES)), path)
    part_type = _part_type(metadata.datatype, path)
    return Recording(path, datas[0].offset_data, datas[0].size, part_type, metadata)


def is_written_as_cf32(path: Path) -> bool:
    """Whether open_recording() would take raw cf32 under this name for what it is."""
    return path.suffix.lower() not in (*_TYPE_BY_SUFFIX, *_NOT_RAW)
