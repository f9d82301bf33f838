# SPDX-License-Identifier: GPL-3.0-or-later
"""Holds signals back during steps that must not be interrupted, and ends steps that wait."""

import _thread
import contextlib
import importlib
import signal
import sys
import threading
import time
from types import ModuleType
from typing import Any, Callable, ContextManager, Iterator

from ..slm_python import _driver_faults

_LONGEST_ALARM = 2**31 - 1  # seconds
_REPEAT_AFTER = 0.02  # seconds

# Python cannot read back a handler that is written in C++, so this keeps how each was installed.
_installers: list[Callable[[int], Any]] = []


@contextlib.contextmanager
def _handled(install: Callable[[int], Any]) -> Iterator[None]:
    """Replaces the handlers of the signals that end a command, unless they are being ignored."""
    handlers = {
        number: signal.getsignal(number)
        for number in (signal.SIGINT, signal.SIGTERM)
        if threading.current_thread() is threading.main_thread()
        and callable(signal.getsignal(number))
    }
    _installers.append(install)
    try:
        for number in handlers:
            install(number)
        yield
    finally:
        _installers.remove(install)
        for number, handler in handlers.items():
            signal.signal(number, handler)
            if _installers:
                _installers[-1](number)


@contextlib.contextmanager
def deferred() -> Iterator[None]:
    """A signal that comes within this block takes effect at its end."""
    held: list[int] = []
    try:
        with _handled(lambda number: signal.signal(number, lambda *_: held.append(number))):
            yield
    finally:
        for received in held:
            signal.raise_signal(received)


@contextlib.contextmanager
def persistent() -> Iterator[None]:
    """A signal within this block always ends it with KeyboardInterrupt.

    Python drops an exception in a destructor or a callback, and libraries drop it or raise another
    in its place. So the signal is repeated if its exception is freed on the way.
    """
    received, ended = 0, False

    def repeat() -> None:
        time.sleep(_REPEAT_AFTER)
        if not ended:
            signal.pthread_kill(threading.main_thread().ident or 0, received)

    class Interrupt(KeyboardInterrupt):
        def __del__(self) -> None:
            if not ended:
                # A threading.Thread would need locks that the interrupted code may hold.
                _thread.start_new_thread(repeat, ())

    def interrupt(number: int, _: Any) -> None:
        nonlocal received
        received = number
        raise Interrupt

    def report(dropped: Any) -> None:
        if not received:
            usual_report(dropped)

    usual_report, sys.unraisablehook = sys.unraisablehook, report
    try:
        with _handled(lambda number: signal.signal(number, interrupt)):
            yield
    except Exception:
        if not received:
            raise
    finally:
        ended, sys.unraisablehook = True, usual_report
    if received:
        raise KeyboardInterrupt


def fatal() -> ContextManager[None]:
    """A signal within this block ends the process at once, even while a driver hangs."""
    return _handled(_driver_faults.exit_on_signal)


@contextlib.contextmanager
def time_limit(seconds: int, error: Exception) -> Iterator[None]:
    """Raises `error` within this block, even from a read that waits. 0 seconds means never."""

    def give_up(*_: Any) -> None:
        raise error

    previous = signal.signal(signal.SIGALRM, give_up)
    try:
        signal.alarm(min(seconds, _LONGEST_ALARM))
        yield
    finally:
        signal.alarm(0)
        signal.signal(signal.SIGALRM, previous)


def import_optional(name: str) -> ModuleType:
    """Imports a module that only some commands need.

    An extension module that is interrupted while it starts raises ImportError, so it would be
    reported as missing.
    """
    with deferred():
        return importlib.import_module(name)
