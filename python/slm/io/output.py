# SPDX-License-Identifier: GPL-3.0-or-later
"""Files that appear under their name only once they are whole."""

import contextlib
import os
import secrets
import shutil
import tempfile
from pathlib import Path
from typing import IO, Iterable, Iterator, Optional


def is_stdout(path: Path) -> bool:
    try:
        return os.path.samestat(path.stat(), os.fstat(1))
    except OSError:
        return False


class Output:
    """A scratch file beside `path`. It goes away unless commit() is called in time."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with self.reporting():
            if path.is_dir():
                raise IsADirectoryError(0, "it is a folder")
            # A device or a pipe must be written to, never replaced.
            self._special = is_stdout(path) or (path.exists() and not path.is_file())
            self._target = path if self._special else path.resolve()
            if path.exists() and not os.access(path, os.W_OK):
                raise PermissionError(0, "it is read-only")
            folder = Path(tempfile.gettempdir()) if self._special else self._target.parent
            self._scratch = folder / f".gr_slm-{secrets.token_hex(6)}"
            self.file: IO[bytes] = self._scratch.open("x+b")

    def __enter__(self) -> "Output":
        return self

    def __exit__(self, *exception: object) -> None:
        with contextlib.suppress(OSError):
            self.file.close()
        self._scratch.unlink(missing_ok=True)

    @contextlib.contextmanager
    def reporting(self) -> Iterator[None]:
        """Makes an error from the scratch file name the file that the user asked for."""
        try:
            yield
        except OSError as error:
            raise OSError(f"cannot write {self.path}: {error.strerror or error}") from error

    def write(self, data: bytes, at: Optional[int] = None) -> None:
        with self.reporting():
            if at is not None:
                self.file.seek(at)
            self.file.write(data)

    def sync(self) -> None:
        """Brings to light a disk that has run full."""
        with self.reporting():
            self.file.flush()
            os.fsync(self.file.fileno())

    def commit(self) -> None:
        self.sync()
        with self.reporting():
            if self._special:
                self.file.seek(0)
                with open(os.dup(1) if is_stdout(self.path) else self.path, "wb") as device:
                    shutil.copyfileobj(self.file, device)
            else:
                self._scratch.replace(self._target)

    def keep_as(self, suffix: str) -> Path:
        """Keeps what there is under the name plus `suffix`, and returns that name."""
        self.sync()
        kept = self._scratch.with_name(self._target.name + suffix)
        with self.reporting():
            return self._scratch.replace(kept)


def save(path: Path, data: bytes) -> None:
    with Output(path) as output:
        output.write(data)
        output.commit()


def check_writable(*paths: Optional[Path]) -> None:
    """Fails now rather than after a long calculation."""
    for path in filter(None, paths):
        with Output(path):
            pass


def check_distinct(inputs: Iterable[Path], outputs: Iterable[Optional[Path]]) -> None:
    """Refuses an output that would replace an input or another output."""
    roles = {os.path.realpath(path): "the input" for path in inputs}
    for path in filter(None, outputs):
        if role := roles.get(os.path.realpath(path)):
            raise ValueError(f"{path} is {role} as well; give this output another name")
        roles[os.path.realpath(path)] = "another output"
