# SPDX-License-Identifier: GPL-3.0-or-later
"""The settings of GRC's Advanced tab, and the scheduler's others, work as on a stock block."""

import os

import pytest
from gnuradio import blocks, digital, gr, pdu, slm

from flowgraphs import packet_source, random_packets, wait_for

SET = slm.candidate_set.designed(64, 4)
FORMAT = slm.ofdm_rx().format
BLOCKS = {
    "burst_former": lambda: slm.burst_former(FORMAT),
    "burst_receiver": lambda: slm.burst_receiver(FORMAT),
    "candidate_generator": lambda: slm.candidate_generator(SET),
    "derotator": lambda: slm.derotator(SET),
    "frame_precoder": lambda: slm.frame_precoder(64, 16),
    "index_detector": lambda: slm.index_detector(
        SET, digital.constellation_bpsk(), *slm.carriers.wifi()),
    "modulator": lambda: slm.modulator(SET),
    "ofdm_rx": slm.ofdm_rx,
    "ofdm_tx": slm.ofdm_tx,
    "packet_framer": lambda: slm.packet_framer(FORMAT),
    "papr_meter": slm.papr_meter,
    "papr_selector": lambda: slm.papr_selector(SET),
    "peak_canceller": lambda: slm.peak_canceller(0.5, 0.8),
    "predistorter": lambda: slm.predistorter([-10, 0], [-10, 0]),
    "split_ifft": lambda: slm.split_ifft(SET),
}


def item_size(signature):
    return signature.sizeof_stream_item(0)


def while_running(block, read):
    """What `read` finds while `block` runs, with an input that stays empty."""
    silent = pdu.pdu_to_tagged_stream(gr.types.byte_t, "length")
    flowgraph = gr.top_block()
    flowgraph.connect(silent, blocks.stream_to_vector(1, item_size(block.input_signature())), block,
                      blocks.null_sink(item_size(block.output_signature())))
    flowgraph.start()
    try:
        return read()
    finally:
        flowgraph.stop()
        flowgraph.wait()


def test_every_block_is_listed():
    kinds = gr.hier_block2, gr.gr_python.basic_block
    assert list(BLOCKS) == [
        name for name in slm.__all__
        if isinstance(getattr(slm, name), type) and issubclass(getattr(slm, name), kinds)
    ]


@pytest.mark.parametrize("name", BLOCKS)
@pytest.mark.parametrize("setter, size", [
    ("set_max_output_buffer", 1 << 15), ("set_min_output_buffer", 1 << 20)
])
def test_a_buffer_has_the_size_that_it_has_on_a_stock_block(name, setter, size):
    def allocated(block):
        getattr(block, setter)(size // item_size(block.output_signature()))
        return while_running(block, lambda: block.max_output_buffer(0))  # GNU Radio notes it there.

    ours = BLOCKS[name]()
    assert allocated(ours) == allocated(blocks.head(item_size(ours.output_signature()), 1))


@pytest.mark.parametrize("name", BLOCKS)
def test_the_other_settings_reach_the_block_that_runs(name):
    block, core = BLOCKS[name](), max(os.sched_getaffinity(0))
    block.set_processor_affinity([core])
    block.set_max_noutput_items(7)
    block.set_block_alias(f"my_{name}")

    def cores_of_each_thread():
        return [os.sched_getaffinity(int(thread)) for thread in os.listdir("/proc/self/task")]

    assert {core} in while_running(block, cores_of_each_thread)
    assert (block.max_noutput_items(), block.alias()) == (7, f"my_{name}")


def test_a_small_buffer_keeps_the_transmitter_close_to_a_slow_sink():
    modem, slow = slm.ofdm_tx(), blocks.throttle(gr.sizeof_gr_complex, 20_000)
    modem.set_max_output_buffer(2048)
    slow.set_max_noutput_items(256)
    flowgraph = gr.top_block()
    flowgraph.connect(packet_source(random_packets([96] * 50)), modem, slow, blocks.null_sink(8))
    flowgraph.start()
    wait_for(lambda: slow.nitems_read(0) > 1000)
    waiting = modem.nitems_written(0) - slow.nitems_read(0)
    flowgraph.stop()
    flowgraph.wait()
    assert waiting <= 2048
