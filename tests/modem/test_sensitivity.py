# SPDX-License-Identifier: GPL-3.0-or-later
"""Packet loss against SNR, held to the table in docs/on-air.md."""

import re

import numpy as np
import pytest
from gnuradio import digital, slm
from gnuradio.slm.analysis.packet_loss import CHANNELS, Curve, Link, noise

import reference
from flowgraphs import ROOT, bursts_of, random_packets, receive, with_gaps

BITS = {"BPSK": 1, "QPSK": 2, "8-PSK": 3, "16-QAM": 4, "64-QAM": 6}
ROW = r"^\| ([\w-]+) (\d/\d|uncoded) +" + r"\| (-?[\d.]+) +" * 4 + r"\|$"
TABLE = {
    (BITS[name], None if rate == "uncoded" else rate): np.reshape(list(map(float, snrs)), (2, 2))
    for name, rate, *snrs in re.findall(ROW, (ROOT / "docs/on-air.md").read_text(), re.MULTILINE)
}

# The highest SNRs at which these modes may lose 10% of 96-byte packets, on the two channels.
PROMISED = {
    (1, "1/2"): (1.0, 3.5), (2, "1/2"): (3.4, 6.2), (2, "3/4"): (5.9, 10.8),
    (4, "1/2"): (8.8, 11.7), (4, "3/4"): (12.0, 17.2), (6, "2/3"): (16.2, 19.5),
}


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


@pytest.mark.parametrize("mode", TABLE, ids=str)
def test_the_documented_sensitivity(mode):
    packets, link = 1000, Link(bps_payload=mode[0], code_rate=mode[1])
    for channel, snrs_db in zip(CHANNELS, TABLE[mode]):
        for found, wanted in zip(link.losses(snrs_db, channel, packets, seed=1), (0.1, 0.01)):
            # Three standard deviations, and the 15% by which 0.05 dB of rounding moves the loss.
            spread = 3 * np.sqrt(wanted / packets) + 0.15 * wanted
            assert found == pytest.approx(wanted, abs=spread), channel


@pytest.mark.parametrize("bits", [2, 4])
@pytest.mark.parametrize("channel", CHANNELS)
def test_blind_detection_costs_at_most_a_fifth_of_a_decibel(bits, channel):
    """Every U sees the same packets, paths and noise, so the differences have little spread."""
    tenth, hundredth = TABLE[bits, "1/2"][CHANNELS.index(channel)]
    snrs_db, packets = [tenth - 0.4, (tenth + hundredth) / 2, hundredth + 0.4], 6000

    def needed(count):
        link = Link(candidates=slm.candidate_set.designed(64, count), bps_payload=bits,
                    code_rate="1/2")
        curve = Curve(snrs_db, link.losses(snrs_db, channel, packets), packets)
        return np.array([curve.snr_at(0.1), curve.snr_at(0.01)])

    plain = needed(1)
    for count in 16, 64:
        assert all(needed(count) - plain <= 0.2)


@pytest.mark.parametrize("fft_len, length, packets", [
    (64, 4000, 20), (256, 96, 60), (1024, 500, 30),
])
def test_long_bursts_and_wide_layouts_need_at_most_2_db_more(fft_len, length, packets):
    random, lost = np.random.default_rng(0), []
    for (bits, rate), limits in PROMISED.items():
        link = Link(length, fft_len=fft_len, cp_len=fft_len // 4, bps_payload=bits, code_rate=rate,
                    **slm.carriers.wifi(fft_len)._asdict())
        sent, bursts = link.send(packets // (2 if (bits, length) == (1, 4000) else 1), random)
        for channel, snr_db in zip(CHANNELS, limits):
            air = np.pad(link.propagate(bursts, channel, random), (0, 100))
            air = reference.channel(air, offset=2.1, ppm=20, fft_len=fft_len)
            received = link.receive(air + noise(len(air), random) * 10 ** (-(snr_db + 2) / 20))
            assert set(received) <= sent
            lost.append(1 - len(received) / len(sent))
    assert max(lost) <= 0.2 and np.mean(lost) <= 0.04


@pytest.mark.parametrize("snr_db, loss", [(18, 0.05), (15, 0.98)])
def test_the_stock_pair_needs_what_the_manual_says(snr_db, loss):
    sent = random_packets([96] * 1000)
    bursts = bursts_of(sent, digital.ofdm_tx(bps_payload=2))
    air = reference.channel(np.pad(with_gaps(bursts) / np.std(bursts), 5000), offset=0.2)
    air += reference.noise(len(air), 10 ** (-snr_db / 10))
    lost = 1 - len(receive(air, digital.ofdm_rx(bps_payload=2))) / len(sent)
    assert lost == pytest.approx(loss, abs=0.022)
