# SPDX-License-Identifier: GPL-3.0-or-later
"""Bit errors in white noise, with the index known and with the index detected."""

import math
from typing import NamedTuple, Sequence, Union

import numpy as np
from gnuradio import digital

from ..slm_python import candidate_set, equalizer, modulate
from .signals import Progress, Signal, no_progress

_BITS_SET = np.array([bin(n).count("1") for n in range(64)])


class ErrorRates(NamedTuple):
    """One value for each SNR. The blind ones are NaN if detection was not asked for."""

    snr_db: np.ndarray
    plain_ber: np.ndarray
    known_ber: np.ndarray
    blind_ber: np.ndarray
    index_errors: np.ndarray  # the share of symbols
    bits: int  # behind each value


def _square_ber(points: np.ndarray, snr: float) -> float:
    """Both axes of a square constellation are alike, so this counts the errors on the real one."""
    levels, labels = np.unique(points.real, return_index=True)
    borders = (levels[1:] + levels[:-1]) / 2
    errors = 0.0
    for n, level in enumerate(levels):
        # Noise that crosses a border changes the number of wrong bits by this step.
        steps = np.diff(_BITS_SET[labels ^ labels[n]]) * np.sign(borders - level)
        crossings = [math.erfc(abs(border - level) * math.sqrt(snr)) / 2 for border in borders]
        errors += steps @ crossings
    return errors / len(levels) / math.log2(len(levels))


def _8psk_ber(snr: float) -> float:
    """From Craig's integral for the chance that noise rotates a point by more than an angle."""

    def beyond(angle: float) -> float:
        grid = (np.arange(1000) + 0.5) / 1000 * (math.pi - angle)
        return np.mean(np.exp(-snr * (math.sin(angle) / np.sin(grid)) ** 2)) * (1 - angle / math.pi)

    # A Gray label is 1, 2, 2 and 2 bits from the points 1 to 4 steps away, on average.
    return (beyond(math.pi / 8) + beyond(3 * math.pi / 8)) / 3


def theoretical_ber(constellation: str, snr_db: Union[Sequence[float], np.ndarray]) -> np.ndarray:
    """The exact bit error rate of a Gray-labelled constellation in white noise, at each Es/N0."""
    points = Signal(8, constellation).points
    ratios = 10 ** (np.asarray(snr_db, float) / 10)
    return np.array([_8psk_ber(r) if len(points) == 8 else _square_ber(points, r) for r in ratios])


def make_detector(candidates: candidate_set, signal: Signal) -> equalizer:
    """An equalizer that keeps a flat channel. Raises ValueError if the set does not suit."""
    points = digital.constellation_calcdist(
        signal.points.tolist(), [], 1, 1, digital.constellation.NO_NORMALIZATION
    )
    return equalizer(candidates, points, *signal.layout, alpha=0)


def _detect(detector: equalizer, signal: Signal, received: np.ndarray) -> np.ndarray:
    period = len(signal.pilot_values)
    frame_len = period * max(1, 64 // period)
    flat = [1] * signal.fft_len
    found = []
    for first in range(0, len(received), frame_len):
        detector.equalize(received[first:first + frame_len], flat)
        found += detector.indices()
    return np.array(found)


def _undoing(candidates: candidate_set, index: np.ndarray) -> np.ndarray:
    """What undoes the rotation of each symbol, with DC in the middle."""
    numbers, places = np.unique(index, return_inverse=True)
    vectors = np.array([candidates.phase_vector(int(j)) for j in numbers], np.complex64)
    # An index has one number for each subblock, or one for all of them.
    places, bins = places.reshape(len(index), -1), np.arange(candidates.fft_len())
    return np.fft.fftshift(vectors.conj()[places[:, bins % places.shape[1]], bins], axes=1)


def _bit_errors(signal: Signal, symbols: np.ndarray, labels: np.ndarray) -> int:
    data = symbols[:, signal.data]
    nearest = np.zeros_like(labels)
    best = np.full(data.shape, -np.inf, np.float32)
    for label, point in enumerate(signal.points):
        score = data.real * point.real + data.imag * point.imag - np.float32(abs(point) ** 2 / 2)
        nearest[score > best] = label
        np.maximum(best, score, out=best)
    return int(_BITS_SET[nearest ^ labels].sum())


def error_rates(
    candidates: candidate_set,
    signal: Signal,
    snr_db: Sequence[float],
    symbols: int = 10_000,
    oversample: int = 4,
    seed: int = 0,
    blind: bool = True,
    progress: Progress = no_progress,
) -> ErrorRates:
    """Uncoded error rates, where the SNR is Es/N0 on a data carrier.

    Plain OFDM and SLM see the same data and the same noise.
    """
    signal.check(candidates)
    levels = np.array(snr_db, float)
    if levels.ndim != 1 or not np.all(abs(levels) <= 200):
        raise ValueError(f"snr_db is {snr_db}; it must be a list of values within +-200 dB")
    detector = make_detector(candidates, signal) if blind else None
    counts = np.zeros((4, len(levels)))
    for number, (labels, batch) in enumerate(signal.batches(symbols, seed, 1 << 18)):
        samples, index, _ = modulate(candidates, batch, oversample, scale=1 / signal.fft_len)
        sent = np.fft.fftshift(np.fft.fft(samples), axes=1).astype(np.complex64)
        random = np.random.default_rng([seed, number + 1])
        undo_known = _undoing(candidates, index)
        for n, level in enumerate(levels):
            parts = random.standard_normal((len(batch), 2 * signal.fft_len), np.float32)
            noise = parts.view(np.complex64) * np.float32(10 ** (-level / 20) / np.sqrt(2))
            received = sent + noise
            counts[0, n] += _bit_errors(signal, batch + noise, labels)
            counts[1, n] += _bit_errors(signal, received * undo_known, labels)
            if detector is None:
                counts[2:, n] = np.nan
            else:
                found = _detect(detector, signal, received)
                counts[2, n] += _bit_errors(signal, received * _undoing(candidates, found), labels)
                counts[3, n] += np.count_nonzero((found != index).reshape(len(batch), -1).any(1))
            progress(len(batch))
    bits = int(symbols) * len(signal.data) * signal.bits
    plain, known, detected = counts[:3] / bits
    return ErrorRates(levels, plain, known, detected, counts[3] / symbols, bits)
