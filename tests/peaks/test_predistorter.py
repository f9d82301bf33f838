# SPDX-License-Identifier: GPL-3.0-or-later
"""The predistorter, on arrays, in flowgraphs and in GNU Radio Companion."""

import os
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, pdu, slm

from amplifiers import aclr_db, carriers_of, evm_db, frames_of, resampled, soft, table_of, through
from companion import built, errors_of, flowgraph_of
from flowgraphs import tag, wait_for

TABLE = table_of(soft)
LINEAR = [-1, 0], [-1, 0]
RAMP = np.linspace(0, 1, 1001) * np.exp(1j * np.arange(1001))


@pytest.mark.parametrize("full_scale_db, top_db", [(0, 0), (-4.1, 0), (0, -4), (3, 0)])
def test_the_amplifier_becomes_linear_up_to_full_scale_and_the_table(full_scale_db, top_db):
    input_db, output_db, phase_deg = table_of(soft, top_db)
    drive = slm.predistort(RAMP, input_db - 7, output_db + 30, phase_deg + 175, full_scale_db - 7)
    drive = drive * 10 ** (full_scale_db / 20)
    highest = 10 ** (min(full_scale_db, top_db) / 20)
    np.testing.assert_allclose(soft(drive), abs(soft(highest)) * RAMP, atol=2e-4)
    assert highest - 1e-4 < abs(drive).max() <= highest


def test_rows_may_come_in_any_order_and_with_a_wrapped_phase():
    input_db, output_db, phase_deg = (column[::-1] for column in TABLE)
    found = slm.predistort(RAMP.reshape(7, -1), input_db, output_db, (phase_deg + 355) % 360)
    np.testing.assert_allclose(found, slm.predistort(RAMP, *TABLE).reshape(7, -1), atol=1e-6)


def test_a_falling_output_is_used_up_to_its_maximum_and_a_dip_is_jumped():
    drive = slm.predistort(10 ** (np.array([-6, -3.9, 0, 6]) / 20),
                           [-20, -12, -11, -10, -6, -3, 0], [-12, -4, -5, -4, 0, 0, -2])
    assert 20 * np.log10(abs(drive)) == pytest.approx([-14, -9.9, -6, -6], abs=1e-3)


def test_any_input_stays_within_full_scale():
    phases = np.exp(1j * np.arange(5000))
    for scale in 1, 1.001, 7, 1e20, 3e38:
        found = slm.predistort(scale * phases, *LINEAR).astype(complex)
        assert abs(found).max() <= 1
        np.testing.assert_allclose(found, phases, atol=1e-5)
    assert not slm.predistort([np.nan, np.inf, 0, 1e-45], *TABLE).round(30).any()


def test_nan_counts_as_zero_in_the_filter_and_is_reported(capfd):
    samples = 0.3 * frames_of(1)[0]
    samples[[100, 900]] = 0
    expected, _ = through(slm.predistorter(*TABLE, interpolation=4), samples)
    samples[[100, 900]] = np.nan, np.inf
    assert np.array_equal(through(slm.predistorter(*TABLE, interpolation=4), samples)[0], expected)
    assert "".join(capfd.readouterr()).count("NaN or Inf") == 1


def test_without_interpolation_the_block_equals_the_function():
    tags = [tag(0, "packet_length", 500), tag(499, "tx_eob", True)]
    found, passed = through(slm.predistorter(*TABLE), RAMP, tags)
    assert np.array_equal(found, slm.predistort(RAMP, *TABLE))
    assert passed == [(0, "packet_length", 500), (499, "tx_eob", True)]


@pytest.mark.parametrize("form, least_db", [("stream", 62), ("bursts", 58), ("apart", 58)])
def test_the_filter_keeps_unwindowed_frames_in_their_channel(form, least_db):
    frames = 0.2 * frames_of(60)
    block = slm.predistorter(*LINEAR, interpolation=4)
    found, _ = through(block, frames.ravel() if form == "stream" else frames)
    assert evm_db(found, frames) < -40
    last = carriers_of(resampled(found, frames.size).reshape(frames.shape) - frames)[:, -1]
    assert 10 * np.log10(np.mean(abs(last) ** 2) / np.mean(abs(carriers_of(frames)) ** 2)) < -30
    gap = 500 if form == "apart" else 0
    assert aclr_db(np.pad(found.reshape(60, -1), ((0, 0), (0, gap))).ravel(), 4) > least_db


@pytest.mark.parametrize("keys, warns", [
    (["packet_len"], True), (["frame_len", "packet_length"], False), (["slm_index"], False)
])
def test_a_length_tag_with_another_key_is_reported(keys, warns, capfd):
    tags = [tag(offset, key, 640) for offset in (0, 640) for key in keys]
    through(slm.predistorter(*TABLE, interpolation=4), np.zeros(1280), tags)
    assert "".join(capfd.readouterr()).count("but the stream has 'packet_len' tags") == warns


@pytest.mark.parametrize("most_items", [None, 7])
def test_bursts_come_out_each_by_itself_with_scaled_tags(most_items):
    samples, starts = 0.3 * frames_of(8).ravel(), [0, 10, 11, 9000, 9100, 9300]
    tags = [
        tag(10, "packet_length", 1), tag(11, "packet_length", pmt.from_uint64(8989)),
        tag(11, "tx_time", 2.5), tag(9099, "tx_eob", True), tag(9100, "packet_length", 999),
        tag(9300, "packet_length", -1),
    ]
    found, passed = through(slm.predistorter(*TABLE, interpolation=3), samples, tags, most_items)
    assert passed == [
        (30, "packet_length", 3), (33, "packet_length", 26967), (33, "tx_time", 2.5),
        (27299, "tx_eob", True), (27300, "packet_length", 2997), (27900, "packet_length", -1),
    ]
    alone = [
        through(slm.predistorter(*TABLE, interpolation=3), burst)[0]
        for burst in np.split(samples, starts[1:])
    ]
    assert np.array_equal(found, np.concatenate(alone)) and len(found) == 3 * len(samples)


def test_a_burst_does_not_wait_for_the_next():
    source, sink = pdu.pdu_to_tagged_stream(gr.types.complex_t), blocks.vector_sink_c()
    flowgraph = gr.top_block()
    flowgraph.connect(source, slm.predistorter(*TABLE, 0, 4, "packet_len"), sink)
    flowgraph.start()
    try:
        burst = pmt.init_c32vector(len(RAMP), RAMP.tolist())
        source.to_basic_block()._post(pmt.intern("pdus"), pmt.cons(pmt.PMT_NIL, burst))
        wait_for(lambda: len(sink.data()) == 4 * len(RAMP))
    finally:
        flowgraph.stop()
        flowgraph.wait()


@pytest.mark.parametrize("arguments, message", [
    (([0], [0]), "input_db has 1 values"),
    (("table.csv", [0]), "input_db is 'table.csv'"),
    (([-1, 0], [0]), "output_db has 1 values"),
    ((*LINEAR, [0]), "phase_deg has 1 values"),
    ((*LINEAR, [0, np.inf]), r"phase_deg\[1\] is inf"),
    (([-1, 0], [0, np.nan]), r"output_db\[1\] is nan"),
    (([-1, 0, -1], [0, 1, 2]), "input_db holds -1 twice"),
    (([-1, 0], [30, 29]), "not its gain"),
    (([5, 10], [30, 35]), "full_scale_db is 0; .* from 5 to 10"),
    ((*LINEAR, [], np.nan), "full_scale_db is nan"),
    ((*LINEAR, [], 0, 0), "interpolation is 0"),
    ((*LINEAR, [], 0, 2.5), "interpolation is 2.5"),
])
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        slm.predistorter(*arguments)


def test_grc_takes_the_tables_file(platform):
    Path("pa.csv").write_text("Pin,Pout,Phase\n-20,10,0\n-15,15,0.5\n-10,19.5,2\n-5,23,6\n")
    values = {"id": "block", "table": "pa.csv", "full_scale_db": -7, "interpolation": 4}
    flowgraph, _ = flowgraph_of(platform, [("slm_predistorter", values)])
    direct = slm.predistorter([-20, -15, -10, -5], [10, 15, 19.5, 23], [0, 0.5, 2, 6], -7, 4)
    block = built(platform, flowgraph).block
    assert np.array_equal(through(block, RAMP)[0], through(direct, RAMP)[0])

    flowgraph, _ = flowgraph_of(platform, [("slm_predistorter", values)], "cpp")
    platform.Generator(flowgraph, os.getcwd()).write()
    made = '{-20, -15, -10, -5}, {10, 15, 19.5, 23}, {0, 0.5, 2, 6}, -7, 4, "packet_length");'
    assert made in " ".join(Path("test/test.cpp").read_text().split())

    with pytest.warns(match="Full Scale is left at 0"):
        flowgraph_of(platform, [("slm_predistorter", {"table": "pa.csv"})])


@pytest.mark.parametrize("table, reason", [("none.csv", "No such file"), ("bad.csv", "line 2")])
def test_a_bad_table_turns_the_block_red(platform, table, reason):
    Path("bad.csv").write_text("in,out\n1,x\n2,2\n")
    _, (block,) = flowgraph_of(platform, [("slm_predistorter", {"table": table})])
    assert not block.is_valid() and reason in errors_of(block)
