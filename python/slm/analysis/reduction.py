# SPDX-License-Identifier: GPL-3.0-or-later
"""Lowers the PAPR of a recording, in bands and at a level that it finds by itself."""

import math
from typing import Callable, Iterator, NamedTuple, Optional, Sequence

import numpy as np

from ..io.recording import Recording
from . import capture
from .band_edge import edge_warnings
from .bands import LEAST_FREE, SIDELOBES, occupied_bands, share_outside, with_further_bands
from .bursts import Bursts
from .cancellation import Original, finite
from .excerpt import Excerpt, pieces_around
from .level_search import EVM_PER_LEVEL, LevelSearch, Outcome, decibels, target_of
from .signals import Progress
from .spectrum import Band, width_of

_WORTHWHILE_DB = 0.05
# A band that is empty most of the time gets distortion only if that gains this much.
_RARE_BAND_GAIN_DB = 0.3
_MOST_WIDENINGS = 3
_NARROW = 0.08  # of the sample rate
# Peaks that stay this far above the level are out of the pulses' reach.
_UNHELD_DB = 1
# With more NaN than this share, the samples are taken to be of another type.
_MOST_NON_FINITE = 0.01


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
        in_bursts = before.burst_samples / before.samples
        return before.mean_db + decibels(in_bursts / width_of(self.bands))

    @property
    def leakage_db(self) -> float:
        """The highest density that was added outside the bands, over that of the signal."""
        run = self.after.run
        highest = run.error.outside(self.bands).max(initial=0) if run else 0
        return decibels(highest) - self.density_db


def as_option(bands: Sequence[Band]) -> str:
    """As --bands takes them."""
    return ",".join(f"{low:.5g}:{high:.5g}" for low, high in bands)


def _occupied(part: np.ndarray, faded: np.ndarray, noise_power: float) -> list[Band]:
    """Plain cuts leave the edges of a wide band sharper, but bury a narrow one in their skirts."""
    found = occupied_bands(part, noise_power)
    is_narrow = width_of(found) < _NARROW * len(found)
    return occupied_bands(faded, noise_power) if is_narrow else found


def _bands(found: list[Band], bandwidth: Optional[float], warnings: list[str]) -> list[Band]:
    if bandwidth is None:
        if 0 < width_of(found) < 1 - LEAST_FREE:
            return found
        reason = "has no clear band" if found else "is too short to show its bands"
        warnings.append(
            f"the signal {reason}, so the distortion may fall anywhere; to confine it, give --bands"
        )
        return [(-0.5, 0.5)]
    low, high = (found[0][0], found[-1][1]) if found else (0, 0)
    if len(found) > 1 and high - low > 1 - LEAST_FREE and bandwidth < 0.9:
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


def _examine(
    recording: Recording, silence_db: Optional[float], progress: Progress, excerpt: Excerpt
) -> Original:
    non_finite = 0

    def counting_finite(chunk: np.ndarray) -> np.ndarray:
        nonlocal non_finite
        cleaned = finite(chunk)
        non_finite += 0 if cleaned is chunk else np.count_nonzero(~np.isfinite(chunk))
        return chunk if non_finite > _MOST_NON_FINITE * recording.count else cleaned

    def on_bursts(parts: list[tuple[int, int]]) -> None:
        excerpt.offer(parts)
        bursts.add(parts)

    bursts = Bursts()
    silence = capture.survey(recording, silence_db, progress, counting_finite)
    found = capture.measure(
        recording, silence, progress=progress, clean=finite, on_bursts=on_bursts
    )
    if non_finite:
        found.warnings.append(f"{non_finite:,} samples are NaN or Inf, and stay as they are")
    return Original(recording, silence, found, bursts.edges())


def _search_with_rare_carriers(
    search: LevelSearch, bands: Sequence[Band], noise_power: float
) -> tuple[Sequence[Band], float, Outcome]:
    """Also tries the bands of carriers that are too rare to show in the mean spectrum.

    Such a carrier matters only if it has the highest peaks or takes the largest pulses, so it is
    sought there.
    """
    original, wider = search.original, bands
    level_db, after = wider_level_db, wider_after = search.run(bands)
    for _ in range(_MOST_WIDENINGS):
        assert wider_after.run
        places = original.measured.strongest, *wider_after.run.hardest_places
        pieces = [piece for each in places for piece in pieces_around(each, original.read)]
        if (found := with_further_bands(wider, pieces, noise_power)) == wider:
            break
        wider = found
        wider_level_db, wider_after = search.run(wider)
    if wider == bands:
        return bands, level_db, after
    gain_db = after.papr_db - wider_after.papr_db
    if search.target.figure == "papr_db" and after.papr_db <= search.target.most:
        gain_db = (after.evm_db - wider_after.evm_db) / EVM_PER_LEVEL
    if gain_db > _RARE_BAND_GAIN_DB:
        return wider, wider_level_db, wider_after
    return bands, level_db, search.on_recording(bands, level_db)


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

    Raises ValueError if the target cannot be met.
    """
    target, excerpt = target_of(evm_db, papr_db), Excerpt()
    original = _examine(recording, silence_db, progress, excerpt)
    before, gap_db, warnings, *_ = original.measured
    part = excerpt.samples(original.read)
    noise_power = 0 if gap_db is None else 10 ** (gap_db / 10)
    are_given, are_found = bool(bands), not bands and bandwidth is None
    faded = excerpt.samples(original.read, faded=True)
    bands = usual = bands or _bands(_occupied(part, faded, noise_power), bandwidth, warnings)
    search = LevelSearch(original, part, target, write, progress, with_views)

    level_db, after = math.inf, None
    if papr_db is None or papr_db < before.papr_db:
        if are_found:
            bands, level_db, after = _search_with_rare_carriers(search, bands, noise_power)
        else:
            level_db, after = search.run(bands)

    share = share_outside(faded, bands)
    if are_given and share > 0.5:
        warnings.append("most of the signal lies outside --bands, so its peaks cost more EVM")
    elif are_found and share > SIDELOBES:
        warnings.append(
            f"{share:.0%} of the power lies outside the bands that were found, so its peaks cost "
            "more EVM; if it may be distorted too, give --bands"
        )
    elif are_found and after and after.peak_db > before.mean_db + level_db + _UNHELD_DB:
        warnings.append(
            "some peaks lie outside the bands that were found, and stay above the level; if "
            "their band may be distorted too, give --bands"
        )
    if bands != usual:
        warnings.append(
            "the bands include a carrier that is seldom on, as its peaks would set the PAPR. Its "
            "band gets distortion while it is off, too; to keep that band clean, give "
            f"--bands={as_option(usual)}"
        )

    if after and papr_db is not None and after.papr_db > papr_db:
        is_better = after.papr_db < before.papr_db
        cost = f"at an EVM of {after.evm_db:.1f} dB" if is_better else "as it is"
        raise ValueError(
            f"a PAPR of {papr_db:g} dB cannot be reached; the best for {recording.name} is "
            f"{min(after.papr_db, before.papr_db):.2f} dB, {cost}. Nothing was written"
            + "".join(f"; {text}" for text in warnings if "--bands" in text)
        )
    if after and papr_db is None and not (
        after.papr_db < before.papr_db - _WORTHWHILE_DB and after.spent_db <= target.most
    ):
        warnings.append(
            f"an EVM of {evm_db:g} dB in these bands cannot lower this signal's PAPR, so the best "
            f"figure is the {before.papr_db:.2f} dB that it has, and its samples stay as they are"
        )
        level_db, after = math.inf, None
    after = after or search.on_recording(bands, math.inf)
    assert after.run
    warnings += [text for text in edge_warnings(*after.run.ideal_and_short_peak)
                 if text not in warnings]
    return Reduction(before, after, bands, before.mean_db + level_db, warnings)
