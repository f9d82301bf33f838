# SPDX-License-Identifier: GPL-3.0-or-later
"""The filter that changes the sample rate of the modem's signal."""

import math
import numbers

import numpy as np

# The modem's carriers lie within this share of its sample rate. Their first image starts as far
# above half that rate as they end below it.
OCCUPIED_SHARE = 0.84

_STOPBAND_DB = 70
_LARGEST_FACTOR = 10_000

# Peaks are judged at 4 times the sample rate. At other rates they pass full scale by 0.1 dB.
_HEADROOM_DB = 0.2


def low_pass(factor: int, gain: float) -> list[float]:
    """Passes the modem's band, and nothing of its images, at `factor` times its sample rate."""
    # Kaiser's formulas for the shape and the length of his window.
    beta = 0.1102 * (_STOPBAND_DB - 8.7)
    count = math.ceil((_STOPBAND_DB - 8) / (2.285 * 2 * math.pi * (1 - OCCUPIED_SHARE)) * factor)
    times = np.arange(count | 1) - count // 2
    taps = np.sinc(times / factor) * np.kaiser(len(times), beta)
    return [float(tap) for tap in taps * gain / taps.sum()]


def resampler_taps(interpolation: int, decimation: int = 1) -> list[float]:
    """The taps for a Rational Resampler after ofdm_tx or before ofdm_rx, with the same two factors.

    The resampler's own taps cut into the outer carriers, and the peaks grow back. These are flat
    over the whole band, hold its images about 70 dB down, and lower the level by 0.2 dB, so that
    cancelled peaks stay within full scale. The modem runs at the lower of the two sample rates.
    """
    for name, value in ("interpolation", interpolation), ("decimation", decimation):
        if not isinstance(value, numbers.Integral) or not 1 <= int(value) <= _LARGEST_FACTOR:
            raise ValueError(
                f"{name} is {value!r}; it must be a whole number from 1 to {_LARGEST_FACTOR:,}"
            )
    gain = interpolation * 10 ** (-_HEADROOM_DB / 20)
    return low_pass(max(interpolation, decimation), gain)
