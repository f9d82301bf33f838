# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the level at which peak cancellation meets a target for a recording."""

import functools
import math
from typing import Callable, Iterator, NamedTuple, Optional, Sequence

import numpy as np

from ..slm_python import cancel_peaks, envelope_margin, lowest_level, peak_envelope
from .bursts import BurstErrors
from .cancellation import CancellationPass, Original, View, energy
from .capture import OVERSAMPLE
from .excerpt import MOST_SAMPLES
from .signals import Progress
from .spectrum import Band, Spectrum

# The EVM and the PAPR may lie this far from their limits.
_EVM_RANGE_DB, _PAPR_RANGE_DB = (-0.15, -0.005), (-0.15, -0.01)
# No burst's EVM lies further above the limit than this.
BURST_ALLOWANCE_DB = 3
# Levels are in dB over the bursts' mean power. Below this one, little of the signal is left.
_LOWEST_LEVEL_DB = -5
_LARGEST_STEP_DB = 3
# The EVM falls by about this many dB when the level rises by 1 dB.
EVM_PER_LEVEL = 5
# So many of the worst bursts are tried alone, each with room for the tails of its pulses.
_WORST_BURSTS, _GAP_SAMPLES = 32, 256

_Limits = tuple[float, float]  # the lowest and the highest level to try


class Outcome(NamedTuple):
    papr_db: float
    evm_db: float  # the energy of the change over that of the bursts
    worst_db: float = -math.inf  # the EVM of the worst burst
    run: Optional[CancellationPass] = None  # if it is the outcome for the whole recording

    @property
    def spent_db(self) -> float:
        """The lowest limit on the EVM that it meets."""
        return max(self.evm_db, self.worst_db - BURST_ALLOWANCE_DB)

    @property
    def peak_db(self) -> float:
        """The meter's highest peak in the whole recording, relative to full scale."""
        return decibels(self.run.ideal_and_short_peak[1]) if self.run else math.nan


class Target(NamedTuple):
    figure: str  # an attribute of Outcome
    least: float
    most: float
    slope: float  # about how many dB the figure rises when the level does by 1 dB

    def narrowed(self, room: float) -> "Target":
        """The aim on an excerpt, with this share of the range for the recording to be higher."""
        width = self.most - self.least
        most = self.most - room * width
        return self._replace(least=most - width / 5, most=most)


def decibels(ratio: float) -> float:
    return 10 * math.log10(ratio) if ratio > 0 else -math.inf


def target_of(evm_db: Optional[float], papr_db: Optional[float]) -> Target:
    if evm_db is not None and papr_db is None:
        if not -100 <= evm_db < 0:
            raise ValueError(f"--evm-db is {evm_db:g}; it must be between -100 and 0, such as -25")
        least, most = (evm_db + margin for margin in _EVM_RANGE_DB)
        return Target("spent_db", least, most, -EVM_PER_LEVEL)
    if papr_db is not None and evm_db is None:
        if not papr_db >= 0:
            raise ValueError(f"--papr-db is {papr_db:g}; it must be 0 or more, such as 6")
        return Target("papr_db", papr_db + _PAPR_RANGE_DB[0], papr_db + _PAPR_RANGE_DB[1], 0.8)
    raise ValueError("give either --evm-db or --papr-db")


def _search(
    trial: Callable[[float], Outcome], target: Target, level_db: float, limits: _Limits
) -> tuple[float, Outcome]:
    """The last trial is the one returned.

    Failing the target's range, it is the nearest below that range, or else the nearest above.
    """
    outcomes: dict[float, Outcome] = {}

    def figure(gain: float) -> float:
        """The search needs a figure that falls as the gain rises."""
        tried = level_db - math.copysign(2, target.slope) * decibels(gain)
        tried = min(max(tried, limits[0]), limits[1])
        if tried not in outcomes:
            outcomes[tried] = trial(tried)
        return getattr(outcomes[tried], target.figure)

    def rank(tried: float) -> tuple[bool, float]:
        excess = getattr(outcomes[tried], target.figure) - target.most
        return excess > 0, abs(excess)

    miss = figure(1) - (target.least + target.most) / 2
    step_db = min(abs(miss / target.slope), _LARGEST_STEP_DB)
    lowest_level(figure, target.most, 1, step_db, limits[1] - limits[0], target.most - target.least)
    best = min(outcomes, key=rank)
    return best, outcomes[best] if best == list(outcomes)[-1] else trial(best)


class LevelSearch(NamedTuple):
    """Each trial on the whole recording calls `write` with all the new frames."""

    original: Original
    excerpt: np.ndarray
    target: Target
    write: Callable[[Iterator[np.ndarray]], None]
    progress: Progress
    with_views: bool

    def run(self, bands: Sequence[Band]) -> tuple[float, Outcome]:
        """The level that was written last, and its outcome. Trials on parts save most passes."""
        target, (before, gap_db, *_) = self.target, self.original.measured
        # Bursts must stay well above the gaps, or they could no longer be told from them. And
        # the canceller's own interpolator may see a somewhat higher peak than the meter's.
        midway_db = -math.inf if gap_db is None else (gap_db - before.mean_db) / 2
        limits = max(_LOWEST_LEVEL_DB, midway_db + 2), before.papr_db + 1
        is_papr = target.figure == "papr_db"
        start_db = target.most if is_papr else min(before.papr_db, 6)
        aim = target.narrowed(0.4 if len(self.excerpt) < before.burst_samples else 0)
        level_db, after = _search(functools.partial(self._on_excerpt, bands), aim, start_db, limits)
        if is_papr and after.papr_db < target.least:
            level_db = start_db  # the peaks that matter lie outside the excerpt

        on_recording = functools.lru_cache(1)(functools.partial(self.on_recording, bands))
        after = on_recording(level_db)
        if not is_papr and after.run and after.spent_db > max(after.evm_db, target.most):
            if worst := self._worst_bursts(after.run.bursts):
                trial = functools.partial(self._on_bursts, bands, worst)
                level_db, _ = _search(trial, target.narrowed(0.4), level_db, limits)
        return _search(on_recording, target, level_db, limits)

    def on_recording(self, bands: Sequence[Band], level_db: float) -> Outcome:
        before = self.original.measured.capture
        views = {
            name: View(Spectrum.of_bands(bands, before.samples), before.mean_db)
            for name in ("before", "after") if self.with_views
        }
        run = CancellationPass(self.original, self._magnitude(level_db), bands, views)
        self.write(run.frames(self.progress))
        evm_db = decibels(run.error_energy / before.burst_samples) - before.mean_db
        return Outcome(run.papr_db, evm_db, run.bursts.evm_db.max(initial=-math.inf), run)

    def _magnitude(self, level_db: float) -> float:
        return 10 ** ((self.original.measured.capture.mean_db + level_db) / 20)

    def _on_excerpt(self, bands: Sequence[Band], level_db: float) -> Outcome:
        part = self.excerpt
        out = cancel_peaks(part, self._magnitude(level_db), bands=bands)
        peak = float(peak_envelope(np.pad(out, envelope_margin), OVERSAMPLE).max())
        mean_db = self.original.measured.capture.mean_db + decibels(energy(out) / energy(part))
        return Outcome(decibels(peak) - mean_db, decibels(energy(out - part) / energy(part)))

    def _worst_bursts(self, errors: BurstErrors) -> list[np.ndarray]:
        """Their samples, for as many as fit in memory."""
        edges = errors.edges[np.argsort(-errors.evm_db)[:_WORST_BURSTS]]
        fitting = edges[np.cumsum(np.diff(edges)) <= MOST_SAMPLES].tolist()
        return [np.pad(self.original.read(start, end), _GAP_SAMPLES) for start, end in fitting]

    def _on_bursts(
        self, bands: Sequence[Band], bursts: list[np.ndarray], level_db: float
    ) -> Outcome:
        level = self._magnitude(level_db)
        worst = max(energy(cancel_peaks(x, level, bands=bands) - x) / energy(x) for x in bursts)
        return Outcome(math.nan, -math.inf, decibels(worst))
