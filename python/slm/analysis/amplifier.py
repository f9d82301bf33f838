# SPDX-License-Identifier: GPL-3.0-or-later
"""Distortion in an amplifier against back-off, and the power that a limit on it allows."""

from typing import Callable, NamedTuple, Optional, Sequence

import numpy as np

from ..slm_python import cancel_peaks, candidate_set, level_for_evm, modulate, precode
from .signals import Progress, Signal, check_count, no_progress

# The amplifier's complex gain in amplitude for each input power. Its output saturates at 1.
Amplifier = Callable[[np.ndarray], np.ndarray]

INPUT_BACKOFFS_DB = np.concatenate((np.arange(-6, 3), np.arange(3, 10, 0.5), np.arange(10, 17)))
# The sample rate at the amplifier over that of the signal, which leaves room for the distortion.
OVERSAMPLE = 4
_FLOOR = 1e-10  # of the ratios, where single precision ends
_CLIP_ROUNDS = 2
_STREAM_SAMPLES = 1 << 12  # in one period of a stream, whose FFT should stay in the cache
_LEVEL_SAMPLES = 1 << 17  # on which the levels of peak cancellation and precoding are chosen


def limiter(power: np.ndarray) -> np.ndarray:
    """The ideal amplifier: linear up to saturation."""
    return 1 / np.sqrt(np.maximum(power, 1))


def rapp(smoothness: float = 3) -> Amplifier:
    """Rapp's solid-state amplifier. The higher `smoothness`, the nearer the limiter."""
    if not 0.5 <= smoothness <= 10:
        raise ValueError(f"smoothness is {smoothness}; it must be from 0.5 to 10")
    return lambda power: (1 + np.minimum(power, 1e3) ** smoothness) ** (-0.5 / smoothness)


def rapp_compression_point_db(smoothness: float) -> float:
    """How far the output of Rapp's amplifier is below saturation at 1 dB of compression."""
    return float(1 - 10 / smoothness * np.log10(10 ** (smoothness / 10) - 1))


class Distortion(NamedTuple):
    """One value for each drive level, from the hardest to the softest."""

    backoff_db: np.ndarray  # the mean output power below saturation
    evm_db: np.ndarray
    aclr_db: np.ndarray

    def backoff_for(self, evm_db: float = np.inf, aclr_db: float = -np.inf) -> float:
        """The least back-off that meets both limits; NaN if no drive level does."""
        return self.at_limit(self.backoff_db, evm_db, aclr_db)

    def at_limit(
        self, values: np.ndarray, evm_db: float = np.inf, aclr_db: float = -np.inf
    ) -> float:
        """Interpolates `values`, one for each drive level, at the hardest that meets the limits."""
        margin = np.minimum(evm_db - self.evm_db, self.aclr_db - aclr_db)
        if not margin[-1] >= 0:
            return float("nan")
        failing = np.flatnonzero(margin < 0)
        if len(failing) == 0:
            return float(values[0])
        edge = slice(failing[-1], failing[-1] + 2)
        return float(np.interp(0, margin[edge], values[edge]))


def power_gain_db(
    plain: Distortion, better: Distortion, evm_db: float = np.inf, aclr_db: float = -np.inf
) -> float:
    """How much more output power `better` allows than `plain`, within the limits."""
    return plain.backoff_for(evm_db, aclr_db) - better.backoff_for(evm_db, aclr_db)


def _power(samples: np.ndarray) -> np.ndarray:
    return samples.real**2 + samples.imag**2


def _interpolate(rows: np.ndarray) -> np.ndarray:
    """Takes each row to be periodic."""
    length = rows.shape[1]
    spectrum = np.zeros((len(rows), OVERSAMPLE * length), complex)
    spectrum[:, _channel(length)] = np.fft.fft(rows, norm="forward")
    return np.fft.ifft(spectrum, norm="forward").astype(np.complex64)


def _channel(length: int) -> np.ndarray:
    """The signed frequency of each bin of an FFT."""
    return np.fft.ifftshift(np.arange(length) - length // 2)


def _clip_and_filter(symbols: np.ndarray, clip_db: float, used: np.ndarray) -> np.ndarray:
    samples = _interpolate(symbols)
    keep = np.zeros(samples.shape[1])
    keep[used] = 1
    for _ in range(_CLIP_ROUNDS):
        clipped = samples * limiter(_power(samples) / 10 ** (clip_db / 10))
        samples = np.fft.ifft(np.fft.fft(clipped) * keep).astype(np.complex64)
    return samples[:, ::OVERSAMPLE] / np.sqrt(_power(samples).mean())


def _cancel(stream: np.ndarray, level: float, bandwidth: float) -> np.ndarray:
    """Takes the stream to be periodic, as the interpolation does."""
    margin = min(len(stream), 4096)
    wrapped = np.concatenate((stream[-margin:], stream, stream[:margin]))
    return cancel_peaks(wrapped, level, bandwidth)[margin:-margin]


def _with_prefixes(symbols: np.ndarray, cp_len: int) -> np.ndarray:
    return np.hstack((symbols[:, symbols.shape[1] - cp_len:], symbols))


def _precoded(symbols: np.ndarray, cp_len: int, frame_symbols: int) -> np.ndarray:
    """The symbols, without their prefixes, of frames that are precoded to a peak of 1."""
    frames = _with_prefixes(symbols, cp_len).reshape(len(symbols) // frame_symbols, -1)
    return precode(frames, symbols.shape[1], cp_len, level=1).reshape(len(symbols), -1)[:, cp_len:]


def _in_whole_frames(samples: int, frame_len: int) -> int:
    return max(1, samples // frame_len) * frame_len


def precoded_peak_db(signal: Signal, cp_len: int, frame_symbols: int, seed: int = 0) -> float:
    """The precoder's `level` over the mean power of the frames that it scales to that level."""
    samples = _in_whole_frames(_LEVEL_SAMPLES, frame_symbols * signal.fft_len)
    _, batch = next(signal.batches(samples // signal.fft_len, seed, samples))
    symbols = _precoded(np.fft.ifft(np.fft.ifftshift(batch, axes=1)), cp_len, frame_symbols)
    return float(-10 * np.log10(_power(_with_prefixes(symbols, cp_len)).mean()))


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
    cp_len: Optional[int] = None,
    cancel_evm_db: Optional[float] = None,
    frame_symbols: Optional[int] = None,
) -> Distortion:
    """Drives an amplifier with the symbols, selected at `oversample` and interpolated 4 times.

    The error vector magnitude (EVM) is against the undistorted carriers, after the best common
    gain. The adjacent-channel leakage ratio (ACLR) compares a channel as wide as the sample rate
    with the mean of its two neighbours. The interpolation is ideal, so all leakage is the
    amplifier's.

    With `clip_db`, each symbol is first clipped that far above its mean and filtered, twice.
    With `cp_len`, the symbols get a cyclic prefix and form one stream, so that the peaks at their
    edges count too; otherwise each is taken by itself. With `cancel_evm_db`, which needs
    `cp_len`, cancel_peaks works on that stream at the level that adds this EVM. With
    `frame_symbols`, which needs it too, frames of that many symbols are precoded and scaled to a
    common peak. The EVM is then against the precoded carriers, as a receiver takes their phases
    and the frame's scale for a part of the channel.
    """
    signal.check(candidates)
    fft_len = signal.fft_len
    if cancel_evm_db is not None and cp_len is None:
        raise ValueError("cp_len is None; cancel_evm_db works on a stream, so it needs a cp_len")
    if frame_symbols is not None and not cp_len:
        raise ValueError(f"cp_len is {cp_len}; frame_symbols needs a cyclic prefix")
    prefix = check_count("cp_len", cp_len or 0, 0)
    if prefix > fft_len:
        raise ValueError(f"cp_len is {cp_len}; it must be from 0 to fft_len = {fft_len}")
    used = np.concatenate((signal.data, signal.pilots)) - fft_len // 2
    bandwidth = min(1, (2 * abs(used).max() + 1) / fft_len)
    drives = 10 ** (-np.sort(input_backoffs_db) / 10)
    energy = len(signal.data) + _power(signal.pilot_values).sum(axis=1).mean()
    batch_samples = 1 << 15 if cp_len is None else _STREAM_SAMPLES
    frame_len = fft_len
    if frame_symbols is not None:
        frame_symbols = check_count("frame_symbols", frame_symbols, 1)
        symbols = _in_whole_frames(check_count("symbols", symbols, 1), frame_symbols)
        frame_len *= frame_symbols
        peak = 10 ** (precoded_peak_db(signal, prefix, frame_symbols, seed) / 20)

    def transmit(batch: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Returns the samples in periodic rows, and the carriers of each symbol."""
        rows = modulate(candidates, batch, oversample, scale=energy**-0.5)[0]
        if frame_symbols is not None:
            rows = peak * _precoded(rows, prefix, frame_symbols)
        ideal = np.fft.fft(rows, norm="forward")[:, used]
        if clip_db is not None:
            rows = _clip_and_filter(rows, clip_db, used)
        if cp_len is not None:
            rows = _with_prefixes(rows, prefix).reshape(1, -1)
        return rows, ideal

    if cancel_evm_db is not None:
        _, batch = next(signal.batches(symbols, seed, _in_whole_frames(_LEVEL_SAMPLES, frame_len)))
        level = level_for_evm(transmit(batch)[0][0], cancel_evm_db, bandwidth)
    totals = np.zeros((len(drives), 6), complex)
    for _, batch in signal.batches(symbols, seed, _in_whole_frames(batch_samples, frame_len)):
        rows, ideal = transmit(batch)
        if cancel_evm_db is not None:
            rows = _cancel(rows[0], level, bandwidth)[None]
        wave, length = _interpolate(rows), rows.shape[1]
        channel = _channel(length)
        neighbours = np.concatenate((channel - length, channel + length))
        power, conjugate, ideal_energy = _power(wave), ideal.conj(), _power(ideal).sum()
        weight = len(batch) / len(rows)
        for sums, drive in zip(totals, drives):
            out = np.fft.fft(wave * amplifier(power * np.float32(drive)), norm="forward")
            bins = weight * _power(out).sum(axis=0)
            received = np.fft.ifft(out[:, channel], norm="forward").reshape(len(batch), -1)
            carriers = np.fft.fft(received[:, prefix:], norm="forward")[:, used]
            sums += (
                drive * bins.sum() / symbols,
                bins[channel].sum(),
                bins[neighbours].sum() / 2,
                _power(carriers).sum(),
                ideal_energy,
                (carriers * conjugate).sum(),
            )
        progress(len(batch))

    output, inside, outside, arrived, sent = totals.real.T[:5]
    return Distortion(
        -10 * np.log10(output),
        10 * np.log10(np.maximum(arrived * sent / _power(totals[:, 5]) - 1, _FLOOR)),
        -10 * np.log10(np.maximum(outside / inside, _FLOOR)),
    )
