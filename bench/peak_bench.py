# SPDX-License-Identifier: GPL-3.0-or-later
"""Times peak cancellation on one core, in a flowgraph and on arrays."""

import argparse
import json
import os
import time
from typing import Any

import numpy as np
from gnuradio import blocks, gr, slm
from gnuradio.slm.analysis import Signal

BANDWIDTH = 53 / 64
# Three carriers of 9 MHz at 61.44 MS/s, with an empty channel between them.
BANDS = [((centre - 4.5) / 61.44, (centre + 4.5) / 61.44) for centre in (-15, -5, 15)]
SAMPLES = 10_000_000


def plain_ofdm() -> np.ndarray:
    """The carriers of IEEE 802.11a, with a cyclic prefix."""
    _, carriers = next(Signal(64, "16qam", slm.carriers.wifi()).batches(4000, 0))
    symbols = np.fft.ifft(np.fft.ifftshift(carriers, axes=1))
    return np.hstack((symbols[:, -16:], symbols)).ravel().astype(np.complex64)


def carriers() -> np.ndarray:
    frequencies = np.fft.fftfreq(1 << 18, 1.0)
    inside = np.any([(low < frequencies) & (frequencies < high) for low, high in BANDS], axis=0)
    spectrum = np.random.default_rng(0).standard_normal(2 * len(inside)).view(complex) * inside
    return np.fft.ifft(spectrum).astype(np.complex64)


def in_flowgraph(signal: np.ndarray, level: float, shape: dict[str, Any]) -> float:
    """The time includes that of the source, the sink and the scheduler."""
    flowgraph = gr.top_block()
    flowgraph.connect(
        blocks.vector_source_c(signal.tolist(), True),
        blocks.head(gr.sizeof_gr_complex, SAMPLES),
        slm.peak_canceller(level, **shape),
        blocks.null_sink(gr.sizeof_gr_complex),
    )
    start = time.process_time()
    flowgraph.run()
    return SAMPLES / (time.process_time() - start) / 1e6


def on_arrays(signal: np.ndarray, level: float, shape: dict[str, Any]) -> float:
    repeats = SAMPLES // len(signal)
    start = time.process_time()
    for _ in range(repeats):
        slm.cancel_peaks(signal, level, **shape)
    return repeats * len(signal) / (time.process_time() - start) / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3, help="the median of this many counts")
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")
    arguments = parser.parse_args()
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})

    signal, rounds = plain_ofdm(), range(max(1, arguments.rounds))
    results, whole = {}, {"bandwidth": BANDWIDTH}
    for evm_db in -30, -25, -19, -13:
        level = slm.level_for_evm(signal, evm_db, BANDWIDTH)
        for name, trial in ("peak_canceller", in_flowgraph), ("cancel_peaks", on_arrays):
            speed = float(np.median([trial(signal, level, whole) for _ in rounds]))
            results[f"{name}, EVM {evm_db} dB"] = speed
    signal = carriers()
    shapes: dict[str, Any] = {"bandwidth": 2 * BANDS[-1][1], "bands": BANDS}
    for name, shape in shapes.items():
        level = slm.level_for_evm(signal, -25, **{name: shape})
        speeds = [in_flowgraph(signal, level, {name: shape}) for _ in rounds]
        results[f"three carriers, {name}"] = float(np.median(speeds))
    if arguments.json:
        print(json.dumps({"instruction_set": slm.instruction_set(), "msps": results}, indent=2))
        return
    print("Peak cancellation of plain OFDM, and of three carriers at -25 dB, on one core")
    for name, speed in results.items():
        print(f"  {name:28} {speed:7.1f} MS/s")


if __name__ == "__main__":
    main()
