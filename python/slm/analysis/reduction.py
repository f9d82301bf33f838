# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the level at which peak cancellation meets a target for a recording, and applies it."""

import math
from typing import Callable, Iterator, NamedTuple, Optional, Sequence

import numpy as np

from ..io.recording import Recording
from ..slm_python import cancel_peaks, envelope_margin, lowest_level, peak_envelope
from . import capture
from .bands import SIDELOBES, occupied_bands
from .cancellation import CancellationPass, View, energy, finite
from .excerpt import Excerpt
from .signals import Progress
from .spectrum import Band, Spectrum, width_of

# The EVM and the PAPR may lie this far from their limits.
_EVM_RANGE_DB, _PAPR_RANGE_DB = (-0.15, -0.005), (-0.15, -0.01)
# Levels are in dB over the bursts' mean power. Below this one, little of the signal is left.
_LOWEST_LEVEL_DB = -5
_LARGEST_STEP_DB = 3
_WORTHWHILE_DB = 0.05
# Bands that leave less of the sample rate free than this are no bands at all.
_LEAST_FREE = 0.005
# With more NaN than this share, the samples are taken to be of another type.
_MOST_NON_FINITE = 0.01

_Limits = tuple[float, float]  # the lowest and the highest level to try


class Outcome(NamedTuple):
    papr_db: float
    evm_db: float  # the energy of the change over that of the bursts
    run: Optional[CancellationPass] = None  # if it is the outcome for the whole recording


class Reduction(NamedTuple):
    before: capture.Capture
    after: Outcome
    bands: Sequence[Band]
    level_db: float  # relative to full scale; infinite if nothing was changed
    warnings: list[str]

    @property
    def density_db(self) -> float:
        """The signal's mean spectral density, if all of it lies in the bands."""
        before = self.before
        return before.mean_db + _db(before.burst_samples / before.samples / width_of(self.bands))

    @property
    def leakage_db(self) -> float:
        """The highest density that was added outside the bands, over that of the signal."""
        run = self.after.run
        return _db(run.error.outside(self.bands).max(initial=0) if run else 0) - self.density_db


class _Target(NamedTuple):
    figure: str  # a field of Outcome
    least: float
    most: float
    slope: float  # about how many dB the figure rises when the level does by 1 dB

    def narrowed(self, room: float) -> "_Target":
        """The aim on an excerpt, with this share of the range for the recording to be higher."""
        width = self.most - self.least
        most = self.most - room * width
        return self._replace(least=most - width / 5, most=most)


def _db(ratio: float) -> float:
    return 10 * math.log10(ratio) if ratio > 0 else -math.inf


def _target(evm_db: Optional[float], papr_db: Optional[float]) -> _Target:
    if evm_db is not None and papr_db is None:
        if not -100 <= evm_db < 0:
            raise ValueError(f"--evm-db is {evm_db:g}; it must be between -100 and 0, such as -25")
        return _Target("evm_db", evm_db + _EVM_RANGE_DB[0], evm_db + _EVM_RANGE_DB[1], -5)
    if papr_db is not None and evm_db is None:
        if not papr_db >= 0:
            raise ValueError(f"--papr-db is {papr_db:g}; it must be 0 or more, such as 6")
        return _Target("papr_db", papr_db + _PAPR_RANGE_DB[0], papr_db + _PAPR_RANGE_DB[1], 0.8)
    raise ValueError("give either --evm-db or --papr-db")


def _search(
    trial: Callable[[float], Outcome], target: _Target, level_db: float, limits: _Limits
) -> tuple[float, Outcome]:
    """The last trial is the one returned.

    Failing the target's range, it is the nearest below that range, or else the nearest above.
    """
    outcomes: dict[float, Outcome] = {}

    def figure(gain: float) -> float:
        """The search needs a figure that falls as the gain rises."""
        tried = level_db - math.copysign(2, target.slope) * _db(gain)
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


def _bands(found: list[Band], bandwidth: Optional[float], warnings: list[str]) -> list[Band]:
    if bandwidth is None:
        if 0 < width_of(found) < 1 - _LEAST_FREE:
            return found
        reason = "has no clear band" if found else "is too short to show its bands"
        warnings.append(
            f"the signal {reason}, so the distortion may fall anywhere; to confine it, give --bands"
        )
        return [(-0.5, 0.5)]
    low, high = (found[0][0], found[-1][1]) if found else (0, 0)
    if len(found) > 1 and high - low > 1 - _LEAST_FREE and bandwidth < 0.9:
        warnings.append(
            "the signal wraps around the edge of the sampled range, so one band cannot hold it; "
            "leave --bandwidth out, or give --bands"
        )
    elif bandwidth < 0.9 * (high - low):
        warnings.append(
            f"--bandwidth is {bandwidth:.3g} of the sample rate, but the signal occupies "
            f"{high - low:.3g}; peaks from outside that band cost more EVM"
        )
    centre = 0 if max(-low, high) < 1.05 * bandwidth / 2 else (low + high) / 2
    return [(max(-0.5, centre - bandwidth / 2), min(0.5, centre + bandwidth / 2))]


def reduce_recording(
    recording: Recording,
    write: Callable[[Iterator[np.ndarray]], None],
    evm_db: Optional[float],
    papr_db: Optional[float],
    bandwidth: Optional[float],
    silence_db: Optional[float],
    progress: Progress,
    bands: Sequence[Band] = (),
    with_views: bool = False,
) -> Reduction:
    """Calls `write` with all the new frames, and again if the level has to be corrected.

    The level is first sought on an excerpt. Raises ValueError if the target cannot be met.
    """
    target = _target(evm_db, papr_db)
    non_finite = 0

    def counting_finite(chunk: np.ndarray) -> np.ndarray:
        nonlocal non_finite
        cleaned = finite(chunk)
        non_finite += 0 if cleaned is chunk else np.count_nonzero(~np.isfinite(chunk))
        return chunk if non_finite > _MOST_NON_FINITE * recording.count else cleaned

    silence = capture.survey(recording, silence_db, progress, counting_finite)
    excerpt = Excerpt()
    before, gap_db, warnings = capture.measure(
        recording, silence, progress=progress, clean=finite, on_bursts=excerpt.offer
    )
    if non_finite:
        warnings.append(f"{non_finite:,} samples are NaN or Inf, and stay as they are")
    part = excerpt.samples(map(finite, recording.chunks(capture.CHUNK)))
    noise_power = 0 if gap_db is None else 10 ** (gap_db / 10)
    are_given = bool(bands)
    bands = bands or _bands(occupied_bands(part, noise_power), bandwidth, warnings)
    share = Spectrum(1 / 2000, len(part)).add(part).share_outside(bands)
    if are_given and share > 0.5:
        warnings.append("most of the signal lies outside --bands, so its peaks cost more EVM")
    elif not are_given and bandwidth is None and share > SIDELOBES:
        warnings.append(
            f"{share:.0%} of the power lies outside the bands that were found, so its peaks cost "
            "more EVM; if it may be distorted too, give --bands"
        )

    def magnitude(level_db: float) -> float:
        return 10 ** ((before.mean_db + level_db) / 20)

    def on_excerpt(level_db: float) -> Outcome:
        out = cancel_peaks(part, magnitude(level_db), bands=bands)
        peak = float(peak_envelope(np.pad(out, envelope_margin), capture.OVERSAMPLE).max())
        mean_db = before.mean_db + _db(energy(out) / energy(part))
        return Outcome(_db(peak) - mean_db, _db(energy(out - part) / energy(part)))

    def on_recording(level_db: float) -> Outcome:
        views = {
            name: View(Spectrum.of_bands(bands, recording.count), before.mean_db)
            for name in ("before", "after") if with_views
        }
        run = CancellationPass(recording, silence, magnitude(level_db), bands, views)
        write(run.frames(progress))
        error_db = _db(run.error_energy / before.burst_samples)
        return Outcome(run.papr_db, error_db - before.mean_db, run)

    if papr_db is None or papr_db < before.papr_db:
        # Bursts must stay well above the gaps, or they could no longer be told from them. And
        # the canceller's own interpolator may see a somewhat higher peak than the meter's.
        midway_db = -math.inf if gap_db is None else (gap_db - before.mean_db) / 2
        limits = max(_LOWEST_LEVEL_DB, midway_db + 2), before.papr_db + 1
        start_db = min(before.papr_db, 6) if papr_db is None else papr_db
        aim = target.narrowed(0.4 if len(part) < before.burst_samples else 0)
        level_db, after = _search(on_excerpt, aim, start_db, limits)
        if papr_db is not None and after.papr_db < target.least:
            level_db = papr_db  # the peaks that matter lie outside the excerpt
        level_db, after = _search(on_recording, target, level_db, limits)
        if papr_db is not None and after.papr_db > papr_db:
            best = after if after.papr_db < before.papr_db else Outcome(before.papr_db, -math.inf)
            cost = f"at an EVM of {best.evm_db:.1f} dB" if best is after else "as it is"
            raise ValueError(
                f"a PAPR of {papr_db:g} dB cannot be reached; the best for {recording.name} is "
                f"{best.papr_db:.2f} dB, {cost}. Nothing was written"
            )
        if papr_db is not None or (
            after.papr_db < before.papr_db - _WORTHWHILE_DB and after.evm_db <= target.most
        ):
            return Reduction(before, after, bands, before.mean_db + level_db, warnings)
        warnings.append(
            f"an EVM of {evm_db:g} dB in these bands cannot lower this signal's PAPR, so the best "
            f"figure is the {before.papr_db:.2f} dB that it has, and its samples stay as they are"
        )
    return Reduction(before, on_recording(math.inf), bands, math.inf, warnings)
