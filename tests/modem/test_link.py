# SPDX-License-Identifier: GPL-3.0-or-later
import inspect

import numpy as np
import pmt
import pytest
from gnuradio import blocks, digital, gr, slm

import reference
from flowgraphs import (bursts_of, limit_calls, packet_source, random_packets, receive, run, tag,
                        tags_of, with_gaps, with_key)

sets = slm.candidate_set
LENGTHS = 1, 96, 1500, 4000


def loop(packets, transmit=None, **options):
    return receive(np.concatenate(bursts_of(packets, **options, **(transmit or {}))), **options)


def wide(fft_len):
    return {"fft_len": fft_len, "cp_len": fft_len // 8, **slm.carriers.wifi(fft_len)._asdict()}


@pytest.mark.parametrize("layout", [{}, wide(256), wide(1024)], ids=["64", "256", "1024"])
@pytest.mark.parametrize("bits", [1, 2, 3, 4, 6])
def test_every_packet_arrives_on_a_clean_channel(bits, layout):
    packets = random_packets(LENGTHS * 3) + [bytes(length) for length in LENGTHS]
    assert loop(packets, bps_payload=bits, **layout) == packets


@pytest.mark.parametrize("length", LENGTHS)
def test_a_packet_on_its_own(length):
    packets = random_packets([length])
    assert loop(packets) == packets


@pytest.mark.parametrize("options", [
    {"pilot_carriers": ()},
    {"pilot_carriers": ((),), "pilot_symbols": ((),), "bps_payload": 6},
    {"bps_header": 2, "scramble_bits": False},
    {"sync_word2": (), "bps_payload": 4},
    {"sync_word1": digital.ofdm_tx().sync_word1, "sync_word2": digital.ofdm_tx().sync_word2},
    {"fft_len": 128, "cp_len": 32},
    {"fft_len": 1024},
    {"candidates": sets.mj(64, 8), "bps_payload": 2},
    {"candidates": sets.conventional(64, 4)},
    {"candidates": sets.designed(64, 1)},
    {"occupied_carriers": (range(-10, -1), range(2, 20)), "pilot_carriers": ((1, 21), (-1, -21)),
     "pilot_symbols": ((1, 1j), (-1, 1), (1j, 1j))},
    {"transmit": {"rolloff": 8}, "bps_payload": 6},
    {"transmit": {"oversample": 1, "backoff_db": 60}},
], ids=lambda options: " ".join(options))
def test_options(options):
    packets = random_packets(range(1, 200, 7))
    assert loop(packets, **options) == packets


@pytest.mark.parametrize("ours, stock", [
    (slm.ofdm_tx, digital.ofdm_tx), (slm.ofdm_rx, digital.ofdm_rx)
])
def test_takes_every_stock_keyword(ours, stock, tmp_path):
    defaults = {name: p.default for name, p in inspect.signature(stock).parameters.items()}
    block = ours(**{**defaults, "debug_log": True})
    assert (block.fft_len, block.cp_len, block.bps_payload) == (64, 16, 1)
    assert list(tmp_path.glob("*.dat"))
    for name in slm.carriers.Layout._fields:
        assert np.array_equal(inspect.signature(ours).parameters[name].default, defaults[name])


@pytest.mark.parametrize("ours, stock", [
    (slm.ofdm_tx, digital.ofdm_tx), (slm.ofdm_rx, digital.ofdm_rx)
])
def test_takes_the_stock_arguments_by_position(ours, stock):
    names = list(inspect.signature(stock).parameters)
    assert list(inspect.signature(ours).parameters)[1:len(names) + 1] == names
    for block in ours(128, 32), ours(np.int64(128), cp_len=32), ours(None, 128, 32):
        assert (block.fft_len, block.cp_len, block.candidates.num_candidates()) == (128, 32, 16)
    assert ours(128, candidates=sets.designed(128, 4)).candidates.num_candidates() == 4


@pytest.mark.parametrize("most_items", [3, 100_000])
def test_tags_at_both_ends(most_items):
    packets = random_packets([10, 300])
    when = pmt.make_tuple(pmt.from_uint64(2), pmt.from_double(0.5))
    extra = [tag(10, "tx_time", when), tag(9, "tx_eob", True), tag(309, "tx_eob", True)]
    flowgraph, air, sink = gr.top_block(), blocks.vector_sink_c(), blocks.vector_sink_b()
    transmitter = slm.ofdm_tx(packet_length_tag_key="n", rolloff=4)
    receiver = slm.ofdm_rx(packet_length_tag_key="length", packet_num_tag_key="number")
    flowgraph.connect(packet_source(packets, extra, "n"), transmitter, receiver, sink)
    flowgraph.connect(transmitter, air)
    limit_calls((transmitter, receiver), most_items)
    flowgraph.run()

    first, second = 80 * (3 + 3) + 3, 80 * (3 + 51) + 3
    assert len(air.data()) == first + second
    assert sorted(tags_of(air), key=lambda entry: entry[:2]) == [
        (0, "n", first), (first - 1, "tx_eob", True), (first, "n", second),
        (first, "tx_time", (2, 0.5)), (first + second - 1, "tx_eob", True),
    ]
    tags = tags_of(sink)
    assert bytes(sink.data()) == b"".join(packets)
    assert with_key(tags, "length") == [(0, 10), (10, 300)]
    assert with_key(tags, "number") == [(0, 0), (10, 1)]
    assert with_key(tags, "frame_length") == [(0, 3), (10, 51)]
    assert with_key(tags, "burst_start") == [(0, 0), (10, first)]
    assert (receiver.received_packets(), receiver.failed_packets()) == (2, 0)


def test_rolloff_is_that_of_the_stock_prefixer():
    (plain,), (shaped,) = (bursts_of([b"abc"], rolloff=rolloff) for rolloff in (0, 6))
    symbols = plain.reshape(-1, 80)[:, 16:]
    sink = blocks.vector_sink_c()
    source = blocks.vector_source_c(symbols.ravel(), False, 64, [tag(0, "n", len(symbols))])
    run(source, digital.ofdm_cyclic_prefixer(64, 80, 6, "n"), sink)
    assert np.allclose(shaped, sink.data(), atol=1e-6)


@pytest.mark.parametrize("options", [
    {}, {"bps_payload": 6}, {"bps_payload": 4, **wide(1024)}, {"candidates": sets.mj(64, 1)},
    {"candidates": sets.designed(64, 64), "bps_payload": 4},
], ids=lambda options: " ".join(options))
def test_the_default_level_is_safe_and_even(options):
    transmitter = slm.ofdm_tx(**options)
    length = transmitter.fft_len + transmitter.cp_len
    count = 10 * transmitter.bps_payload * transmitter.fft_len // 64 * 3
    bursts = np.array(bursts_of(random_packets([4000] * count), transmitter))
    symbols = bursts.reshape(len(bursts), -1, length)[..., transmitter.cp_len:]
    power_db = 10 * np.log10(np.mean(abs(symbols) ** 2, axis=(0, 2)))
    for part in power_db[0], power_db[1], power_db[2], power_db[3:].mean():
        assert part == pytest.approx(-transmitter.backoff_db(), abs=0.03)
    peaks = abs(reference.interpolate(symbols, 4)).max(axis=-1)
    assert abs(bursts).max() <= 1 and np.mean(peaks > 0.99999) < 1e-3
    assert np.mean(peaks > 10 ** (-0.8 / 20)) > 1e-3  # and no more than 0.8 dB too careful


def test_a_level_that_is_too_high_is_limited_and_counted():
    packets = random_packets([500] * 10)
    transmitter = slm.ofdm_tx(backoff_db=3)
    loud = np.concatenate(bursts_of(packets, transmitter))
    unlimited = 10 * np.concatenate(bursts_of(packets, backoff_db=23))
    assert abs(loud.astype(complex)).max() <= 1
    assert transmitter.limited_samples() == pytest.approx(np.sum(abs(unlimited) > 1), abs=2)
    assert np.allclose(loud, unlimited / np.maximum(abs(unlimited), 1), atol=1e-5)


@pytest.mark.parametrize("bits", [1, 2])
def test_peak_of_a_whole_burst(bits):
    bursts = np.array(bursts_of(random_packets([96] * 2000), bps_payload=bits, backoff_db=20))
    peaks = abs(reference.interpolate(np.pad(bursts, ((0, 0), (80, 80))), 4)).max(axis=1)
    papr_db = 10 * np.log10(peaks**2 / np.mean(abs(bursts) ** 2, axis=1))
    assert np.quantile(papr_db, 0.99) <= 7.3


@pytest.mark.parametrize("count, bits, backoff_db", [(16, 2, 7.0), (16, 4, 7.5), (1, 1, 11.4)])
def test_the_documented_default_levels(count, bits, backoff_db):
    for rate in None, "1/2":
        transmitter = slm.ofdm_tx(sets.designed(64, count), bps_payload=bits, code_rate=rate)
        assert transmitter.backoff_db() == pytest.approx(backoff_db, abs=0.11)


def test_bad_samples_deliver_nothing_wrong():
    packets = random_packets([700] * 6)
    bursts = bursts_of(packets)
    bursts[0] = bursts[0][:1000]
    bursts[2] = np.where(np.arange(len(bursts[2])) % 900 > 700, np.nan, bursts[2])
    bursts[4] = bursts[4][:130]
    foreign = bursts_of(random_packets([60] * 50, seed=1), candidates=sets.designed(64, 16, 2))
    samples = np.concatenate([reference.noise(500_000, 1), *bursts[:5], *foreign, bursts[5]])
    receiver = slm.ofdm_rx()
    assert receive(samples, receiver) == packets[1::2]
    assert receiver.failed_packets() >= 2


def test_silence_is_no_packet_even_where_its_checksum_would_hold():
    options = {"bps_payload": 4, "scramble_bits": False}
    (burst,) = bursts_of([b"abcd"], **options)
    assert receive(np.pad(burst[:240], (0, 500)), **options) == []


def test_the_level_may_drop_within_a_burst():
    packets, options = random_packets([96] * 10), {"bps_payload": 2, "pilot_carriers": ()}
    bursts = np.array(bursts_of(packets, **options))
    bursts[:, 400:] *= 0.6
    assert receive(with_gaps(bursts), **options) == packets


@pytest.mark.parametrize("second", [(), np.roll(slm.ofdm_tx().sync_word1, 1)], ids=len)
def test_a_carrier_offset_without_the_usual_second_word(second):
    packets = random_packets([96] * 10)
    air = reference.channel(with_gaps(bursts_of(packets, sync_word2=second)), offset=2.3)
    assert receive(air, sync_word2=second) == packets


@pytest.mark.parametrize("layout", [
    {},
    {"occupied_carriers": ([*range(-24, -7), *range(8, 25)],), "pilot_carriers": ()},
], ids=["default", "notch"])
def test_one_sync_word_leaves_no_edge_of_the_band_unknown(layout):
    """The word skips every other carrier, so some outer carriers have only one neighbour."""
    packets, options = random_packets([96] * 5), {"sync_word2": (), "bps_payload": 4, **layout}
    air = with_gaps(bursts_of(packets, **options))
    for eighths in range(8):
        taps = np.array([0.6, 0, 1j, 0.3]) * np.exp(2j * np.pi * eighths / 8 * np.arange(4))
        assert receive(reference.channel(air, taps), **options) == packets, eighths


@pytest.mark.parametrize("options", [
    {**wide(48), "cp_len": 12, "sync_word2": (), "bps_payload": 3},
    {**wide(48), "cp_len": 48, "sync_word2": (), "bps_payload": 3},
    {"cp_len": 64},
], ids=["one word", "one word, long prefix", "long prefix"])
def test_no_header_is_taken_for_a_tone(options):
    packets = random_packets([3] * 4000)
    assert receive(with_gaps(bursts_of(packets, **options)), **options) == packets


def share_through_echoes(fft_len, edge, bits, offset, channels):
    """The band ends at the carriers -edge and edge, and the echoes fill the cyclic prefix."""
    pilots, cp_len = (-(edge // 2), edge // 2), fft_len // 4
    data = [carrier for carrier in range(-edge, edge + 1) if carrier not in (0, *pilots)]
    options = {"fft_len": fft_len, "cp_len": cp_len, "bps_payload": bits,
               "occupied_carriers": (data,), "pilot_carriers": (pilots,),
               "pilot_symbols": ((1, -1),)}
    packets, arrived = random_packets([40] * 20), 0
    air = with_gaps(bursts_of(packets, **options))
    for seed in range(channels):
        real, imaginary = np.random.default_rng(seed).normal(size=(2, cp_len))
        taps = (real + 1j * imaginary) * np.exp(-3 * np.arange(cp_len) / cp_len)
        arrived += len(receive(reference.channel(air, taps, offset), **options))
    return arrived / (channels * len(packets))


def test_a_late_window_does_not_hide_the_preamble_of_a_small_fft():
    assert share_through_echoes(16, edge=6, bits=2, offset=0.8, channels=30) >= 0.99


def test_a_narrow_band_is_timed_from_all_its_carriers():
    """Without the carriers at the DC offset, the window takes in a part of the next symbol."""
    assert share_through_echoes(24, edge=9, bits=6, offset=0.8, channels=100) >= 0.955


def test_an_empty_packet_does_not_take_the_next_with_it():
    sink = blocks.vector_sink_b()
    run(packet_source([b"ab", b"", b"cd"]), slm.ofdm_tx(), slm.ofdm_rx(), sink)
    assert bytes(sink.data()) == b"abcd"


def test_bad_packets_are_refused_and_the_flowgraph_goes_on(capfd):
    lengths = {5: 3, 8: 4001, 4009: 2, 4011: "x", 4020: 50, 4030: 0, 4031: 4}
    data = random_packets([4035])[0]
    source = blocks.vector_source_b(list(data), False, 1,
                                    [tag(n, "packet_length", v) for n, v in lengths.items()])
    transmitter, sink = slm.ofdm_tx(), blocks.vector_sink_b()
    run(source, transmitter, slm.ofdm_rx(), sink)
    assert bytes(sink.data()) == data[5:8] + data[4009:4011] + data[4031:]
    assert transmitter.refused_packets() == 5
    log = "".join(capfd.readouterr())
    assert "length 4001; it must be from 1 to 4000" in log and "no 'packet_length' tag" in log


@pytest.mark.parametrize("make", [slm.ofdm_tx, slm.ofdm_rx])
@pytest.mark.parametrize("options, message", [
    ({"candidates": 64}, "candidates is 64"),
    ({"candidates": sets.designed(128, 4), "fft_len": 64}, "fft_len is 64"),
    ({"candidates": sets.mj(64, 16)}, "designed"),
    ({"fft_len": 32}, "out of range"),
    ({"cp_len": 65}, "cp_len is 65"),
    ({"bps_payload": 5}, "bps_payload is 5"),
    ({"bps_header": 0}, "bps_header is 0"),
    ({"occupied_carriers": ()}, "occupied_carriers is empty"),
    ({"occupied_carriers": range(1, 7)}, "list of lists"),
    ({"occupied_carriers": (range(1, 9),)}, "overlap at carrier 7"),
    ({"sync_word1": [1] * 63}, "sync_word1 has 63 values"),
    ({"sync_word1": [1] * 64}, "zero on the other"),
    ({"sync_word2": [0] * 64}, "sync_word2 has the energy 0"),
    ({"packet_length_tag_key": ""}, "packet_length_tag_key is empty"),
])
def test_bad_arguments_are_named(make, options, message):
    with pytest.raises(ValueError, match=message):
        make(**options)


@pytest.mark.parametrize("name, value", [("rolloff", 17), ("backoff_db", -1), ("oversample", 3)])
def test_bad_arguments_of_the_transmitter(name, value):
    with pytest.raises(ValueError, match=f"{name} is {value}"):
        slm.ofdm_tx(**{name: value})


@pytest.mark.parametrize("taps, offset, ppm, gain", [
    ((1,), -9.7, 0, 1e-6),
    ((0.3, *[0] * 11, 1), 1.0, 0, 1e4),
    ((1, *[0] * 14, 0.15), -1.0, 0, 1),
    ((1, 0.3j), 2.3, -50, 1),
    ((1, 0.3j), 0.5, 50, 1),
])
def test_64_qam_through_hard_channels(taps, offset, ppm, gain):
    packets = random_packets([4000, 1] * 10)
    air = np.pad(with_gaps(bursts_of(packets, bps_payload=6, backoff_db=10)), 50)
    arrived = reference.channel(air, taps, offset, ppm)
    arrived += reference.noise(len(arrived), 10**-4.4)
    assert receive(gain * arrived, bps_payload=6) == packets
