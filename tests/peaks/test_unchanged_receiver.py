# SPDX-License-Identifier: GPL-3.0-or-later
"""Precoded frames reach receivers that know nothing of the precoder."""

import numpy as np
import pytest
from gnuradio import blocks, digital, slm
from gnuradio.slm.analysis import Signal, frame_ccdf

from flowgraphs import bursts_of, random_packets, run
from precoding import peaks_db
from reference import noise


def on_the_air(frames, snr_db, fading, seed=0):
    """The reference channels: pauses, an offset of 0.2 carriers, noise, and perhaps ten paths."""
    frames = frames / np.sqrt(np.mean(abs(frames) ** 2))
    if fading:
        paths = noise((len(frames), 10), 1, seed + 1) * np.exp(-np.arange(10) / 4)
        frames = [np.convolve(row, h / np.linalg.norm(h)) for row, h in zip(frames, paths)]
    air = np.pad(np.pad(frames, ((0, 0), (431, 0))).ravel(), (0, 8000))
    air = air * np.exp(2j * np.pi * 0.2 / 64 * np.arange(len(air)))
    return np.complex64(air + noise(len(air), 10 ** (-snr_db / 10), seed))


def delivered(air, receiver):
    sink = blocks.vector_sink_b()
    run(blocks.vector_source_c(air), receiver, sink)
    return len(sink.data()) // 96


@pytest.mark.parametrize("bits, white_db, multipath_db", [(1, 12.5, 20), (2, 17, 24), (3, 18, 30)])
def test_the_stock_receiver_needs_at_most_0_2_db_more(bits, white_db, multipath_db):
    options = {"bps_payload": bits, "scramble_bits": True}
    plain = np.array(bursts_of(random_packets([96] * 400), digital.ofdm_tx(**options)))
    precoded = slm.precode(plain, 64, 16)
    assert np.quantile(peaks_db(plain), 0.99) > 10 and np.quantile(peaks_db(precoded), 0.99) < 6.3
    # In white noise 0.2 dB is worth 30 packets. In multipath it is worth 5, and the difference of
    # two counts has a standard deviation of 8.
    for snr_db, fading, chance in (white_db, False, 0), (multipath_db, True, 20):
        before, after = (
            delivered(on_the_air(frames, snr_db + more, fading), digital.ofdm_rx(**options))
            for frames, more in ((plain, 0), (precoded, 0.2))
        )
        assert 80 < before < 350 and after >= before - chance


@pytest.mark.parametrize("code_rate, snr_db, gain_db", [("1/2", 1.5, 1.4), (None, 10, 1.9)])
def test_the_modem_gains_lower_peaks_and_loses_0_7_db(code_rate, snr_db, gain_db):
    plain = np.array(bursts_of(random_packets([96] * 800), bps_payload=2, code_rate=code_rate))
    precoded = slm.precode(plain, 64, 16)
    before, after = (np.quantile(peaks_db(frames), 0.99) for frames in (plain, precoded))
    assert before - after == pytest.approx(gain_db, abs=0.25)
    counts = [
        delivered(on_the_air(frames, snr_db + more, False), slm.ofdm_rx(bps_payload=2))
        for frames, more in ((precoded, 0.4), (plain, 0), (precoded, 1.1))
    ]
    assert counts == sorted(counts)


@pytest.mark.parametrize("fft_len, fewer, more", [(64, 100, 400), (1024, 256, None)])
def test_from_which_length_a_candidate_for_each_symbol_is_better(fft_len, fewer, more):
    signal = Signal(fft_len, "16qam", slm.carriers.wifi(fft_len))
    sets = slm.candidate_set.designed(fft_len, 16), None
    for symbols in filter(None, (fewer, more)):
        frames = 100 if fft_len == 64 else 5
        selected, precoded = (
            result.ccdf(np.arange(0, 20, 0.01)).sum() / 100  # the mean
            for result in frame_ccdf(sets, signal, symbols, fft_len // 4, frames)
        )
        assert (precoded < selected) == (symbols == fewer)
