# SPDX-License-Identifier: GPL-3.0-or-later
"""Times index_detector with equalize=True on clean frames, for a designed and a chained set."""

import argparse
import time
from functools import partial

import numpy as np
import pmt
from gnuradio import blocks, digital, gr, slm
from gnuradio.slm.analysis import Signal
from turns import Trial, Trials, compare, parse, run

FRAMES, FRAME_SYMBOLS, SNR_DB = 60, 10, 30


def trial(candidates: slm.candidate_set, skipped: int) -> Trial:
    """With `skipped` symbols, the detector joins each frame after its header."""
    fft_len = candidates.fft_len()
    layout = slm.carriers.wifi(fft_len)
    signal = Signal(fft_len, "qpsk", layout)
    _, symbols = next(signal.batches(skipped + FRAME_SYMBOLS, seed=0))
    sent = slm.modulate(candidates, symbols)[0][skipped:]
    heard = np.tile(np.fft.fftshift(np.fft.fft(sent, norm="forward"), axes=1), (FRAMES, 1))
    noise = np.random.default_rng(0).standard_normal((len(heard), 2 * fft_len)).view(complex)
    carriers = (heard + noise * 10 ** (-SNR_DB / 20) / 2**0.5).ravel().tolist()
    estimate = pmt.intern("ofdm_sync_chan_taps"), pmt.init_c32vector(fft_len, [1] * fft_len)
    tags = [gr.python_to_tag((n * FRAME_SYMBOLS, *estimate, pmt.PMT_F)) for n in range(FRAMES)]
    source = blocks.vector_source_c(carriers, False, fft_len, tags)
    detector = slm.index_detector(
        candidates, digital.constellation_calcdist(signal.points, [], 4, 1), *layout,
        symbols_skipped=skipped, equalize=True, fixed_frame_len=FRAME_SYMBOLS)

    def turn() -> float:
        source.rewind()
        return run(heard.size, source, detector, clock=time.process_time)

    return turn


def trials(fft_len: int, count: int, skipped: int) -> Trials:
    sets = slm.candidate_set
    return {"designed": trial(sets.designed(fft_len, count), skipped),
            "chained": trial(sets.chained(fft_len, count), skipped)}


if __name__ == "__main__":
    compare(
        {
            f"Detection in frames, N = {n}, U = {u}, symbols_skipped = {skipped}":
                partial(trials, n, u, skipped)
            for n, u, skipped in ((64, 16, 0), (256, 256, 0), (1024, 256, 1))
        },
        parse(argparse.ArgumentParser(description=__doc__)),
    )
