# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure the PAPR of a recording, leaving out the silence between its bursts."""

import argparse
from pathlib import Path

from ..analysis import measure_capture
from ..io.recording import open_recording
from . import results
from .values import number, whole


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("capture", type=Path, help="raw IQ samples, or SigMF by its extension")
    add("--type", help="of raw samples: cf32, ci16, ci8, cu8... (by extension, else cf32)")
    add("--window", type=whole(2), default=80,
        help="samples behind each value of the CCDF, best a symbol with its prefix (80)")
    add("-J", "--oversample", type=whole(1), default=4, help="1, 2, 4 or 8 (4)")
    add("--silence-db", type=number, default=15,
        help="silence lies this far below the strongest stretch (15)")
    results.add_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    recording = open_recording(arguments.capture, arguments.type)
    results.check(arguments, recording.files)
    window, oversample = arguments.window, arguments.oversample
    with results.progress_bar(2 * recording.count, "samples") as bar:
        found = measure_capture(
            arguments.capture, arguments.type, window, oversample, arguments.silence_db, bar.update
        )

    share = found.burst_samples / found.samples
    print(f"{found.samples:,} samples, {share:.1%} of them in bursts at {found.mean_db:.2f} dBFS")
    if share < 0.05:
        print("If that is too little, a transient may have set the level: raise --silence-db.")
    print(f"PAPR: {found.papr_db:.2f} dB (highest peak over the mean power of the bursts)")
    print(f"CCDF per window of {window} samples, oversampling J = {oversample}\n")
    curves = {"capture": found.windows}
    print(results.ccdf_table(curves, "window"))
    facts = {**found._asdict(), "windows": found.windows.count, "window": window}
    title = f"{arguments.capture.name}, windows of {window} samples".replace("$", r"\$")
    results.save_ccdfs(arguments, curves, title, "window", facts)
