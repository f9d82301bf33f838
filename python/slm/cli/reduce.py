# SPDX-License-Identifier: GPL-3.0-or-later
"""Lower the PAPR of a recording by peak cancellation.

It finds the occupied band and the level by itself. The output has the input's sample type,
container and metadata, and any receiver takes it as it took the input.
"""

import argparse
import math
from pathlib import Path
from typing import Optional

from ..analysis.reduction import Reduction, reduce_recording
from ..io.recording import Recording
from ..io.rewriter import Rewriter
from . import recording_options, results
from .values import file_name, number, positive

_USUAL_PASSES = 3
# A bandwidth from this value up is in Hz.
_LEAST_HERTZ = 1000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", type=Path, metavar="IN", help=recording_options.INPUT_HELP)
    add("output", type=file_name, metavar="OUT", help="where it goes; - is the standard output")
    target = parser.add_mutually_exclusive_group(required=True).add_argument
    target("--evm-db", type=number, metavar="E",
           help="the error vector magnitude (EVM) that may be added, such as -25")
    target("--papr-db", type=number, metavar="P", help="the PAPR to reach, such as 6")
    add("--bandwidth", type=positive, metavar="B",
        help="the occupied share of the sample rate, or Hz if the recording states its rate "
        "(found from the spectrum)")
    recording_options.add_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    recording = recording_options.recording(arguments.input, arguments)
    bandwidth = _share_of_rate(arguments.bandwidth, recording)
    with Rewriter(recording, arguments.output) as output:
        with results.progress_bar(_USUAL_PASSES * recording.count, "samples") as bar:

            def progress(count: int) -> None:
                if bar.n + count > bar.total:
                    bar.total += recording.count
                bar.update(count)

            found = reduce_recording(
                recording, output.write, arguments.evm_db, arguments.papr_db, bandwidth,
                arguments.silence_db, progress,
            )
        output.commit()
    recording_options.warn(arguments, (*found.warnings, *output.warnings))
    _report(found)


def _share_of_rate(bandwidth: Optional[float], recording: Recording) -> Optional[float]:
    if bandwidth is None or bandwidth <= 1:
        return bandwidth
    if recording.rate and _LEAST_HERTZ <= bandwidth <= recording.rate:
        return bandwidth / recording.rate
    hertz = (
        f", or Hz from {_LEAST_HERTZ:,} to {recording.rate:,.0f}" if recording.rate
        else f". It cannot be in Hz, as {recording.name} does not state its sample rate"
    )
    raise ValueError(
        f"--bandwidth is {bandwidth:g}; it must be the occupied share of the sample rate, "
        f"above 0 and at most 1{hertz}"
    )


def _report(found: Reduction) -> None:
    before, after, band = found.before, found.after, found.band
    print(recording_options.summary(before))
    centre = f", centred on {band.centre:+.3f}" if band.centre else ""
    print(f"Bandwidth: {band.width:.3f} of the sample rate{centre}")
    print(f"PAPR before: {results.cell(before.papr_db)} dB")
    print(f"PAPR after: {results.cell(after.papr_db)} dB")
    if math.isfinite(after.evm_db):
        print(
            f"EVM: {after.evm_db:.2f} dB ({100 * 10 ** (after.evm_db / 20):.2g}%), from "
            f"cancelling {after.peaks:,} peaks above {found.level_db:.2f} dBFS"
        )
    else:
        print("EVM: none added, as no sample has changed")
