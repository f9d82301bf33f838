# SPDX-License-Identifier: GPL-3.0-or-later
"""Frames for the precoder, and their peaks, by plain NumPy."""

import numpy as np

IEEE_802_11 = dict(rolloff=2, max_phase=np.pi / 4, fixed_carriers=[-21, -7, 7, 21])


def spectra(frames, symbols, fft_len=64, seed=0, share=52 / 64):
    """16-QAM with DC first, on the carriers around an empty DC."""
    half = int(fft_len * share / 2)
    shape = frames, symbols, 2 * half, 2
    out = np.zeros((frames, symbols, fft_len), np.complex64)
    levels = np.random.default_rng(seed).integers(4, size=shape, dtype=np.int8)
    out[..., np.r_[-half:0, 1:half + 1]] = (2 * levels - 3) @ np.complex64([1, 1j])
    return out


def with_prefixes(carriers, cp_len, rolloff=0):
    """One row for each frame, as the stock cyclic prefixer makes it from tagged symbols."""
    frames, symbols, fft_len = carriers.shape
    overlap, period = max(rolloff - 1, 0), fft_len + cp_len
    long = np.fft.ifft(carriers)[..., np.arange(-cp_len, fft_len + overlap) % fft_len]
    rise = np.sin(np.pi / 2 * np.arange(1, overlap + 1) / max(rolloff, 1)) ** 2
    long[..., :overlap] *= rise
    long[..., period:] *= 1 - rise
    out = np.zeros((frames, symbols * period + overlap), np.complex64)
    for s in range(symbols):
        out[:, s * period:(s + 1) * period + overlap] += long[:, s]
    return out


def frames_of(count, symbols, fft_len=64, seed=0):
    return with_prefixes(spectra(count, symbols, fft_len, seed), fft_len // 4)


def carriers_in(frames, fft_len, cp_len):
    symbols = frames.shape[1] // (fft_len + cp_len)
    whole = frames[:, : symbols * (fft_len + cp_len)].reshape(len(frames), symbols, -1)
    return np.fft.fft(whole[..., cp_len:])


def envelope(frames, factor=4):
    """The highest magnitude from each sample to the next, of frames between zeros."""
    size = -(-(frames.shape[-1] + 256) // 256) * 256
    spectrum, advance = np.fft.fft(frames, size), 2j * np.pi * np.fft.fftfreq(size) / factor
    branches = (abs(np.fft.ifft(spectrum * np.exp(advance * k))) for k in range(factor))
    return np.maximum.reduce(list(branches))


def peaks(frames, factor=4):
    return envelope(frames, factor).max(-1)


def peaks_db(frames):
    return 10 * np.log10(peaks(frames) ** 2 / np.mean(abs(frames) ** 2, -1))
