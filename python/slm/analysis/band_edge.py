# SPDX-License-Identifier: GPL-3.0-or-later
"""The peak of a signal that reaches the edge of the sampled range.

The meter's short filter weakens what lies near half the sample rate, and so misses up to 1 dB of
such a signal's peaks. The ideal interpolator finds them, but takes several times as long.
"""

from typing import Sequence

import numpy as np

from .spectrum import Spectrum

# The short filter is flat up to this frequency. Below this share of the power beyond it, it errs no
# more than it does on the sidelobes of OFDM.
_FLAT_UP_TO, _LEAST_SHARE = 0.45, 0.05
# The tails of the sinc beyond this margin move a peak by under 0.1 dB.
_FFT_LEN, _MARGIN = 1 << 15, 1 << 11
_NOTABLE_DB = 0.15


def reaches_edge(pieces: Sequence[np.ndarray]) -> bool:
    samples = np.concatenate(pieces)
    spectrum = Spectrum(1 / 100, len(samples)).add(samples)
    beyond = spectrum.outside([(-_FLAT_UP_TO, _FLAT_UP_TO)])
    return bool(beyond.sum() > _LEAST_SHARE * spectrum.density.sum())


def edge_warnings(ideal_peak: float, short_peak: float) -> list[str]:
    """The peaks are the powers that the two interpolators have found."""
    if not ideal_peak > short_peak * 10 ** (_NOTABLE_DB / 10):
        return []
    return [
        "the signal reaches the edge of the sampled range, where its peaks depend on the radio's "
        "filter. The PAPR is that after an ideal filter; a short one, as in a CCDF over windows, "
        "shows less. To avoid this, centre the signal or raise the sample rate"
    ]


class IdealPeak:
    """The highest power between the samples of a stream that has zeros on either side."""

    def __init__(self, oversample: int) -> None:
        delays = np.arange(1, oversample)[:, None] / oversample
        self._advances = np.exp(2j * np.pi * delays * np.fft.fftfreq(_FFT_LEN, 1))
        self._waiting = np.zeros(_MARGIN, np.complex64)
        self._peak = 0.0

    def push(self, samples: np.ndarray) -> None:
        self._waiting = np.concatenate((self._waiting, samples))
        while len(self._waiting) >= _FFT_LEN:
            branches = np.fft.ifft(np.fft.fft(self._waiting[:_FFT_LEN]) * self._advances)
            self._peak = float(abs(branches[:, _MARGIN:-_MARGIN]).max(initial=self._peak))
            self._waiting = self._waiting[_FFT_LEN - 2 * _MARGIN:]

    def finish(self) -> float:
        self.push(np.zeros(_FFT_LEN - _MARGIN, np.complex64))
        return self._peak**2
