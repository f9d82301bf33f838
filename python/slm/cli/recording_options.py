# SPDX-License-Identifier: GPL-3.0-or-later
"""The options with which papr and reduce read a recording, and what both say about it."""

import argparse
import sys
from pathlib import Path
from typing import Iterable

from ..analysis import Capture
from ..io import sample_types
from ..io.recording import Recording, open_recording
from .values import number, whole

INPUT_HELP = (
    "raw IQ samples, SigMF, WAV, NumPy, a File Meta Sink's file, or I and Q as two columns of "
    "text; - is the standard input"
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--type", help=f"of raw samples: {sample_types.HELP}")
    add("--channel", type=whole(0), help="which of a recording's channels, counting from 0")
    add("--silence-db", type=number,
        help="silence lies this far below the highest short-term power (found from the gaps)")


def recording(path: Path, arguments: argparse.Namespace, may_be_real: bool = False) -> Recording:
    return open_recording(
        path, arguments.type, arguments.channel, rereadable=True, may_be_real=may_be_real
    )


def summary(found: Capture) -> str:
    share = found.burst_samples / found.samples
    return f"{found.samples:,} samples, {share:.1%} of them in bursts at {found.mean_db:.2f} dBFS"


def warn(arguments: argparse.Namespace, warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(f"gr_slm {arguments.command}: warning: {warning}", file=sys.stderr)
