# SPDX-License-Identifier: GPL-3.0-or-later
"""Format 2 through ofdm_tx and ofdm_rx: its modes, its ports, and bad input."""

import itertools
import json
import os
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, digital, gr, slm
from gnuradio.slm.io import streams

import format2_reference
import reference
from flowgraphs import (bursts_of, failure_of, gr_slm, packet_source, random_packets, receive,
                        run, tag, tags_of, with_gaps, with_key)

sets = slm.candidate_set
Layout = slm.carriers.Layout
MODES = list(itertools.product((1, 2, 3, 4, 6), ("1/2", "2/3", "3/4")))
CODED = {"bps_payload": 2, "code_rate": "1/2"}


def in_modes(modes, lengths, **options):
    """The packets, and their bursts from one transmitter that goes through the modes."""
    transmitter, packets, bursts = slm.ofdm_tx(**options), [], []
    for seed, mode in enumerate(modes):
        transmitter.set_mode(*mode)
        packets += random_packets(lengths, seed)
        bursts += bursts_of(packets[-len(lengths):], transmitter)
    return packets, bursts


def reports_of(samples, **options):
    """The dictionary and the carriers of each burst."""
    flowgraph, receiver = gr.top_block(), slm.ofdm_rx(**options)
    stores = {port: blocks.message_debug() for port in ("bursts", "symbols")}
    for port, store in stores.items():
        flowgraph.msg_connect(receiver, port, store, "store")
    source = streams.Source([(np.asarray(samples, np.complex64), {})], np.complex64)
    streams.run((source, receiver, blocks.null_sink(1)), flowgraph=flowgraph)
    facts, pdus = ([s.get_message(n) for n in range(s.num_messages())] for s in stores.values())
    assert len(facts) == len(pdus) and all(map(pmt.equal, facts, map(pmt.car, pdus)))
    return [(pmt.to_python(pmt.car(pdu)), np.array(pmt.c32vector_elements(pmt.cdr(pdu))))
            for pdu in pdus]


def test_all_modes_and_both_formats_in_one_stream():
    modes = [(2, None), *MODES[:7], (2, None), *MODES[7:]]
    packets, bursts = in_modes(modes, (1, 2, 96, 4000), tail=0)
    assert receive(np.concatenate(bursts), bps_payload=2) == packets


@pytest.mark.parametrize("fft_len, count, layout", [
    (256, 16, slm.carriers.wifi(256)),
    (1024, 16, slm.carriers.wifi(1024)),
    (60, 16, slm.carriers.wifi()),
    (64, 1024, slm.carriers.wifi()),
    (64, 16, slm.carriers.full(64)),
    (64, 4, Layout((range(-10, -1), range(2, 21)), ((1, 21), (-1, -21)), ((1, 1j), (-1, 1)))),
    (64, 4, Layout(([k for k in range(-24, 25, 2) if k],), ((-26, 26),), ((1, -1),))),
    (64, 4, Layout((range(3, 30, 2),), ((1, 31),), ((1, -1),))),
    (64, 4, Layout(([*range(-30, -20), *range(15, 28)],))),
    (16, 2, Layout(((1,),), ((-2, -1, 2),), ((1, -1, 1),))),
], ids=["256", "1024", "60", "U = 1024", "full", "changing", "even", "odd", "notch", "one carrier"])
def test_any_layout(fft_len, count, layout):
    options = {"candidates": sets.designed(fft_len, count, 2 if fft_len < 64 else 3),
               "cp_len": fft_len // 4, **layout._asdict()}
    modes = (1, "1/2"), (1, "3/4"), (3, "2/3"), (6, "3/4"), (1, None)
    packets, bursts = in_modes(modes, (1, 150), backoff_db=20, **options)
    air = reference.channel(with_gaps(bursts), offset=0.3, fft_len=fft_len)
    assert receive(air + reference.noise(len(air), 1e-6), **options) == packets


def test_set_mode_while_running_changes_whole_packets():
    packets, transmitter = random_packets([200] * 300), slm.ofdm_tx(**CODED)
    modes, bursts = itertools.cycle([(6, "3/4"), (2, None), (1, "2/3")]), []

    def chunks():
        for number, packet in enumerate(packets):
            if number % 20 == 0:
                transmitter.set_mode(*next(modes))
            yield streams.tagged(packet)

    source = streams.Source(chunks(), np.uint8)
    source.set_max_noutput_items(200)
    source.set_max_output_buffer(0, 4096)
    streams.run((source, transmitter, streams.PacketSink(bursts.append, np.complex64)))
    assert len(set(map(len, bursts))) == 3
    assert receive(np.concatenate(bursts), bps_payload=2) == packets


@pytest.mark.parametrize("options, symbols, zeros", [
    (CODED, 24, slm.ofdm_tx.usrp_tail),
    ({**CODED, "tail": 0}, 24, 0),
    ({**CODED, "tail": 10_000, "rolloff": 5}, 24, 10_000),
    ({"bps_payload": 2}, 12, 0),
    ({"bps_payload": 2, "tail": 7}, 12, 7),
])
def test_the_tail_lies_inside_the_burst(options, symbols, zeros):
    transmitter, sink = slm.ofdm_tx(**options), blocks.vector_sink_c()
    ends = [tag(95, "tx_eob", True), tag(191, "tx_eob", True)]
    run(packet_source(random_packets([96, 96]), ends), transmitter, sink, most_items=77)
    length = 80 * symbols + max(0, options.get("rolloff", 0) - 1) + zeros
    assert (transmitter.burst_length(96), transmitter.tail) == (length, zeros)
    assert with_key(tags_of(sink), "packet_length") == [(0, length), (length, length)]
    assert with_key(tags_of(sink), "tx_eob") == [(length - 1, True), (2 * length - 1, True)]
    for burst in np.reshape(sink.data(), (2, length)):
        assert len(np.trim_zeros(burst, "b")) == length - zeros


@pytest.mark.parametrize("fft_len", [64, 256, 1024])
def test_the_preamble_has_a_low_peak(fft_len):
    layout = slm.carriers.wifi(fft_len)._asdict()
    words = slm.ofdm_tx(fft_len=fft_len, **CODED, **layout).sync_words
    samples = reference.padded_ifft(np.fft.ifftshift(words, axes=1), 4)
    assert len(words) == 4 and reference.papr_db(samples).max() < 4


def test_the_vector_blocks_send_the_same_frames():
    packets = random_packets([5, 300])
    format = slm.frame_format(sets.designed(64, 16), 16, *slm.carriers.wifi(), **CODED)
    modulator = slm.modulator(format.candidates(), tag_key="", scale=format.scale(9),
                              len_tag_key="packet_length", skip_symbols=len(format.sync_words()))
    air, sink = blocks.vector_sink_c(), blocks.vector_sink_b()
    run(packet_source(packets), slm.packet_framer(format), modulator, slm.burst_former(format), air)
    assert len(air.data()) == 80 * sum(format.frame_symbols(len(packet)) for packet in packets)
    ours = np.concatenate(bursts_of(packets, backoff_db=9, tail=0, **CODED))
    assert np.allclose(air.data(), ours, atol=1e-5)
    run(blocks.vector_source_c(air.data()), slm.burst_receiver(format), sink)
    assert bytes(sink.data()) == b"".join(packets)


def test_the_ports_report_every_burst():
    modes = (4, "3/4"), (2, None), (6, "1/2")
    packets, bursts = in_modes(modes, [400], backoff_db=20, tail=0)
    bursts[2] = np.concatenate((bursts[2][:1000], reference.noise(len(bursts[2]) - 1000, 0.01)))
    air = reference.channel(np.concatenate(bursts), offset=-2.4)
    reports = reports_of(air + reference.noise(len(air), 0.01 * 10**-2.5), bps_payload=2)

    carrier_snr_db = 25 + 10 * np.log10(64 / 52)
    starts = np.cumsum([0, *map(len, bursts)])
    for number, ((facts, carriers), mode) in enumerate(zip(reports, modes, strict=True)):
        assert (facts["bps_payload"], facts["code_rate"]) == mode
        assert (facts["packet_num"], facts["packet_length"]) == (number, 400)
        assert facts["crc_ok"] is (number < 2) and facts["burst_start"] == starts[number]
        assert len(carriers) == 48 * (len(bursts[number]) // 80 - (7 if mode[1] else 3))
    for facts, _ in reports[:2]:
        assert facts["snr_db"] == pytest.approx(carrier_snr_db, abs=0.5)
        assert facts["evm_db"] == pytest.approx(-carrier_snr_db, abs=0.5)
        assert facts["carrier_offset"] == pytest.approx(-2.4, abs=0.002)
    sent = format2_reference.frame(packets[0], 0, *modes[0], slm.carriers.wifi())
    assert abs(reports[0][1] - sent[7:, slm.carriers.OCCUPIED[0]].ravel()).max() < 0.2


@pytest.mark.parametrize("bits, rate, snr_db", [
    (1, "1/2", 1), (2, "1/2", 4), (4, "1/2", 10), (6, "2/3", 18), (2, None, 14), (6, None, 40),
])
def test_the_snr_tag_is_that_of_a_carrier(bits, rate, snr_db):
    bursts = bursts_of(random_packets([300] * 40), bps_payload=bits, code_rate=rate, backoff_db=20)
    air = with_gaps(bursts)
    air = 7 * (air + reference.noise(len(air), 0.01 * 10 ** (-snr_db / 10)))
    receiver, sink = slm.ofdm_rx(bps_payload=bits), blocks.vector_sink_b()
    assert np.isnan(receiver.snr_db())
    run(blocks.vector_source_c(air), receiver, sink)
    values = [value for _, value in with_key(tags_of(sink), "snr_db")]
    assert len(values) >= 38 and receiver.snr_db() == values[-1]
    assert np.mean(values) == pytest.approx(snr_db + 10 * np.log10(64 / 52), abs=0.5)


@pytest.mark.parametrize("bits, snr_db", [(6, 8), (6, 3), (4, 3)])
def test_a_burst_that_fails_for_noise_reports_its_true_snr(bits, snr_db):
    bursts = bursts_of(random_packets([200] * 30), bps_payload=bits, code_rate="3/4", backoff_db=20)
    air = with_gaps(bursts)
    reports = reports_of(air + reference.noise(len(air), 0.01 * 10 ** (-snr_db / 10)))
    values = [facts["snr_db"] for facts, _ in reports if not facts["crc_ok"]]
    assert len(values) == 30
    assert np.mean(values) == pytest.approx(snr_db + 10 * np.log10(64 / 52), abs=0.5)


def test_bad_samples_deliver_nothing_wrong():
    packets = random_packets([700] * 8)
    bursts = bursts_of(packets, tail=0, **CODED)
    bursts[0] = bursts[0][:1000]
    bursts[2] = np.where(np.arange(len(bursts[2])) % 900 > 700, np.nan, bursts[2])
    bursts[4] = bursts[4][:400]
    bursts[6] = np.pad(bursts[6][:560], (0, len(bursts[6])))
    foreign = bursts_of(random_packets([60] * 50, 1), candidates=sets.designed(64, 16, 2), **CODED)
    samples = np.concatenate([reference.noise(500_000, 1), *bursts[:7], *foreign, bursts[7]])
    receiver = slm.ofdm_rx()
    assert receive(samples, receiver) == packets[1::2]
    assert receiver.failed_packets() >= 3


@pytest.mark.parametrize("mode", [0x15, 0x02, 0x42, 0xFF])
def test_an_unknown_mode_is_reported_and_skipped(mode):
    first, second = (
        format2_reference.burst(
            format2_reference.frame(b"abc" * 40, 9, 2, "1/2", slm.carriers.wifi(), mode=byte)
        ) for byte in (mode, None)
    )
    (unknown, carriers), (known, _) = reports_of(np.concatenate((first, second)))
    assert (unknown["crc_ok"], unknown["bps_payload"], len(carriers)) == (False, 0, 0)
    assert known["crc_ok"]


def test_a_header_without_its_payload_does_not_deafen_the_receiver():
    (longest,) = bursts_of([bytes(4000)], code_rate="1/2")
    packets, bursts = in_modes([(2, "1/2"), (1, None)], [10, 10])
    assert receive(np.concatenate([longest[:7 * 80], *bursts])) == packets


def test_the_header_is_more_robust_than_any_payload():
    bursts = bursts_of(random_packets([10] * 600), code_rate="1/2", backoff_db=20)
    air, receiver = with_gaps(bursts), slm.ofdm_rx()
    receive(air + reference.noise(len(air), 0.01 * 10**0.2), receiver)
    payloads_lost = receiver.failed_packets()
    headers_lost = 600 - payloads_lost - receiver.received_packets()
    assert payloads_lost > 40 and headers_lost < payloads_lost / 2


@pytest.mark.parametrize("make, warnings", [
    (lambda: digital.ofdm_tx(), 1),
    (lambda: slm.ofdm_tx(sets.designed(64, 16, 2), **CODED), 1),
    (lambda: slm.ofdm_tx(**CODED), 0),
], ids=["stock", "another set", "ours"])
def test_preambles_without_a_header_are_explained_once(make, warnings, capfd):
    air = with_gaps(bursts_of(random_packets([50] * 100), make()))
    tone = 0.1 * air.std() * np.exp(0.7j * np.arange(len(air)))
    receive(np.concatenate((tone, air + tone)))
    assert "".join(capfd.readouterr()).count("without a valid header") == warnings


@pytest.mark.parametrize("make", [slm.ofdm_tx, slm.ofdm_rx])
def test_a_large_fft_on_the_default_carriers_gets_a_hint(make, capfd):
    make(), make(fft_len=256, **slm.carriers.wifi(256)._asdict())
    assert "wifi" not in "".join(capfd.readouterr())
    assert make(fft_len=256).occupied_carriers == slm.carriers.OCCUPIED
    assert "".join(capfd.readouterr()).count("slm.carriers.wifi(256)") == 1


@pytest.mark.parametrize("fft_len", [54, 60, 62, 100, 128.0])
def test_the_default_set_fits_any_even_length(fft_len):
    packets = random_packets([40])
    assert receive(bursts_of(packets, fft_len=fft_len)[0], fft_len=fft_len) == packets


def test_layouts_take_whole_floats():
    assert slm.carriers.wifi(128.0) == slm.carriers.wifi(128)
    assert slm.carriers.full(128.0).occupied_carriers == (range(-64, 64),)
    for layout, value in itertools.product((slm.carriers.wifi, slm.carriers.full), (64.5, -8, "x")):
        with pytest.raises(ValueError, match=f"fft_len is '?{value}"):
            layout(value)


@pytest.mark.parametrize("options, message", [
    ({"code_rate": "5/6"}, "code_rate is '5/6'.*'3/4'"),
    ({"code_rate": 0.5}, "code_rate is 0.5.*'1/2'"),
    ({"tail": -1}, "tail is -1"),
    ({"tail": 2.5}, "tail is 2.5"),
    ({"fft_len": 63}, "fft_len is 63; the modem needs an even one"),
])
def test_bad_arguments_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        slm.ofdm_tx(**options)


def test_the_default_tail_follows_the_mode():
    transmitter = slm.ofdm_tx()
    for rate, zeros in ("2/3", slm.ofdm_tx.usrp_tail), (None, 0):
        transmitter.set_mode(2, rate)
        assert transmitter.tail == zeros


def test_a_refused_mode_leaves_the_old_one():
    transmitter = slm.ofdm_tx(sets.mj(64, 2), pilot_carriers=(), code_rate="1/2")
    length = transmitter.burst_length(100)
    for mode, message in ((5, "1/2"), "bps_payload is 5"), ((3, "1/2"), "look alike"):
        with pytest.raises(ValueError, match=message):
            transmitter.set_mode(*mode)
    assert (transmitter.burst_length(100), transmitter.bps_payload) == (length, 1)


def test_a_receiver_frees_its_buffers():
    def mappings_after(count):
        for _ in range(count):
            chain = blocks.vector_source_c([0] * 9), slm.ofdm_rx(), blocks.null_sink(1)
            run(*chain)
        return len(Path("/proc/self/maps").read_text().splitlines())

    assert mappings_after(5) > mappings_after(25) - 25


def test_settings_of_the_whole_flowgraph_reach_the_modem():
    chain = packet_source([b"abc"]), slm.ofdm_tx(), slm.ofdm_rx(), blocks.vector_sink_b()
    flowgraph, core = gr.top_block(), min(os.sched_getaffinity(0))
    flowgraph.connect(*chain)
    flowgraph.set_processor_affinity([core])
    flowgraph.set_log_level("error")
    flowgraph.run()
    assert bytes(chain[-1].data()) == b"abc"
    for modem in chain[1:3]:
        assert (list(modem.processor_affinity()), modem.log_level()) == ([core], "error")


@pytest.mark.parametrize("end", [0, 1], ids=["ofdm_tx", "ofdm_rx"])
def test_the_modem_is_a_hierarchical_block_that_a_subclass_can_extend(end):
    class Probed((slm.ofdm_tx, slm.ofdm_rx)[end]):
        def __init__(self):
            super().__init__()
            self.tail = (blocks.vector_sink_b, blocks.vector_sink_c)[end]()
            self.connect(self, self.tail)

    modems = [slm.ofdm_tx(), slm.ofdm_rx()]
    sink, bursts = blocks.vector_sink_b(), blocks.message_debug()
    probed = modems[end] = Probed()
    flowgraph = gr.top_block()
    flowgraph.connect(packet_source([b"abc"]), *modems, sink)
    flowgraph.msg_connect(modems[1], "bursts", bursts, "store")
    probed.lock()
    probed.unlock()
    flowgraph.run()
    assert bytes(sink.data()) == b"abc" and bursts.num_messages() == 1
    assert len(probed.tail.data()) == (3, modems[0].burst_length(3))[end]
    assert probed.name() == ("slm_ofdm_tx", "slm_ofdm_rx")[end]


def test_gr_slm_link():
    out = gr_slm("link", "--mode", "qpsk:1/2", "BPSK", "--channel", "white", "--packets", 300,
                 "--plot", "out.png", "--csv", "out.csv", "--json", "out.json").stdout
    rows = {cells[1].strip(): cells[2:4] for cells in (line.split("|") for line in out.split("\n"))
            if len(cells) > 3}
    assert float(rows["QPSK 1/2"][0]) == pytest.approx(1.9, abs=0.4)
    assert float(rows["BPSK uncoded"][0]) == pytest.approx(7.5, abs=0.5)
    assert rows["QPSK 1/2"][1].strip() == "-" and "fewer than 10" in out
    curves = json.loads(Path("out.json").read_text())["curves"]
    points = sum(len(curve["loss"]) for curve in curves)
    assert len(Path("out.csv").read_text().splitlines()) == 1 + points
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")
    assert "as in qpsk:1/2" in failure_of("link", "--mode", "qpsk:5/6")
