# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the example flowgraphs, both today's and those of the first release."""

import ast
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from gnuradio import blocks, digital, slm

from companion import errors_of, need_qt, opened
from flowgraphs import ROOT, command, run, size_of, wait_until
from precoding import peaks, peaks_db
from reference import noise
from virtual_radio import (
    DEVICE, ENVIRONMENT, ISOLATED, SOAPY_DEVICE, need_usrp, samples_on_the_air, settings
)

EXAMPLES = {path.stem: yaml.safe_load(path.read_text()) for path in ROOT.glob("examples/*.grc")}

# These have tests of their own below. Any other file in examples/ gets a general one.
WITH_OWN_TESTS = {f"slm_{name}" for name in (
    "live", "loopback", "paper_chain", "paper_usrp_rx", "paper_usrp_tx", "peaks_live", "soapy_rx",
    "soapy_tx", "stock_chain", "usrp_rx", "usrp_tun", "usrp_tx",
    "precoder_live", "precoder_usrp_tx",
)}

# Starts a Qt flowgraph as its own main() does, and runs the event loop until a condition holds.
QT_PROLOGUE = """
import importlib, os, sys
from PyQt5 import Qt
application = Qt.QApplication([])
module = importlib.import_module(sys.argv[1])
top = getattr(module, sys.argv[1])()
getattr(module, "snippets_main_after_init", id)(top)
top.start()
if hasattr(top, "flowgraph_started"):  # The function probes of later GNU Radios wait for this.
    top.flowgraph_started.set()
top.show()
timer = Qt.QTimer()
timer.start(10)

def wait_until(condition):
    while not condition():
        application.processEvents(Qt.QEventLoop.WaitForMoreEvents)

def all_in_view():
    area = top.top_scroll
    return area.horizontalScrollBar().maximum() == area.verticalScrollBar().maximum() == 0
"""

# At a normal exit, Python destroys Qt's objects in an order that sometimes crashes in Qt.
QT_EPILOGUE = """
top.stop()
top.wait()
sys.stdout.flush()
os._exit(0)
"""


def run_with_qt(folder, name, script):
    need_qt()
    environment = {**os.environ, "QT_QPA_PLATFORM": "offscreen"}
    script = QT_PROLOGUE + script + QT_EPILOGUE
    return command(sys.executable, "-c", script, name, cwd=folder, env=environment).stdout


def generate(source, folder):
    paths = sorted(source.glob("*.grc"))
    command(*ISOLATED, "grcc", "-o", folder, *paths)
    names = [yaml.safe_load(path.read_text())["options"]["parameters"]["id"] for path in paths]
    assert names == [path.stem for path in paths]
    assert all((folder / f"{name}.py").exists() for name in names)
    return folder


@pytest.fixture(scope="module")
def examples(home, tmp_path_factory):
    return generate(ROOT / "examples", tmp_path_factory.mktemp("examples"))


@pytest.fixture(scope="module")
def released(home, tmp_path_factory):
    return generate(ROOT / "tests/data/released_flowgraphs", tmp_path_factory.mktemp("released"))


def test_released_flowgraphs_make_the_same_calls(released):
    """calls.txt holds each call into the module that the first release generated for them."""
    added_since = (r", ((silence_db|code_rate|tail|evm_db)=None|passes=2|lead=0|bands=\[\]"
                   r"|equalize=False, cp_len=0, fixed_frame_len=0)")
    found = [
        f"{path.stem}: {re.sub(added_since, '', ast.unparse(node))}"
        for path in sorted(released.glob("*.py")) for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Call) and re.search(r"^slm\.|set_active_", ast.unparse(node.func))
    ]
    expected = (ROOT / "tests/data/released_flowgraphs/calls.txt").read_text().splitlines()
    assert sorted(found) == expected


def test_the_released_loopback_still_delivers_its_packets(released):
    out = command(sys.executable, released / "slm_loopback.py").stdout
    assert int(re.search(r"(\d+) packets arrived", out)[1]) >= 99 and "Hello over SLM." in out


def test_the_example_of_the_papers_chain_marks_the_winner_and_restores_the_carriers(examples):
    run_with_qt(examples, "slm_paper_chain", """
import numpy as np
from gnuradio import blocks
wait_until(lambda: min(top.meter.count(), top.plain_meter.count()) >= 1000)
wait_until(lambda: top.ccdf.nitems_read(1) and top.candidate_plot.nitems_read(2))
assert top.plain_meter.papr_db_at(0.1) - top.meter.papr_db_at(0.1) > 1.5 and all_in_view()

top.stop()
top.wait()
curves, points = [blocks.vector_sink_f(8 * 256) for _ in range(3)], blocks.vector_sink_c()
for port, sink in enumerate(curves):
    top.connect((top.marker, port), sink)
top.connect(top.to_points, points)
top.start()
wait_until(lambda: min(sink.nitems_read(0) for sink in (*curves, top.derotator)) >= 20)
wait_until(lambda: points.nitems_read(0) >= 640)
plain, others, winner = (np.reshape(sink.data()[:20 * 2048], (20, 8, 256)) for sink in curves)
peaks = np.maximum(plain, others).max(axis=2)
assert np.allclose(winner.max(axis=(1, 2)), peaks.min(axis=1), rtol=0.01)
levels = np.array(points.data()).view(float) * 10 ** 0.5
assert set(np.round(levels, 3)) == {-3, -1, 1, 3}
""")


def test_the_example_of_a_stock_chain_shows_the_packets_sent_and_received(examples):
    out = run_with_qt(examples, "slm_stock_chain", """
wait_until(lambda: top.sent_label >= top.received_label >= 8 and top.text)
assert all_in_view() and top.constellation.nitems_read(0)
wait_until(lambda: top.plain_papr_db - 1.5 > top.papr_db > 4)
top.source.set_period(10**6)
wait_until(lambda: top.check_crc.nitems_written(0) == top.packets.nitems_written(0))
module.snippets_main_after_stop(top)
""")
    assert re.search(r"\d+ packets arrived; the last says Hello over SLM.", out)


def test_the_live_example_follows_its_slider(examples):
    out = run_with_qt(examples, "slm_live", """
for active in 1, 64:
    for _ in range(2):  # The first round flushes the buffers.
        top.set_active(active)
        wait_until(lambda: top.meter.count() >= 5000)
    print("result", top.meter.papr_db_at(0.1), top.plain_meter.papr_db_at(0.1),
          top.detector.confidence())
wait_until(lambda: top.ccdf.nitems_read(1))
assert all_in_view()
""")
    off, on = ([*map(float, row.split())] for row in re.findall(r"result (.+)", out))
    assert off[0] > 8 and off[0] == pytest.approx(on[1], abs=0.2) and on[0] < 6 and on[2] > 0.5


def test_the_example_of_peak_cancellation_follows_its_slider(examples):
    out = run_with_qt(examples, "slm_peaks_live", """
meters = top.plain_meter, top.lowered_meter, top.cancelled_meter, top.both_meter
for level_db in 6, 3:
    for _ in range(2):  # The first round flushes the buffers.
        top.set_level_db(level_db)
        wait_until(lambda: min(meter.count() for meter in meters) >= 600)
    print("result", *(meter.papr_db_at(0.1) for meter in meters), top.both_canceller.evm_db())
wait_until(lambda: all(plot.nitems_read(3) for plot in (top.ccdf, top.spectrum, top.constellation)))
wait_until(lambda: -20 < top.both_label < -10)
assert all_in_view()
""")
    high, low = ([*map(float, row.split())] for row in re.findall(r"result (.+)", out))
    assert high[0] > 9 and high[1] < 7 and high[4] < -33
    assert low[3] < low[2] < 4.5 < high[3] and low[4] > -20


def test_the_precoders_example_shows_lower_peaks_and_as_many_packets(examples):
    run_with_qt(examples, "slm_precoder_live", """
wait_until(lambda: top.ccdf.nitems_read(1) and top.waveform.nitems_read(1))
wait_until(lambda: top.plain_label > 300)
assert top.plain_meter.papr_db_at(0.1) > 10 and top.precoded_meter.papr_db_at(0.1) < 6.1
wait_until(lambda: top.sent_label >= top.precoded_label > 0.9 * top.plain_label)
assert all_in_view()
""")


def test_the_loopback_example_follows_its_sliders(examples):
    out = run_with_qt(examples, "slm_loopback", """
def counts():
    return top.receiver.received_packets(), top.receiver.failed_packets()

for snr_db, mode in (30, 6), (8, 6), (8, 0):
    top.set_snr_db(snr_db)
    top.set_mode(mode)
    wait_until(lambda: abs(top.receiver.snr_db() - snr_db) < 2)  # The old noise is buffered.
    for bursts in 3, 8:  # The first round flushes the bursts in the old mode.
        before = counts()
        wait_until(lambda: sum(counts()) >= sum(before) + bursts)
    print("result", *(b - a for a, b in zip(before, counts())), top.receiver.snr_db())
wait_until(lambda: top.sent_label >= top.received_label > 10 and top.snr_label < 12)
wait_until(lambda: top.channel_plot.nitems_read(0) > 10)
assert all_in_view() and top.mode_name == "BPSK 1/2"
""")
    fast, lost, robust = ([*map(float, row.split())] for row in re.findall(r"result (.+)", out))
    assert fast[1] == lost[0] == robust[1] == 0
    assert fast[2] == pytest.approx(30, abs=3) and robust[2] == pytest.approx(8, abs=2)


def test_the_loopback_example_names_its_constellation(platform):
    flowgraph = opened(platform, yaml.safe_load((ROOT / "examples/slm_loopback.grc").read_text()))
    assert flowgraph.get_block("transmitter").params["modulation"].name == "16-QAM"


def test_ping_and_tcp_through_the_tun_example(examples):
    probe = *ISOLATED, "ip", "tuntap", "add", "mode", "tun"
    if not ISOLATED or not all(map(shutil.which, ("ip", "ping", "nsenter"))):
        pytest.skip("this needs network namespaces, ip, ping and nsenter")
    if refusal := command(*probe, check=False).stderr:
        pytest.skip(f"a TUN interface is not allowed here: {refusal}")
    script = ROOT / "tests/support/ip_link.py"
    out = command(*ISOLATED, sys.executable, script, examples / "slm_usrp_tun.py").stdout
    assert re.findall(r"icmp_seq=(\d+) ttl", out)[:100] == [str(n) for n in range(1, 101)]
    assert "TCP returned 50,000 bytes unchanged" in out


def run_on_the_radio(script, done, habits=""):
    need_usrp("soapy" not in script.name)
    driver = SOAPY_DEVICE.removeprefix("driver=")
    flag, device = ("--driver", driver) if "soapy" in script.name else ("--device", DEVICE)
    words = *ISOLATED, sys.executable, "-u", script, flag, f"{device},{habits}"
    with open("log", "w") as log:
        process = subprocess.Popen(words, env=ENVIRONMENT, stdout=log, stderr=log)
    try:
        wait_until(done, process)
    finally:
        process.kill()
        process.wait()
        print(Path("log").read_text())


def packets_printed():
    return Path("log").read_text().count(b"Hello over SLM.".hex(" "))


@pytest.mark.parametrize("kind, habits", [("usrp", ""), ("soapy", ""), ("soapy", "like=lime")])
def test_the_modems_examples_for_radios(examples, kind, habits):
    run_on_the_radio(examples / f"slm_{kind}_tx.py", lambda: size_of("air.ci16") > 10_000, habits)
    run_on_the_radio(examples / f"slm_{kind}_rx.py", packets_printed, habits)


def blocks_in(name):
    return {block["id"] for block in EXAMPLES[name]["blocks"]}


@pytest.mark.parametrize("name", sorted(EXAMPLES))
def test_an_example_opens_without_errors_and_has_the_manuals_gains(platform, name):
    flowgraph = opened(platform, EXAMPLES[name])
    assert errors_of(flowgraph) == ""
    assert "digital_additive_scrambler_bb" not in blocks_in(name) or "usrp" not in name
    manual = (ROOT / "docs/radios.md").read_text()
    for block in flowgraph.blocks:
        if end := {"uhd_usrp_sink": "tx", "uhd_usrp_source": "rx"}.get(block.key):
            gain = re.search(rf"gr_slm {end} .*--usrp .*--gain (\d+)", manual)[1]
            assert block.params["gain0"].get_evaluated() == int(gain)


def test_every_other_example_runs(examples):
    """A USRP example takes --device. One with windows must feed each plot, and fit the screen."""
    assert WITH_OWN_TESTS <= EXAMPLES.keys()
    # The transmitters come first, so that a receiver has something to hear.
    for name in sorted(EXAMPLES.keys() - WITH_OWN_TESTS, reverse=True):
        script = examples / f"{name}.py"
        if "uhd_usrp_sink" in blocks_in(name):
            Path("air.ci16").unlink(missing_ok=True)
            run_on_the_radio(script, lambda: size_of("air.ci16") > 10_000)
            assert 0.1 < abs(samples_on_the_air()).max() <= 1.001
        elif "uhd_usrp_source" in blocks_in(name):
            Path("air.ci16.settings").write_text("")
            run_on_the_radio(script, lambda: "streaming" in settings())
        elif EXAMPLES[name]["options"]["parameters"].get("generate_options") == "no_gui":
            assert "Traceback" not in command(sys.executable, script, input="\n").stderr
        else:
            plots = [block["name"] for block in EXAMPLES[name]["blocks"]
                     if re.fullmatch("qtgui_.*sink.*", block["id"])]
            run_with_qt(examples, name, f"""
plots = [getattr(top, name) for name in {plots}]
wait_until(lambda: all(plot.nitems_read(0) for plot in plots if plot.detail().ninputs()))
assert all_in_view()
""")


def test_the_precoders_packets_go_through_a_usrp_to_the_stock_receiver(examples):
    count, length = 6, 80 * 12 + slm.ofdm_tx.usrp_tail
    run_on_the_radio(examples / "slm_precoder_usrp_tx.py",
                     lambda: size_of("air.ci16") >= 4 * count * length)
    bursts = samples_on_the_air()[:count * length].reshape(count, length)
    assert peaks(bursts) == pytest.approx(0.95, abs=0.01) and peaks(bursts, 16).max() < 1
    assert peaks_db(bursts[:, :960]).max() < 6.3 and not bursts[:, 960:].any()

    air = np.convolve(np.pad(bursts, ((0, 4), (1000, 0))).ravel(), [0.5, 0, 0.15j])
    air = air * np.exp(2j * np.pi * 2.3 / 64 * np.arange(len(air))) + noise(len(air), 1e-4)
    sink = blocks.vector_sink_b()
    run(blocks.vector_source_c(air), digital.ofdm_rx(bps_payload=2, scramble_bits=True), sink)
    assert bytes(sink.data()) == b"Hello over SLM. " * 6 * count


def test_the_papers_four_blocks_carry_every_packet_between_two_usrps(examples):
    count, length = 6, 80 * (2 + 1 + 2) + slm.ofdm_tx.usrp_tail
    run_on_the_radio(examples / "slm_paper_usrp_tx.py",
                     lambda: size_of("air.ci16") >= 4 * count * length)
    calls = np.loadtxt("air.ci16.log", np.int64)
    ends = np.cumsum(calls[:, 0])[calls[:, 1] == 1]
    assert list(ends[:count - 1]) == list(range(length, count * length, length))

    # The radio has cut nothing off, and the level is as high as the peaks allow.
    bursts = samples_on_the_air()[:count * length].reshape(count, length)
    assert bursts[:, 399].all() and not bursts[:, 400:].any()
    assert 0.6 < abs(bursts).max() < 1

    air = np.convolve(np.pad(bursts, ((0, 0), (1000, 0))).ravel(), [0.5, 0, 0.15j])
    air = np.pad(air, (40_000, 500))
    # The DC offset is 20 dB above the noise.
    air = air * np.exp(2j * np.pi * 2.3 / 64 * np.arange(len(air))) + 0.1 + 0.1j
    hiss = np.random.default_rng(1).normal(0, 0.01, 2 * len(air))
    ((air.view(float) + hiss) * 32767).astype(np.int16).tofile("air.ci16")
    run_on_the_radio(examples / "slm_paper_usrp_rx.py", lambda: packets_printed() == count)
