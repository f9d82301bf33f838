# SPDX-License-Identifier: GPL-3.0-or-later
"""The values that gr_slm takes on its command line."""

import argparse
import math
import os
from pathlib import Path
from typing import Callable

_PREFIXES = {"k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}


def number(text: str) -> float:
    """A finite number such as 2.4e9 or 2.4G."""
    factor = _PREFIXES.get(text[-1:], 1)
    try:
        value = float(text if factor == 1 else text[:-1]) * factor
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise argparse.ArgumentTypeError(f"'{text}' is not a number such as 12, 1e6 or 2.4G")
    return value


def positive(text: str) -> float:
    if number(text) <= 0:
        raise argparse.ArgumentTypeError(f"'{text}' must be above 0")
    return number(text)


def whole(least: int, most: int = 2**53) -> Callable[[str], int]:
    def parse(text: str) -> int:
        value = round(number(text), 6)
        if value != int(value) or not least <= value <= most:
            limit = "up" if most == 2**53 else f"to {most}"
            raise argparse.ArgumentTypeError(
                f"'{text}' must be a whole number from {least} {limit}"
            )
        return int(value)

    return parse


def file_name(text: str) -> Path:
    if text.endswith("/"):
        raise argparse.ArgumentTypeError(f"'{text}' is a folder; name a file in it")
    return Path(text)


def cores() -> int:
    """The threads that a simulation uses. Results do not depend on them."""
    return min(4, os.cpu_count() or 1)
