# SPDX-License-Identifier: GPL-3.0-or-later
"""Distortion in an amplifier against back-off, and the power that a limit on it allows."""

from typing import Callable, NamedTuple, Optional, Sequence

import numpy as np

from ..slm_python import candidate_set, modulate
from .signals import Progress, Signal, no_progress

# The amplifier's gain in amplitude for each input power. It saturates at 1.
Amplifier = Callable[[np.ndarray], np.ndarray]

INPUT_BACKOFFS_DB = np.concatenate((np.arange(-6, 3), np.arange(3, 10, 0.5), np.arange(10, 17)))
_OVERSAMPLE = 4
_FLOOR = 1e-10  # of the ratios, where single precision ends
_CLIP_ROUNDS = 2


def limiter(power: np.ndarray) -> np.ndarray:
    """The ideal amplifier: linear up to saturation."""
    return 1 / np.sqrt(np.maximum(power, 1))


def rapp(smoothness: float = 3) -> Amplifier:
    """Rapp's solid-state amplifier. The higher `smoothness`, the nearer the limiter."""
    if not 0.5 <= smoothness <= 10:
        raise ValueError(f"smoothness is {smoothness}; it must be from 0.5 to 10")
    return lambda power: (1 + np.minimum(power, 1e3) ** smoothness) ** (-0.5 / smoothness)


class Distortion(NamedTuple):
    """One value for each drive level, from the hardest to the softest."""

    backoff_db: np.ndarray  # the mean output power below saturation
    evm_db: np.ndarray
    aclr_db: np.ndarray

    def backoff_for(self, evm_db: float = np.inf, aclr_db: float = -np.inf) -> float:
        """The least back-off that meets both limits; NaN if no drive level does."""
        margin = np.minimum(evm_db - self.evm_db, self.aclr_db - aclr_db)
        if not margin[-1] >= 0:
            return float("nan")
        failing = np.flatnonzero(margin < 0)
        if len(failing) == 0:
            return float(self.backoff_db[0])
        edge = slice(failing[-1], failing[-1] + 2)
        return float(np.interp(0, margin[edge], self.backoff_db[edge]))


def power_gain_db(
    plain: Distortion, better: Distortion, evm_db: float = np.inf, aclr_db: float = -np.inf
) -> float:
    """How much more output power `better` allows than `plain`, within the limits."""
    return plain.backoff_for(evm_db, aclr_db) - better.backoff_for(evm_db, aclr_db)


def _power(samples: np.ndarray) -> np.ndarray:
    return samples.real**2 + samples.imag**2


def _clip_and_filter(samples: np.ndarray, clip_db: float, used: np.ndarray) -> np.ndarray:
    keep = np.zeros(samples.shape[1])
    keep[used] = 1
    for _ in range(_CLIP_ROUNDS):
        clipped = samples * limiter(_power(samples) / 10 ** (clip_db / 10))
        samples = np.fft.ifft(np.fft.fft(clipped) * keep).astype(np.complex64)
    return samples / np.sqrt(_power(samples).mean())


def distortion(
    candidates: candidate_set,
    signal: Signal,
    amplifier: Amplifier = limiter,
    symbols: int = 4000,
    oversample: int = 4,
    seed: int = 0,
    clip_db: Optional[float] = None,
    input_backoffs_db: Sequence[float] = tuple(INPUT_BACKOFFS_DB),
    progress: Progress = no_progress,
) -> Distortion:
    """Drives an amplifier with the symbols, selected at `oversample` and interpolated 4 times.

    EVM is against the undistorted carriers, after the best common gain. ACLR compares a
    channel as wide as the sample rate with the mean of its two neighbours, symbol by symbol,
    so it holds the amplifier's regrowth and not the spectrum of the symbols' edges.
    With `clip_db` the signal is first clipped that far above its mean and filtered, twice.
    """
    signal.check(candidates)
    fft_len = signal.fft_len
    used = np.concatenate((signal.data, signal.pilots)) - fft_len // 2
    channel = np.arange(fft_len) - fft_len // 2
    neighbours = np.concatenate((channel - fft_len, channel + fft_len))
    drives = 10 ** (-np.sort(input_backoffs_db) / 10)
    energy = len(signal.data) + _power(signal.pilot_values).sum(axis=1).mean()

    totals = np.zeros((len(drives), 6))
    for _, batch in signal.batches(symbols, seed, 1 << 15):
        samples = modulate(candidates, batch, oversample, scale=energy**-0.5)[0]
        spectrum = np.zeros((len(batch), _OVERSAMPLE * fft_len), complex)
        spectrum[:, used] = ideal = np.fft.fft(samples, norm="forward")[:, used]
        wave = np.fft.ifft(spectrum, norm="forward").astype(np.complex64)
        if clip_db is not None:
            wave = _clip_and_filter(wave, clip_db, used)
        power, conjugate, ideal_energy = _power(wave), ideal.conj(), _power(ideal).sum()
        for sums, drive in zip(totals, drives):
            out = np.fft.fft(wave * amplifier(power * np.float32(drive)), norm="forward")
            bins = _power(out).sum(axis=0)
            sums += (
                drive * bins.sum() / symbols,
                bins[channel].sum(),
                bins[neighbours].sum() / 2,
                bins[used].sum(),
                (out[:, used] * conjugate).real.sum(),
                ideal_energy,
            )
        progress(len(batch))

    output, inside, outside, received, product, sent = totals.T
    return Distortion(
        -10 * np.log10(output),
        10 * np.log10(np.maximum(received * sent / product**2 - 1, _FLOOR)),
        -10 * np.log10(np.maximum(outside / inside, _FLOOR)),
    )
