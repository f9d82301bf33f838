# SPDX-License-Identifier: GPL-3.0-or-later
"""Holds signals back during steps that must not be interrupted, and ends steps that wait."""

import contextlib
import importlib
import signal
import threading
from types import ModuleType
from typing import Any, Iterator

_LONGEST_ALARM = 2**31 - 1  # seconds


@contextlib.contextmanager
def deferred() -> Iterator[None]:
    """A signal that comes within this block takes effect at its end."""
    held: list[int] = []
    handlers = {
        number: signal.signal(number, lambda received, _: held.append(received))
        for number in (signal.SIGINT, signal.SIGTERM)
        if threading.current_thread() is threading.main_thread()
        and callable(signal.getsignal(number))
    }
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for received in held:
            signal.raise_signal(received)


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
