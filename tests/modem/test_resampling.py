# SPDX-License-Identifier: GPL-3.0-or-later
"""slm.resampler_taps in the stock Rational Resampler."""

import numpy as np
import pytest
from gnuradio import blocks, filter, slm

from flowgraphs import bursts_of, random_packets, receive, run

PACKETS = random_packets([500] * 8)


def resampled(samples, interpolation, decimation, taps):
    sink = blocks.vector_sink_c()
    resampler = filter.rational_resampler_ccc(interpolation, decimation, taps)
    run(blocks.vector_source_c(np.pad(samples, (0, 200))), resampler, sink)
    return np.array(sink.data())


@pytest.mark.parametrize("up, down", [(2, 1), (3, 1), (5, 2)])
def test_cancelled_peaks_stay_within_full_scale_and_packets_come_back(up, down):
    sent = np.concatenate(bursts_of(PACKETS, bps_payload=2, code_rate="1/2", evm_db="auto"))
    on_air = resampled(sent, up, down, slm.resampler_taps(up, down))
    assert 0.95 < abs(on_air).max() <= 1 < 1.05 < abs(resampled(sent, up, down, [])).max()
    assert receive(resampled(on_air, down, up, slm.resampler_taps(down, up))) == PACKETS


def test_the_band_is_flat_and_its_images_are_gone():
    gain_db = 20 * np.log10(abs(np.fft.rfft(slm.resampler_taps(4), 4 * 640)) / 4)
    assert gain_db[:266] == pytest.approx(-0.2, abs=0.01)  # up to carrier 26.5 of 64
    assert gain_db[640 - 265:].max() < -69


@pytest.mark.parametrize("factors, name", [((0,), "interpolation"), ((2, 1.5), "decimation")])
def test_a_factor_that_is_no_whole_number_is_refused(factors, name):
    with pytest.raises(ValueError, match=f"{name} is {factors[-1]}; it must be a whole number"):
        slm.resampler_taps(*factors)
