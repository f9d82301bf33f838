# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the parts of a SigMF recording: its other file, its archive's members, its samples."""

import contextlib
import json
import tarfile
from pathlib import Path, PurePosixPath
from typing import Optional

from . import sample_types, sigmf
from .byte_source import ByteSource
from .layout import UNTIL_THE_END, Layout

_PLAIN_EXTENSIONS = "", ".bin", ".dat", ".data", ".iq", ".raw", ".wav"


def is_archive(head: bytes) -> bool:
    return head.startswith(b"ustar", 257)


def read_metadata(path: Path) -> sigmf.Metadata:
    with path.open("rb") as file:
        return sigmf.parse(file.read(sigmf.MAX_METADATA_BYTES), path)


def _usual_data(meta: Path) -> Path:
    return sigmf.files_of(meta)[-1] if meta.suffix.lower() == sigmf.META else (
        meta.with_suffix(sigmf.DATA)
    )


def data_beside(meta: Path, metadata: sigmf.Metadata) -> Path:
    """The data file that the metadata in `meta` describes."""
    data = meta.parent / metadata.dataset if metadata.dataset else _usual_data(meta)
    if data.exists():
        return data
    if metadata.document["global"].get("core:metadata_only"):
        raise ValueError(
            f"{meta} is SigMF metadata without samples ('core:metadata_only'), "
            "which is unsupported"
        )
    namesakes = [
        path for path in meta.parent.iterdir()
        if meta.stem in (path.name, path.stem) and path.is_file()
        and (path.suffix.lower() in _PLAIN_EXTENSIONS or sample_types.of_extension(path))
    ]
    return namesakes[0] if len(namesakes) == 1 and not metadata.dataset else data


def metadata_beside(data: Path) -> Optional[Path]:
    """The metadata file that describes `data`, whatever the name of `data` is."""
    usual = sigmf.files_of(data)[0]
    if usual != data and usual.exists():
        return usual
    try:
        metas = [path for path in data.parent.iterdir() if path.suffix.lower() == sigmf.META]
    except PermissionError:
        return None
    for meta in sorted(metas, key=lambda path: (path.stem != data.name, path.stem != data.stem)):
        dataset = _dataset_of(meta)
        namesake = meta.stem in (data.name, data.stem) and not _usual_data(meta).exists()
        if meta.parent / dataset == data if dataset else namesake:
            return meta
    return None


def _dataset_of(meta: Path) -> Optional[str]:
    """Never fails, as `meta` may belong to another recording."""
    with contextlib.suppress(OSError, ValueError, LookupError, TypeError, RecursionError):
        if meta.is_file() and meta.stat().st_size < sigmf.MAX_METADATA_BYTES:
            text = meta.read_bytes()
            if b"core:dataset" in text.replace(b"\0", b""):
                return str(json.loads(text)["global"]["core:dataset"] or "")
    return None


def archive_members(source: ByteSource) -> tuple[sigmf.Metadata, tarfile.TarInfo, tarfile.TarInfo]:
    """The metadata of an archive's one recording, the member that holds it, and the data's."""
    try:
        with source.as_file() as file, tarfile.open(fileobj=file, mode="r:") as archive:
            # macOS adds a member "._NAME" for each file's attributes.
            members = [m for m in archive if m.isfile() and "/._" not in f"/{m.name}"]
    except tarfile.TarError as error:
        raise ValueError(f"{source.name} is truncated or no SigMF archive: {error}") from error
    metas = [member for member in members if member.name.lower().endswith(sigmf.META)]
    if len(metas) > 1:
        raise ValueError(
            f"{source.name} is a SigMF archive of {len(metas)} recordings, which is unsupported; "
            "unpack it with tar and name one of them"
        )
    if not metas:
        raise ValueError(f"{source.name} is a tar file but no SigMF archive: it has no metadata")
    text = source.read(metas[0].offset_data, min(metas[0].size, sigmf.MAX_METADATA_BYTES))
    metadata = sigmf.parse(text, Path(source.name))
    datas = [m for m in members if PurePosixPath(m.name).name == metadata.dataset] or [
        m for m in members if m.name.lower().endswith(sigmf.DATA)
    ]
    if len(datas) != 1:
        raise ValueError(f"{source.name} holds {len(datas)} data files; it must hold one")
    if datas[0].issparse():
        raise ValueError(
            f"{source.name} holds its samples as a sparse file, which is unsupported; unpack it"
        )
    return metadata, metas[0], datas[0]


def layout_of(metadata: sigmf.Metadata, start: int, size: int, name: str) -> Layout:
    """The samples of a dataset of `size` bytes that starts at byte `start` of its file."""
    layout = Layout(
        "SigMF", sample_types.named(metadata.datatype, name), (), metadata.channels, metadata.rate
    )
    end = start + max(0, size - metadata.trailing_bytes)
    runs = []
    offset, sample, ignored = start, 0, 0  # where the open run starts, in bytes and in samples
    for first, header_bytes in metadata.segments:
        header = offset + (first - sample) * layout.frame_size
        if first > 0 and header >= end:
            ignored += 1
        elif header_bytes:
            runs.append((offset, header - offset))
            offset, sample = min(end, header + header_bytes), first
    layout.runs = [*runs, (offset, UNTIL_THE_END if size == UNTIL_THE_END else end - offset)]
    if ignored:
        layout.warnings.append(
            f"ignoring {ignored} capture segment(s) that start past the end of the data in {name}"
        )
    extensions = metadata.document.get("global", {}).get("core:extensions")
    for extension in extensions if isinstance(extensions, list) else ():
        if isinstance(extension, dict) and extension.get("optional") is False:
            layout.warnings.append(
                f"{name} requires the SigMF extension {extension.get('name')!r:.40}, which is "
                "unsupported; reading the samples as if it did not"
            )
    return layout
