# SPDX-License-Identifier: GPL-3.0-or-later
"""The example packet of IEEE 802.11a, Annex G, which is not part of the repository."""

import numpy as np
import pytest
from gnuradio import slm

import reference
from flowgraphs import DATA, indices_in, run_vectors

PACKET = DATA / "ieee80211a/packet.csv"


@pytest.mark.skipif(not PACKET.exists(), reason=f"{PACKET} is not there")
def test_the_six_data_symbols():
    samples = np.loadtxt(PACKET, delimiter=",", skiprows=1) @ [1, 1j]
    symbols = np.fft.fftshift(np.fft.fft(samples[400:880].reshape(6, 80)[:, 16:]), axes=1)
    candidates = slm.candidate_set.mj(64, 8)

    before = slm.modulate(slm.candidate_set.mj(64, 1), symbols)[2]
    _, index, after = slm.modulate(candidates, symbols)
    out, tags = run_vectors(symbols, slm.modulator(candidates, output_oversampled=True))

    assert list(index) == indices_in(tags) == [1, 5, 7, 1, 6, 1]
    assert before == pytest.approx([6.16, 6.90, 7.42, 7.19, 6.05, 6.26], abs=0.006)
    assert after == pytest.approx([5.72, 6.11, 5.90, 5.88, 5.72, 5.05], abs=0.006)
    assert reference.papr_db(out) == pytest.approx(after, abs=1e-4)
