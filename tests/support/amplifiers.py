# SPDX-License-Identifier: GPL-3.0-or-later
"""Amplifiers, signals and measurements in plain NumPy, which share no code with the module."""

import numpy as np
from gnuradio import blocks

from flowgraphs import DATA, run, tag, tags_of

CAPTURE = DATA / "amplifier"
USED = np.r_[-26:0, 1:27]


def soft(x, knee=0.6, smoothness=2, degrees=12):
    """Rapp's curve, with a phase shift that grows with the input power."""
    gain = (1 + abs(x / knee) ** (2 * smoothness)) ** (-0.5 / smoothness)
    return x * gain * np.exp(1j * np.deg2rad(degrees) * abs(x) ** 2)


def table_of(amplifier, top_db=0):
    input_db = np.arange(-30, top_db + 0.1, 0.25)
    out = amplifier(10 ** (input_db / 20))
    return input_db, 20 * np.log10(abs(out)), np.angle(out, deg=True)


def frames_of(count, symbols=16, seed=0):
    """Unwindowed 16-QAM on 52 of 64 carriers, one frame in each row, with a mean power of 1."""
    levels = np.random.default_rng(seed).choice([-3, -1, 1, 3], (count, symbols, len(USED), 2))
    spectra = np.zeros((count, symbols, 64), complex)
    spectra[..., USED] = levels @ [1, 1j] * 64 / np.sqrt(520)
    return np.fft.ifft(spectra)[..., np.arange(-16, 64)].reshape(count, -1)


def resampled(x, length):
    """Ideally, taking the signal to be periodic."""
    bins = np.arange(min(len(x), length)) - min(len(x), length) // 2
    spectrum = np.zeros(length, complex)
    spectrum[bins] = np.fft.fft(x, norm="forward")[bins]
    return np.fft.ifft(spectrum, norm="forward")


def aclr_db(y, factor):
    """For a channel of 1 / factor of the sample rate, against the mean of its two neighbours."""
    channels = abs(np.rint(np.fft.fftfreq(len(y), 1 / factor)))
    power = abs(np.fft.fft(y)) ** 2
    return 10 * np.log10(2 * power[channels == 0].sum() / power[channels == 1].sum())


def carriers_of(rows):
    return np.fft.fft(rows.reshape(len(rows), -1, 80)[..., 16:])[..., USED]


def evm_db(y, frames):
    """After one gain for each carrier, which all frames share."""
    got, sent = carriers_of(resampled(y, frames.size).reshape(frames.shape)), carriers_of(frames)
    sent = sent * (got * sent.conj()).sum((0, 1)) / (abs(sent) ** 2).sum((0, 1))
    return 10 * np.log10((abs(got - sent) ** 2).sum() / (abs(sent) ** 2).sum())


def through(block, samples, tags=(), most_items=None):
    """The samples and the tags that come out. Each row of a matrix is a tagged burst."""
    if samples.ndim == 2:
        length = samples.shape[1]
        tags = [tag(start, "packet_length", length) for start in range(0, samples.size, length)]
    sink = blocks.vector_sink_c()
    run(blocks.vector_source_c(samples.ravel(), False, 1, tags), block, sink, most_items=most_items)
    return np.array(sink.data()), tags_of(sink)


def overheard(y, start=1234.56, periods=1.7, ppm=20, offset=0.031, snr_db=30, image=0.04j,
              taps=(0.2, 1, -0.15j, 0.05), seed=0):
    """What a second radio records of the looped signal, with all the flaws of one."""
    times = start + np.arange(int(periods * len(y))) / (1 + ppm * 1e-6)
    fine = resampled(np.fft.ifft(np.fft.fft(y) * np.fft.fft(taps, len(y))), 16 * len(y))
    z = np.interp(16 * times % len(fine), np.arange(len(fine)), fine / fine.std())
    z = z * np.exp(2j * np.pi * offset * times)
    noise = np.random.default_rng(seed).standard_normal(2 * len(z)).view(complex)
    return 0.03 * (z + image * z.conj() + 0.2 - 0.1j + noise * 10 ** (-snr_db / 20) / np.sqrt(2))


def curve_errors(table, truth, lowest_db=-15):
    """The largest differences in dB and in degrees, apart from a common gain and phase."""
    at = np.arange(lowest_db, table[0][-1], 0.25)
    differences = (
        np.interp(at, table[0], table[n]) - np.interp(at, truth[0], truth[n]) for n in (1, 2)
    )
    return np.array([abs(values - values.mean()).max() for values in differences])


def real_capture():
    return [
        np.loadtxt(CAPTURE / f"dpa_200mhz_{end}.csv", delimiter=",", skiprows=1) @ [1, 1j]
        for end in ("input", "output")
    ]
