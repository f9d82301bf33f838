# SPDX-License-Identifier: GPL-3.0-or-later
"""detect and derotate, which invert modulate, and fixed carriers in the receiver."""

import numpy as np
import pytest
from gnuradio import slm

import format2_reference
import reference
from flowgraphs import indices_in, run_vectors
from receiving import QPSK, SET, WIFI, constellation, detect, on_air

sets = slm.candidate_set
POINTS = slm.constellation_points(2)
PILOTS = np.arange(-300, 300, 3)
SCATTERED = slm.carriers.Layout(
    [np.setdiff1d(np.arange(-300, 300), PILOTS).tolist()], [PILOTS.tolist()],
    [np.random.default_rng(4).choice([-1, 1], len(PILOTS)).tolist()])


@pytest.mark.parametrize("candidates", [SET, sets.chained(64, 16), sets.per_subblock(64, 16)],
                         ids=repr)
@pytest.mark.parametrize("shift", [True, False])
def test_they_invert_modulate(candidates, shift):
    order = (lambda x: x) if shift else (lambda x: np.fft.ifftshift(x, 1))
    sent = order(reference.frame(POINTS, WIFI, 5000))
    samples, index, _ = slm.modulate(candidates, sent, shift=shift)
    heard = order(np.fft.fftshift(np.fft.fft(samples, norm="forward"), 1))
    found = slm.detect(candidates, heard, POINTS, *WIFI, shift)
    assert found.dtype == index.dtype and np.array_equal(found, index)
    assert abs(slm.derotate(candidates, heard, found, shift) - sent).max() < 1e-4
    assert slm.derotate(candidates, heard[:0], found[:0]).shape == (0, 64)


def test_a_table_with_one_carrier_in_each_subblock():
    phases = np.random.default_rng(5).uniform(0, 2 * np.pi, (8, 64)) * (np.arange(8)[:, None] > 0)
    candidates = sets.from_table(64, np.zeros((8, 64), int), phases)
    sent = reference.frame(POINTS, WIFI, 50)
    heard = on_air(candidates, sent, 100)
    index = slm.detect(candidates, heard, POINTS, *WIFI)
    assert len(set(index)) == 8
    assert abs(heard - sent * np.fft.fftshift(np.exp(1j * phases), 1)[index]).max() < 1e-3


@pytest.mark.parametrize("points", [QPSK, None])
def test_detect_decides_as_the_block_does(points):
    candidates = sets.chained(64, 16)
    heard = on_air(candidates, reference.frame(POINTS, WIFI, 300), 1)[2:]
    wanted = indices_in(detect(heard, points, candidates, symbols_skipped=2))
    assert list(slm.detect(candidates, heard, points, *WIFI, symbols_skipped=2)) == wanted


@pytest.mark.parametrize("call, message", [
    (lambda x: slm.detect(SET, x[0], POINTS, *WIFI), r"shape of carriers is \(64,\)"),
    (lambda x: slm.detect(SET, x, "qpsk", *WIFI), "points is 'qpsk'"),
    (lambda x: slm.detect(SET.with_fixed_carriers(WIFI[1]), x, None, *WIFI), "fixed carriers do"),
    (lambda x: slm.derotate(SET, x, [0, 1, 2]), r"shape of index is \(3,\); it must be \(2,\)"),
    (lambda x: slm.derotate(sets.per_subblock(64, 4), x, [0, 1]), r"it must be \(2, 2\)"),
    (lambda x: slm.derotate(SET, x, [0, 16]), "index holds 16 for symbol 1; .* 0 to 15"),
    (lambda x: slm.derotate(SET, x, [0, 0.5]), r"index\[1\] is 0.5"),
    (lambda x: slm.derotate(SET, x, [0, 2**32]), r"index\[1\] is 4294967296"),
])
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call(np.ones((2, 64)))


@pytest.mark.parametrize("candidates", [
    sets.designed(1024, 16).with_fixed_carriers(PILOTS),
    sets.per_subblock(1024, 16).with_fixed_carriers(PILOTS),
    sets.per_subblock(1024, 16).with_fixed_carriers(range(-512, 512, 4)),  # whole subblocks
], ids=repr)
def test_every_receiver_leaves_fixed_carriers_alone(candidates):
    points = constellation(4)
    sent = reference.frame(points.points(), SCATTERED, 20, 1024)
    heard, fixed = on_air(candidates, sent, 30), np.array(candidates.fixed_carriers()) + 512
    assert abs(heard - sent)[:, fixed].max() < 0.2 < abs(heard - sent).max()
    equalizer = slm.equalizer(candidates, points, *SCATTERED)
    pair = slm.index_detector(candidates, points, *SCATTERED), slm.derotator(candidates)
    index = slm.detect(candidates, heard, points, *SCATTERED)
    for out in (equalizer.equalize(heard), run_vectors(heard, *pair)[0],
                slm.derotate(candidates, heard, index)):
        assert abs(out - sent).max() < 0.2
    assert equalizer.confidence() > 0.5


def test_blind_detection_with_fixed_pilots_costs_a_code_under_a_tenth_of_a_db():
    """Each symbol is a codeword of rate 1/2, and both receivers hear the same noise."""
    count, random = 1500, np.random.default_rng(3)
    candidates = sets.designed(1024, 16).with_fixed_carriers(PILOTS)
    data = np.array(SCATTERED.occupied_carriers[0]) + 512
    bits = np.pad(random.integers(2, size=(count, 384)), ((0, 0), (0, 16)))
    coded = np.array([format2_reference.convolve(row) for row in bits])
    sent = reference.frame([0], SCATTERED, count, 1024)
    sent[:, data] = (2 * coded - 1) @ [1, 1j] / np.sqrt(2)
    noise, index = reference.noise(sent.shape, 1), random.integers(16, size=count)

    def lost(carriers):
        soft = np.ascontiguousarray(carriers[:, data], np.complex64).view(np.float32)
        return np.mean(np.any(reference.viterbi(soft) != bits, axis=1))

    for es_n0_db, known_loss in (2.45, 0.1), (3.4, 0.01):
        heard = reference.rotate(candidates, sent + noise * 10 ** (-(es_n0_db + 0.1) / 20), index)
        blind = slm.derotate(candidates, heard, slm.detect(candidates, heard, POINTS, *SCATTERED))
        known = lost(sent + noise * 10 ** (-es_n0_db / 20))
        assert lost(blind) <= known == pytest.approx(known_loss, abs=3 * (known_loss / count)**0.5)
