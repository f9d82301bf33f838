# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds a signal that was sent in what a receiver has heard, and cuts both into matching blocks."""

from typing import NamedTuple, Optional

import numpy as np

# A block holds this many independent samples, so that a gain and a delay of its own cost little.
_INDEPENDENT = 200
_SHORTEST_BLOCK, _LONGEST_BLOCK = 256, 8192
_MOST_SAMPLES = 1 << 18  # in all blocks together
_LEAST_BLOCKS = 3
LEAST_SAMPLES = 8 * _SHORTEST_BLOCK

# Unrelated signals share about 1 / n of their power by chance, in n independent samples. The best
# of all delays shares about six times that.
_BEYOND_CHANCE = 16
_SILENT = 1e-3  # of the strongest block's power


class Blocks(NamedTuple):
    """One block in each row. Neighbours overlap by half."""

    sent: np.ndarray
    heard: np.ndarray  # as received, but with I and Q in the right order
    delays: np.ndarray  # of each row of `heard`, less than a sample
    carrier_offset: float  # as a share of the sample rate
    clock_error: float  # the receiver's sample rate over the transmitter's, less 1
    swapped: bool


def window(length: int) -> np.ndarray:
    """Its squares add up to 1 where blocks overlap by half, so every sample counts once."""
    return np.sin(np.pi * (np.arange(length) + 0.5) / length)


def _envelope(samples: np.ndarray, smoothing: int) -> np.ndarray:
    """The quick changes of the magnitude, which no carrier offset or swap of I and Q alters."""
    magnitude = abs(samples).astype(float)
    sums = np.cumsum(np.pad(magnitude, (smoothing + 1, smoothing), "reflect"))
    return magnitude - (sums[2 * smoothing + 1:] - sums[:len(samples)]) / (2 * smoothing + 1)


def _rough_delay(sent: np.ndarray, heard: np.ndarray, smoothing: int) -> int:
    """Of several repetitions, this picks one with the longest overlap."""
    size = 1 << (len(sent) + len(heard)).bit_length()
    first, second = (np.fft.rfft(_envelope(x, smoothing), size) for x in (sent, heard))
    delay = int(np.argmax(np.fft.irfft(first.conj() * second)))
    return delay if delay < len(heard) else delay - size


def _rows(samples: np.ndarray, starts: np.ndarray, length: int) -> np.ndarray:
    """With zeros beyond either end."""
    indices = starts[:, None] + np.arange(length)
    return samples.take(indices, mode="clip") * ((indices >= 0) & (indices < len(samples)))


def _starts(sent: np.ndarray, first: int, end: int, length: int) -> np.ndarray:
    """Of too many blocks, half of those kept have the highest peaks, and half are evenly spread."""
    starts = np.arange(first, end - length + 1, length // 2)
    if len(starts) == 0:
        return starts
    powers = abs(_rows(sent, starts, length)) ** 2
    loud = powers.mean(axis=1) > _SILENT * powers.mean(axis=1).max()
    starts, peaks, most = starts[loud], powers[loud].max(axis=1), _MOST_SAMPLES // length
    if len(starts) <= most:
        return starts
    spread = np.linspace(0, len(starts) - 1, most // 2).astype(int)
    return starts[np.union1d(spread, np.argsort(peaks)[-most // 2:])]


def _peaks(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The signed position, between the bins, and the height of each periodic row's maximum."""
    size, best = rows.shape[1], rows.argmax(axis=1)
    left, top, right = (rows[np.arange(len(rows)), (best + n) % size] for n in (-1, 0, 1))
    shift = (right - left) / np.maximum(4 * top - 2 * (left + right), 1e-300)
    return (best + shift + size / 2) % size - size / 2, top


def _carrier_offset(sent: np.ndarray, heard: np.ndarray) -> tuple[float, bool]:
    """Also returns whether I and Q are swapped."""
    size = 4 * sent.shape[1]
    lines = [
        (abs(np.fft.fft(version * sent.conj(), size)) ** 2).sum(axis=0)
        for version in (heard, heard.conj())
    ]
    positions, heights = _peaks(np.array(lines))
    # A real signal fits either way, and then it is taken as it is.
    swapped = bool(heights[1] > 1.5 * heights[0])
    return positions[int(swapped)] / size, swapped


def _line_through(x: np.ndarray, y: np.ndarray) -> tuple[float, float]:
    """The slope and the intercept by Theil and Sen's medians, which stray points do not move."""
    first, second = np.triu_indices(len(x), 1)
    slope = np.median((y[second] - y[first]) / (x[second] - x[first]))
    return float(slope), float(np.median(y - slope * x))


def align(sent: np.ndarray, heard: np.ndarray, width: float) -> Optional[Blocks]:
    """None if `heard` does not contain `sent`, which fills the share `width` of the band."""
    shorter = min(len(sent), len(heard))
    wanted = min(_INDEPENDENT * 1.5 / width, _LONGEST_BLOCK, shorter / 4)
    length = max(1 << int(np.log2(wanted)), _SHORTEST_BLOCK)
    heard = heard - heard.mean(dtype=complex)
    rough = _rough_delay(sent, heard, length // 16)
    starts = _starts(sent, max(0, -rough), min(len(sent), len(heard) - rough), length)
    if len(starts) < _LEAST_BLOCKS:
        return None

    ours, theirs = _rows(sent, starts, length), _rows(heard, starts + rough, length)
    offset, swapped = _carrier_offset(ours, theirs)
    if swapped:
        heard, theirs = heard.conj(), theirs.conj()
    theirs = theirs * np.exp(-2j * np.pi * offset * np.arange(length))
    products = np.fft.fft(theirs, 2 * length) * np.fft.fft(ours, 2 * length).conj()
    delays, heights = _peaks(abs(np.fft.ifft(products)))
    energies = (abs(ours) ** 2).sum(axis=1) * (abs(theirs) ** 2).sum(axis=1)
    found = heights**2 > min(_BEYOND_CHANCE / (width * length), 0.5) * energies
    if found.sum() < max(_LEAST_BLOCKS, len(starts) / 4):
        return None

    clock_error, intercept = _line_through(starts[found], delays[found])
    delays = rough + intercept + clock_error * starts[found]
    whole = np.rint(delays).astype(int)
    rows = _rows(heard, starts[found] + whole, length)
    return Blocks(ours[found], rows, delays - whole, offset, clock_error, swapped)
