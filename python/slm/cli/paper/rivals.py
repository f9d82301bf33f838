# SPDX-License-Identifier: GPL-3.0-or-later
"""The cost of the four schemes at N = 2048, each as good as conventional SLM."""

import functools
from typing import Callable, NamedTuple

import numpy as np

from ...analysis import multiplications, seconds_per_symbol
from ...slm_python import candidate_set
from .. import plots
from ..results import cell, save_csv, table
from .study import Study

CURVES = 12  # an estimate, for the progress bar

_FFT_LEN, _COUNT = 2048, 8
_MOST_STAGES = 10
_CLOSE_DB = 0.05
# A tenth of the symbols rules out the stages that are further off than this.
_HOPELESS_DB = 0.12

_OURS = "cyclic shifts"
_SCHEMES: dict[str, Callable[..., candidate_set]] = {
    _OURS: candidate_set.random,
    "Lim": candidate_set.lim,
    "P-SLM, 1/2 rotated": functools.partial(candidate_set.partial, fraction=1 / 2),
    "P-SLM, 7/8 rotated": functools.partial(candidate_set.partial, fraction=7 / 8),
}


class _Entry(NamedTuple):
    candidates: candidate_set
    loss_db: float

    @property
    def close(self) -> bool:
        return self.loss_db <= _CLOSE_DB


def _cheapest(
    study: Study, make: Callable[..., candidate_set], level: Callable[..., float]
) -> _Entry:
    """The fewest stages that come close, or else those after which more are of no help."""
    few = study.symbols // 10 if study.symbols >= 200_000 else study.symbols
    tried = []
    for stages in range(1, _MOST_STAGES + 1):
        candidates = make(_FFT_LEN, _COUNT, stages)
        tried.append(_Entry(candidates, level(candidates, few)))
        if tried[-1].loss_db <= _HOPELESS_DB:
            tried[-1] = _Entry(candidates, level(candidates, study.symbols))
            if tried[-1].close:
                return tried[-1]
    least = min(entry.loss_db for entry in tried)
    best = next(entry.candidates for entry in tried if entry.loss_db <= least + _CLOSE_DB)
    return _Entry(best, level(best, study.symbols))


def reproduce(study: Study) -> None:
    conventional = candidate_set.conventional(_FFT_LEN, _COUNT)

    @functools.cache
    def level(candidates: candidate_set, symbols: int) -> float:
        return study.levels(study.simulate({"": candidates}, symbols=symbols))[""]

    def loss(candidates: candidate_set, symbols: int) -> float:
        return level(candidates, symbols) - level(conventional, symbols)

    entries = {"conventional": _Entry(conventional, 0.0)}
    entries |= {name: _cheapest(study, make, loss) for name, make in _SCHEMES.items()}
    sets = [entry.candidates for entry in entries.values()]
    counts = dict(zip(entries, map(multiplications, sets)))
    times = dict(zip(entries, 1e6 * seconds_per_symbol(sets)))

    rows = [
        (name, entry.candidates.stages(), entry.loss_db, entry.close, counts[name], times[name])
        for name, entry in entries.items()
    ]
    header = "scheme", "stages", "loss_db", "close", "multiplications", "microseconds"
    save_csv(study.folder / "rivals.csv", header, rows)
    rivals = [name for name, entry in entries.items() if entry.close and name != _OURS]
    leanest, fastest = (min(rivals, key=costs.__getitem__) for costs in (counts, times))
    study.claim(
        "It needs the fewest operations of the four schemes",
        f"{counts[_OURS]:,} products per symbol, against {counts[leanest]:,} for {leanest}; "
        f"{times[_OURS]:.1f} microseconds, against {times[fastest]:.1f} for {fastest}",
        entries[_OURS].close and counts[_OURS] < counts[leanest],
    )
    study.write(
        f"## The four schemes at N = {_FFT_LEN}, U = {_COUNT}",
        f"Each has the smallest i that comes within {_CLOSE_DB} dB of conventional SLM, or else "
        "the i after which more does not help. P-SLM is a reconstruction from its idea, not its "
        "authors' definition: only a part of the subblocks is rotated, and the rest is shared.",
        table(
            ("Scheme", "i", "Loss (dB)", "Close enough", "Products", "Microseconds"),
            [
                (name, i, cell(lost), "yes" if close else "no", f"{count:,}", cell(time, ".1f"))
                for name, i, lost, close, count, time in rows
            ],
        ),
    )
    names = [f"{name}\ni = {i}, {lost:+.2f} dB" for name, i, lost, *_ in rows]
    colours = ["C0" if entry.close else "0.7" for entry in entries.values()]
    for counted, timed in study.figures("rivals", 2):
        counted.barh(names, np.array(list(counts.values())) / 1e3, color=colours)
        timed.barh(names, list(times.values()), color=colours)
        title = f"N = {_FFT_LEN}, U = {_COUNT}; grey misses {_CLOSE_DB} dB"
        plots.label(counted, title, "Thousand complex products per symbol", "Scheme")
        plots.label(timed, "Measured on one core", "Microseconds per symbol", "")
