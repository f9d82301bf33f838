# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the bands that a signal occupies."""

from typing import Sequence

import numpy as np

from .spectrum import Band, Spectrum, width_of

# A band ends where the density falls to the first share of its usual value. A dip parts two bands
# only if it falls to the second, as distortion hardly shows in a shallower one.
_BAND_EDGE, _HOLE = 0.1, 0.03
# A band with less than this share of their total width would lengthen the pulse for little gain.
_SLIVER = 0.01
_LEAST_SAMPLES = 512
_RESOLUTION = 1 / 2000
# A Hann window spreads a tone over this many bins on either side.
_MAIN_LOBE = 2
# Less of the power than this share may be the sidelobes of OFDM, and not a signal of its own.
SIDELOBES = 0.04
# The sidelobes of a few symbols can be this much, by chance.
_BRIEF_SIDELOBES = 0.15
# Bands that leave less of the sample rate free than this are no bands at all.
LEAST_FREE = 0.005


def occupied_bands(samples: np.ndarray, noise_power: float = 0) -> list[Band]:
    """Where `samples` stand out of white noise; nowhere if they are too few to tell."""
    if len(samples) < _LEAST_SAMPLES:
        return []
    power = np.mean(abs(samples[samples != 0].astype(complex)) ** 2)
    noise_share = min(noise_power / power, 0.5)
    bands = _bands_in(_spectrum(samples).density, noise_share)
    if bands and (resolution := width_of(bands) / len(bands) / 100) < _RESOLUTION / 2:
        bands = _bands_in(Spectrum(resolution, len(samples)).add(samples).density, noise_share)
    return bands


def share_outside(samples: np.ndarray, bands: Sequence[Band]) -> float:
    """The share of the power that lies clear of the bands, and well above any white noise."""
    return float(_shares_outside(_spectrum(samples), bands).sum())


def with_further_bands(
    bands: Sequence[Band], pieces: Sequence[np.ndarray], noise_power: float
) -> list[Band]:
    """Adds the bands that some of `pieces` occupy, although the mean spectrum hardly shows them."""
    known = list(bands)
    while strays := [
        piece for piece in pieces
        if len(piece) >= _LEAST_SAMPLES and share_outside(piece, known) > _BRIEF_SIDELOBES
    ]:
        samples = np.concatenate(strays)
        spectrum = _spectrum(samples)
        shares, frequencies = _shares_outside(spectrum, known), spectrum.frequencies
        further = [
            (low, high) for low, high in occupied_bands(samples, noise_power)
            if shares[(low <= frequencies) & (frequencies <= high)].sum() > SIDELOBES
        ]
        joined = _joined([*known, *further])
        if joined == known or width_of(joined) > 1 - LEAST_FREE:
            break
        known = joined
    return known


def _spectrum(samples: np.ndarray) -> Spectrum:
    return Spectrum(_RESOLUTION, len(samples)).add(samples)


def _shares_outside(spectrum: Spectrum, bands: Sequence[Band]) -> np.ndarray:
    """Each bin's part of share_outside()."""
    density = spectrum.density
    is_outside = density > 3 * np.quantile(density, 0.1)
    for low, high in bands:
        offsets = (spectrum.frequencies - (low + high) / 2 + 0.5) % 1 - 0.5
        is_outside &= abs(offsets) > (high - low) / 2 + _MAIN_LOBE / len(density)
    return density * is_outside / max(density.sum(), 1e-300)


def _joined(bands: Sequence[Band]) -> list[Band]:
    """In rising order, with those that overlap as one."""
    joined: list[Band] = []
    for low, high in sorted(bands):
        if joined and low <= joined[-1][1]:
            low, high = joined[-1][0], max(high, joined.pop()[1])
        joined.append((low, high))
    return joined


def _usual(density: np.ndarray) -> float:
    """Half of the power has a lower density than this."""
    ordered = np.sort(density)
    return float(ordered[np.searchsorted(np.cumsum(ordered), ordered.sum() / 2)])


def _bands_in(density: np.ndarray, noise_share: float) -> list[Band]:
    size = len(density)
    density = np.maximum(density - density.mean() * noise_share, 0)
    # A median over neighbours removes lines such as a DC offset, unless there is little else.
    neighbours = np.lib.stride_tricks.sliding_window_view(np.pad(density, 4, "wrap"), 9)
    smooth = np.median(neighbours, axis=1)
    if smooth.sum() > 0.01 * density.sum():
        density = smooth
    usual = _usual(density)
    # A wide carrier beside a strong narrow one counts too, unless it is white noise or so weak
    # that it would get over ten times its share of the distortion.
    while (weaker := density[density < _BAND_EDGE * usual]).sum() > SIDELOBES * density.sum():
        lower = _usual(weaker)
        mean = density[density >= _BAND_EDGE * lower].mean()
        if lower < _BAND_EDGE * mean or density.min() > _HOLE * lower:
            break
        usual = lower
    strong = np.flatnonzero(density >= _BAND_EDGE * usual)
    holes_below = np.cumsum(density < _HOLE * usual)[strong]
    # The window spreads each edge by about a bin, so a band ends at the middle of its last one.
    bands = [
        (float(run[0] / size - 0.5), float(max(run[-1], run[0] + 1) / size - 0.5))
        for run in np.split(strong, np.flatnonzero(np.diff(holes_below)) + 1)
    ]
    least = _SLIVER * min(width_of(bands), 10 * max(high - low for low, high in bands))
    return [(low, high) for low, high in bands if high - low >= least]
