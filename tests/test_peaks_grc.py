# SPDX-License-Identifier: GPL-3.0-or-later
"""test_grc.py builds every block with its defaults; these are the peak canceller's own cases."""

import os
import re
import sys
from pathlib import Path

import pytest

from flowgraphs import ROOT, command
from test_grc import errors_of, flowgraph_of, home, platform  # noqa: F401

KNOB = "variable", {"id": "knob", "value": 0.5}


@pytest.mark.parametrize("language, path, made", [
    ("python", "test.py", "slm.peak_canceller(knob, (53 / 64), len_tag_key='burst')"),
    ("cpp", "test/test.cpp", 'slm::peak_canceller::make( knob, 0.828125, "burst");'),
])
def test_generated_code_follows_the_slider(platform, language, path, made):  # noqa: F811
    block = "slm_peak_canceller", {"level": "knob", "len_tag_key": "burst"}
    flowgraph, _ = flowgraph_of(platform, [KNOB, block], language)
    assert errors_of(flowgraph) == ""
    platform.Generator(flowgraph, os.getcwd()).write()
    code = " ".join(Path(path).read_text().split())
    assert made in code and "set_level(" in code


@pytest.mark.parametrize("name, value", [("level", -3), ("bandwidth", 20e6)])
def test_a_refused_value_turns_the_block_red(platform, name, value):  # noqa: F811
    _, (block,) = flowgraph_of(platform, [("slm_peak_canceller", {name: value})])
    assert not block.is_valid() and f"{name} is" in errors_of(block)


def test_the_live_example_follows_its_slider(home):  # noqa: F811
    command("grcc", "-o", ".", ROOT / "examples/slm_peaks_live.grc")
    script = """
import time
from PyQt5 import Qt
from slm_peaks_live import slm_peaks_live
application = Qt.QApplication([])
top = slm_peaks_live()
meters = top.plain_meter, top.lowered_meter, top.cancelled_meter, top.both_meter
top.start()
for level_db in 6, 3:
    for _ in range(2):  # the first round flushes the buffers
        top.set_level_db(level_db)
        while min(meter.count() for meter in meters) < 600:
            application.processEvents()
            time.sleep(0.01)
    print("result", *(meter.papr_db_at(0.1) for meter in meters), top.both_canceller.evm_db())
assert top.ccdf.nitems_read(3) and top.spectrum.nitems_read(3) and top.constellation.nitems_read(3)
top.stop()
top.wait()
"""
    environment = {**os.environ, "QT_QPA_PLATFORM": "offscreen"}
    out = command(sys.executable, "-c", script, env=environment).stdout
    high, low = ([*map(float, row.split())] for row in re.findall(r"result (.+)", out))
    assert high[0] > 9 and high[1] < 7 and high[4] < -33
    assert low[3] < low[2] < 4.5 < high[3] and low[4] > -20
