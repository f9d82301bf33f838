# SPDX-License-Identifier: GPL-3.0-or-later
"""Spectral densities."""

from typing import Sequence

import numpy as np

# The lowest and the highest frequency, as shares of the sample rate.
Band = tuple[float, float]

_LEAST_ROWS = 16


class Spectrum:
    """The mean of Hann-windowed periodograms, over a signal that arrives in chunks."""

    def __init__(self, resolution: float, samples: int) -> None:
        """The bins are as narrow as `resolution`, if that many `samples` allow it."""
        size = 1 << int(np.clip(np.log2(min(2 / resolution, samples / _LEAST_ROWS)), 6, 15))
        self.frequencies = np.arange(-size // 2, size // 2) / size
        self._window = np.hanning(size).astype(np.float32)
        self._sum = np.zeros(size)
        self._rest = np.empty(0, np.complex64)
        self._rows = 0

    @classmethod
    def of_bands(cls, bands: Sequence[Band], samples: int) -> "Spectrum":
        """Fine enough that its window carries next to nothing out of the bands."""
        return cls(min(high - low for low, high in bands) / 400, samples)

    def add(self, samples: np.ndarray) -> "Spectrum":
        samples, size = np.concatenate((self._rest, samples)), len(self._window)
        whole, self._rest = np.split(samples, [len(samples) // size * size])
        self._sum += (abs(np.fft.fft(whole.reshape(-1, size) * self._window)) ** 2).sum(axis=0)
        self._rows += len(whole) // size
        return self

    @property
    def density(self) -> np.ndarray:
        """Its mean over the frequencies is the mean power."""
        return np.fft.fftshift(self._sum) / max(self._rows, 1) / np.sum(self._window**2)

    def outside(self, bands: Sequence[Band]) -> np.ndarray:
        """The density at the frequencies that lie in none of the bands."""
        f = self.frequencies
        inside = [((low < f) | (low <= -0.5)) & (f < high) for low, high in bands]
        return self.density[~np.any(inside, axis=0)]


def width_of(bands: Sequence[Band]) -> float:
    return sum(high - low for low, high in bands)
