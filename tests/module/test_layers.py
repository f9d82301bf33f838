# SPDX-License-Identifier: GPL-3.0-or-later
"""The folders of lib/dsp depend one way, as docs/architecture.md says."""

import collections
import graphlib
import re
from pathlib import Path

LIB = Path(__file__).resolve().parents[2] / "lib"


def includes():
    """Yields each source of lib/dsp with each file of lib that it includes."""
    for source in (LIB / "dsp").rglob("*.[ch]*"):
        for name in re.findall(r'^#include "(.+)"', source.read_text(), re.MULTILINE):
            for folder in source.parent, LIB:
                if (folder / name).exists():
                    yield source.relative_to(LIB), (folder / name).resolve().relative_to(LIB)


def test_the_mathematics_includes_no_block():
    assert [pair for pair in includes() if pair[1].parts[0] != "dsp"] == []


def test_no_subject_or_folder_depends_on_itself_through_another():
    for depth, expected in (2, ("dsp/modem", "dsp/slm")), (3, ("dsp/modem/link", "dsp/modem/sync")):
        needs = collections.defaultdict(set)
        for pair in includes():
            user, used = ("/".join(path.parent.parts[:depth]) for path in pair)
            needs[user] |= {used} - {user}
        assert expected[1] in needs[expected[0]]
        graphlib.TopologicalSorter(needs).prepare()  # Its CycleError names the folders.


def test_the_sanitizers_see_every_block():
    """They watch the C++ tests alone."""
    headers = "".join(path.read_text() for path in LIB.parent.glob("include/gnuradio/slm/*.h"))
    blocks = set(re.findall(r"using sptr = std::shared_ptr<(\w+)>", headers))
    tests = "".join(path.read_text() for path in Path(__file__).parent.glob("*s_test.cc"))
    assert "modulator" in blocks and blocks - set(re.findall(r"(\w+)::make\(", tests)) == set()
