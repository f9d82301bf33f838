# SPDX-License-Identifier: GPL-3.0-or-later
"""Sends many symbols and packets, and fails if any is lost or wrong or if memory grows."""

import argparse
import itertools
import os
import sys
import time
from pathlib import Path

import numpy as np
from gnuradio import blocks, fft, gr, slm
from gnuradio.slm.cli.values import whole
from gnuradio.slm.io import streams

from support import reference

MOST_GROWTH_MB = 8
BITS, RATES = (1, 2, 3, 4, 6), ("1/2", "2/3", "3/4")


def run_watching_memory(chain, flowgraph=None):
    """Returns by how much the process grew after the first fifth of the run."""
    sizes = []

    def measure():
        pages = int(Path("/proc/self/statm").read_text().split()[1])
        sizes.append(pages * os.sysconf("SC_PAGESIZE") / 1e6)

    streams.run(chain, measure, flowgraph)
    settled = sizes[len(sizes) // 5:] or [0]
    return max(settled) - settled[0]


def soak_symbols(count):
    candidates, size = slm.candidate_set.designed(64, 16), 64 * gr.sizeof_gr_complex
    # A prime number of symbols, so that no slip by a buffer's length could go unseen.
    source = blocks.vector_source_c(reference.qam16(1009, 64).ravel(), True, 64)
    head, difference = blocks.head(size, count), blocks.sub_cc(64)
    derotator = slm.derotator(candidates)
    flowgraph = gr.top_block()
    flowgraph.connect(head, (difference, 1))
    # A symbol counts if it is within 1e-4 of the one sent, which NaN is not.
    group, tally = min(count, 10_000), blocks.vector_sink_f()
    growth = run_watching_memory((
        source, head, slm.modulator(candidates, scale=1 / 64), fft.fft_vcc(64, True, (), True),
        derotator, blocks.tag_gate(size), difference, blocks.complex_to_mag_squared(64),
        blocks.vector_to_stream(gr.sizeof_float, 64), blocks.integrate_ff(64),
        blocks.multiply_const_ff(-1), blocks.threshold_ff(-1e-8, -1e-8),
        blocks.integrate_ff(group), tally,
    ), flowgraph)
    sums = np.array(tally.data())
    return int(sums[np.isfinite(sums)].sum()) - derotator.untagged_symbols(), growth


def soak_packets(count):
    def packets():
        random = np.random.default_rng(1)
        for number in range(count):
            yield random.bytes(4000 if number % 100 == 0 else random.integers(1, 600))

    expected, right = packets(), 0

    def check(packet):
        nonlocal right
        right += packet.tobytes() == next(expected)

    def chunks():
        """Goes through format 1 and every mode of format 2, with a hundred packets in each."""
        modes = itertools.cycle([(2, None), *itertools.product(BITS, RATES)])
        for number, packet in enumerate(packets()):
            if number % 100 == 0:
                transmitter.set_mode(*next(modes))
            yield streams.tagged(packet)

    transmitter = slm.ofdm_tx()
    growth = run_watching_memory((
        streams.Source(chunks(), np.uint8),
        transmitter,
        blocks.tag_gate(gr.sizeof_gr_complex),
        blocks.rotator_cc(0.2),
        slm.ofdm_rx(bps_payload=2),
        streams.PacketSink(check, np.uint8),
    ))
    return right, growth


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--symbols", type=whole(1), default=10**8, help="in tens of thousands")
    parser.add_argument("--packets", type=whole(1), default=10**5)
    arguments = parser.parse_args()
    symbols = -(-arguments.symbols // 10_000) * 10_000
    passed = True
    for soak, count in (soak_symbols, symbols), (soak_packets, arguments.packets):
        start = time.monotonic()
        right, growth = soak(count)
        print(f"{right:,} of {count:,} {soak.__name__[5:]} came through right in "
              f"{time.monotonic() - start:.0f} s; memory grew by {growth:.1f} MB", flush=True)
        passed &= right == count and growth <= MOST_GROWTH_MB
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
