# SPDX-License-Identifier: GPL-3.0-or-later
"""Signals and measurements for the tests of peak cancellation, in NumPy alone."""

import numpy as np

import reference

BANDWIDTH = 53 / 64


def plain_ofdm(fft_len, count, seed=0):
    """About `count` samples of QPSK on 52 carriers in 64, with a prefix and a mean power of 1."""
    edge = 26 * fft_len // 64
    used = np.r_[-edge:0, 1:edge + 1]
    spectra = np.zeros((count // fft_len, fft_len), complex)
    spectra[:, used] = 1j ** np.random.default_rng(seed).integers(4, size=(len(spectra), len(used)))
    symbols = np.fft.ifft(spectra)
    samples = np.hstack((symbols[:, -fft_len // 4:], symbols)).ravel()
    return (samples / samples.std()).astype(np.complex64)


def power(samples):
    return np.mean(abs(samples.astype(complex)) ** 2)


def peak(samples):
    """The highest magnitude after ideal interpolation, with silence around each row."""
    length = samples.shape[-1]
    padding = -(length + 200) % 1024 + 200
    padded = np.concatenate((samples, np.zeros((*samples.shape[:-1], padding))), axis=-1)
    return abs(reference.interpolate(padded, 4)).max()


def peak_db(samples):
    return 10 * np.log10(peak(samples) ** 2 / power(samples))


def evm_db(before, after):
    return 10 * np.log10(power(after - before) / power(before))


def leakage_db(before, after, bandwidth=BANDWIDTH):
    """The highest density added beyond 0.05 outside the band, over the signal's own density."""

    def density(samples):
        rows = samples[:len(samples) // 256 * 256].reshape(-1, 256)
        return np.mean(abs(np.fft.fft(rows * np.kaiser(256, 12))) ** 2, axis=0)

    offset = abs(np.fft.fftfreq(256)) - bandwidth / 2
    added = density(after - before)[offset > 0.05].max()
    return 10 * np.log10(added / density(before)[offset < 0].mean())


def inside(bands, size):
    """Which bins of an FFT lie in the bands."""
    frequencies = np.fft.fftfreq(size)
    return np.any([(low <= frequencies) & (frequencies <= high) for low, high in bands], axis=0)


def noise_in(bands, count):
    """Gaussian noise of mean power 1."""
    samples = np.fft.ifft(reference.noise(count, 1) * inside(bands, count))
    return (samples / np.sqrt(power(samples))).astype(np.complex64)


def added_outside_db(before, after, bands):
    """The highest density added outside the bands, over the signal's mean density in them."""

    def density(samples):
        return np.mean(abs(np.fft.fft(samples.reshape(-1, 4096) * np.kaiser(4096, 8))) ** 2, axis=0)

    used = inside(bands, 4096)
    return 10 * np.log10(density(after - before)[~used].max() / density(before)[used].mean())
