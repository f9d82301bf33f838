# SPDX-License-Identifier: GPL-3.0-or-later
"""The part of gr_slm ber that says how hard to drive an amplifier with each method."""

from typing import Mapping, NamedTuple, Optional

import numpy as np

from ..analysis import Distortion, MeasuredAmplifier
from ..analysis.amplifier import rapp_compression_point_db
from .power_gains import PRECODER, Curves, Limit, choices
from .results import cell, table

PREDISTORTED = "predistorted"


class Setting(NamedTuple):
    """A method at the hardest drive that meets the limits."""

    method: str
    predistorted: bool
    backoff_db: float  # of the mean output, below the table's highest
    gain_db: float  # over plain OFDM with no predistorter
    drive_db: float  # the mean power before any predistorter, in the units of the table's input
    level: float  # of the frame precoder; NaN for the other methods


def full_scale_of(amplifier: MeasuredAmplifier, given: Optional[float]) -> float:
    """Unlike tx, a simulation can go on without it, as only its advice depends on it."""
    if given is None and amplifier.conditions is None:
        input_db, output_db, _ = amplifier.columns
        given = float(input_db[output_db.argmax()])
        print(f"Magnitude 1 is taken to be an input of {given:g}, where the output is highest; "
              "--full-scale-db changes that.")
    return amplifier.full_scale(given)


def best(
    curves: Curves,
    input_backoffs_db: np.ndarray,
    limit: Limit,
    amplifier: MeasuredAmplifier,
    full_scale_db: float,
    precoded_peak_db: float,
) -> list[Setting]:
    # The simulation counts its input from where the small-signal gain would reach saturation, and
    # behind a predistorter from magnitude 1.
    origins_db = {
        "measured": amplifier.saturation_db - amplifier.gain_db, PREDISTORTED: full_scale_db
    }
    plain_db, found = curves["measured"]["plain"].backoff_for(*limit), []
    for name, origin_db in origins_db.items():
        for method, curve in choices(curves[name], limit).items():
            backoff_db = curve.backoff_for(*limit)
            drive_db = origin_db - curve.at_limit(input_backoffs_db, *limit)
            level = 10 ** ((drive_db + precoded_peak_db - full_scale_db) / 20)
            found.append(Setting(
                method, name == PREDISTORTED, backoff_db, plain_db - backoff_db, drive_db,
                level if method == PRECODER else np.nan,
            ))
    return found


def print_settings(settings: list[Setting], limit: Limit, full_scale_db: float) -> None:
    header = "method", "predistorter", "back-off (dB)", "more power (dB)", "drive", "level"
    rows = [
        [method, "yes" if predistorted else "no", cell(backoff_db), cell(gain_db, "+.2f"),
         cell(drive_db), cell(level, ".3f")]
        for method, predistorted, backoff_db, gain_db, drive_db, level in settings
    ]
    print(f"What to set for {limit}. The drive is the signal's mean power before any")
    print("predistorter, in the units of the table's input, in which magnitude 1 is")
    print(f"{full_scale_db:g}. The level is the frame precoder's.\n\n{table(header, rows)}\n")
    print("These drives just meet the limits on a model without memory, so start 0.5 dB lower.")
    if any(setting.level > 1 and not setting.predistorted for setting in settings):
        print("Only the predistorter limits a level above 1 cleanly. Without it, keep the level "
              "below 1 and raise the radio's gain instead.")
    print()


def print_below_compression(
    curves: Mapping[str, Distortion], limit: Limit, smoothness: float
) -> None:
    point_db = rapp_compression_point_db(smoothness)
    rows = [
        [method, cell(curve.backoff_for(*limit) - point_db, ".1f")]
        for method, curve in choices(curves, limit).items()
    ]
    print(f"For {limit}, keep the Rapp amplifier's mean output this far below its 1 dB")
    print(f"compression point.\n\n{table(('method', 'below P1dB (dB)'), rows)}\n")
