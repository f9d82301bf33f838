# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import slm
from gnuradio.slm import analysis
from gnuradio.slm.analysis.packet_loss import Link

import format2_reference
import reference
from flowgraphs import bursts_of, random_packets, receive, with_gaps


def link(size):
    layout = slm.carriers.wifi(size)
    return dict(candidates=slm.candidate_set.per_subblock(size, 16), fft_len=size,
                cp_len=size // 4, **layout._asdict())


@pytest.mark.parametrize("size", [64, 256, 1536])
@pytest.mark.parametrize("rate", [None, "1/2", "3/4"])
@pytest.mark.parametrize("bits", [1, 2, 3, 4, 6])
def test_packets_cross_a_channel(bits, rate, size):
    packets, options = random_packets([1, 90, 700]), dict(link(size), bps_payload=bits)
    sent = with_gaps(bursts_of(packets, code_rate=rate, **options))
    heard = reference.channel(np.pad(sent, size), (1, 0, 0.3j), offset=0.3, fft_len=size)
    heard += reference.noise(len(heard), np.var(sent) * 1e-3)
    assert receive(heard, **options) == packets


@pytest.mark.parametrize("bits, rate", [(1, "1/2"), (2, "2/3"), (4, "3/4")])
@pytest.mark.parametrize("length", [1, 9, 22, 300])
def test_format_2_is_as_specified(length, bits, rate):
    """The lengths include last symbols with fewer steps than stretches."""
    options, (packet,) = link(512), random_packets([length])
    wanted = format2_reference.frame(packet, 0, bits, rate, slm.carriers.wifi(512), 512,
                                     subblocks=8)
    burst, = bursts_of([packet], code_rate=rate, bps_payload=bits, **options)
    sent = np.fft.fft(burst[:640 * len(wanted)].reshape(-1, 640)[:, 128:])
    sent *= np.linalg.norm(wanted[0]) / np.linalg.norm(sent[0])
    bins = np.arange(512)
    rows = np.exp(2j * np.pi * np.arange(16)[:, None] * (bins // 8 / 64 + 1 / 128))
    errors = abs(sent[:, None] - wanted[:, None] * rows).reshape(len(sent), 16, 64, 8).max(axis=2)
    # The limiter may touch a symbol, and a wrong bit or row would miss by 0.6 or more.
    assert errors.min(axis=1).max() < 0.1
    # Another transmitter may choose any rows.
    chosen = np.random.default_rng(0).integers(16, size=(len(wanted), 8))
    chosen[:4] = 0
    other = format2_reference.burst(wanted * rows[chosen[:, bins % 8], bins], 128)
    assert receive(np.pad(other, 700), **options) == [packet]


@pytest.mark.parametrize("channel, snr_db, length, packets, cost_db", [
    ("white", 1.7, 96, 200, 0.1), ("multipath", 3.8, 96, 200, 0.1), ("white", 2.6, 1000, 100, 0.25),
])
def test_the_cost_in_sensitivity(channel, snr_db, length, packets, cost_db):
    """The figures of docs/choosing.md, to three standard errors of the difference."""
    options = dict(link(1024), bps_payload=2, code_rate="1/2")
    loss, = Link(length, **options).losses([snr_db + cost_db], channel, packets)
    options["candidates"] = slm.candidate_set.designed(1024, 16)
    wanted, = Link(length, **options).losses([snr_db], channel, packets)
    assert 0.03 < wanted < 0.3 and loss < wanted + 3 * np.sqrt(2 * wanted / packets)


def test_the_back_off():
    """The figures of docs/choosing.md. The transmitter finds them from a seed of its own."""
    options = dict(link(1024), bps_payload=2, code_rate="1/2")
    assert slm.ofdm_tx(**options).backoff_db() == pytest.approx(7.9, abs=0.1)
    options["candidates"] = slm.candidate_set.designed(1024, 16)
    assert slm.ofdm_tx(**options).backoff_db() == pytest.approx(9.1, abs=0.1)


def test_the_power_that_an_ideal_amplifier_gains():
    """With 256 symbols, the gain varies by about 0.07 dB from seed to seed."""
    signal = analysis.Signal(1024, "16qam", slm.carriers.wifi(1024))
    plain, selected = (
        analysis.distortion(slm.candidate_set.per_subblock(1024, count), signal, symbols=256,
                            cp_len=256, input_backoffs_db=np.arange(5, 9, 0.5))
        for count in (1, 16)
    )
    assert analysis.power_gain_db(plain, selected, -30, 45) == pytest.approx(1.7, abs=0.2)


def test_error_rates_with_a_vector_of_indices():
    signal = analysis.Signal(256, "qpsk", slm.carriers.wifi(256))
    rates = analysis.error_rates(slm.candidate_set.per_subblock(256, 16), signal, [0, 9], 300)
    assert rates.known_ber == pytest.approx(analysis.theoretical_ber("qpsk", [0, 9]), rel=0.2)
    assert 0.9 < rates.index_errors[0] <= 1 and rates.blind_ber[1] == rates.known_ber[1]
