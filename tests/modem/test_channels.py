# SPDX-License-Identifier: GPL-3.0-or-later
"""What the receiver tolerates. The limits in docs/on-air.md are the hardest cases here."""

import functools
import itertools

import numpy as np
import pytest
from gnuradio import analog, blocks, channels, digital, slm
from gnuradio.slm.analysis.packet_loss import noise
from gnuradio.slm.io import streams

import reference
from flowgraphs import bursts_of, random_packets, receive, with_gaps

COUNT = 50
UNCODED, CODED = (2, None), (2, "1/2")
NARROW = slm.carriers.Layout(((-4, -3, -2, -1, 1, 2, 3, 4),), ((-6, -5, 5, 6),), ((1, 1, 1, -1),))


class Link:
    """Bursts of power 1 in one mode. The code rate "stock" stands for GNU Radio's own modem.

    Each burst follows `gaps` zeros, or a random number of them.
    """

    def __init__(self, mode, length=96, count=COUNT, gaps=None, **options):
        bits, rate = mode
        options = {"bps_payload": bits, "scramble_bits": True, **options}
        self.module, self.options = digital if rate == "stock" else slm, options
        extra = {} if rate == "stock" else {"code_rate": rate, "tail": 0, "backoff_db": 20}
        self.packets = random_packets([length] * count)
        bursts = bursts_of(self.packets, self.module.ofdm_tx(**options, **extra))
        spaced = with_gaps(bursts) if gaps is None else np.pad(bursts, ((0, 0), (gaps, 0))).ravel()
        self.air = np.pad(spaced, (0, 3000))
        self.air = (self.air / np.std(bursts)).astype(np.complex64)
        self.receiver = None if rate == "stock" else slm.ofdm_rx(**options)

    def arrived(self, channel, snr_db=30, front_end=lambda x: x):
        """The share of the packets that arrive. `front_end` acts on the noise too."""
        samples = channel(self.air)
        samples = samples + noise(len(samples), np.random.default_rng(1)) * 10 ** (-snr_db / 20)
        received = receive(front_end(samples), self.receiver or self.module.ofdm_rx(**self.options))
        assert set(received) <= set(self.packets)
        return len(received) / len(self.packets)


link = functools.lru_cache(Link)


def tone(like, carriers, fft_len=64):
    return np.exp(2j * np.pi * carriers / fft_len * np.arange(len(like)))


def echoes(doppler, paths):
    """Each path is a delay, an amplitude and its share of `doppler`, in cycles per sample."""
    return lambda x: x + sum(
        level * np.roll(x, delay) * tone(x, 64 * doppler * share) for delay, level, share in paths
    )


ONE_ECHO = (3, 0.5, 1),
THREE_ECHOES = (3, 0.5, 1), (7, 0.3, -0.7), (11, 0.15, 0.3)


@pytest.mark.parametrize("mode, paths, fastest", [
    (UNCODED, ONE_ECHO, 1e-3), (CODED, ONE_ECHO, 1e-3), (CODED, THREE_ECHOES, 7e-4),
    ((6, "3/4"), ONE_ECHO, 2e-4),
])
def test_moving_echoes(mode, paths, fastest):
    for doppler in fastest / 30, fastest / 5, fastest:
        assert link(mode, 500).arrived(echoes(doppler, paths)) >= 0.94


def through(block, samples):
    sink = blocks.vector_sink_c()
    streams.run((streams.Source([(samples.astype(np.complex64), {})], np.complex64), block, sink))
    return np.array(sink.data())


def selective_fading(doppler, seed=0):
    arguments = 8, doppler, False, 4, seed, (0, 1, 2), (1, 0.8, 0.3), 4
    return lambda x: through(channels.selective_fading_model(*arguments), x)


@pytest.mark.parametrize("bits", [1, 2])
@pytest.mark.parametrize("channel", [
    selective_fading(1e-4), selective_fading(3e-4), selective_fading(6e-4),
    echoes(3e-4, THREE_ECHOES), echoes(1e-3, THREE_ECHOES),
], ids=["fading 1e-4", "fading 3e-4", "fading 6e-4", "echoes 3e-4", "echoes 1e-3"])
def test_a_moving_channel_delivers_no_less_than_with_the_stock_pair(bits, channel):
    stock, uncoded, coded = (
        link((bits, rate), count=100).arrived(channel) for rate in ("stock", None, "1/2")
    )
    assert uncoded >= stock and coded >= stock and max(uncoded, coded) > 0.1


def test_following_the_gain_does_no_harm_in_fast_fading():
    """85% arrive, give or take 2%. If the level and the channel chase one error, 73% do."""
    shares = [link(CODED, count=100).arrived(selective_fading(6e-4, seed)) for seed in range(3)]
    assert np.mean(shares) > 0.79


@pytest.mark.parametrize("level_db, snr_db", [(-20, 15), (-10, 15), (-6, 15), (-6, 40)])
def test_a_tone_on_a_pilot_or_an_unused_carrier(level_db, snr_db):
    for carrier, offset in zip((*slm.carriers.PILOTS[0], 0, 29), (0, 0.37, -2.5, 4, 1.5, 0)):
        def channel(x):
            return (x + 10 ** (level_db / 20) * tone(x, carrier)) * tone(x, offset)

        assert link(UNCODED).arrived(channel, snr_db) >= 0.96


@pytest.mark.parametrize("level_db, snr_db", [(-15, 6), (-6, 10), (-6, 40), (0, 30)])
def test_the_code_survives_a_tone_anywhere(level_db, snr_db):
    for carrier in -26.5, -21, -13.5, -7.25, -0.5, 0, 1, 6.5, 12, 20.9, 26, 30:
        def channel(x):
            return (x + 10 ** (level_db / 20) * tone(x, carrier)) * tone(x, 0.3)

        assert link(CODED).arrived(channel, snr_db) >= 0.96, carrier


@pytest.mark.parametrize("mode, snr_db, gaps", [
    (UNCODED, 14, None), ((6, None), 30, 0), (CODED, 4.5, 0), ((6, "3/4"), 20, None),
])
def test_a_dc_offset_is_removed(mode, snr_db, gaps):
    cases = (0, 0), (0, 0.02), (0, 0.5), (0, 1), (0, -2), (-20, 3), (-10, -7), (20, 5.3), (0, 12)
    for level_db, offset in cases:
        def channel(x):
            return x * tone(x, offset) + 10 ** (level_db / 20) * np.exp(1j * offset)

        assert link(mode, gaps=gaps).arrived(channel, snr_db) >= 0.96, (level_db, offset)


@pytest.mark.parametrize("mode", [UNCODED, (4, None), CODED])
def test_carrier_leakage_is_not_taken_for_a_dc_offset(mode):
    for offset, dc in itertools.product((0, 0.1, 0.3, 0.6, 1.5), (0, 1j)):
        assert link(mode).arrived(lambda x: (x + 0.5) * tone(x, offset) + dc) >= 0.96


@pytest.mark.parametrize("rate", [None, "1/2"])
@pytest.mark.parametrize("fft_len, layout, offsets", [
    (64, slm.carriers.wifi(), (-31.4, -16, -6, 5.5, 15.9, 30)),
    (64, NARROW, (-26, -18.3, 7, 18.3, 25)),
    (64, slm.carriers.Layout((range(10, 30),), ((9, 30),), ((1, -1),)), (-41, -33.3, 1)),
    (1024, slm.carriers.wifi(), (-486, 77.7, 485)),
    (1024, slm.carriers.wifi(1024), (-96, 95, 250.5)),
], ids=["default", "narrow", "one side", "narrow in 1024", "1024"])
def test_a_carrier_offset_anywhere_in_the_free_band(rate, fft_len, layout, offsets):
    ends = Link((2, rate), 20, 10, fft_len=fft_len, **layout._asdict())
    for offset in offsets:
        assert ends.arrived(lambda x: x * tone(x, offset, fft_len), 20) == 1, offset


@pytest.mark.parametrize("mode, most", [
    (UNCODED, 0.03), (CODED, 0.04), ((4, None), 0.01), ((6, None), 0.006), ((6, "3/4"), 0.015),
])
def test_phase_noise(mode, most):
    for step in most / 10, most / 3, most:
        def channel(x):
            return x * np.exp(1j * np.cumsum(np.random.default_rng(2).normal(0, step, len(x))))

        assert link(mode, 200).arrived(channel, 35) >= 0.94


@pytest.mark.parametrize("mode, image_db", [
    (UNCODED, -14), (CODED, -10), ((4, None), -20), ((6, None), -28), ((6, "3/4"), -22),
])
def test_iq_imbalance(mode, image_db):
    for level_db, angle, offset in (image_db, 0, 0.3), (image_db, 2, -3), (image_db - 10, 4, 0):
        def channel(x):
            mixed = x * tone(x, offset)
            return mixed + 10 ** (level_db / 20) * np.exp(1j * angle) * mixed.conj()

        assert link(mode, 200).arrived(channel, 35) >= 0.94


@pytest.mark.parametrize("mode, most_db", [
    (UNCODED, 6), (CODED, 6), ((4, None), 1), ((4, "1/2"), 3),
])
def test_gain_steps(mode, most_db):
    for step_db in -most_db, most_db / 3, most_db:
        def channel(x):
            return x * 10 ** (step_db / 20 * (np.arange(len(x)) // 2777 % 2))

        assert link(mode, 200).arrived(channel, 40) >= 0.94


@pytest.mark.parametrize("mode, snr_db", [
    ((1, "1/2"), 2), (CODED, 5), (UNCODED, 14), ((4, "1/2"), 10.5), ((6, "3/4"), 19.5),
    ((6, None), 27), ((3, "1/2"), 8.5),
])
def test_a_gain_ramp_from_the_first_sample_on(mode, snr_db):
    """Each SNR is about 2 dB above that for a loss of 1% at a steady gain."""
    ends = link(mode, gaps=400)
    symbols = np.maximum(0, np.arange(len(ends.air)) % ((len(ends.air) - 3000) // COUNT) - 400) / 80
    for db_per_symbol in -4, -1, -0.3, 1, 4:
        gain = 10 ** (db_per_symbol * symbols / 20)
        assert ends.arrived(lambda x: x * tone(x, 1.3), snr_db, lambda x: x * gain) >= 0.94


@pytest.mark.parametrize("mode", [UNCODED, CODED, (4, "3/4")])
def test_a_gain_that_swings(mode):
    """It moves by up to 4 dB per symbol, with a period of 16 symbols."""
    ends = link(mode)
    gain_db = 4 * 16 / (2 * np.pi) * tone(ends.air, 64 / (16 * 80)).imag
    assert ends.arrived(lambda x: x, 30, lambda x: x * 10 ** (gain_db / 20)) >= 0.94


@pytest.mark.parametrize("block, rates, level, gaps", [
    (analog.agc_cc, (1e-4,), 300, 3000), (analog.agc_cc, (1e-2,), 1, 700),
    (analog.agc2_cc, (0.1, 0.01), 0.25, 3000), (analog.agc2_cc, (0.1, 0.01), 1, 700),
    (analog.agc3_cc, (1e-3, 1e-4), 0.1, 700), (analog.agc3_cc, (1e-2, 1e-3), 1, 3000),
])
@pytest.mark.parametrize("bits, rate", [(1, "1/2"), CODED, (3, "2/3"), (4, "3/4"), (6, "3/4")])
def test_the_code_does_no_harm_behind_automatic_gain_control(block, rates, level, gaps, bits, rate):
    coded, uncoded = (
        link(mode, count=20, gaps=gaps).arrived(
            lambda x: x * tone(x, 0.13), 30, lambda x: through(block(*rates, 1, 1), level * x)
        ) for mode in ((bits, rate), (bits, None))
    )
    assert coded >= max(uncoded, 0.94)


@pytest.mark.parametrize("mode", [(1, None), (1, "1/2"), (6, "3/4")])
def test_a_clock_error_over_the_longest_burst(mode):
    for ppm in -200, 50, 200:
        assert link(mode, 4000, 2).arrived(
            lambda x: reference.channel(x, (1, 0.3j), 0, ppm), 40 if ppm < 0 else 30) == 1


@pytest.mark.parametrize("mode", [(4, None), (6, "3/4")])
@pytest.mark.parametrize("delay, level", [(7, 2j), (12, 0.5j), (12, 2j), (14, 0.5)])
def test_a_band_in_two_parts_with_a_long_echo(mode, delay, level):
    two_parts = link(
        mode, occupied_carriers=((*range(-26, -12), *range(13, 27)),),
        pilot_carriers=((-12, 12),), pilot_symbols=((1, 1),),
    )
    assert two_parts.arrived(echoes(0, [(delay, level, 0)])) >= 0.94


def test_a_tone_on_a_pilot_does_not_pull_the_carrier_offset():
    assert link((6, None), 40, 200).arrived(lambda x: x + 0.4 * tone(x, 7), 28) >= 0.98


def test_data_whose_halves_repeat_is_not_taken_for_a_tone():
    even_carriers = link(
        UNCODED, occupied_carriers=((*range(-24, 0, 2), *range(2, 25, 2)),),
        pilot_carriers=((-26, 26),), pilot_symbols=((1, -1),),
    )
    assert even_carriers.arrived(lambda x: x, 12) >= 0.94
