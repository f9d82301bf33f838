# SPDX-License-Identifier: GPL-3.0-or-later
"""Packet loss against SNR, held to the table in docs/on-air.md.

Each margin is SIGMAS standard deviations of the sampling error. The file makes about 130
comparisons, so a correct receiver passes them all with 99 seeds of 100. A receiver that is better
than the manual says passes too, with a warning that the manual is out of date.
"""

import functools
import re
import warnings

import numpy as np
import pytest
from gnuradio import digital, slm
from gnuradio.slm.analysis.packet_loss import CHANNELS, Link, noise

import reference
from flowgraphs import ROOT, bursts_of, random_packets, receive, with_gaps

SIGMAS = 4
PAGE = (ROOT / "docs/on-air.md").read_text()
LOSSES = np.array([0.1, 0.01])
BITS = {"BPSK": 1, "QPSK": 2, "8-PSK": 3, "16-QAM": 4, "64-QAM": 6}
ROW = r"^\| ([\w-]+) (\d/\d|uncoded) +" + r"\| (-?[\d.]+) +" * 4 + r"\|$"
TABLE = {
    (BITS[name], None if rate == "uncoded" else rate): np.reshape(list(map(float, snrs)), (2, 2))
    for name, rate, *snrs in re.findall(ROW, PAGE, re.MULTILINE)
}

# The highest SNRs at which these modes may lose 10% of 96-byte packets, on the two channels.
PROMISED = {
    (1, "1/2"): (1.0, 3.5), (2, "1/2"): (3.4, 6.2), (2, "3/4"): (5.9, 10.8),
    (4, "1/2"): (8.8, 11.7), (4, "3/4"): (12.0, 17.2), (6, "2/3"): (16.2, 19.5),
}

NOISE = noise(1 << 22, np.random.default_rng(1))


def count_lost(link, sent, clean, snr_db, random):
    """Drawing noise takes as long as decoding, so each run takes a random part of one supply."""
    first = random.integers(len(NOISE) - len(clean))
    received = link.receive(clean + np.float32(10 ** (-snr_db / 20)) * NOISE[first:][:len(clean)])
    assert set(received) <= sent
    return len(sent) - len(received)


def loss_variance(loss, packets, slope):
    """Of a measured loss, at an SNR that is rounded to 0.1 dB. `slope` is in nepers per dB."""
    return loss * (1 - loss) / packets + (loss * slope * 0.1) ** 2 / 12


def assert_no_worse(errors, variances):
    """`errors` are the measured losses less the manual's."""
    margins = SIGMAS * np.sqrt(variances)
    assert np.all(errors <= margins)
    if np.any(errors < -margins):
        warnings.warn(f"the losses differ from docs/on-air.md by {errors}; measure its table again")


def slopes(mode):
    """How fast the table's loss falls on each channel."""
    return np.log(10) / np.diff(TABLE[mode])


def test_the_table_has_every_mode_and_keeps_the_promise():
    assert len(TABLE) == 20
    for mode, limits in PROMISED.items():
        assert all(TABLE[mode][:, 0] <= limits)


def test_the_simulated_channels_are_as_documented():
    link, random = Link(), np.random.default_rng(0)
    impulses = np.ones((4000, 1), np.complex64)
    for channel, paths in zip(CHANNELS, (1, 10)):
        responses = link.propagate(impulses, channel, random).reshape(4000, -1)
        assert not responses[:, :-paths].any()
        assert np.allclose(np.sum(abs(responses) ** 2, axis=1), 1, atol=1e-5)
    profile = np.mean(abs(responses[:, -10:]) ** 2, axis=0)
    assert np.polyfit(range(3, 10), np.log(profile[3:]), 1)[0] == pytest.approx(-0.5, abs=0.04)
    assert np.mean(abs(noise(100_000, random)) ** 2) == pytest.approx(1, abs=0.01)
    assert np.mean(abs(link.send(20, random)[1]) ** 2) == pytest.approx(1)


@functools.cache
def errors_of(mode, packets=1000):
    """The measured losses less the table's, and their variances, by channel and loss."""
    link, random = Link(bps_payload=mode[0], code_rate=mode[1]), np.random.default_rng(mode[0])
    sent, bursts = link.send(packets, random)
    lost = []
    for channel, snrs_db in zip(CHANNELS, TABLE[mode]):
        clean = link.propagate(bursts, channel, random)
        lost.append([count_lost(link, sent, clean, snr_db, random) for snr_db in snrs_db])
    # The table has a sampling error too, of 10,000 packets.
    variances = loss_variance(LOSSES, 1 / (1 / packets + 1 / 10_000), slopes(mode))
    return np.divide(lost, packets) - LOSSES, variances


@pytest.mark.parametrize("mode", TABLE, ids=str)
def test_the_documented_sensitivity(mode):
    assert_no_worse(*errors_of(mode))


def test_nothing_arrives_beyond_the_capacity_of_the_channel():
    """The other tests would pass without any noise. QPSK 1/2 needs about -2 dB by Shannon's law."""
    link, random = Link(bps_payload=2, code_rate="1/2"), np.random.default_rng(0)
    sent, bursts = link.send(50, random)
    assert count_lost(link, sent, link.propagate(bursts, "white", random), -4, random) == 50


@pytest.mark.parametrize("coded", [True, False])
def test_no_column_of_the_table_is_off_as_a_whole(coded):
    """For the coded modes in white noise, this notices a loss of about 0.06 dB."""
    errors, variances = np.sum([errors_of(m) for m in TABLE if bool(m[1]) == coded], axis=0)
    assert_no_worse(errors, variances)


def test_blind_detection_costs_at_most_a_fifth_of_a_decibel():
    """With 0.2 dB more signal, U = 16 and U = 64 lose no more packets than U = 1."""
    lost = np.zeros((3, 2, 2, 2))  # by U, mode, channel and loss
    for u, (count, more_db) in enumerate(((1, 0), (16, 0.2), (64, 0.2))):
        for m, bits in enumerate((2, 4)):
            link = Link(candidates=slm.candidate_set.designed(64, count), bps_payload=bits,
                        code_rate="1/2")
            random = np.random.default_rng([count, bits])
            sent, bursts = link.send(1500, random)
            for c, channel in enumerate(CHANNELS):
                snrs_db = TABLE[bits, "1/2"][c] + more_db
                for repeat in range(3):
                    clean = link.propagate(bursts, channel, random)
                    for n in range(repeat > 0, 2):  # The rarer loss needs more packets.
                        lost[u, m, c, n] += count_lost(link, sent, clean, snrs_db[n], random)
    plain, blind = lost[0], lost[1:]
    assert np.all(blind - plain <= SIGMAS * np.sqrt(blind + plain))
    # The sums are exact enough to do without a margin: 0.2 dB is over five standard deviations.
    assert all(blind.sum(axis=(1, 2, 3)) <= plain.sum())


def loss_of_six_modes(fft_len, length, packets, repeats, more_db, seed=0):
    """The clock error is slow to simulate, so each burst is repeated with other paths and noise."""
    random, lost = np.random.default_rng(seed), np.zeros((len(PROMISED), 2))
    for row, mode in zip(lost, PROMISED):
        link = Link(length, fft_len=fft_len, cp_len=fft_len // 4, bps_payload=mode[0],
                    code_rate=mode[1], **slm.carriers.wifi(fft_len)._asdict())
        sent, bursts = link.send(packets, random)
        bursts = np.array([reference.channel(np.pad(burst, (0, 20)), (1,), 2.1, 20, fft_len)
                           for burst in bursts], np.complex64)
        for c, channel in [*enumerate(CHANNELS)] * repeats:
            clean = link.propagate(bursts, channel, random)
            row[c] += count_lost(link, sent, clean, TABLE[mode][c, 0] + more_db[c], random)
    return lost / (packets * repeats)


@pytest.mark.parametrize("fft_len, length, packets, repeats", [
    (64, 4000, 12, 9), (256, 96, 100, 1), (1024, 500, 20, 3),
])
def test_what_long_bursts_and_wide_layouts_need_more(fft_len, length, packets, repeats):
    """For 4,000 bytes, it accepts a loss of up to about 15% on each channel."""
    row = re.search(rf"^\| {fft_len} \| {length:,} \| (.+) \| (.+) \|$", PAGE, re.MULTILINE)
    more_db = [float(db) for db in row.groups()]
    losses = loss_of_six_modes(fft_len, length, packets, repeats, more_db)
    variances = loss_variance(0.1, packets * repeats * len(losses), np.ravel(slopes((4, "1/2"))))
    assert_no_worse(losses.mean(axis=0) - 0.1, variances)


@pytest.mark.parametrize("snr_db, loss", [(18, 0.05), (15, 0.98)])
def test_the_stock_pair_needs_what_the_manual_says(snr_db, loss):
    sent = random_packets([96] * 1000)
    bursts = bursts_of(sent, digital.ofdm_tx(bps_payload=2))
    air = reference.channel(np.pad(with_gaps(bursts) / np.std(bursts), 5000), offset=0.2)
    air += reference.noise(len(air), 10 ** (-snr_db / 10))
    lost = 1 - len(receive(air, digital.ofdm_rx(bps_payload=2))) / len(sent)
    assert lost == pytest.approx(loss, abs=SIGMAS * np.sqrt(loss * (1 - loss) / len(sent)))
