# SPDX-License-Identifier: GPL-3.0-or-later
"""Redraw the results of Kim, Jeon, No and Shin, and check each claim against its measurement."""

import argparse
from pathlib import Path

from gnuradio import gr

from ...io.output import check_writable, save
from .. import plots, results
from ..values import whole
from . import ccdfs, ccrr, properties, rivals
from .study import ENOUGH_SYMBOLS, Study

_SECTIONS = ccrr, ccdfs, rivals, properties


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("-o", "--output", type=Path, default=Path("slm_paper"), metavar="FOLDER",
        help="for the plots, CSV files and report.md (slm_paper)")
    add("--symbols", type=whole(100), default=1_000_000,
        help=f"for each curve; a verdict needs at least {ENOUGH_SYMBOLS:,} (1M)")
    add("--seed", type=whole(0), default=0, help="of the data (0)")


def run(arguments: argparse.Namespace) -> None:
    report = arguments.output / "report.md"
    arguments.output.mkdir(parents=True, exist_ok=True)
    check_writable(report)
    if not plots.available():
        print(f"Writing tables only: {plots.NO_MATPLOTLIB}")
    # Some sets repeat candidates on purpose here, and the report says so.
    gr.logging().set_default_level(gr.log_levels.err)
    curves = sum(section.CURVES for section in _SECTIONS)
    with results.progress_bar(curves * arguments.symbols, "symbols") as bar:
        study = Study(arguments.output, arguments.symbols, arguments.seed, bar.update)
        planned = 0
        for section in _SECTIONS:
            section.reproduce(study)
            planned += section.CURVES * arguments.symbols
            bar.update(max(0, planned - bar.n))
    save(report, study.report().encode())
    print(study.verdicts())
    print(f"\nThe measurements are in {report}.")
