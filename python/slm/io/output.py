# SPDX-License-Identifier: GPL-3.0-or-later
"""Files that appear under their name only once they are whole."""

import contextlib
import fcntl
import os
import secrets
import select
import tempfile
from pathlib import Path
from typing import IO, Iterable, Iterator, Optional, Union

from .byte_source import STANDARD_STREAM

_PIPE_SIZE = 1 << 20


def is_stdout(path: Path) -> bool:
    try:
        return path == STANDARD_STREAM or os.path.samestat(path.stat(), os.fstat(1))
    except OSError:
        return False


def is_special(path: Path) -> bool:
    """A device, a pipe or the standard output must be written to, and never replaced."""
    return is_stdout(path) or (path.exists() and not path.is_file())


class Output:
    """A scratch file beside `path`. It goes away unless commit() is called in time.

    "-" is the standard output. With `streaming`, that or a pipe or a device gets each write at
    once, and not a copy of the scratch file at the end.
    """

    def __init__(self, path: Path, streaming: bool = False) -> None:
        self.path = path
        self._scratch: Optional[Path] = None
        self._stdout: Optional[int] = None
        with self.reporting(), contextlib.ExitStack() as cleanup:
            if path != STANDARD_STREAM:
                if path.is_dir():
                    raise IsADirectoryError(0, "it is a folder")
                if path.exists() and not os.access(path, os.W_OK):
                    raise PermissionError(0, "it is read-only")
            self._special = is_special(path)
            self._target = path if self._special else path.resolve()
            if is_stdout(path):
                self._stdout = cleanup.enter_context(_claimed_stdout())
            if streaming and self._special:
                self.file: IO[bytes] = self._open_special()
            else:
                folder = Path(tempfile.gettempdir()) if self._special else self._target.parent
                self._scratch = folder / f".gr_slm-{secrets.token_hex(6)}"
                self.file = self._scratch.open("x+b")
                cleanup.callback(self._scratch.unlink, missing_ok=True)
            self._cleanup = cleanup.pop_all()

    def __enter__(self) -> "Output":
        return self

    def __exit__(self, *exception: object) -> None:
        with self._cleanup, contextlib.suppress(OSError):
            self.file.close()

    @contextlib.contextmanager
    def reporting(self) -> Iterator[None]:
        """Makes an error from the scratch file name the file that the user asked for."""
        try:
            yield
        except OSError as error:
            name = "the standard output" if self.path == STANDARD_STREAM else self.path
            raise OSError(f"cannot write {name}: {error.strerror or error}") from error

    def write(self, data: Union[bytes, memoryview], at: Optional[int] = None) -> None:
        with self.reporting():
            if at is not None:
                self.file.seek(at)
            write_all(self.file, data)

    def sync(self) -> None:
        """Writes the scratch file to the disk, which reveals a disk that has run full."""
        if self._scratch:
            with self.reporting():
                self.file.flush()
                os.fsync(self.file.fileno())

    def commit(self, durable: bool = True) -> None:
        """Puts the file in place. Unless it is `durable`, this does not wait for the disk."""
        if durable and not self._special:
            self.sync()
        if self._scratch is None:
            return
        with self.reporting():
            if self._special:
                self.file.seek(0)
                with self._open_special() as device:
                    while block := self.file.read(_PIPE_SIZE):
                        write_all(device, block)
                self._scratch.unlink()
            else:
                # A network file system reports a full disk when the file is closed.
                self.file.flush()
                os.close(os.dup(self.file.fileno()))
                self._scratch.replace(self._target)

    def beside(self) -> Path:
        """The output's name in the folder of the scratch file."""
        if self._scratch is None:
            raise ValueError(f"{self.path} was written as a stream, so there is nothing to keep")
        name = "stdout" if self.path == STANDARD_STREAM else self._target.name
        return self._scratch.with_name(name)

    def keep_as(self, suffix: str) -> Path:
        """Keeps what there is under the name plus `suffix`, and returns that name."""
        kept = Path(f"{self.beside()}{suffix}")
        self.sync()
        with self.reporting():
            return Path(self._scratch or kept).replace(kept)

    def adopt(self, path: Path, file: IO[bytes]) -> None:
        """Goes on in another scratch file, which stays where it is unless commit() is called."""
        if self._scratch:
            self._scratch.unlink()
        self.file.close()
        self._scratch, self.file = path, file

    def _open_special(self) -> IO[bytes]:
        device = open(self.path if self._stdout is None else os.dup(self._stdout), "wb", 0)
        # A larger pipe needs fewer writes. Only Linux has the setting, and only for pipes.
        with contextlib.suppress(OSError, AttributeError):
            fcntl.fcntl(device, fcntl.F_SETPIPE_SZ, _PIPE_SIZE)
        return device


def write_all(file: IO[bytes], data: Union[bytes, memoryview]) -> None:
    """An unbuffered file may take only a part, or nothing if its pipe is non-blocking."""
    rest = memoryview(data).cast("B") if len(data) else memoryview(b"")
    while rest:
        if written := file.write(rest):
            rest = rest[written:]
        else:
            select.select([], [file], [])


@contextlib.contextmanager
def _claimed_stdout() -> Iterator[int]:
    """Yields the standard output's descriptor, and meanwhile sends all else to standard error.

    GNU Radio logs to the standard output, where its messages would corrupt the data.
    """
    descriptor = os.dup(1)
    try:
        os.dup2(2, 1)
        yield descriptor
    finally:
        os.dup2(descriptor, 1)
        os.close(descriptor)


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

    def identity(path: Path, stream: str) -> str:
        if path != STANDARD_STREAM:
            return os.path.realpath(path)
        return os.path.realpath(stream) if os.path.isfile(stream) else stream

    roles = {identity(path, "/dev/stdin"): "the input" for path in inputs}
    for path in filter(None, outputs):
        if role := roles.get(identity(path, "/dev/stdout")):
            raise ValueError(f"{path} is {role} as well; give this output another name")
        roles[identity(path, "/dev/stdout")] = "another output"
