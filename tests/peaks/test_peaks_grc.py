# SPDX-License-Identifier: GPL-3.0-or-later
"""test_grc.py builds every block with its defaults; these are the peak canceller's own cases."""

import os
from pathlib import Path

import pytest

from companion import errors_of, flowgraph_of

KNOB = "variable", {"id": "knob", "value": 0.5}


@pytest.mark.parametrize("language, path, made", [
    ("python", "test.py", "(knob, (53 / 64), len_tag_key='burst', bands=[(-1/4, 0), (.1, .2)])"),
    ("cpp", "test/test.cpp", '::make( knob, 0.828125, "burst", {{-0.25, 0}, {0.1, 0.2}});'),
])
def test_generated_code_follows_the_slider(platform, language, path, made):
    values = {"level": "knob", "len_tag_key": "burst", "bands": "[(-1/4, 0), (.1, .2)]"}
    flowgraph, _ = flowgraph_of(platform, [KNOB, ("slm_peak_canceller", values)], language)
    assert errors_of(flowgraph) == ""
    platform.Generator(flowgraph, os.getcwd()).write()
    code = " ".join(Path(path).read_text().split())
    assert made in code and "set_level(" in code


@pytest.mark.parametrize("name, value", [("level", -3), ("bandwidth", 20e6), ("bands", 0.3)])
def test_a_refused_value_turns_the_block_red(platform, name, value):
    _, (block,) = flowgraph_of(platform, [("slm_peak_canceller", {name: value})])
    assert not block.is_valid() and f"{name} is" in errors_of(block)
