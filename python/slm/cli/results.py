# SPDX-License-Identifier: GPL-3.0-or-later
"""Shows and saves what a command has found."""

import argparse
import csv
import io
import json
import math
import sys
from pathlib import Path
from typing import Any, Iterable, Mapping, Sequence

import numpy as np
from tqdm import tqdm

from ..analysis import Distribution
from ..io import interrupts
from ..io.output import check_distinct, check_writable, save
from . import plots

Row = Sequence[Any]


def progress_bar(total: float, unit: str) -> tqdm:
    """On stderr. A log file gets a line now and then instead of a moving bar."""
    interval = 0.1 if sys.stderr.isatty() else 10
    with interrupts.deferred():  # A half-built bar prints a traceback when it is deleted.
        return tqdm(total=total or None, unit=f" {unit}", unit_scale=True, leave=False,
                    mininterval=interval, maxinterval=interval, delay=interval)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("output").add_argument
    add("--plot", type=Path, metavar="FILE", help="save a plot: .png, .svg or .pdf")
    add("--csv", type=Path, metavar="FILE", help="save the curves as CSV")
    add("--json", type=Path, metavar="FILE", help="save settings and results as JSON")


def check(arguments: argparse.Namespace, inputs: Iterable[Path] = ()) -> None:
    """Refuses outputs that could not be saved, before the work starts."""
    if arguments.plot:
        plots.check(arguments.plot)
    outputs = arguments.plot, arguments.csv, arguments.json
    check_distinct(inputs, outputs)
    check_writable(*outputs)


def cell(value: float, style: str = ".2f") -> str:
    if math.isnan(value):
        return "-"
    return format(value if float(format(value, style)) else 0.0, style)  # never -0.00


def table(header: Row, rows: Iterable[Row]) -> str:
    """Aligned columns that are also a Markdown table."""
    lines = [[str(value) for value in row] for row in (header, *rows)]
    widths = [max(3, *map(len, column)) for column in zip(*lines)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(
        "| " + " | ".join(text.ljust(width) for text, width in zip(line, widths)) + " |"
        for line in lines
    )


def ccdf_table(curves: Mapping[str, Distribution], unit: str) -> str:
    """The PAPR at each decade that enough values reach."""
    rows = []
    for decade in range(1, 8):
        levels = [curve.level_db(10.0**-decade) for curve in curves.values()]
        if not np.isnan(levels).all():
            rows.append([f"1 {unit} in {10**decade:,}", *map(cell, levels)])
    if not rows:
        return f"A CCDF needs at least {10 * Distribution.LEAST_VALUES} {unit}s."
    return table(["exceeded by", *(f"{name} (dB)" for name in curves)], rows)


def save_csv(path: Path, header: Row, rows: Iterable[Row]) -> None:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for row in header, *rows:
        writer.writerow(
            cell(value, ".6g").rstrip("-") if isinstance(value, float) else value
            for value in row
        )
    save(path, text.getvalue().encode())


def save_ccdf_csv(path: Path, curves: Mapping[str, plots.Curve], oversample: int) -> None:
    rows = [
        (name, oversample, *point) for name, curve in curves.items() for point in zip(*curve)
    ]
    save_csv(path, ("curve", "oversample", "papr_db", "ccdf"), rows)


def save_json(path: Path, document: Mapping[str, Any]) -> None:
    """NaN, which JSON lacks, becomes null."""

    def plain(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: plain(item) for key, item in value.items()}
        if isinstance(value, (list, tuple, np.ndarray)):
            return [plain(item) for item in value]
        if isinstance(value, (float, np.floating)):
            return float(value) if math.isfinite(value) else None
        return value

    save(path, json.dumps(plain({"format_version": 1, **document})).encode() + b"\n")


def save_ccdfs(
    arguments: argparse.Namespace,
    distributions: Mapping[str, Distribution],
    title: str,
    unit: str,
    facts: Mapping[str, Any],
) -> None:
    """Writes whichever of --csv, --json and --plot were given."""
    curves = {name: values.curve() for name, values in distributions.items()}
    if arguments.csv:
        save_ccdf_csv(arguments.csv, curves, arguments.oversample)
    if arguments.json:
        arrays = {name: {"papr_db": x, "ccdf": y} for name, (x, y) in curves.items()}
        settings = {"oversample": arguments.oversample, "ccdf_per": unit, **facts}
        save_json(arguments.json, {**settings, "curves": arrays})
    if arguments.plot:
        with plots.figure(arguments.plot) as (axes,):
            plots.draw_ccdfs(axes, curves, title, arguments.oversample, unit)
