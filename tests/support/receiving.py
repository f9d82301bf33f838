# SPDX-License-Identifier: GPL-3.0-or-later
"""The layouts and constellations on which the receiving blocks are tested."""

import numpy as np
from gnuradio import digital, slm

import reference
from flowgraphs import run_vectors

SET = slm.candidate_set.designed(64, 16)
WIFI = slm.carriers.wifi()
NO_PILOTS = slm.carriers.Layout(WIFI.occupied_carriers)
STEADY = slm.carriers.Layout(*WIFI[:2], WIFI.pilot_symbols[:1])
DATA = np.array(WIFI.occupied_carriers[0]) + 32
CARRIERS = np.arange(-32, 32)


def constellation(bits):
    return digital.constellation_calcdist(
        slm.constellation_points(bits), [], 1, 1, digital.constellation.NO_NORMALIZATION
    )


QPSK = constellation(2)


def detect(symbols, points, candidates=SET, layout=WIFI, tags=(), **options):
    block = slm.index_detector(candidates, points, *layout, **options)
    return run_vectors(symbols, block, tags=tags)[1]


def carriers_of(samples, snr_db, seed=2):
    """What a receiver's FFT gives in white noise."""
    carriers = np.fft.fftshift(np.fft.fft(samples, norm="forward"), 1)
    return carriers + reference.noise(samples.shape, 10 ** (-snr_db / 10), seed)


def on_air(candidates, symbols, snr_db):
    return carriers_of(slm.modulate(candidates, symbols)[0], snr_db)
