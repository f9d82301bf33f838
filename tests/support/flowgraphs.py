# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs arrays and packets through blocks. The time-out in setup.cfg covers every test."""

import contextlib
import os
import subprocess
import time
from pathlib import Path

import numpy as np
import pmt
from gnuradio import blocks, gr, slm
from gnuradio.slm.io import streams

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("SLM_BUILD_DIR", ROOT / "build"))
GR_SLM = BUILD / "bin/gr_slm"
DATA = Path(os.environ.get("SLM_TEST_DATA", ROOT / "../shared/data"))


def tag(offset, key, value):
    made = gr.tag_t()
    made.offset, made.key = offset, pmt.intern(key)
    made.value = value if isinstance(value, pmt.pmt_base) else pmt.to_pmt(value)
    return made


def tags_of(sink):
    found = [(t.offset, pmt.symbol_to_string(t.key), pmt.to_python(t.value)) for t in sink.tags()]
    return sorted(found, key=lambda entry: entry[0])


def with_key(tags, key):
    return [(offset, value) for offset, name, value in tags if name == key]


def indices_in(tags, key="slm_index"):
    offsets, values = zip(*with_key(tags, key))
    assert offsets == tuple(range(len(offsets)))
    return list(values)


def limit_calls(chain, most_items):
    """GNU Radio 3.10.5 ignores the limit given to run(), so each block gets its own."""
    for block in chain:
        if most_items and hasattr(block, "set_max_noutput_items"):
            block.set_max_noutput_items(most_items)


def run(*chain, most_items=None):
    flowgraph = gr.top_block()
    flowgraph.connect(*chain)
    limit_calls(chain[1:], most_items)  # A vector source with tags sends all of its items at once.
    flowgraph.run()


def run_vectors(rows, *chain, tags=(), most_items=None):
    """Returns the rows and the tags that come out."""
    source = blocks.vector_source_c(rows.ravel().tolist(), False, rows.shape[1], tags)
    width = chain[-1].output_signature().sizeof_stream_item(0) // gr.sizeof_gr_complex
    sink = blocks.vector_sink_c(width)
    run(source, *chain, sink, most_items=most_items)
    return np.array(sink.data(), np.complex64).reshape(-1, width), tags_of(sink)


def random_packets(lengths, seed=0):
    random = np.random.default_rng(seed)
    return [random.bytes(length) for length in lengths]


def packet_source(packets, tags=(), key="packet_length"):
    starts = np.cumsum([0, *map(len, packets)])
    lengths = [tag(int(start), key, len(packet)) for start, packet in zip(starts, packets)]
    return blocks.vector_source_b(list(b"".join(packets)), False, 1, [*lengths, *tags])


def bursts_of(packets, transmitter=None, **options):
    bursts = []
    source = streams.Source(map(streams.tagged, packets), np.uint8)
    sink = streams.PacketSink(bursts.append, np.complex64)
    streams.run((source, transmitter or slm.ofdm_tx(**options), sink))
    return bursts


def with_gaps(bursts, seed=0):
    gaps = np.random.default_rng(seed).integers(100, 300, len(bursts))
    return np.concatenate([part for b, gap in zip(bursts, gaps) for part in (np.zeros(gap), b)])


def receive(samples, receiver=None, **options):
    """The samples go in as an array, so no tag of the transmitter can reach the receiver."""
    packets = []
    source = streams.Source([(np.asarray(samples, np.complex64), {})], np.complex64)
    sink = streams.PacketSink(lambda packet: packets.append(packet.tobytes()), np.uint8)
    streams.run((source, receiver or slm.ofdm_rx(**options), sink))
    return packets


def command(*words, check=True, **options):
    done = subprocess.run(
        [str(word) for word in words], capture_output=True, text=True, timeout=280, **options
    )
    assert done.returncode == 0 or not check, done.stdout + done.stderr
    return done


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.001)


def wait_until(condition, process):
    """Polls for what a process writes, and fails if the process ends first."""
    while not condition():
        with contextlib.suppress(subprocess.TimeoutExpired):
            assert process.wait(0.02) is None or condition(), "the process ended too early"


def size_of(path):
    return os.path.getsize(path) if os.path.exists(path) else 0


def install(prefix, **options):
    """Naming the component keeps the manifest of a real installation from being overwritten."""
    words = "cmake", "--install", BUILD, "--component", "Unspecified", "--prefix", prefix
    return command(*words, **options)


def gr_slm(*arguments, **options):
    return command(GR_SLM, *arguments, **options)


def failure_of(*arguments, **options):
    """What a gr_slm that must fail has to say."""
    done = gr_slm(*arguments, check=False, **options)
    assert done.returncode in (1, 2) and "Traceback" not in done.stderr, done.stderr
    return done.stderr
