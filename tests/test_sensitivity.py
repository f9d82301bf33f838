# SPDX-License-Identifier: GPL-3.0-or-later
"""Packet errors against SNR. Run as a program, it prints the figures of docs/on-air.md."""

import numpy as np
import pytest
from gnuradio import digital, slm

import reference
from flowgraphs import bursts_of, random_packets, receive, with_gaps

CHANNELS = {
    "white noise": {"offset": 0.2},
    "multipath": {"taps": (1, 0, 0.4j, 0, 0, -0.25, 0, 0, 0.1), "offset": 2.3, "ppm": 20},
}


def snr_for(error_rates, count, bits, channel, packets):
    """The SNR (mean burst power over noise power a sample) at each packet error rate."""
    options = {"candidates": slm.candidate_set.designed(64, count), "bps_payload": bits}
    sent = random_packets([96] * packets)
    air = np.pad(with_gaps(bursts_of(sent, backoff_db=20, **options)), 50)
    arrived = reference.channel(air, **CHANNELS[channel]).astype(np.complex64)
    noise = reference.noise(len(arrived), 0.01).astype(np.complex64)
    levels, rates = [], []
    lowest = {1: 7, 2: 10.5, 3: 15.5, 4: 17, 6: 23}[bits] + (channel == "multipath")
    for snr_db in np.arange(lowest, 40, 0.5):
        received = receive(arrived + noise * np.float32(10 ** (-snr_db / 20)), **options)
        assert set(received) <= set(sent)
        levels.append(snr_db)
        rates.append(1 - len(received) / packets)
        if rates[-1] < min(error_rates) / 2:
            break
    assert rates[0] > max(error_rates) and rates[-1] < min(error_rates)
    # A parabola through the logarithms smooths out chance.
    levels, rates = np.array([point for point in zip(levels, rates) if 0 < point[1] < 0.5]).T
    fit = np.polyfit(np.log(rates), levels, 2, w=np.sqrt(rates))
    return np.polyval(fit, np.log(error_rates))


@pytest.mark.parametrize("channel", CHANNELS)
def test_blind_detection_costs_nothing(channel):
    plain, blind = (snr_for((0.1, 0.01), count, 2, channel, 10_000) for count in (1, 16))
    assert all(blind - plain <= 0.2)
    assert channel != "white noise" or blind[1] <= 15


def print_stock_losses():
    sent = random_packets([96] * 2000)
    bursts = bursts_of(sent, digital.ofdm_tx(bps_payload=2))
    air = np.pad(with_gaps(bursts) / np.std(bursts), 5000)
    arrived = reference.channel(air, **CHANNELS["white noise"])
    for snr_db in 15, 18:
        noisy = arrived + reference.noise(len(arrived), 10 ** (-snr_db / 10))
        lost = 1 - len(receive(noisy, digital.ofdm_rx(bps_payload=2))) / len(sent)
        print(f"The stock pair, 2 bits, white noise: {lost:.0%} lost at {snr_db} dB")


if __name__ == "__main__":
    print_stock_losses()
    print("SNR in dB at 10% and 1% packet errors, 10,000 packets of 96 bytes a point")
    for bits in 1, 2, 3, 4, 6:
        for channel in CHANNELS:
            found = {u: snr_for((0.1, 0.01), u, bits, channel, 10_000).round(2) for u in (1, 16)}
            print(f"{bits} bits, {channel}: U = 1 {found[1]}, U = 16 {found[16]}", flush=True)
