# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's table of the computational complexity reduction ratio (CCRR)."""

import itertools
import math
from fractions import Fraction

from ...analysis import multiplications, seconds_per_symbol
from ...slm_python import candidate_set
from ..results import save_csv, table
from .study import Study

CURVES = 2  # the time that it takes, for the progress bar

_COLUMNS = list(itertools.product((64, 256, 1024), (4, 8, 16)))

# Table I of the paper, in percent, by stages and then as _COLUMNS.
_PRINTED = {
    1: (62.5, 72.9, 78.1, 65.6, 76.6, 82.0, 67.5, 78.8, 84.4),
    2: (50.0, 58.3, 62.5, 56.3, 65.6, 70.3, 60.0, 70.0, 75.0),
    3: (37.5, 43.8, 46.9, 46.9, 54.7, 58.6, 52.5, 61.3, 65.6),
    4: (25.0, 29.2, 31.3, 37.5, 43.8, 46.9, 45.0, 52.5, 56.3),
}


def counted_percent(candidates: candidate_set, conventional: candidate_set) -> float:
    """Rounded half up to one decimal, as the paper does."""
    saved = 1 - Fraction(multiplications(candidates), multiplications(conventional))
    return math.floor(1000 * saved + Fraction(1, 2)) / 10


def reproduce(study: Study) -> None:
    cells = []
    for column, (fft_len, count) in enumerate(_COLUMNS):
        conventional = candidate_set.conventional(fft_len, count)
        sets = [candidate_set.random(fft_len, count, stages) for stages in _PRINTED]
        rounds = 7 if study.symbols >= 10_000 else 1
        baseline, *times = seconds_per_symbol([conventional, *sets], rounds=rounds)
        for (stages, printed), candidates, time in zip(_PRINTED.items(), sets, times):
            counted = counted_percent(candidates, conventional)
            timed = 100 * (1 - time / baseline)
            cells.append((fft_len, count, stages, printed[column], counted, timed))

    header = "fft_len", "candidates", "stages", "paper_percent", "counted_percent", "timed_percent"
    save_csv(study.folder / "ccrr.csv", header, cells)
    equal = sum(printed == counted for *_, printed, counted, _ in cells)
    times_saved = [cell[-1] for cell in cells]
    study.claim(
        "The CCRR table",
        f"{equal} of {len(cells)} cells are equal; the time saved is "
        f"{min(times_saved):.0f}% to {max(times_saved):.0f}%",
        equal == len(cells),
        statistical=False,
    )
    rows = [
        [stages, *(f"{cell[4]:.1f} ({cell[5]:.0f})" for cell in cells if cell[2] == stages)]
        for stages in _PRINTED
    ]
    study.write(
        "## Complexity",
        "The percentage of complex multiplications saved against conventional SLM, and in "
        "brackets that of the time, with both schemes in this module's engine. At N = 64 "
        "and i = 4 a subblock has only 4 samples, too few to fill the CPU's vectors.",
        table(("i", *(f"N={n}, U={u}" for n, u in _COLUMNS)), rows),
    )
