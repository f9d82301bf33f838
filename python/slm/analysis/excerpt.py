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
# Edges of the band that differ by less than this share of the sample rate count as symmetric.
_SAME_EDGE = 0.002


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
        pieces = sorted(self._pieces)
        parts, last_end = [], 0
        for (start, end), piece in zip(pieces, cut_out(pieces, chunks)):
            if start != last_end:
                parts.append(np.zeros(_SPACING, np.complex64))
            parts.append(piece)
            last_end = end
        return np.concatenate(parts)


def cut_out(pieces: Iterable[tuple[int, int]], chunks: Iterable[np.ndarray]) -> list[np.ndarray]:
    """The samples from each start to its end. The pieces must be in order and must not overlap."""
    remaining = iter(chunks)
    chunk, position = np.empty(0, np.complex64), 0
    found = []
    for start, end in pieces:
        piece = np.empty(end - start, np.complex64)
        done = start
        while done < end:
            while position + len(chunk) <= done:
                position += len(chunk)
                chunk = next(remaining)
            part = chunk[done - position:end - position]
            piece[done - start:][:len(part)] = part
            done += len(part)
        found.append(piece)
    return found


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
    # An offset within the error of this estimate is none.
    if abs(low + high) < min(0.05 * (high - low), max(_SAME_EDGE, 1.5 / size)):
        return Band(0.0, float(2 * max(-low, high)))
    return Band(float(low + high) / 2, float(high - low))
