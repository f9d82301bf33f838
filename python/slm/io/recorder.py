# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes IQ recordings: raw cf32, or SigMF by the extension."""

import contextlib
import hashlib
import io
import tarfile
import time
from pathlib import Path
from typing import IO, Callable, Iterator, Optional

import numpy as np

from . import sigmf
from .output import Output
from .recording import is_written_as_cf32


@contextlib.contextmanager
def recorder(
    path: Path, rate: Optional[float] = None, frequency: Optional[float] = None
) -> Iterator[Callable[[np.ndarray], None]]:
    """Yields a function that appends samples. The files appear if the block ends well."""
    if not is_written_as_cf32(path):
        raise ValueError(f"{path} would hold cf32 samples; name it .cf32 or .sigmf-data")
    suffix = path.suffix.lower()
    files = sigmf.files_of(path)
    digest = hashlib.sha512()

    with Output(files[-1]) as data:

        def append(samples: np.ndarray) -> None:
            block = samples.astype("<c8", copy=False).tobytes()
            data.write(block)
            if suffix in sigmf.SUFFIXES:
                digest.update(block)

        yield append

        data.sync()
        size = data.file.tell()
        metadata = sigmf.describe(size // 8, digest.hexdigest(), rate, frequency)
        if suffix == sigmf.ARCHIVE:
            data.file.seek(0)
            _archive(path, metadata, data.file, size)
        elif len(files) == 2:
            with Output(files[0]) as meta:
                meta.write(metadata)
                meta.sync()
                data.commit()
                meta.commit()
        else:
            data.commit()


def _archive(path: Path, metadata: bytes, samples: IO[bytes], size: int) -> None:
    parts = (sigmf.META, io.BytesIO(metadata), len(metadata)), (sigmf.DATA, samples, size)
    with Output(path) as output:
        with output.reporting(), tarfile.open(fileobj=output.file, mode="w") as archive:
            for suffix, content, length in parts:
                member = tarfile.TarInfo(f"{path.stem}/{path.stem}{suffix}")
                member.size, member.mtime = length, int(time.time())
                archive.addfile(member, content)
        output.commit()
