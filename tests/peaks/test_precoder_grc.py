# SPDX-License-Identifier: GPL-3.0-or-later
"""The frame precoder in GNU Radio Companion. Its examples are in test_grc_examples.py."""

import os
from pathlib import Path

import numpy as np
import pytest
from gnuradio import slm

from companion import built, errors_of, flowgraph_of
from flowgraphs import run_vectors, tag
from precoding import IEEE_802_11, spectra, with_prefixes

WIFI = {"id": "precoder", "settings": "ieee802_11", "fft_len": 3, "level": 0.5}


def test_one_choice_gives_the_settings_for_ieee_802_11(platform):
    top = built(platform, flowgraph_of(platform, [("slm_frame_precoder", WIFI)])[0])
    top.disconnect_all()
    (frame,) = with_prefixes(spectra(1, 8), 16, 2)
    out, _ = run_vectors(frame[:, None], top.precoder, tags=[tag(0, "packet_length", len(frame))])
    assert np.array_equal(out[:, 0], slm.precode(frame, 64, 16, level=0.5, **IEEE_802_11))


@pytest.mark.parametrize("values, made", [
    (WIFI, '64, 16, "packet_length", 2, 0.5, 0.7853981633974483, {-21, -7, 7, 21}, 16, 1)'),
    ({"fft_len": "2 ** 7", "fixed_carriers": "range(2)"},
     '128, 16, "packet_length", 0, std::nullopt, std::nullopt, {0, 1}, 16, 1)'),
])
def test_generated_cpp(platform, values, made):
    flowgraph, _ = flowgraph_of(platform, [("slm_frame_precoder", values)], "cpp")
    platform.Generator(flowgraph, os.getcwd()).write()
    assert made in " ".join(Path("test/test.cpp").read_text().split())


@pytest.mark.parametrize("name, value", [("level", -3), ("cp_len", 0), ("max_phase", 45)])
def test_a_refused_value_turns_the_block_red(platform, name, value):
    _, (block,) = flowgraph_of(platform, [("slm_frame_precoder", {name: value})])
    assert not block.is_valid() and f"{name} is" in errors_of(block)
