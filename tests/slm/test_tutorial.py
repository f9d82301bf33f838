# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs the code of docs/tutorial.md, and follows its steps in GNU Radio's own examples."""

import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio import gr

from companion import errors_of, need_qt, opened
from flowgraphs import ROOT, command, size_of, wait_until

PAGE = (ROOT / "docs/tutorial.md").read_text()
STOCK = Path(gr.prefix(), "share/gnuradio/examples/digital/ofdm")


def listings(language):
    return "".join(re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL))


def test_the_code_prints_what_the_page_says():
    assert command(sys.executable, "-c", listings("python")).stdout == listings("text")


@pytest.mark.parametrize("end, heading", [("tx", "The transmitter"), ("rx", "The receiver")])
def test_the_steps_for_two_usrps_describe_the_examples(platform, end, heading):
    path = ROOT / f"examples/slm_paper_usrp_{end}.grc"
    flowgraph = opened(platform, platform.parse_flow_graph(str(path)))
    starts = "Both flowgraphs", f"### {heading}"
    shared, own = (PAGE.split(start)[1].split("\n#")[0] for start in starts)
    steps = re.findall(r"^\d\. (.*(?:\n   .*)*)", shared + own, re.MULTILINE)
    assert len(steps) >= 8
    for step in (" ".join(step.split()) for step in steps):
        for label, name in re.findall(r"\*\*(.+?)\*\* `(\w+)`", step):
            block = flowgraph.get_block(name)
            assert block.label.removesuffix(" (Deprecated)") == label
        values = {parameter.name: parameter.value for parameter in block.params.values()}
        settings = re.findall(r"\*([\w ]+)\* `(.+?)`", step)
        assert settings and all(values[label] == value for label, value in settings), step


def follow(step, flowgraph):
    """Does what one step says: it adds, replaces, deletes or changes blocks, and sets values."""
    verb, names = step.split()[0], re.findall(r"`(\w+)`", step.split(". ")[0])
    if verb == "Delete":
        for name in names:
            flowgraph.remove_element(flowgraph.get_block(name))
        return
    if verb == "In":
        block = flowgraph.get_block(names[0])
    else:
        assert verb in ("Add", "Replace"), step
        label = re.search(r"\*\*(.+?)\*\*", step)[1]
        (key,) = (k for k, made in flowgraph.parent_platform.blocks.items() if made.label == label)
        block = flowgraph.new_block(key)
    if verb == "Replace":
        old = flowgraph.get_block(names[0])
        block.params["id"].set_value(old.name)
        for connection in list(flowgraph.connections):
            if connection.sink_block is old:
                flowgraph.connect(connection.source_port, block.sinks[0])
            elif connection.source_block is old:
                flowgraph.connect(block.sources[0], connection.sink_port)
        flowgraph.remove_element(old)
    for label, value in re.findall(r"\*([\w ]+)\* to `(.+?)`", step):
        (parameter,) = (p for p in block.params.values() if p.name == label)
        parameter.set_value(value)
    flowgraph.rewrite()


def run_after_its_steps(platform, name, done):
    flowgraph = opened(platform, platform.parse_flow_graph(str(STOCK / name)))
    section = PAGE.split(f"### {name}\n\n")[1].split("\n\n")[0]
    for step in re.split(r"^\d+\. ", section, flags=re.MULTILINE)[1:]:
        follow(" ".join(step.split()), flowgraph)
    flowgraph.rewrite()
    flowgraph.validate()
    assert errors_of(flowgraph) == ""
    generator = platform.Generator(flowgraph, os.getcwd())
    generator.write()
    with open("log", "w") as log:
        process = subprocess.Popen(
            [sys.executable, "-u", generator.file_path], stdin=subprocess.PIPE, stdout=log,
            env={**os.environ, "QT_QPA_PLATFORM": "offscreen"})
    with process:
        try:
            wait_until(done, process)
        finally:
            process.kill()


@pytest.mark.skipif(not STOCK.exists(), reason="GNU Radio's examples are not installed")
def test_the_steps_add_slm_to_the_stock_transmitter_and_receiver(platform):
    need_qt()

    def numbers():
        return [*map(int, re.findall(r"packet_num +Value: (\d+)\n", Path("log").read_text()))]

    run_after_its_steps(platform, "tx_ofdm.grc", lambda: size_of("air.cf32") > 400_000)
    run_after_its_steps(platform, "rx_ofdm.grc", lambda: len(numbers()) >= 20)
    assert numbers()[19] < 30  # The stock receiver misses a packet now and then, even without SLM.

    # The packets have also gained what SLM is for. Each has 2 sync words and 10 other symbols.
    symbols = np.fromfile("air.cf32", np.complex64, 40 * 12 * 80).reshape(40, 12, 80)[:, 2:, 16:]
    power = abs(symbols) ** 2
    assert 10 * np.log10((power.max(axis=2) / power.mean(axis=2))[:, 1:-1].max()) < 7.5
