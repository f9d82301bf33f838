# SPDX-License-Identifier: GPL-3.0-or-later
"""test_grc.py builds every block with its defaults; these are the peak canceller's own cases."""

import os
from pathlib import Path

import pytest

from companion import errors_of, flowgraph_of

KNOB = "variable", {"id": "knob", "value": 0.5}


@pytest.mark.parametrize("language, path, made", [
    ("python", "test.py", "slm.peak_canceller(knob, (53 / 64), len_tag_key='burst')"),
    ("cpp", "test/test.cpp", 'slm::peak_canceller::make( knob, 0.828125, "burst");'),
])
def test_generated_code_follows_the_slider(platform, language, path, made):
    block = "slm_peak_canceller", {"level": "knob", "len_tag_key": "burst"}
    flowgraph, _ = flowgraph_of(platform, [KNOB, block], language)
    assert errors_of(flowgraph) == ""
    platform.Generator(flowgraph, os.getcwd()).write()
    code = " ".join(Path(path).read_text().split())
    assert made in code and "set_level(" in code


@pytest.mark.parametrize("name, value", [("level", -3), ("bandwidth", 20e6)])
def test_a_refused_value_turns_the_block_red(platform, name, value):
    _, (block,) = flowgraph_of(platform, [("slm_peak_canceller", {name: value})])
    assert not block.is_valid() and f"{name} is" in errors_of(block)
