# SPDX-License-Identifier: GPL-3.0-or-later
"""Builds the predistorter from a table's file, for GNU Radio Companion (GRC)."""

import warnings
from typing import Any

from . import slm_python
from .analysis import read_amplifier


def columns(path: str, full_scale_db: float) -> tuple[Any, Any, Any]:
    """The first three arguments of the predistorter. With no path, they describe no distortion."""
    if not path:
        warnings.warn("the Predistorter has no table, so it only interpolates and limits")
        levels = [full_scale_db - 1, full_scale_db]
        return levels, levels, []
    try:
        amplifier = read_amplifier(path)
    except OSError as error:
        raise ValueError(f"table is {path}, which cannot be read: {error.strerror}") from error
    if amplifier.conditions is None and full_scale_db == 0:
        warnings.warn(
            f"{path} was not written by gr_slm amplifier, and Full Scale is left at 0; it must be "
            "the table's input level for a sample of magnitude 1"
        )
    return amplifier.columns


def predistorter(path: str, full_scale_db: float, *arguments: Any, **keywords: Any) -> Any:
    return slm_python.predistorter(
        *columns(path, full_scale_db), full_scale_db, *arguments, **keywords
    )
