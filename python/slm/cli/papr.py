# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure the PAPR of a recording, leaving out the silence between its bursts."""

import argparse
from pathlib import Path

from ..analysis import capture
from . import recording_options, results
from .values import whole


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("capture", type=Path,
        help=f"{recording_options.INPUT_HELP}. A mono WAV file is measured as a real signal")
    recording_options.add_arguments(parser)
    add("--window", type=whole(2), default=capture.WINDOW,
        help="samples behind each value of the CCDF, ideally those of one symbol plus its "
        "cyclic prefix (%(default)s)")
    add("-J", "--oversample", type=whole(1), default=capture.OVERSAMPLE,
        help="1, 2, 4 or 8 (%(default)s)")
    results.add_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    recording = recording_options.recording(arguments.capture, arguments, may_be_real=True)
    results.check(arguments, recording.files)
    window, oversample = arguments.window, arguments.oversample
    with results.progress_bar(2 * recording.count, "samples") as bar:
        found, gap_db, warnings, *_ = capture.measure_recording(
            recording, window, oversample, arguments.silence_db, bar.update
        )
    recording_options.warn(arguments, warnings)

    # The files come first, so that they are saved even if nobody reads the report to its end.
    curves = {"capture": found.windows}
    facts = {**found._asdict(), "windows": found.windows.count, "window": window}
    facts |= {"gap_db": gap_db, "warnings": warnings, "is_real": recording.sample_type.is_real}
    title = f"{Path(recording.name).name}, windows of {window} samples".replace("$", r"\$")
    results.save_ccdfs(arguments, curves, title, "window", facts)

    gaps = "" if gap_db is None else f"; the gaps are {found.mean_db - gap_db:.1f} dB lower"
    print(recording_options.summary(found) + gaps)
    papr_db = results.cell(found.papr_db)
    print(f"PAPR: {papr_db} dB (highest peak over the mean power of the bursts)")
    if recording.sample_type.is_real:
        print(f"Note: {capture.REAL_SIGNAL}")
    print(f"CCDF per window of {window} samples, oversampling J = {oversample}\n")
    print(results.ccdf_table(curves, "window"))
