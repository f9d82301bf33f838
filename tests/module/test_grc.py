# SPDX-License-Identifier: GPL-3.0-or-later
"""The block files, in GNU Radio Companion's own loader and code generators."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio import slm
from gnuradio.slm import grc_editor, schemes

from companion import built, errors_of, flowgraph_of, opened
from flowgraphs import ROOT, bursts_of, command, install, size_of, wait_until

BLOCKS = sorted(path.name.split(".")[0] for path in ROOT.glob("grc/*.block.yml"))
SUBJECTS = ["Selected Mapping"], ["Modem"], ["Unchanged Receiver"], ["Measuring"]

VARIED = [
    ("variable", {"id": "knob", "value": 2}),
    *(("variable_slm_candidate_set", {"id": f"my_{name}", "scheme": name, "num_candidates": 4})
      for name in schemes.ARGUMENTS),
    ("variable_slm_candidate_set", {"id": "my_fixed", "fixed_carriers": "((7, -7), range(3))"}),
    ("slm_modulator", {"candidates": "my_lim", "active": "knob", "target_papr_db": 7.5,
                       "len_tag_key": "n", "skip_symbols": 2, "output_oversampled": True}),
    ("slm_modulator", {"candidates": "my_per_subblock", "passes": "knob"}),
    ("slm_index_detector", {"candidates": "my_designed", "pilot_carriers": "()"}),
    ("slm_index_detector", {"constellation": "None", "pilot_symbols": "((1, 1j, -1, 1),)"}),
    ("slm_papr_meter", {"vector_input": False, "reset_on": "knob"}),
    ("slm_ofdm_tx", {"active": "knob", "bps_payload": 6, "backoff_db": 9, "evm_db": "'auto'"}),
    ("slm_ofdm_rx", {"pilot_carriers": "()", "sync_word2": "()", "scramble_bits": False}),
]


def test_every_block_generates_python_that_builds(platform):
    flowgraph, made = flowgraph_of(platform, [(key, {}) for key in BLOCKS] + VARIED)
    assert errors_of(flowgraph) == "" and "slm_modulator" in BLOCKS
    platform.Generator(flowgraph, os.getcwd()).write()
    script = ("import test; top = test.test(); top.start(); top.set_knob(3); "
              "top.stop(); top.wait(); print(vars(top))")
    assert "lim(64, 4, stages=5, seed=0)" in command(sys.executable, "-c", script).stdout
    for block in made[:len(BLOCKS)]:
        assert block.category[0] == "SLM" and block.category[1:] in SUBJECTS
        assert all(word in block.documentation[""] for word in ("Input", "Output", "Parameters"))


def test_every_block_generates_cpp_that_builds_and_carries_packets(platform):
    message = bytes(range(96))
    Path("sent").write_bytes(message * 5)
    variables = [
        ("variable", {"id": "rate", "value": '"2/3"'}),
        ("variable_slm_candidate_set", {"id": "wide", "fft_len": 256}),
    ]
    transmitter = {"candidates": "wide", "bps_payload": "knob", "code_rate": "rate", "tail": 500,
                   "evm_db": -25, "backoff_db": "19 / 2", "rolloff": 4, "active": "knob"}
    link = [
        ("blocks_file_source", {"type": "byte", "file": '"sent"', "repeat": False}),
        ("blocks_stream_to_tagged_stream",
         {"type": "byte", "packet_len": 96, "len_tag_key": '"packet_length"'}),
        ("slm_ofdm_tx", {"id": "tx", **transmitter}),
        ("slm_ofdm_rx", {"candidates": "wide"}),
        ("blocks_file_sink", {"type": "byte", "file": '"received"', "unbuffered": True}),
    ]
    blocks = [(key, {}) for key in BLOCKS] + VARIED + variables
    flowgraph, _ = flowgraph_of(platform, blocks, "cpp", link)
    air = flowgraph.new_block("blocks_file_sink")
    for name, value in {"id": "air", "file": '"air"', "unbuffered": True}.items():
        air.params[name].set_value(value)
    flowgraph.connect(flowgraph.get_block("tx").sources[0], air.sinks[0])
    flowgraph.rewrite()
    flowgraph.validate()
    assert errors_of(flowgraph) == ""
    platform.Generator(flowgraph, os.getcwd()).write()
    assert "tx->set_mode(this->knob, this->rate)" in Path("test/test.cpp").read_text()
    install("prefix")
    command("cmake", "-S", "test", "-B", "out", f"-DCMAKE_PREFIX_PATH={Path('prefix').resolve()}")
    command("cmake", "--build", "out")

    in_python = slm.ofdm_tx(
        slm.candidate_set.designed(256, 16), bps_payload=2, code_rate="2/3", tail=500, evm_db=-25,
        backoff_db=9.5, rolloff=4, **slm.carriers.wifi(256)._asdict())
    in_python.set_active_candidates(2)
    expected = np.concatenate(bursts_of([message] * 5, in_python))
    with subprocess.Popen("out/test", stdin=subprocess.PIPE) as process:
        wait_until(lambda: size_of("received") >= 5 * len(message), process)
        wait_until(lambda: size_of("air") >= expected.nbytes, process)
        process.communicate(b"\n")
    assert process.returncode == 0 and Path("received").read_bytes() == message * 5
    np.testing.assert_allclose(np.fromfile("air", np.complex64), expected, atol=1e-5)


def test_vector_lengths_and_faces_follow_the_set(platform):
    blank = platform.make_flow_graph()
    keys = [key for key in BLOCKS if "candidates" in blank.new_block(key).params]
    _, (_, *made) = flowgraph_of(platform, [
        ("variable_slm_candidate_set", {"id": "mine", "fft_len": 256, "num_candidates": 4}),
        *((key, {"candidates": "mine"}) for key in keys),
    ])
    generator = made[keys.index("slm_candidate_generator")]
    assert (generator.sinks[0].vlen, generator.sources[0].vlen) == (1024, 4096)
    for block in made:
        shown = [p.name for p in block.params.values() if p.hide == "none"]
        assert "designed, N = 256, U = 4" in shown
        assert ("Sync Words" in shown) == ("skip_symbols" in block.params)


def test_fixed_carriers_reach_the_face_and_the_program(platform):
    flowgraph, (_, modulator) = flowgraph_of(platform, [
        ("variable_slm_candidate_set",
         {"id": "mine", "scheme": "per_subblock", "fixed_carriers": "slm.carriers.PILOTS"}),
        ("slm_modulator", {"candidates": "mine"}),
    ])
    assert modulator.params["size"].name == "per_subblock, N = 64, U = 16, 4 fixed"
    assert built(platform, flowgraph).mine.fixed_carriers() == [-21, -7, 7, 21]


@pytest.mark.parametrize("key", ["slm_index_detector", "variable_slm_equalizer"])
@pytest.mark.parametrize("omitted, magnitude", [(False, 1), (True, 2)])
def test_a_new_receiver_has_unit_qpsk_and_a_saved_one_keeps_its_own(platform, key, omitted,
                                                                    magnitude):
    data = flowgraph_of(platform, [(key, {"id": "receiver"})])[0].export_data()
    (parameters,) = (block["parameters"] for block in data["blocks"] if block["id"] == key)
    if omitted:
        del parameters["constellation"]
    flowgraph = opened(platform, data)
    points = flowgraph.get_block("receiver").params["constellation"].get_evaluated().points()
    assert errors_of(flowgraph) == "" and np.abs(points) == pytest.approx([magnitude] * 4, abs=1e-5)


def test_the_set_offers_every_scheme_with_its_own_arguments(platform):
    _, made = flowgraph_of(platform, [
        ("variable_slm_candidate_set", {"scheme": name}) for name in schemes.ARGUMENTS
    ])
    assert list(made[0].params["scheme"].options) == list(schemes.ARGUMENTS)
    for block, name in zip(made, schemes.ARGUMENTS):
        signature = getattr(slm.candidate_set, name).__doc__.splitlines()[0]
        shown = [re.sub(".*_stages", "stages", p.key)
                 for p in block.params.values() if p.hide == "none"]
        assert shown == ["id", "scheme", *re.findall(r"(\w+): ", signature)]


def test_only_what_can_change_while_running_is_underlined(platform):
    _, made = flowgraph_of(platform, [(key, {}) for key in BLOCKS])
    underlined = {  # This is the rule in GRC's gui/canvas/param.py.
        (block.key, name) for block in made for name in block.params
        if any(name in callback for callback in block.templates["callbacks"])
    }
    assert underlined == {
        ("slm_modulator", "active"), ("slm_papr_selector", "active"), ("slm_ofdm_tx", "active"),
        ("slm_ofdm_tx", "bps_payload"), ("slm_ofdm_tx", "code_rate"),
        ("slm_papr_meter", "reset_on"), ("slm_peak_canceller", "level"),
        ("slm_frame_precoder", "level"),
    }


def test_variables_change_the_transmitters_mode(platform):
    flowgraph, _ = flowgraph_of(platform, [
        ("variable", {"id": "bits", "value": 1}), ("variable", {"id": "rate", "value": None}),
        ("slm_ofdm_tx", {"id": "tx", "bps_payload": "bits", "code_rate": "rate"}),
    ])
    top = built(platform, flowgraph)
    top.set_bits(4)
    top.set_rate("3/4")
    assert top.tx.burst_length(500) == slm.ofdm_tx(bps_payload=4, code_rate="3/4").burst_length(500)


@pytest.mark.parametrize("key", ["slm_ofdm_tx", "slm_ofdm_rx"])
@pytest.mark.parametrize("saved, layout_len", [("now", 256), ("in full", 64), ("in part", 64)])
def test_a_new_modem_follows_n_and_a_saved_one_keeps_its_carriers(platform, key, saved, layout_len):
    flowgraph, _ = flowgraph_of(
        platform, [(key, {"id": "modem", "candidates": "slm.candidate_set.designed(256, 4)"})])
    data = flowgraph.export_data()
    (parameters,) = (block["parameters"] for block in data["blocks"] if block["id"] == key)
    for name, released in zip(slm.carriers.Layout._fields, ("OCCUPIED", "PILOTS", "PILOT_SYMBOLS")):
        if saved == "in full":
            parameters[name] = f"slm.carriers.{released}"
        elif saved == "in part":
            del parameters[name]
    modem = built(platform, opened(platform, data)).modem
    layout = modem.occupied_carriers, modem.pilot_carriers, modem.pilot_symbols
    assert layout == slm.carriers.wifi(layout_len)


@pytest.mark.parametrize("key, parameters, reason", [
    ("variable_slm_candidate_set", {"stages": 6}, "stages is 6"),
    ("variable_slm_candidate_set", {"fft_len": 4}, "fft_len is 4"),
    ("variable_slm_candidate_set", {"scheme": "from_table", "shifts": "[[1, 0]]"}, ".*row 0"),
    ("variable_slm_equalizer", {"candidates": "slm.candidate_set.mj(64, 16)"}, ".*designed"),
    ("variable_slm_candidate_set", {"scheme": "chained", "fixed_carriers": "[7]"}, ".*designed"),
    ("variable_slm_equalizer", {"alpha": 2}, "alpha is 2"),
    ("slm_split_ifft", {"oversample": 3}, "oversample is 3"),
    ("slm_candidate_generator", {"candidates": "slm.candidate_set.mj(65536, 256)"}, ".*modulator"),
    ("slm_papr_selector", {"active": 17}, "active is 17"),
    ("slm_modulator", {"skip_symbols": 2}, ".*len_tag_key is empty"),
    ("slm_modulator", {"nthreads": 65}, "nthreads is 65"),
    ("slm_modulator", {"candidates": "64"}, "candidates is 64"),
    ("slm_modulator", {"candidates": "missing"}, 'Value "missing" cannot be evaluated'),
    ("slm_derotator", {"tag_key": '""'}, "tag_key is empty"),
    ("slm_index_detector", {"occupied_carriers": "((7,),)"}, ".*overlap"),
    ("slm_index_detector", {"symbols_skipped": -1}, "symbols_skipped is -1"),
    ("slm_papr_meter", {"fft_len": 4}, "fft_len is 4"),
    ("slm_papr_meter", {"report_every": -1}, "report_every is -1"),
    ("slm_ofdm_tx", {"rolloff": 17}, "rolloff is 17"),
    ("slm_ofdm_tx", {"bps_payload": 5}, "bps_payload is 5"),
    ("slm_ofdm_tx", {"code_rate": "1/2"}, "code_rate is 0.5"),
    ("slm_ofdm_tx", {"tail": -1}, "tail is -1"),
    ("slm_ofdm_tx", {"evm_db": 3}, "evm_db is 3"),
    ("slm_ofdm_tx", {"backoff_db": -1}, "backoff_db is -1"),
    ("slm_ofdm_tx", {"packet_length_tag_key": '""'}, "packet_length_tag_key is empty"),
    ("slm_ofdm_rx", {"packet_length_tag_key": "packet_num"}, ".*packet_num"),
    ("slm_ofdm_rx", {"sync_word1": "[1] * 64"}, "sync_word1"),
])
def test_a_refused_value_gives_an_error_that_starts_with_why(platform, key, parameters, reason):
    _, (block,) = flowgraph_of(platform, [(key, parameters)])
    assert not block.is_valid() and re.match(reason, errors_of(block)), errors_of(block)
    assert "Assertion" not in errors_of(block)


def test_a_grc_with_another_call_stack_still_refuses_only_bad_values(platform, monkeypatch):
    monkeypatch.setattr(grc_editor, "_running", lambda method: None)
    _, (good, bad) = flowgraph_of(platform, [("slm_ofdm_tx", {"tail": n}) for n in (1, -1)])
    assert good.is_valid() and "did not evaluate" in errors_of(bad)
