# SPDX-License-Identifier: GPL-3.0-or-later
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import yaml
from gnuradio import gr
from gnuradio.grc.core.platform import Platform

from flowgraphs import ROOT, command, install
from virtual_radio import DEVICE, ENVIRONMENT, ISOLATED

BLOCKS = sorted(path.name.split(".")[0] for path in ROOT.glob("grc/*.block.yml"))


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """GRC keeps a cache there."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HOME", str(tmp_path_factory.mktemp("home")))
        patch.setenv("GRC_BLOCKS_PATH", str(ROOT / "grc"))
        yield os.environ["HOME"]


@pytest.fixture(scope="module")
def platform(home):
    version = gr.major_version(), gr.api_version(), gr.minor_version()
    made = Platform(prefs=gr.prefs(), version=gr.version(), version_parts=version)
    made.build_library()
    return made


def flowgraph_of(platform, blocks, language="python"):
    """Each block is (key, parameters), and gets a null source and sink if it has ports."""
    flowgraph = platform.make_flow_graph()
    options = {"id": "test", "generate_options": "no_gui", "output_language": language}
    flowgraph.import_data({
        "options": {"parameters": options, "states": {}}, "metadata": {"file_format": 1},
        "blocks": [], "connections": [],
    })

    def add(key, parameters):
        block = flowgraph.new_block(key)
        for name, value in {"id": f"block_{len(flowgraph.blocks)}", **parameters}.items():
            block.params[name].set_value(str(value))
        flowgraph.rewrite()
        return block

    made = [add(*block) for block in blocks]
    for block in made:
        if block.sinks:
            sink, source = block.sinks[0], block.sources[0]
            feed = add("blocks_null_source", {"type": sink.dtype, "vlen": sink.vlen})
            drain = add("blocks_null_sink", {"type": source.dtype, "vlen": source.vlen})
            flowgraph.connect(feed.sources[0], sink)
            flowgraph.connect(source, drain.sinks[0])
    flowgraph.rewrite()
    flowgraph.validate()
    return flowgraph, made


def errors_of(flowgraph):
    return "\n".join(message for _, message in flowgraph.iter_error_messages())


SCHEMES = "designed", "mj", "random", "conventional", "lim", "partial", "from_table"
VARIED = [
    ("variable", {"id": "knob", "value": 2}),
    *(("variable_slm_candidate_set", {"id": f"my_{name}", "scheme": name, "num_candidates": 4})
      for name in SCHEMES),
    ("slm_modulator", {"candidates": "my_lim", "active": "knob", "target_papr_db": 7.5,
                       "len_tag_key": "n", "skip_symbols": 2, "output_oversampled": True}),
    ("slm_index_detector", {"candidates": "my_designed", "pilot_carriers": "()"}),
    ("slm_index_detector", {"constellation": "None", "pilot_symbols": "((1, 1j, -1, 1),)"}),
    ("slm_papr_meter", {"vector_input": False, "reset_on": "knob"}),
]


def test_every_block_generates_python_that_builds(platform):
    flowgraph, made = flowgraph_of(platform, [(key, {}) for key in BLOCKS] + VARIED + [
        ("slm_ofdm_tx", {"active": "knob", "bps_payload": 6, "backoff_db": 9}),
    ])
    assert errors_of(flowgraph) == "" and "slm_modulator" in BLOCKS
    platform.Generator(flowgraph, os.getcwd()).write()
    script = ("import test; top = test.test(); top.start(); top.set_knob(3); "
              "top.stop(); top.wait(); print(vars(top))")
    assert "lim(64, 4, stages=5, seed=0)" in command(sys.executable, "-c", script).stdout
    for block in made[:len(BLOCKS)]:
        assert block.category == ["SLM"]
        assert all(word in block.documentation[""] for word in ("Input", "Output", "Parameters"))


def test_the_cpp_blocks_generate_cpp_that_builds(platform):
    blocks = [(key, {}) for key in BLOCKS if "ofdm" not in key] + VARIED
    flowgraph, _ = flowgraph_of(platform, blocks, "cpp")
    assert errors_of(flowgraph) == ""
    platform.Generator(flowgraph, os.getcwd()).write()
    install("prefix")
    command("cmake", "-S", "test", "-B", "out", f"-DCMAKE_PREFIX_PATH={Path('prefix').resolve()}")
    command("cmake", "--build", "out")
    command("out/test", input="\n")


def test_vector_lengths_follow_the_set(platform):
    _, (_, generator) = flowgraph_of(platform, [
        ("variable_slm_candidate_set", {"id": "mine", "fft_len": 256, "num_candidates": 4}),
        ("slm_candidate_generator", {"candidates": "mine", "oversample": 2}),
    ])
    assert (generator.sinks[0].vlen, generator.sources[0].vlen) == (512, 2048)


@pytest.mark.parametrize("key, parameters, reason", [
    ("variable_slm_candidate_set", {"stages": 6}, "stages is 6"),
    ("variable_slm_candidate_set", {"scheme": "from_table", "shifts": "[[1, 0]]"}, "row 0"),
    ("variable_slm_equalizer", {"candidates": "slm.candidate_set.mj(64, 16)"}, "designed"),
    ("slm_split_ifft", {"oversample": 3}, "oversample is 3"),
    ("slm_candidate_generator", {"candidates": "slm.candidate_set.mj(65536, 256)"}, "modulator"),
    ("slm_papr_selector", {"active": 17}, "active"),
    ("slm_modulator", {"skip_symbols": 2}, "len_tag_key is empty"),
    ("slm_modulator", {"candidates": "64"}, "candidates is 64"),
    ("slm_derotator", {"tag_key": '""'}, "tag_key is empty"),
    ("slm_index_detector", {"occupied_carriers": "((7,),)"}, "overlap"),
    ("slm_papr_meter", {"fft_len": 4}, "fft_len is 4"),
    ("slm_ofdm_tx", {"rolloff": 17}, "rolloff"),
    ("slm_ofdm_rx", {"sync_word1": "[1] * 64"}, "sync_word1"),
])
def test_a_refused_value_turns_the_block_red(platform, key, parameters, reason):
    _, (block,) = flowgraph_of(platform, [(key, parameters)])
    assert not block.is_valid() and reason in errors_of(block)


@pytest.fixture(scope="module")
def examples(home):
    paths = sorted(ROOT.glob("examples/*.grc"))
    command(*ISOLATED, "grcc", "-o", home, *paths)
    names = [yaml.safe_load(path.read_text())["options"]["parameters"]["id"] for path in paths]
    assert names == [path.stem for path in paths]
    assert all(Path(home, f"{name}.py").exists() for name in names)
    return Path(home)


def test_example_of_the_papers_chain(examples):
    out = command(sys.executable, examples / "slm_paper_chain.py").stdout
    before, after, error = map(float, re.findall(r"\d+\.\d+(?:e-\d+)?", out)[-3:])
    assert before - after > 1.5 and error < 1e-5


@pytest.mark.parametrize("name, least", [("slm_loopback", 99), ("slm_stock_chain", 20)])
def test_examples_with_packets(examples, name, least):
    out = command(sys.executable, examples / f"{name}.py").stdout
    assert int(re.search(r"(\d+) packets arrived", out)[1]) >= least and "Hello over SLM." in out


def test_example_with_the_slider(examples):
    script = """
import time
from PyQt5 import Qt
from slm_live import slm_live
application = Qt.QApplication([])
top = slm_live()
top.start()
for active in 1, 64:
    top.set_active(active)
    time.sleep(0.3)
    top.set_active(active)
    while top.meter.count() < 5000:
        application.processEvents()
        time.sleep(0.01)
    print("result", top.meter.papr_db_at(0.1), top.detector.confidence())
top.stop()
top.wait()
"""
    environment = {**os.environ, "QT_QPA_PLATFORM": "offscreen"}
    out = command(sys.executable, "-c", script, cwd=examples, env=environment).stdout
    plain, lowered = ([float(x) for x in row] for row in re.findall(r"result (.+) (.+)", out))
    assert plain[0] > 8 and lowered[0] < 6 and lowered[1] > 0.5


def test_examples_for_the_usrp(examples):
    def run_until(name, done):
        words = *ISOLATED, sys.executable, "-u", examples / f"{name}.py", "--device", DEVICE
        with open("log", "w") as log:
            process = subprocess.Popen(words, env=ENVIRONMENT, stdout=log, stderr=log)
        try:
            deadline = time.monotonic() + 60
            while not done() and process.poll() is None and time.monotonic() < deadline:
                time.sleep(0.1)
            assert done(), Path("log").read_text()
        finally:
            process.send_signal(signal.SIGKILL)
            process.wait()

    air = Path("air.ci16")
    run_until("slm_usrp_tx", lambda: air.exists() and air.stat().st_size > 4000)
    run_until("slm_usrp_rx", lambda: b"Hello".hex(" ") in Path("log").read_text())
