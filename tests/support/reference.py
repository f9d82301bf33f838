# SPDX-License-Identifier: GPL-3.0-or-later
"""The mathematics in plain NumPy and double precision, sharing no code with the module."""

import numpy as np


def phase_vectors(candidates):
    """U x N, DC first, from the set's shifts, phases and fixed carriers alone."""
    shifts, phases = np.array(candidates.shifts()), np.array(candidates.phases())
    k = np.arange(candidates.fft_len())
    m = k % shifts.shape[1]
    vectors = np.exp(2j * np.pi * (k - m) * shifts[:, m] / len(k) + 1j * phases[:, m])
    vectors[:, candidates.fixed_carriers()] = 1
    return vectors


def rotate(candidates, symbols, index):
    """What the receiver's FFT sees, with DC in the middle."""
    return symbols * np.fft.fftshift(phase_vectors(candidates), axes=1)[index]


def padded_ifft(spectrum, oversample):
    size = spectrum.shape[-1]
    zeros = np.zeros((*spectrum.shape[:-1], (oversample - 1) * size))
    half = (size + 1) // 2
    padded = np.concatenate((spectrum[..., :half], zeros, spectrum[..., half:]), axis=-1)
    return np.fft.ifft(padded, norm="forward")


def interpolate(samples, oversample):
    return padded_ifft(np.fft.fft(samples, norm="forward"), oversample)


def all_candidates(candidates, symbols, oversample, shift=True):
    """S x U x J N"""
    spectrum = np.fft.ifftshift(symbols, axes=1) if shift else symbols
    return padded_ifft(spectrum[:, None, :] * phase_vectors(candidates), oversample)


def papr_db(samples):
    power = abs(samples) ** 2
    return 10 * np.log10(power.max(axis=-1) / power.mean(axis=-1))


def qam16(count, fft_len, seed=0):
    levels = np.random.default_rng(seed).choice([-3, -1, 1, 3], (count, fft_len, 2))
    return (levels @ [1, 1j] / np.sqrt(10)).astype(np.complex64)


def noise(shape, power, seed=0):
    parts = np.random.default_rng(seed).standard_normal((2, *np.atleast_1d(shape)))
    return (parts[0] + 1j * parts[1]) * np.sqrt(power / 2)


def frame(points, layout, count, fft_len=64, first=0, seed=0):
    """Random data and the pilots, as the stock allocator places them."""
    random = np.random.default_rng(seed)
    symbols = np.zeros((count, fft_len), complex)
    for n, symbol in enumerate(symbols, first):
        data, pilots, values = (list(lists[n % len(lists)]) for lists in layout)
        symbol[data] = random.choice(points, len(data))
        symbol[pilots] = values
    return np.fft.fftshift(symbols, axes=1)


def splitmix(seed):
    """Steele, Lea and Flood's SplitMix64."""
    mask = 2**64 - 1
    while True:
        z = seed = (seed + 0x9E3779B97F4A7C15) & mask
        z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9 & mask
        z = (z ^ z >> 27) * 0x94D049BB133111EB & mask
        yield z ^ z >> 31


def channel(samples, taps=(1,), offset=0.0, ppm=0.0, fft_len=64):
    """Echoes, a carrier offset in carriers, and a receiver whose clock runs ppm slow."""
    samples = np.convolve(samples, np.array(taps) / np.linalg.norm(taps))
    if ppm:
        samples = _resample(samples, 1 + ppm * 1e-6)
    return samples * np.exp(2j * np.pi * offset / fft_len * np.arange(len(samples)))


def _resample(samples, ratio, half=16, phases=512):
    offsets = np.arange(1 - half, half + 1)[:, None] - np.arange(phases + 1) / phases
    filters = np.sinc(offsets) * np.i0(6 * np.sqrt(1 - (offsets / half) ** 2)) / np.i0(6)
    times = np.arange(int(len(samples) / ratio)) * ratio
    whole, phase = times.astype(int), np.rint(times % 1 * phases).astype(int)
    padded = np.pad(samples, half + 1)
    # The fraction of a sample changes slowly, so each run of one fraction is a plain convolution.
    starts = np.flatnonzero(np.diff(whole - np.arange(len(whole)) + phase / phases, prepend=-1))
    return np.concatenate([
        np.correlate(padded[whole[n] + 2:][:end - n + 2 * half - 1], filters[:, phase[n]])
        for n, end in zip(starts, [*starts[1:], len(whole)])
    ])


def point(label, bits):
    """The modem's constellation point for a group of bits."""

    def ungray(code):
        return code ^ code >> 1 ^ code >> 2

    if bits == 1:
        return 2 * label - 1
    if bits == 3:
        return np.exp(0.25j * np.pi * ungray(label))
    side = 1 << bits // 2
    real, imaginary = (2 * ungray(code) + 1 - side for code in (label % side, label // side))
    return (real + 1j * imaginary) * np.sqrt(1.5 / (side**2 - 1))


def viterbi(soft):
    """Decodes rows of the K = 7 code that end in state 0. A soft output is positive for a 1."""
    registers = np.arange(128)  # with the newest bit as the most significant
    signs = [[2 * (bin(r & generator).count("1") % 2) - 1 for r in registers]
             for generator in (0o133, 0o171)]
    metrics = np.tile(np.where(np.arange(64) == 0, 0, -1e9), (len(soft), 1)).astype(np.float32)
    decisions = []
    for step in soft.reshape(len(soft), -1, 2).swapaxes(0, 1).astype(np.float32):
        paths = np.tile(metrics, 2) + step @ np.float32(signs)
        decisions.append(paths[:, 1::2] > paths[:, ::2])
        metrics = np.maximum(paths[:, 1::2], paths[:, ::2])
    state, bits = np.zeros(len(soft), int), []
    for decided in reversed(decisions):
        bits.append(state >> 5)
        state = (2 * state + decided[np.arange(len(soft)), state]) % 64
    return np.transpose(bits[::-1])
