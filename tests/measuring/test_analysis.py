# SPDX-License-Identifier: GPL-3.0-or-later
import math
import pickle

import numpy as np
import pytest
from gnuradio import slm
from gnuradio.slm import analysis

import reference

sets = slm.candidate_set
WIFI = analysis.Signal(64, "16qam", slm.carriers.wifi())


def test_ccdf_is_that_of_the_symbols():
    candidates = sets.designed(64, 4)
    (found,) = analysis.papr_ccdf([candidates], WIFI, 2000, oversample=2, seed=5)
    ((_, symbols),) = WIFI.batches(2000, seed=5)
    assert np.count_nonzero(symbols) == 52 * 2000
    assert list(symbols[4, [11, 25, 39, 53]]) == [-1, -1, -1, 1]
    wanted = reference.papr_db(reference.all_candidates(candidates, symbols, 2)).min(axis=1)
    levels, shares = found.curve()
    assert shares == pytest.approx([np.mean(wanted > level) for level in levels], abs=1e-3)
    assert shares[-1] >= 10 / 2000
    assert found.level_db(0.01) == pytest.approx(np.sort(wanted)[-21], abs=0.002)
    assert math.isnan(found.level_db(0.001))
    assert pickle.loads(pickle.dumps(found)).level_db(0.01) == found.level_db(0.01)


def test_closed_form():
    assert analysis.closed_form_ccdf(10.0, 64, 2) == pytest.approx(
        (1 - (1 - math.exp(-10)) ** 64) ** 2
    )


def test_operation_counts():
    assert analysis.multiplications(sets.conventional(2048, 8)) == 8 * 1024 * 11
    assert analysis.multiplications(sets.mj(2048, 8)) == 1024 * (11 + 7 * 3)
    assert analysis.multiplications(sets.lim(2048, 8)) == 1024 * (11 + 7 * 5)
    # Half of the first four stages after the split is shared.
    assert analysis.multiplications(sets.partial(2048, 8)) == 1024 * (11 + 7 * 3)


def test_error_rates_follow_theory():
    signal = analysis.Signal(64, "qpsk", slm.carriers.wifi())
    rates = analysis.error_rates(sets.designed(64, 16), signal, [-3, 7], symbols=5000)
    theory = [math.erfc(math.sqrt(10 ** (snr / 10) / 2)) / 2 for snr in (-3, 7)]
    assert rates.plain_ber == pytest.approx(theory, rel=0.05)
    assert rates.known_ber == pytest.approx(theory, rel=0.05)
    assert rates.index_errors[0] > 0.1 and rates.blind_ber[0] > 1.1 * theory[0]
    assert rates.index_errors[1] < 0.002 and rates.blind_ber[1] < 1.1 * theory[1]


@pytest.mark.parametrize("constellation", analysis.CONSTELLATIONS)
def test_theory_matches_a_simulation(constellation):
    signal = analysis.Signal(64, constellation)
    snr_db = [-5, 3 * signal.bits]
    rates = analysis.error_rates(sets.mj(64, 1), signal, snr_db, symbols=3000, blind=False)
    theory = analysis.theoretical_ber(constellation, snr_db)
    assert theory == pytest.approx(rates.plain_ber, rel=0.04)


def test_a_limiter_distorts_plain_ofdm_as_bussgang_says():
    found = analysis.distortion(
        sets.mj(1024, 1), analysis.Signal(1024), symbols=200, input_backoffs_db=[4]
    )
    ratio = 10 ** (4 / 10)
    output = 1 - math.exp(-ratio)
    gain = output + math.sqrt(math.pi * ratio) / 2 * math.erfc(math.sqrt(ratio))
    assert found.backoff_db[0] == pytest.approx(4 - 10 * math.log10(output), abs=0.02)
    # Nearly all distortion falls into the channel and its two neighbours.
    total = 10 ** (found.evm_db[0] / 10) + 2 * 10 ** (-found.aclr_db[0] / 10)
    assert total == pytest.approx(output / gain**2 - 1, rel=0.05)


def test_rapp_at_saturation():
    assert analysis.rapp(2)(np.array([1e-6, 1])) == pytest.approx([1, 2**-0.25])


def test_backoff_is_interpolated():
    curve = analysis.Distortion(*np.array([[4, 5, 6], [-20, -30, -40], [30, 40, 50]], float))
    assert curve.backoff_for(evm_db=-25) == 4.5 and curve.backoff_for(-25, 48) == 5.8
    assert math.isnan(curve.backoff_for(aclr_db=51))


@pytest.mark.parametrize("fft_len, gain_db", [(64, 2.0), (1024, 0.7)])
def test_power_gain_at_45_db_aclr(fft_len, gain_db):
    signal = WIFI if fft_len == 64 else analysis.Signal(fft_len)
    drives = np.arange(5, 9, 0.5)
    plain, slm_curve = (
        analysis.distortion(sets.designed(fft_len, count), signal, symbols=2**19 // fft_len,
                            input_backoffs_db=drives)
        for count in (1, 16)
    )
    assert analysis.power_gain_db(plain, slm_curve, aclr_db=45) == pytest.approx(gain_db, abs=0.3)


def test_clipping_trades_evm_for_aclr():
    plain, clipped = (
        analysis.distortion(sets.mj(64, 1), WIFI, clip_db=level, input_backoffs_db=[7])
        for level in (None, 4)
    )
    assert clipped.aclr_db[0] > plain.aclr_db[0] + 10 and clipped.evm_db[0] > plain.evm_db[0] + 10


def test_cancellation_keeps_the_next_channel_clean_at_its_evm():
    found = analysis.distortion(sets.mj(64, 1), WIFI, symbols=500, input_backoffs_db=[7], cp_len=16,
                                cancel_evm_db=-25)
    assert found.evm_db[0] == pytest.approx(-25.3, abs=0.5) and found.aclr_db[0] > 90


def test_a_fixed_rotation_is_no_distortion():
    found = analysis.distortion(sets.mj(64, 1), WIFI, lambda power: 0 * power + 1j, symbols=20)
    assert found.evm_db.max() < -60


@pytest.mark.parametrize("call, message", [
    (lambda: analysis.Signal(64, "32qam"), "constellation is '32qam'"),
    (lambda: analysis.Signal(64, layout=slm.carriers.wifi(128)), "out of range"),
    (lambda: analysis.papr_ccdf([sets.mj(128, 2)], WIFI), "fft_len 64"),
    (lambda: analysis.papr_ccdf([sets.mj(64, 2)], WIFI, symbols=0), "symbols is 0"),
    (lambda: analysis.error_rates(sets.mj(64, 16), WIFI, [10]), "designed"),
    (lambda: analysis.distortion(sets.mj(64, 2), WIFI, cancel_evm_db=-25), "cp_len is None"),
    (lambda: analysis.distortion(sets.mj(64, 2), WIFI, cp_len=65), "cp_len is 65"),
    (lambda: analysis.multiplications(sets.mj(48, 2)), "fft_len is 48"),
])
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
