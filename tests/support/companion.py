# SPDX-License-Identifier: GPL-3.0-or-later
"""Builds flowgraphs with GNU Radio Companion's own loader and code generators."""

import functools
import os
import runpy
import subprocess
import sys

import pytest

STOCK_PLOT = """
import os
from PyQt5 import Qt
from gnuradio import qtgui
application = Qt.QApplication([])
qtgui.time_sink_c(100, 1, "", 1, None)
os._exit(0)
"""


@functools.cache
def _stock_plot_works():
    environment = {**os.environ, "QT_QPA_PLATFORM": "offscreen"}
    return subprocess.run([sys.executable, "-c", STOCK_PLOT], env=environment).returncode == 0


def need_qt():
    """conda-forge may pair GNU Radio's Qt sinks with a Qwt for another Qt, and they then abort."""
    if os.environ.get("CONDA_PREFIX") and not _stock_plot_works():
        pytest.skip("GNU Radio's own Qt sinks do not work in this environment")


def flowgraph_of(platform, blocks, language="python", chain=()):
    """Each block is (key, parameters), and gets a null source and sink if it has ports.

    The blocks of `chain` are connected to each other instead.
    """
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
    linked = [add(*block) for block in chain]
    for first, second in zip(linked, linked[1:]):
        flowgraph.connect(first.sources[0], second.sinks[0])
    flowgraph.rewrite()
    flowgraph.validate()
    return flowgraph, made


def opened(platform, data):
    flowgraph = platform.make_flow_graph()
    flowgraph.import_data(data)
    flowgraph.rewrite()
    flowgraph.validate()
    return flowgraph


def built(platform, flowgraph):
    """Generates a flowgraph's Python, and returns an instance of it."""
    assert errors_of(flowgraph) == ""
    generator = platform.Generator(flowgraph, os.getcwd())
    generator.write()
    return runpy.run_path(generator.file_path)[flowgraph.get_option("id")]()


def errors_of(flowgraph):
    return "\n".join(message for _, message in flowgraph.iter_error_messages())
