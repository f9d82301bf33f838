# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes IQ samples: raw to a file or a pipe, or as SigMF if the extension says so."""

import contextlib
import hashlib
from pathlib import Path
from typing import Any, Callable, Iterator, Mapping, Optional, Union

import numpy as np

from . import sigmf
from .output import Output
from .recording import type_to_write
from .sample_types import CF32, SampleType


@contextlib.contextmanager
def recorder(
    path: Path,
    rate: Optional[float] = None,
    frequency: Optional[float] = None,
    sample_type: Optional[str] = None,
    options: Optional[Mapping[str, Any]] = None,
) -> Iterator[Callable[[np.ndarray], None]]:
    """Yields a function that appends samples. The files appear if the block ends well.

    A pipe gets raw samples at once. SigMF metadata keeps `rate`, `frequency` and `options`.
    """
    stored = type_to_write(path, sample_type)
    suffix = path.suffix.lower()
    files = sigmf.files_of(path)
    digest = hashlib.sha512()
    size = 0

    with Output(files[-1], streaming=suffix not in sigmf.SUFFIXES) as data:
        if data.file.isatty():
            raise ValueError(f"{path} is a terminal; send the samples to a file or a pipe")

        def append(samples: np.ndarray) -> None:
            nonlocal size
            block = _encode(samples, stored)
            data.write(block)
            size += len(block)
            if suffix in sigmf.SUFFIXES:
                digest.update(block)

        yield append

        # Waiting for the disk would take longer than making the samples again.
        if suffix not in sigmf.SUFFIXES:
            data.commit(durable=False)
            return
        metadata = sigmf.describe(
            size // stored.size, digest.hexdigest(), rate, frequency, stored.datatype, options
        )
        with Output(files[0]) as described:
            if suffix == sigmf.ARCHIVE:
                with described.reporting():
                    data.file.seek(0)
                    sigmf.write_archive(described.file, path.stem, metadata, data.file, size)
            else:
                described.write(metadata)
                described.sync()
                data.commit(durable=False)
            described.commit(durable=False)


def _encode(samples: np.ndarray, stored: SampleType) -> Union[bytes, memoryview]:
    if stored == CF32:
        return np.ascontiguousarray(samples, "<c8").view(np.uint8).data  # without a copy
    return stored.encode(samples)
