# SPDX-License-Identifier: GPL-3.0-or-later
import itertools

import numpy as np
import pytest
from gnuradio import slm
from gnuradio.slm import analysis

import reference

sets = slm.candidate_set


def test_mj_is_the_papers_formula():
    candidates = sets.mj(600, 7, stages=2)
    assert (candidates.fft_len(), candidates.num_candidates(), candidates.stages()) == (600, 7, 2)
    assert candidates.shifts() == [[m * j % 150 for m in range(4)] for j in range(7)]
    assert not np.any(candidates.phases())


@pytest.mark.parametrize("scheme", ["mj", "random", "designed", "conventional", "lim", "partial"])
@pytest.mark.parametrize("fixed", [(), range(-96, 96, 3)])
def test_phase_vectors_and_correlation(scheme, fixed):
    candidates = getattr(sets, scheme)(192, 6).with_fixed_carriers(fixed)
    wanted = reference.phase_vectors(candidates)
    assert np.allclose([candidates.phase_vector(j) for j in range(6)], wanted, atol=1e-6)
    assert np.all(wanted[0] == 1)
    pairs = itertools.combinations(wanted, 2)
    worst = max(abs(np.fft.ifft(a * b.conj())).max() ** 2 for a, b in pairs)
    assert candidates.max_correlation() == pytest.approx(worst, abs=1e-5)


def test_the_index_has_two_keywords():
    candidates = sets.designed(64, 4)
    assert candidates.phase_vector(u=3) == candidates.phase_vector(j=3) != [1] * 64


def test_fixed_carriers_add_up_and_leave_the_first_set_alone():
    plain = sets.designed(64, 4)
    fixed = plain.with_fixed_carriers(((7, -21), np.array([7, 63]))).with_fixed_carriers([32])
    assert (plain.fixed_carriers(), fixed.fixed_carriers()) == ([], [-32, -21, -1, 7])
    assert (fixed.shifts(), fixed.phases()) == (plain.shifts(), plain.phases())
    assert repr(sets.chained(64, 4).with_fixed_carriers([])) == repr(sets.chained(64, 4))


def test_from_table_keeps_its_tables():
    shifts, phases = [[0, 0], [3, 1]], [[0, 0], [0.5, -2]]
    candidates = sets.from_table(8, np.array(shifts, float), phases)
    assert (candidates.shifts(), candidates.phases(), candidates.stages()) == (shifts, phases, 1)


def test_good_shifts():
    assert sets.mj(1024, 16).is_good() and sets.designed(1024, 64).is_good()
    assert not sets.mj(1024, 64).is_good() and not sets.lim(1024, 2).is_good()


def test_partial_turns_only_its_share():
    turned = np.array(sets.partial(256, 40, fraction=0.25).phases()).any(axis=0)
    assert turned.sum() == 8


def test_whole_number_floats_and_numpy_integers():
    assert sets.mj(64.0, np.int16(8), np.float32(3)).shifts() == sets.mj(64, 8).shifts()


@pytest.mark.parametrize("make, message", [
    (lambda: sets.mj(64.5, 8), "fft_len is 64.5"),
    (lambda: sets.mj("64", 8), "fft_len is '64'"),
    (lambda: sets.mj(4, 2, 1), "fft_len is 4; it must be from 8 to 65536"),
    (lambda: sets.designed(131072, 2), "fft_len is 131072"),
    (lambda: sets.mj(2**70, 2), "fft_len is"),
    (lambda: sets.mj(63, 2, 1), "fft_len is 63"),
    (lambda: sets.mj(64, 0), "num_candidates is 0"),
    (lambda: sets.conventional(64, 1025), "num_candidates is 1025"),
    (lambda: sets.mj(64, 2, 0), "stages is 0"),
    (lambda: sets.mj(64, 2, 6), "stages is 6; .* from 1 to 5"),
    (lambda: sets.lim(600, 2), "stages is 5; .* from 1 to 3"),
    (lambda: sets.random(64, 2, seed=-1), "seed is -1"),
    (lambda: sets.partial(64, 2, fraction=0), "fraction is 0"),
    (lambda: sets.from_table(64, []), "shifts has 0 rows"),
    (lambda: sets.from_table(64, [0, 0]), r"shifts\[0\] is 0"),
    (lambda: sets.from_table(64, [[0, 0], [1]]), "shifts is ragged"),
    (lambda: sets.from_table(64, [[0, 0, 0]]), "rows of 3 entries"),
    (lambda: sets.from_table(64, [[0, 1]]), "row 0 must be all zeros"),
    (lambda: sets.from_table(64, [[0, 0], [0, 32]]), r"shifts\[1\]\[1\] is 32"),
    (lambda: sets.from_table(64, [[0, 0]], [[0, 1]]), r"phases\[0\]\[1\] is 1"),
    (lambda: sets.from_table(64, [[0, 0]] * 2, [[0, 0]]), "phases has 1 rows"),
    (lambda: sets.from_table(64, [[0, 0]] * 2, [[0, 0], [0, np.nan]]), "is nan"),
    (lambda: sets.mj(64, 8).phase_vector(8), "u is 8"),
    (lambda: sets.mj(64, 8).with_fixed_carriers([64]), "is 64; it must be from -32 to 63"),
    (lambda: sets.mj(64, 8).with_fixed_carriers([1, 0.5]), r"carriers\[1\] is 0.5"),
    (lambda: sets.mj(64, 8).with_fixed_carriers(7), "carriers is 7"),
    (lambda: sets.mj(64, 8).with_fixed_carriers(range(64)), "all 64 carriers are fixed"),
    (lambda: sets.chained(64, 8).with_fixed_carriers([7]), "use candidate_set.designed"),
    (lambda: slm.ofdm_tx(sets.designed(64, 8).with_fixed_carriers([7])), "modulator"),
    (lambda: slm.ofdm_rx(sets.designed(64, 8).with_fixed_carriers([7])), "index_detector"),
])
def test_bad_arguments_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_repeats_give_one_warning(capfd):
    sets.designed(64, 64)
    assert capfd.readouterr() == ("", "")
    slm.modulator(sets.mj(64, 16))
    log = "".join(capfd.readouterr())
    assert log.count("repeats candidates") == 1 and "only 8 of its 16" in log


def levels_db(candidates, symbols, oversample=1):
    signal = analysis.Signal(candidates[0].fft_len())
    found = analysis.papr_ccdf(candidates, signal, symbols, oversample)
    return [curve.level_db(1e-3) for curve in found]


# Plain, conventional, mj with i = 1, 2 and 3, and random shifts, from a NumPy simulation.
@pytest.mark.parametrize("fft_len, count, wanted", [
    (1024, 4, (11.4, 9.30, 9.54, 9.37, 9.34, 9.32)),
    (1024, 8, (11.4, 8.78, 9.12, 8.83, 8.76, 8.77)),
    (1024, 16, (11.4, 8.40, 8.77, 8.46, 8.38, 8.41)),
    (64, 8, (10.2, 6.78, 7.63, 6.90, 6.83, 6.84)),
    (64, 16, (10.2, 6.24, 7.42, 6.39, 6.84, 6.27)),
])
def test_papr_at_one_symbol_in_a_thousand(fft_len, count, wanted):
    candidates = [
        sets.mj(fft_len, 1),
        sets.conventional(fft_len, count),
        *(sets.mj(fft_len, count, stages) for stages in (1, 2, 3)),
        sets.random(fft_len, count),
    ]
    assert levels_db(candidates, 60_000) == pytest.approx(wanted, abs=0.15)


@pytest.mark.parametrize("oversample", [1, 4])
@pytest.mark.parametrize("fft_len, count", [(64, 4), (64, 16), (64, 64), (256, 16)])
def test_designed_is_as_good_as_conventional(fft_len, count, oversample):
    candidates = sets.designed(fft_len, count), sets.conventional(fft_len, count)
    ours, theirs = levels_db(candidates, 200_000, oversample)
    assert ours - theirs <= 0.1
