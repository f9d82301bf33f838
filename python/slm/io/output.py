# SPDX-License-Identifier: GPL-3.0-or-later
"""Files that appear under their name only once they are whole.

Other programs may remove, move or replace any name while a command runs. So a file is known by its
open descriptor, and a name counts only while it still leads to that file.
"""

import contextlib
import fcntl
import os
import secrets
import select
import shutil
import tempfile
from pathlib import Path
from typing import IO, Iterable, Iterator, Optional, Union

from .byte_source import STANDARD_STREAM

_PIPE_SIZE = 1 << 20

_HIDDEN_PREFIX = ".gr_slm-"
_HIDDEN_DIGITS = 12


def is_stdout(path: Path) -> bool:
    try:
        return path == STANDARD_STREAM or os.path.samestat(path.stat(), os.fstat(1))
    except OSError:
        return False


def is_special(path: Path) -> bool:
    """A device, a pipe or the standard output must be written to, and never replaced."""
    return is_stdout(path) or (path.exists() and not path.is_file())


def is_named(file: IO[bytes], path: Path) -> bool:
    """Whether `path` leads to this open file."""
    try:
        return os.path.samestat(os.fstat(file.fileno()), path.lstat())
    except OSError:
        return False


def lock(file: IO[bytes]) -> bool:
    """Marks a file as in use until it is closed. Raises BlockingIOError if it is so already.

    Returns False on a network file system that has no locks.
    """
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise
    except OSError:
        return False
    return True


def _hidden_name(folder: Path) -> Path:
    return folder / f"{_HIDDEN_PREFIX}{secrets.token_hex(_HIDDEN_DIGITS // 2)}"


def _remove_leftovers(folder: Path) -> None:
    """Removes this user's hidden scratch files that no running command has locked."""
    with contextlib.suppress(OSError):
        for path in folder.glob(_HIDDEN_PREFIX + "[0-9a-f]" * _HIDDEN_DIGITS):
            with contextlib.suppress(OSError):
                with open(os.open(path, os.O_RDWR | os.O_NOFOLLOW | os.O_NONBLOCK), "rb") as file:
                    if os.fstat(file.fileno()).st_uid == os.geteuid() and lock(file):
                        path.unlink()


def _open_scratch(folder: Path) -> tuple[IO[bytes], Optional[Path]]:
    """A new file and its name. Where it can have none, not even a kill leaves it behind."""
    name = None
    try:
        descriptor = os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o666)
    except (OSError, AttributeError):
        name = _hidden_name(folder)
        descriptor = os.open(name, os.O_CREAT | os.O_EXCL | os.O_RDWR, 0o666)
    file = open(descriptor, "r+b")
    with contextlib.suppress(BlockingIOError):  # Another command has taken it for a leftover.
        lock(file)
    return file, name


class Output:
    """A scratch file in the folder of `path`. It goes away unless commit() is called in time.

    "-" is the standard output. With `streaming`, that or a pipe or a device gets each write at
    once, and not a copy of the scratch file at the end.
    """

    def __init__(self, path: Path, streaming: bool = False) -> None:
        self.path = path
        self._name: Optional[Path] = None  # of the scratch file, if it was given one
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
            self._streams = streaming and self._special
            self._folder = Path(tempfile.gettempdir()) if self._special else self._target.parent
            if self._streams:
                self.file: IO[bytes] = self._open_special()
            else:
                _remove_leftovers(self._folder)
                self.file, self._name = _open_scratch(self._folder)
                if self._name:
                    cleanup.callback(self._name.unlink, missing_ok=True)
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
        if not self._streams:
            with self.reporting():
                self.file.flush()
                os.fsync(self.file.fileno())

    def commit(self, durable: bool = True) -> None:
        """Puts the file in place. Unless it is `durable`, this does not wait for the disk."""
        if self._streams:
            return
        if not self._special:
            self._put_at(self._target, durable)
            return
        with self.reporting():
            self.file.seek(0)
            with self._open_special() as device:
                while block := self.file.read(_PIPE_SIZE):
                    write_all(device, block)
            self._drop_name()

    def beside(self) -> Path:
        """The output's name in the folder of the scratch file."""
        if self._streams:
            raise ValueError(f"{self.path} was written as a stream, so there is nothing to keep")
        return self._folder / ("stdout" if self.path == STANDARD_STREAM else self._target.name)

    def keep_as(self, suffix: str) -> Path:
        """Keeps what there is under the name plus `suffix`, and returns that name."""
        kept = Path(f"{self.beside()}{suffix}")
        self._put_at(kept, durable=True)
        return kept

    def adopt(self, path: Path, file: IO[bytes]) -> None:
        """Goes on in another scratch file, which stays where it is unless commit() is called."""
        self._drop_name()
        self.file.close()
        self._name, self.file = path, file

    def _drop_name(self) -> None:
        if self._name and is_named(self.file, self._name):
            self._name.unlink()

    def _put_at(self, target: Path, durable: bool) -> None:
        """Only a rename replaces a file in one step, so the open file gets a new name for that."""
        hidden = _hidden_name(self._folder)
        with self.reporting(), contextlib.ExitStack() as cleanup:
            cleanup.callback(hidden.unlink, missing_ok=True)
            self.file.flush()
            if durable:
                os.fsync(self.file.fileno())
            # A network file system reports a full disk when the file is closed.
            os.close(os.dup(self.file.fileno()))
            file = self.file
            if not self._link(hidden):
                hidden.unlink(missing_ok=True)
                file = cleanup.enter_context(hidden.open("xb"))
                lock(file)
                self.file.seek(0)
                shutil.copyfileobj(self.file, file)
                file.flush()
                os.fsync(file.fileno())
            try:
                hidden.replace(target)
            except OSError:
                if self._name and not os.path.lexists(self._name):
                    hidden.rename(self._name)  # A reception must not be lost with it.
                raise
            if not is_named(file, target):
                raise OSError(0, "another program replaced it at the same moment")
            if self._name != target:
                self._drop_name()

    def _link(self, name: Path) -> bool:
        """Gives the open file this name. That fails for one that has been deleted."""
        descriptor = self.file.fileno()
        try:
            # Python follows the link in /proc only if it is given a descriptor, which goes unused.
            os.link(f"/proc/self/fd/{descriptor}", name, src_dir_fd=descriptor)
        except OSError:
            if self._name and is_named(self.file, self._name):  # FAT has no hard links.
                with contextlib.suppress(OSError):
                    self._name.rename(name)
        return is_named(self.file, name)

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
