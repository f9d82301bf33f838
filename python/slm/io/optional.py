# SPDX-License-Identifier: GPL-3.0-or-later
"""Imports the modules that only some commands need."""

import importlib
import signal
import threading
from types import ModuleType


def import_optional(name: str) -> ModuleType:
    """Imports a module, and holds Ctrl-C and SIGTERM back until that is done.

    An extension module that is interrupted while it starts raises ImportError, so it would be
    reported as missing.
    """
    if threading.current_thread() is not threading.main_thread():
        return importlib.import_module(name)
    held: list[int] = []
    handlers = {
        number: signal.signal(number, lambda received, _: held.append(received))
        for number in (signal.SIGINT, signal.SIGTERM)
        if callable(signal.getsignal(number))
    }
    try:
        return importlib.import_module(name)
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for received in held:
            signal.raise_signal(received)
