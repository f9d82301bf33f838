# SPDX-License-Identifier: GPL-3.0-or-later
"""Each row of the first table in docs/choosing.md gives the right data, and lower peaks."""

import numpy as np
import pmt
from gnuradio import slm

import reference
from flowgraphs import run_vectors, tag
from receiving import DATA, QPSK, SET, STEADY, carriers_of, constellation

sets = slm.candidate_set
ECHO = np.fft.fftshift(np.fft.fft([1, 0, 0.5j], 64))


def ifft(symbols):
    return np.fft.ifft(np.fft.ifftshift(symbols, -1), norm="forward")


def gain_db(plain, samples):
    """How much lower the PAPR is that 1 row in 20 exceeds, between the samples too."""
    before, after = (reference.papr_db(reference.interpolate(x, 4)) for x in (plain, samples))
    return np.quantile(before, 0.95) - np.quantile(after, 0.95)


def precoded(symbols):
    """Frames of 10 symbols with prefixes. Returns the bodies of the symbols, and the gain."""
    bodies = ifft(symbols)
    plain = np.hstack((bodies[:, -16:], bodies)).reshape(-1, 800)
    frames = slm.precode(plain, 64, 16)
    return frames.reshape(-1, 80)[:, 16:], gain_db(plain, frames)


def with_preambles(count):
    symbols = reference.frame(QPSK.points(), STEADY, count)
    symbols[::10] = slm.ofdm_rx().sync_words[1]
    return symbols


def test_a_preamble_and_a_receiver_of_your_own():
    sent, candidates, starts = with_preambles(200), sets.chained(64, 16), range(0, 200, 10)
    tags = [tag(n, "frame", 10) for n in starts]
    modulator = slm.modulator(candidates, tag_key="", len_tag_key="frame", skip_symbols=1)
    samples = run_vectors(sent, modulator, tags=tags)[0]
    heard = carriers_of(samples, 30) * ECHO
    tags += [tag(n, "ofdm_sync_chan_taps", pmt.init_c32vector(64, heard[n] * sent[n].conj()))
             for n in starts]
    detector = slm.index_detector(candidates, QPSK, *STEADY, len_tag_key="frame", skip_symbols=1,
                                  equalize=True)
    out = run_vectors(heard, detector, slm.derotator(candidates), tags=tags)[0]
    assert abs(out - sent)[np.arange(200) % 10 > 0].max() < 0.3 and gain_db(ifft(sent), samples) > 2


def test_a_preamble_and_a_receiver_that_stays():
    sent = with_preambles(200)
    samples, gain = precoded(sent)
    heard = (carriers_of(samples, 30) * ECHO)[:, DATA]
    channel = np.repeat(heard[::10] / sent[::10, DATA], 10, axis=0)
    assert abs(heard / channel - sent[:, DATA]).max() < 0.3 and gain > 3


def test_scattered_pilots():
    used = np.arange(-300, 301)
    pilots = [used[::6], used[3::6]]
    values = [np.random.default_rng(1).choice([-1, 1], len(each)) for each in pilots]
    layout = [np.setdiff1d(used, each) for each in pilots], pilots, values
    sent = reference.frame(slm.constellation_points(4), layout, 200, 1024)
    candidates = sets.designed(1024, 16).with_fixed_carriers(pilots)
    samples = slm.modulate(candidates, sent)[0]
    heard = carriers_of(samples + 0.3j * np.roll(samples, 4, 1), 35)
    for n, row in enumerate(heard):
        bins = pilots[n % 2] + 512
        row /= np.interp(np.arange(1024), bins, row[bins] / values[n % 2])
    index = slm.detect(candidates, heard, slm.constellation_points(4), *layout)
    assert abs(slm.derotate(candidates, heard, index) - sent)[:, used + 512].max() < 0.25
    assert gain_db(ifft(sent), samples) > 1.5


def test_differential_modulation():
    steps = reference.frame([1, 1j, -1, -1j], slm.carriers.Layout(STEADY[0]), 200)
    samples, gain = precoded(np.cumprod(steps, axis=0))
    heard = (carriers_of(samples, 30) * ECHO)[:, DATA].reshape(20, 10, -1)
    wanted = steps[:, DATA].reshape(heard.shape)[:, 1:]
    assert abs(heard[:, 1:] / heard[:, :-1] - wanted).max() < 0.3 and gain > 3


def test_a_real_valued_signal():
    sent = np.zeros((200, 64), complex)
    sent[:, 33:59] = np.random.default_rng(1).choice(QPSK.points(), (200, 26))
    sent[:, 31:0:-1] = sent[:, 33:].conj()
    samples, gain = precoded(sent)
    assert abs(samples.imag).max() < 1e-4 * samples.std() and gain > 3
    assert slm.modulate(SET, sent)[0].imag.std() > 0.3 * samples.std()
    rotations = (carriers_of(samples.real, 100)[:, 33:59] / sent[:, 33:59]).reshape(20, 10, -1)
    assert abs(rotations / rotations[:, :1] - 1).max() < 1e-3


def test_several_antennas():
    sent, candidates = reference.frame(QPSK.points(), STEADY, 200), sets.chained(64, 16)
    selected = carriers_of(slm.modulate(candidates, sent)[0], 100)
    a, b = selected[::2], selected[1::2]
    antennas = [np.stack(pair, 1).reshape(-1, 64) for pair in ((a, -b.conj()), (b, a.conj()))]
    assert all(gain_db(ifft(sent), ifft(each)) > 2 for each in antennas)
    g, h = ECHO, 0.7j * ECHO[::-1]
    heard = g * antennas[0] + h * antennas[1] + reference.noise(sent.shape, 1e-3)
    first, second = heard[::2], heard[1::2].conj()
    combined = np.stack((g.conj() * first + h * second, h.conj() * first - g * second), 1)
    combined = combined.reshape(-1, 64) / (abs(g) ** 2 + abs(h) ** 2)
    index = slm.detect(candidates, combined, QPSK, *STEADY)
    assert abs(slm.derotate(candidates, combined, index) - sent)[:, DATA].max() < 0.3


def test_a_radar():
    sent = reference.frame(QPSK.points(), slm.carriers.full(64), 200)
    samples = run_vectors(sent, slm.modulator(SET))[0]
    echo = carriers_of(np.roll(samples, 9, 1), 20) * np.exp(2j * np.pi * np.c_[:200] * 30 / 200)

    def strongest(known):
        """The Doppler bin and the delay of the strongest target, and its share of the power."""
        power = abs(np.fft.fft(ifft(echo / known), axis=0)) ** 2
        return np.unravel_index(power.argmax(), power.shape), power.max() / power.sum()

    target, share = strongest(carriers_of(samples, 100))
    assert target == (30, 9) and share > 0.98 and strongest(sent)[1] < 0.1
    assert gain_db(ifft(sent), samples) > 2


def test_a_constellation_that_changes(capfd):
    sent = np.vstack([reference.frame(constellation(bits).points(), STEADY, 50)
                      for bits in (1, 6, 2, 4, 3)])
    candidates = sets.chained(64, 16)
    samples = slm.modulate(candidates, sent)[0]
    pair = slm.index_detector(candidates, None, *STEADY), slm.derotator(candidates)
    assert abs(run_vectors(carriers_of(samples, 28), *pair)[0] - sent).max() < 0.2
    assert gain_db(ifft(sent), samples) > 2 and capfd.readouterr() == ("", "")
