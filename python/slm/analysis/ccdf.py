# SPDX-License-Identifier: GPL-3.0-or-later
"""The distribution of PAPR."""

from typing import Optional, Sequence

import numpy as np

from ..slm_python import candidate_set, max_frame_len, modulate, papr_statistics, precode
from .signals import Progress, Signal, check_count, no_progress, plain_ofdm


class Distribution:
    """PAPR values, counted in steps of 0.001 dB so that memory stays constant."""

    # A share that rests on fewer values than this is mostly chance.
    LEAST_VALUES = 10

    def __init__(self, bins: Sequence[int] = (0,) * 60_000) -> None:
        self._values = papr_statistics(bins)

    def __reduce__(self) -> tuple:
        return type(self), (self._values.bins(),)

    def add(self, papr_db: np.ndarray) -> None:
        """Leaves out NaN."""
        self._values.add(papr_db)

    @property
    def count(self) -> int:
        return self._values.count()

    def ccdf(self, levels_db: np.ndarray) -> np.ndarray:
        """The share of values above each level."""
        return np.reshape(self._values.ccdf(np.ravel(levels_db)), np.shape(levels_db))[()]

    def level_db(self, probability: float) -> float:
        """The PAPR that this share of the values exceeds; NaN if there are too few."""
        if not 0 < probability <= 1:
            raise ValueError(f"probability is {probability}; it must be above 0, up to 1")
        enough = probability * self.count + 1e-9 >= self.LEAST_VALUES
        return self._values.level_db(probability) if enough else float("nan")

    def curve(self, step_db: float = 0.05) -> tuple[np.ndarray, np.ndarray]:
        """Levels and their CCDF, as far as enough values lie above them."""
        levels = np.arange(0, 60, step_db).round(3)
        shares = self.ccdf(levels)
        trusted = shares * self.count > self.LEAST_VALUES - 0.5
        return levels[trusted], shares[trusted]


def papr_ccdf(
    sets: Sequence[candidate_set],
    signal: Signal,
    symbols: int = 100_000,
    oversample: int = 4,
    seed: int = 0,
    nthreads: int = 1,
    progress: Progress = no_progress,
) -> list[Distribution]:
    """The PAPR of each symbol under each set, at `oversample` times the sample rate.

    All sets see the same symbols, which makes their differences more exact.
    """
    for candidates in sets:
        signal.check(candidates)
    results = [Distribution() for _ in sets]
    for _, batch in signal.batches(symbols, seed):
        for candidates, result in zip(sets, results):
            result.add(modulate(candidates, batch, oversample, nthreads=nthreads)[2])
            progress(len(batch))
    return results


def frame_papr_db(frames: np.ndarray, oversample: int = 4) -> np.ndarray:
    """The peak of each row over its mean power, when it lies between zeros and is interpolated."""
    size = 256 * (frames.shape[1] // 256 + 2)
    spectra, frequencies = np.fft.fft(frames, size), np.fft.fftfreq(size, 1)
    peaks = abs(frames).max(axis=1)
    for branch in range(1, oversample):
        advance = np.exp(2j * np.pi * frequencies * branch / oversample)
        peaks = np.maximum(peaks, abs(np.fft.ifft(spectra * advance)).max(axis=1))
    return 10 * np.log10(peaks**2 / np.mean(abs(frames) ** 2, axis=1))


def frame_ccdf(
    sets: Sequence[Optional[candidate_set]],
    signal: Signal,
    frame_symbols: int,
    cp_len: int,
    frames: int = 2000,
    oversample: int = 4,
    seed: int = 0,
    nthreads: int = 1,
    progress: Progress = no_progress,
) -> list[Distribution]:
    """The PAPR of whole frames with their prefixes under each set, where None is the precoder.

    Unlike the PAPR of single symbols, it has the ringing between them. All see the same frames.
    """
    plain = plain_ofdm(signal.fft_len)
    for candidates in sets:
        signal.check(candidates or plain)
    frame_symbols = check_count("frame_symbols", frame_symbols, 1)
    rows = np.arange(-check_count("cp_len", cp_len, 1), signal.fft_len) % signal.fft_len
    frame_len = frame_symbols * signal.fft_len
    if frame_symbols * len(rows) > max_frame_len:
        raise ValueError(
            f"frame_symbols is {frame_symbols} and cp_len is {cp_len}; a frame may have up to "
            f"{max_frame_len:,} samples"
        )
    results = [Distribution() for _ in sets]
    symbols = check_count("frames", frames, 1) * frame_symbols
    for _, batch in signal.batches(symbols, seed, frame_len * max(1, (1 << 18) // frame_len)):
        for candidates, result in zip(sets, results):
            bodies = modulate(candidates or plain, batch, oversample, nthreads=nthreads)[0]
            samples = bodies[:, rows].reshape(len(batch) // frame_symbols, -1)
            if candidates is None:
                samples = precode(samples, signal.fft_len, cp_len, nthreads=nthreads)
            result.add(frame_papr_db(samples, oversample))
            progress(len(batch))
    return results


def closed_form_ccdf(levels_db: np.ndarray, fft_len: int, num_candidates: int) -> np.ndarray:
    """(1 - (1 - exp(-level))^N)^U: independent Gaussian samples, no oversampling."""
    one_sample = np.exp(-(10 ** (np.asarray(levels_db) / 10)))
    return (-np.expm1(fft_len * np.log1p(-one_sample))) ** num_candidates
