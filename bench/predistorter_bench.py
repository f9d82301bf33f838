# SPDX-License-Identifier: GPL-3.0-or-later
"""Times the predistorter beside the stock Rational Resampler alone, on the same taps."""

import argparse
import time
from typing import Any, Callable

import numpy as np
from gnuradio import blocks, filter, gr, slm
from peak_bench import plain_ofdm
from turns import Trial, Trials, compare, looped, parse, run

INTERPOLATION = 4
FRAME_LEN = 16 * 80
SAMPLES = 400 * FRAME_LEN

# Rapp's amplifier with a smoothness of 2, and some phase shift.
INPUT_DB = np.arange(-30, 0.1, 0.25)
OUTPUT_DB = INPUT_DB - 5 * np.log10(1 + 10 ** ((INPUT_DB + 4) / 5))
TABLE = INPUT_DB, OUTPUT_DB, 10 * 10 ** (INPUT_DB / 10)


def trials(in_bursts: bool) -> Trials:
    """The speeds are input samples for each second of CPU time, the source's included."""
    signal = plain_ofdm()[:16 * FRAME_LEN]
    signal *= 0.4 / signal.std()
    taps = slm.predistorter(*TABLE, interpolation=INTERPOLATION).taps()

    def trial(make: Callable[[], Any]) -> Trial:
        def turn() -> float:
            chain = looped(signal, SAMPLES)
            if in_bursts:
                tagger = blocks.stream_to_tagged_stream
                chain.append(tagger(gr.sizeof_gr_complex, 1, FRAME_LEN, "packet_length"))
            return run(SAMPLES, *chain, make(), clock=time.process_time)

        return turn

    return {
        "rational_resampler_ccf": trial(
            lambda: filter.rational_resampler_ccf(INTERPOLATION, 1, taps)
        ),
        "predistorter": trial(lambda: slm.predistorter(*TABLE, interpolation=INTERPOLATION)),
    }


if __name__ == "__main__":
    compare(
        {
            "Predistortion with interpolation by 4, of a stream": lambda: trials(False),
            "Predistortion with interpolation by 4, of frames of 16 symbols": lambda: trials(True),
        },
        parse(argparse.ArgumentParser(description=__doc__)),
    )
