# SPDX-License-Identifier: GPL-3.0-or-later
"""Notices gaps that are too short, too few or too noisy to have been found one by one."""

from typing import Sequence

import numpy as np

# Longer than a spike or a symbol of a single carrier, and shorter than a gap.
_LAGS = slice(8, 24)
_LEAST_SAMPLES = 256
MOST_SAMPLES = 60_000  # with the lags, they fit an FFT of 2^16
# Unnoticed gaps that give this excess raise the PAPR by about 0.3 dB or more.
_LEAST_EXCESS = 0.05
# A steady signal seldom shows an excess above this, over the root of its independent samples.
_CHANCE = 4


def _correlation(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The mean of first[n + lag] times the conjugate of second[n], for every lag."""
    size = 1 << (len(first) + _LAGS.stop).bit_length()
    return np.fft.ifft(np.fft.fft(first, size) * np.fft.fft(second, size).conj()) / len(first)


def holds_gaps(bursts: Sequence[np.ndarray]) -> bool:
    """Whether the power inside the bursts varies more than their spectrum accounts for.

    The power of a steady Gaussian signal has the autocovariance |r|^2 + |c|^2, where r is the
    signal's autocorrelation and c its correlation with its conjugate, as in amplitude modulation.
    Single carriers and tones have less, and gaps add to it.
    """
    parts = [burst.astype(complex) for burst in bursts if burst.any()]
    if sum(map(len, parts)) < _LEAST_SAMPLES:
        return False
    samples = np.concatenate([part / np.sqrt(np.mean(abs(part) ** 2)) for part in parts])
    samples -= samples.mean()
    # A constant carrier leaves nothing but rounding errors.
    if samples.var() < 1e-6:
        return False
    samples /= samples.std()
    variation = abs(samples) ** 2 - 1
    expected = sum(abs(_correlation(samples, other)) ** 2 for other in (samples, samples.conj()))
    excess = np.mean((_correlation(variation, variation).real - expected)[_LAGS])
    independent = len(samples) / np.sum(expected)
    return bool(excess > max(_LEAST_EXCESS, _CHANCE / np.sqrt(independent)))
