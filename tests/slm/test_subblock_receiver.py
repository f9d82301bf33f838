# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pmt
import pytest
from gnuradio import slm

import reference
from flowgraphs import indices_in, run_vectors, tag
from receiving import QPSK, constellation, detect

sets = slm.candidate_set


def rotations(candidates, index):
    """S x N with DC in the middle: bin k takes the row that its subblock k mod M has chosen."""
    rows = reference.phase_vectors(candidates)
    bins = np.arange(rows.shape[1])
    return np.fft.fftshift(rows[index[:, bins % index.shape[1]], bins], axes=1)


def sent_and_rotated(candidates, points, layout, count):
    sent = reference.frame(points.points(), layout, count, candidates.fft_len())
    shape = count, 2 ** candidates.stages()
    index = np.random.default_rng(1).integers(candidates.num_candidates(), size=shape)
    return sent, sent * rotations(candidates, index), index


@pytest.mark.parametrize("size", [64, 256, 1536])
@pytest.mark.parametrize("shift", [True, False])
@pytest.mark.parametrize("bits, snr_db", [(1, 10), (2, 13), (3, 19), (4, 20), (6, 26)])
def test_every_constellation_comes_back(bits, snr_db, shift, size):
    candidates, layout = sets.per_subblock(size, 16), slm.carriers.wifi(size)
    points, noise = constellation(bits), 10 ** (-snr_db / 10)
    sent, received, index = sent_and_rotated(candidates, points, layout, 20)
    received += reference.noise(sent.shape, noise)
    if not shift:
        sent, received = np.fft.ifftshift([sent, received], axes=-1)
    pair = slm.index_detector(candidates, points, *layout, shift), slm.derotator(candidates, shift)
    out, tags = run_vectors(received, *pair)
    equalizer = slm.equalizer(candidates, points, *layout, shift)
    for restored in out, equalizer.equalize(received):
        assert np.mean(abs(restored - sent)[sent != 0] ** 2) < 1.3 * noise
    assert np.array_equal(indices_in(tags), index) and equalizer.indices() == index.tolist()


@pytest.mark.parametrize("bits, snr_db", [(1, 6.8), (2, 9.8), (3, 14.8), (4, 16.5), (6, 22.5)])
def test_blind_detection_costs_under_a_tenth_of_a_decibel(bits, snr_db):
    """Where 1 bit in 1,000 is wrong, 0.1 dB less SNR makes at least 12% more errors."""
    candidates, layout = sets.per_subblock(1024, 16), slm.carriers.wifi(1024)
    points, data = constellation(bits), np.array(layout.occupied_carriers[0]) + 512
    sent, _, index = sent_and_rotated(candidates, points, layout, 600 // bits)
    known = sent + reference.noise(sent.shape, 10 ** (-snr_db / 10))
    pair = slm.index_detector(candidates, points, *layout), slm.derotator(candidates)
    found = run_vectors(known * rotations(candidates, index), *pair)[0]

    def labels(carriers):
        return abs(carriers[:, data, None] - np.array(points.points())).argmin(axis=-1)

    errors = [np.unpackbits(np.uint8(labels(x) ^ labels(sent))).sum() for x in (known, found)]
    assert errors[0] > 300 and errors[1] < 1.12 * errors[0]


@pytest.mark.parametrize("bits, snr_db", [(2, 13), (3, 19), (6, 26)])
@pytest.mark.parametrize("level", [0.1, 1, 1.5])
def test_an_unknown_phase_and_level(level, bits, snr_db):
    candidates, layout = sets.per_subblock(512, 16), slm.carriers.wifi(512)
    sent, rotated, index = sent_and_rotated(candidates, constellation(bits), layout, 30)
    turns = np.exp(2j * np.pi * np.random.default_rng(2).random((30, 1)))
    received = level * (rotated * turns + reference.noise(sent.shape, 10 ** (-snr_db / 10)))
    found = indices_in(detect(received, constellation(bits), candidates, layout))
    assert np.array_equal(found, index)


def test_empty_subblocks_and_unusable_symbols_get_row_0():
    candidates = sets.per_subblock(256, 16)
    layout = slm.carriers.Layout([[k for k in range(-100, 100) if k % 4 != 1]])
    _, received, index = sent_and_rotated(candidates, QPSK, layout, 6)
    received[1], received[3, 100] = 0, np.nan
    index[:, 1] = index[1] = index[3] = 0
    assert np.array_equal(indices_in(detect(received, QPSK, candidates, layout)), index)


@pytest.mark.parametrize("make", [slm.index_detector, slm.equalizer])
def test_too_few_carriers_are_refused_with_the_stages_that_work(make):
    narrow = slm.carriers.Layout([range(-400, 400, 9)])
    with pytest.raises(ValueError, match=r"stages is 4, .* too few carriers .* stages=\d") as e:
        make(sets.per_subblock(1024, 16), QPSK, *narrow)
    make(sets.per_subblock(1024, 16, int(str(e.value)[-1])), QPSK, *narrow)
    with pytest.raises(ValueError, match="too few pilots .* constellation"):
        make(sets.per_subblock(64, 16), None, *slm.carriers.wifi())


@pytest.mark.parametrize("value, message", [
    (pmt.init_s32vector(3, [1, 2, 3]), "an index of 3 numbers, not a vector of 4 integers"),
    (pmt.init_s32vector(5, [1] * 5), "an index of 5 numbers"),
    (pmt.init_s32vector(4, [1, 2, 3, 16]), "from 0 to 15"),
    (pmt.init_s32vector(4, [1, 2, 3, -1]), "from 0 to 15"),
    (3, "the index 3, not a vector of 4"),
])
def test_the_derotator_reports_a_tag_that_is_no_index(value, message, capfd):
    candidates, symbols = sets.per_subblock(256, 16), reference.qam16(2, 256)
    block = slm.derotator(candidates)
    tags = [tag(0, "slm_index", value), tag(1, "slm_index", [1, 2, 3, 4])]
    out, _ = run_vectors(symbols, block, tags=tags)
    assert np.array_equal(out[0], symbols[0]) and block.untagged_symbols() == 1
    assert abs(out[1] * rotations(candidates, np.array([[1, 2, 3, 4]])) - symbols[1]).max() < 1e-5
    assert message in "".join(capfd.readouterr())
