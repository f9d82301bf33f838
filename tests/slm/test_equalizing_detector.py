# SPDX-License-Identifier: GPL-3.0-or-later
"""index_detector with equalize=True and derotator, against the stock frame equalizer."""

import numpy as np
import pmt
import pytest
from gnuradio import digital, slm

import reference
from flowgraphs import run_vectors, tag, with_key
from receiving import QPSK, SET, WIFI, constellation

sets = slm.candidate_set
TAPS = np.fft.fftshift(np.fft.fft([1, 0, 0.5j, -0.2], 64)) * 3


def frames_on_air(candidates, lengths, offset, points=QPSK):
    """What the FFT puts out in multipath, `offset` carriers off and with a drifting phase."""
    sent, received, tags = [], [], []
    for length in lengths:
        tags += [tag(len(sent), key, value) for key, value in [
            ("frame", length), ("ofdm_sync_carr_offset", offset), ("note", len(sent)),
            ("ofdm_sync_chan_taps", pmt.init_c32vector(64, TAPS)),
        ]]
        symbols = reference.frame(points.points(), WIFI, length, seed=len(sent))
        carriers = np.fft.fft(slm.modulate(candidates, symbols)[0], norm="forward")
        turns = np.exp(1j * (0.03 + 0.5 * np.pi * offset) * np.arange(1, length + 1))
        sent += list(symbols)
        received += list(np.roll(np.fft.fftshift(carriers, 1) * TAPS, offset, 1) * turns[:, None])
    return np.array(sent), received + reference.noise((len(sent), 64), 0.02), tags


@pytest.mark.parametrize("candidates", [SET, sets.chained(64, 16), sets.per_subblock(64, 16)],
                         ids=str)
@pytest.mark.parametrize("offset", [0, 2, -3])
@pytest.mark.parametrize("lengths, fixed", [([1, 9, 60, 2], 0), ([1] * 5, 1), ([3] * 4, 3)])
def test_it_replaces_the_stock_block(lengths, fixed, offset, candidates):
    sent, received, tags = frames_on_air(candidates, lengths, offset)
    tags = [each for each in tags if not (fixed and each.key == pmt.intern("frame"))]
    equalizer = slm.equalizer(candidates, QPSK, *WIFI)
    stock = digital.ofdm_frame_equalizer_vcvc(equalizer.base(), 16, "frame", True, fixed)
    wanted, wanted_tags = run_vectors(received, stock, tags=tags)
    detector = slm.index_detector(candidates, QPSK, *WIFI, len_tag_key="frame", equalize=True,
                                  cp_len=16, fixed_frame_len=fixed)
    out, found = run_vectors(received, detector, slm.derotator(candidates), tags=tags, most_items=5)
    assert abs(out - wanted).max() < 1e-3 and abs(out - sent).max() < 0.5
    for key in "frame", "note", "ofdm_sync_carr_offset":
        assert with_key(found, key) == with_key(wanted_tags, key)
    taps, wanted_taps = (dict(with_key(t, "ofdm_sync_chan_taps")) for t in (found, wanted_tags))
    assert len(with_key(found, "ofdm_sync_chan_taps")) == len(lengths)
    assert all(abs(taps[start] - wanted_taps[start]).max() < 1e-3 for start in wanted_taps)


def test_channel_tags_mark_the_frames_where_nothing_else_does():
    sent, received, tags = frames_on_air(SET, [40, 3, 30], -2)
    detector = slm.index_detector(SET, QPSK, *WIFI, equalize=True, cp_len=16)
    assert abs(run_vectors(received, detector, slm.derotator(SET), tags=tags)[0] - sent).max() < 0.5


def test_a_frame_without_a_channel_tag_goes_on_from_the_last():
    sent, received, tags = frames_on_air(SET, [254], 0)
    tags = [*tags[1:], tag(0, "frame", 127), tag(127, "frame", 127)]
    detector = slm.index_detector(SET, QPSK, *WIFI, len_tag_key="frame", equalize=True)
    assert abs(run_vectors(received, detector, slm.derotator(SET), tags=tags)[0] - sent).max() < 0.5


def test_long_frames_and_one_that_is_cut_short():
    sent, received, tags = frames_on_air(SET, [3000, 10], 1)
    detector = slm.index_detector(SET, QPSK, *WIFI, len_tag_key="frame", equalize=True, cp_len=16)
    out, _ = run_vectors(received[:-4], detector, slm.derotator(SET), tags=tags)
    assert abs(out - sent[:-4]).max() < 0.5


@pytest.mark.parametrize("equalize", [False, True])
@pytest.mark.parametrize("bits", [2, 3, 4, 6])
@pytest.mark.parametrize("slices", [True, False])
def test_one_warning_after_hard_decisions(slices, bits, equalize, capfd):
    points = constellation(bits)
    _, received, tags = frames_on_air(SET, [20, 20], 0, points)
    equalizer = (digital.ofdm_equalizer_simpledfe(64, points.base(), *WIFI) if slices
                 else digital.ofdm_equalizer_static(64, WIFI.occupied_carriers))
    stock = digital.ofdm_frame_equalizer_vcvc(equalizer.base(), 16, "frame")
    detector = slm.index_detector(SET, points, *WIFI, len_tag_key="frame", equalize=equalize)
    run_vectors(received, stock, detector, tags=tags)
    assert "".join(capfd.readouterr()).count("equalize=True") == int(slices)


@pytest.mark.parametrize("key, offset, warning", [
    ("frame_len", 2, "len_tag_key is 'frame_len', but no such tag"),
    ("frame", 2.0, "ofdm_sync_carr_offset tag is not an integer"),
])
def test_tags_that_cannot_be_used_are_reported_once(key, offset, warning, capfd):
    _, received, tags = frames_on_air(SET, [5, 5], 2)
    tags += [tag(5 * n, "ofdm_sync_carr_offset", offset) for n in range(2)]
    detector = slm.index_detector(SET, QPSK, *WIFI, len_tag_key=key, equalize=True, cp_len=16)
    run_vectors(received, detector, tags=tags)
    assert "".join(capfd.readouterr()).count(warning) == 1


@pytest.mark.parametrize("candidates", [SET, sets.chained(64, 16)], ids=str)
@pytest.mark.parametrize("missing", [[10], range(13), range(40, 140)], ids=str)
def test_it_finds_its_place_in_the_pilots_again(missing, candidates):
    """24 symbols show the place, and their last must be one whose phase seems to jump."""
    sent = reference.frame(QPSK.points(), WIFI, 400)
    carriers = np.fft.fftshift(np.fft.fft(slm.modulate(candidates, sent)[0], norm="forward"), 1)
    received = np.delete(carriers + reference.noise(sent.shape, 0.01), missing, 0)
    pair = slm.index_detector(candidates, QPSK, *WIFI, equalize=True), slm.derotator(candidates)
    for out in (run_vectors(received, *pair)[0],
                slm.equalizer(candidates, QPSK, *WIFI).equalize(received)):
        assert abs(out - np.delete(sent, missing, 0))[missing[0] + 32:].max() < 0.5


def test_a_frame_must_hold_more_than_its_sync_words():
    with pytest.raises(ValueError, match="skip_symbols is 2, .* fixed_frame_len = 1"):
        slm.index_detector(SET, QPSK, *WIFI, skip_symbols=2, fixed_frame_len=1)


@pytest.mark.parametrize("name", ["cp_len", "fixed_frame_len"])
def test_negative_lengths_are_refused(name):
    with pytest.raises(ValueError, match=f"{name} is -1"):
        slm.index_detector(SET, QPSK, *WIFI, equalize=True, **{name: -1})
