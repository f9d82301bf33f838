# SPDX-License-Identifier: GPL-3.0-or-later
"""Holds Ctrl-C and SIGTERM back during steps that cannot be interrupted cleanly."""

import contextlib
import importlib
import signal
import threading
from types import ModuleType
from typing import Iterator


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


def import_optional(name: str) -> ModuleType:
    """Imports a module that only some commands need.

    An extension module that is interrupted while it starts raises ImportError, so it would be
    reported as missing.
    """
    with deferred():
        return importlib.import_module(name)
