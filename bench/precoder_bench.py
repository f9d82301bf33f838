# SPDX-License-Identifier: GPL-3.0-or-later
"""Times the frame precoder against conventional SLM with U = 16 and J = 4 on one core.

The speeds count N samples for each symbol, so a prefix of N/4 adds a quarter to them.
"""

import argparse
import functools
import time
from typing import Any

import numpy as np
from gnuradio import blocks, gr, slm
from gnuradio.slm.analysis import Signal

from turns import Trial, Trials, compare, on_one_core, parse, run, speed_of

SAMPLES = 1 << 20  # in a turn


def frames_of(fft_len: int, symbols: int) -> np.ndarray:
    signal = Signal(fft_len, "16qam", slm.carriers.wifi(fft_len))
    _, carriers = next(signal.batches(SAMPLES // fft_len, 0, SAMPLES))
    bodies = np.fft.ifft(np.fft.ifftshift(carriers, 1)).astype(np.complex64)
    return np.hstack((bodies[:, -fft_len // 4:], bodies)).reshape(len(bodies) // symbols, -1)


def on_arrays(fft_len: int, symbols: int = 16, **options: Any) -> Trial:
    frames = frames_of(fft_len, symbols)
    job = functools.partial(slm.precode, frames, fft_len, fft_len // 4, **options)
    return lambda: speed_of(job, SAMPLES, time.process_time)


def in_flowgraph(**options: Any) -> Trial:
    frames = frames_of(64, 16)
    source = blocks.vector_source_c(frames[:64].ravel().tolist(), True)

    def turn() -> float:
        source.rewind()
        head = blocks.head(gr.sizeof_gr_complex, 2 * frames.size)
        tagger = blocks.stream_to_tagged_stream(
            gr.sizeof_gr_complex, 1, frames.shape[1], "packet_length"
        )
        return run(2 * SAMPLES, source, head, tagger, slm.frame_precoder(64, 16, **options))

    return turn


def baseline(fft_len: int) -> Trials:
    return {"conventional SLM": on_one_core("conventional", f"-N {fft_len} -J 4")}


def one_core(fft_len: int) -> Trials:
    return {
        **baseline(fft_len),
        "16 symbols": on_arrays(fft_len),
        "16 symbols, with a level": on_arrays(fft_len, level=1),
        "16 symbols, 8 iterations": on_arrays(fft_len, iterations=8),
        "256 symbols": on_arrays(fft_len, 256),
    }


def flowgraphs() -> Trials:
    return {
        **baseline(64),
        "1 thread": in_flowgraph(),
        "2 threads": in_flowgraph(nthreads=2),
        "2 threads, with a level": in_flowgraph(nthreads=2, level=1),
    }


def main() -> None:
    groups = {
        "precode on one core, N = 64": lambda: one_core(64),
        "precode on one core, N = 1024": lambda: one_core(1024),
        "frame_precoder in a flowgraph, N = 64, frames of 16 symbols": flowgraphs,
    }
    compare(groups, parse(argparse.ArgumentParser(description=__doc__)))


if __name__ == "__main__":
    main()
