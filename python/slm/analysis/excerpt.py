# SPDX-License-Identifier: GPL-3.0-or-later
"""A random part of a recording's bursts that fits in memory, and the band that they occupy."""

import random
from typing import Iterable, NamedTuple

import numpy as np

_PIECE, _MOST_PIECES = 2048, 256
# Zeros between pieces that are not neighbours, which keep their peaks from adding up.
_SPACING = 64
# The band ends where the spectral density has fallen to this share of its usual value.
_BAND_EDGE = 0.1


class Band(NamedTuple):
    """In units of the sample rate."""

    centre: float
    width: float


class Excerpt:
    """Draws pieces of bursts by reservoir sampling. A short recording is taken whole."""

    def __init__(self) -> None:
        self._pieces: list[tuple[int, int]] = []
        self._offered = 0
        self._random = random.Random(0)

    def offer(self, bursts: Iterable[tuple[int, int]]) -> None:
        """Takes the start and the end of each part of a burst."""
        for start, end in bursts:
            for first in range(start, end, _PIECE):
                self._offered += 1
                piece = first, min(end, first + _PIECE)
                if len(self._pieces) < _MOST_PIECES:
                    self._pieces.append(piece)
                elif (place := self._random.randrange(self._offered)) < _MOST_PIECES:
                    self._pieces[place] = piece

    def samples(self, chunks: Iterable[np.ndarray]) -> np.ndarray:
        """The pieces, cut out of the recording that `chunks` gives from its start."""
        waiting = sorted(self._pieces, reverse=True)
        parts, position, last_end = [], 0, 0
        for chunk in chunks:
            while waiting and waiting[-1][0] < position + len(chunk):
                start, end = waiting.pop()
                if start != last_end:
                    parts.append(np.zeros(_SPACING, np.complex64))
                last_end = min(end, position + len(chunk))
                parts.append(chunk[start - position:last_end - position].copy())
                if last_end < end:
                    waiting.append((last_end, end))
            position += len(chunk)
            if not waiting:
                break
        return np.concatenate(parts)


def occupied_band(samples: np.ndarray, noise_power: float = 0) -> Band:
    """From the lowest to the highest frequency at which `samples` stand out of white noise."""
    size = 1 << int(np.clip(np.log2(len(samples) / 32), 6, 11))
    rows = np.pad(samples, (0, -len(samples) % size)).reshape(-1, size) * np.hanning(size)
    density = np.fft.fftshift((abs(np.fft.fft(rows)) ** 2).sum(axis=0))
    power = np.mean(abs(samples[samples != 0].astype(complex)) ** 2)
    density = np.maximum(density - density.mean() * min(noise_power / power, 0.5), 0)

    # A median over neighbours removes lines such as a DC offset, unless there is little else.
    neighbours = np.lib.stride_tricks.sliding_window_view(np.pad(density, 4, "edge"), 9)
    smooth = np.median(neighbours, axis=1)
    if smooth.sum() > 0.01 * density.sum():
        density = smooth
    ordered = np.sort(density)
    usual = ordered[np.searchsorted(np.cumsum(ordered), ordered.sum() / 2)]
    first, last = np.flatnonzero(density >= _BAND_EDGE * usual)[[0, -1]] - size // 2
    low, high = max(-0.5, (first - 0.5) / size), min(0.5, (last + 0.5) / size)
    # A band that is nearly centred is taken to be centred.
    if abs(low + high) < 0.05 * (high - low):
        return Band(0.0, float(2 * max(-low, high)))
    return Band(float(low + high) / 2, float(high - low))
