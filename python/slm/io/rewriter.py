# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes a copy of a recording that has other samples, in the same container and type."""

import contextlib
import copy
import hashlib
from pathlib import Path
from typing import Iterable, Iterator, Optional, Union

import numpy as np

from . import file_meta, foreign, sample_types, sigmf, text
from .output import Output, check_distinct, is_special
from .recording import RAW, Recording, type_to_write

_EXTENSIONS = {"WAV": (".wav", ".rf64"), "NumPy": (".npy",), text.TEXT: text.EXTENSIONS}


class Rewriter:
    """A context manager. The files appear only when commit() is called."""

    def __init__(self, recording: Recording, path: Path) -> None:
        self._recording, self._path = recording, path
        self._is_archive = path.suffix.lower() == sigmf.ARCHIVE
        self._is_sigmf = path.suffix.lower() in sigmf.SUFFIXES or recording.metadata is not None
        # Text stays text, unless the name asks for raw samples.
        is_binary = self._is_sigmf or sample_types.of_extension(path)
        self._text_file = None if is_binary else recording.text_file
        self._digest = ""
        self.warnings: list[str] = []
        self._check_name()
        data, companion = sigmf.files_of(path)[-1], self._companion_path()
        # SigMF allows other bytes among the samples only in a file that has a name of its own.
        self._size = recording.size
        if recording.layout.container.startswith("SigMF") and (
            companion is None or path.suffix.lower() in sigmf.SUFFIXES
        ):
            self._size = recording.count * recording.layout.frame_size
        if self._size < recording.size:
            self.warnings.append(
                f"{path if self._is_archive else data} may hold only samples, so it lacks the "
                f"{recording.size - self._size:,} header and trailing bytes of the input; a name "
                "such as out.dat keeps them"
            )
        check_distinct(recording.files, [data] if self._is_archive else [data, companion])
        with contextlib.ExitStack() as outputs:
            self._data = outputs.enter_context(Output(data))
            self._companion = outputs.enter_context(Output(companion)) if companion else None
            self._outputs = outputs.pop_all()

    def __enter__(self) -> "Rewriter":
        return self

    def __exit__(self, *exception: object) -> None:
        self._outputs.close()

    def _check_name(self) -> None:
        """Refuses a name that promises another type or container."""
        recording, suffix = self._recording, self._path.suffix.lower()
        is_converted = recording.text_file and not self._text_file
        container = RAW if is_converted else recording.layout.container
        if container == RAW or container.startswith("SigMF"):
            type_to_write(self._path, recording.sample_type.name)
        elif suffix not in _EXTENSIONS.get(container, ()) and (
            suffix in (*foreign.EXTENSIONS, *sigmf.SUFFIXES)
            or (container in _EXTENSIONS and sample_types.of_extension(self._path))
        ):
            raise ValueError(
                f"{self._path} would be a {container} file, as {recording.name} is; "
                f"name it {_EXTENSIONS.get(container, ['.dat'])[0]}"
            )

    def _companion_path(self) -> Optional[Path]:
        """Where the metadata or the detached header goes; for an archive, the archive."""
        path = self._path
        if path.suffix.lower() in sigmf.SUFFIXES:
            return sigmf.files_of(path)[0]
        if not self._is_sigmf and self._recording.metadata_path is None:
            return None
        if is_special(path):
            self.warnings.append(f"{path} gets the samples alone, without their metadata")
            return None
        if not self._is_sigmf:
            return Path(f"{path}{file_meta.DETACHED}")
        # The usual name may belong to another recording.
        usual = path.with_suffix(sigmf.META)
        taken = path.with_suffix(sigmf.DATA).exists() or usual in self._recording.files
        return Path(f"{path}{sigmf.META}") if taken else usual

    def write(self, frames: Iterable[np.ndarray]) -> None:
        """Takes all the samples, in the form of Recording.frames(). A further call starts over."""
        with self._data.reporting():
            self._data.file.seek(0)
        digest = hashlib.sha512()
        for block in self._blocks(iter(frames)):
            self._data.write(block)
            if self._is_sigmf:
                digest.update(block)
        with self._data.reporting():
            self._data.file.truncate()  # Text may have become shorter.
        self._digest = digest.hexdigest()

    def _blocks(self, frames: Iterator[np.ndarray]) -> Iterator[Union[bytes, memoryview]]:
        """The new samples, between the recording's own headers and trailers."""
        recording = self._recording
        if self._text_file:
            yield from self._text_file.rewritten(frames)
            return
        if self._size < recording.size:
            yield from (part.reshape(-1).view(np.uint8).data for part in frames)
            return
        done, rest = recording.start, memoryview(b"")
        for offset, size in recording.layout.runs:
            yield from recording.source.blocks(done, offset - done)
            done = offset + size
            while size:
                rest = rest or next(frames).reshape(-1).view(np.uint8).data
                block, rest = rest[:size], rest[size:]
                size -= len(block)
                yield block
        for _ in frames:  # lets a generator finish its work
            pass
        yield from recording.source.blocks(done, recording.start + recording.size - done)

    def commit(self) -> None:
        data, companion = self._data, self._companion
        if companion is None:
            data.commit()
        elif self._is_archive:
            with companion.reporting():
                data.file.seek(0)
                sigmf.write_archive(
                    companion.file, self._path.stem, self._metadata(), data.file, self._size
                )
            companion.commit()
        else:
            header = self._recording.files[1]
            companion.write(self._metadata() if self._is_sigmf else header.read_bytes())
            companion.sync()
            data.commit()
            companion.commit()

    def _metadata(self) -> bytes:
        recording = self._recording
        if recording.metadata is None:
            datatype = recording.sample_type.datatype
            return sigmf.describe(recording.count, self._digest, None, None, datatype)
        document = copy.deepcopy(recording.metadata.document)
        overall = document["global"]
        if recording.metadata.sha512:
            overall["core:sha512"] = self._digest
        overall.pop("core:dataset", None)
        if self._path.suffix.lower() not in sigmf.SUFFIXES:
            overall["core:dataset"] = self._path.name
        else:
            overall.pop("core:trailing_bytes", None)
            for capture in document.get("captures") or ():
                capture.pop("core:header_bytes", None)
        return sigmf.serialise(document)
