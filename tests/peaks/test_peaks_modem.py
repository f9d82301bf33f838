# SPDX-License-Identifier: GPL-3.0-or-later
"""Peak cancellation inside ofdm_tx."""

import numpy as np
import pytest
from gnuradio import slm
from gnuradio.slm.analysis.packet_loss import Link

import reference
from flowgraphs import bursts_of, random_packets, receive, with_gaps
from peak_reference import evm_db, leakage_db, peak, peak_db, power

CODED = {"bps_payload": 2, "code_rate": "1/2"}


def with_and_without(budget, packets, **options):
    """The bursts at their default back-off, and those without cancellation at the same power."""
    transmitter = slm.ofdm_tx(evm_db=budget, **options)
    after = np.array(bursts_of(packets, transmitter))
    assert transmitter.limited_samples() == 0
    before = np.array(bursts_of(packets, backoff_db=30, **options))
    return transmitter, before * 10 ** ((30 - transmitter.backoff_db()) / 20), after


@pytest.mark.parametrize("mode", [{"bps_payload": 2}, {"bps_payload": 4, "code_rate": "3/4"}])
@pytest.mark.parametrize("budget, highest", [(-19, 4.2), (-25, 4.9), (-30, 5.4)])
def test_peaks_of_whole_bursts(mode, budget, highest):
    packets = random_packets([1000] * 30)
    transmitter, before, after = with_and_without(budget, packets, tail=20, **mode)
    assert not after[:, -20:].any()
    before, after = before[:, :-20], after[:, :-20]
    assert budget - 0.8 < evm_db(before, after) < budget + 0.3
    assert peak_db(after) <= highest and 0.97 < peak(after) <= 1
    assert 10 * np.log10(power(after)) == pytest.approx(-transmitter.backoff_db(), abs=0.1)
    assert leakage_db(before.ravel(), after.ravel()) < -50


@pytest.mark.parametrize("options", [
    {"candidates": slm.candidate_set.designed(64, 1)},
    {"fft_len": 1024, "cp_len": 72, **slm.carriers.wifi(1024)._asdict()},
    {"fft_len": 256, "bps_payload": 6},
    {"cp_len": 0},
    {"rolloff": 6},
    {"oversample": 1},
])
def test_the_budget_holds_for_other_frames(options):
    packets = random_packets([1500] * 12)
    _, before, after = with_and_without(-27, packets, **{**CODED, "tail": 0, **options})
    assert -28.5 < evm_db(before, after) < -26.5 and peak(after) <= 1
    shared = {k: v for k, v in options.items() if k not in ("rolloff", "oversample")}
    assert receive(np.pad(with_gaps(after), (0, 3000)), **shared) == packets


@pytest.mark.parametrize("rate", [None, "1/2"])
@pytest.mark.parametrize("budget", [-15, -30])
@pytest.mark.parametrize("layout", [
    slm.carriers.full(64), slm.carriers.Layout(([*range(-30, -20), *range(15, 28)],)),
], ids=["full", "notch"])
def test_the_budget_and_full_scale_hold_in_awkward_layouts(layout, budget, rate):
    spent = []
    for packets in random_packets([1] * 200), random_packets([1000] * 20):
        _, before, after = with_and_without(budget, packets, bps_payload=2, code_rate=rate,
                                            **layout._asdict())
        assert 0.9 < peak(after) <= 1
        spent.append(evm_db(before, after))
    assert budget - 1.5 < max(spent) < budget + 0.3


@pytest.mark.parametrize("budget, tail", [(-13, 0), (-19, 3), (-25, 0)])
def test_bursts_stay_within_full_scale_alone_and_back_to_back(budget, tail):
    bursts = np.array(bursts_of(random_packets([20] * 150), evm_db=budget, tail=tail))
    assert peak(bursts) <= 1 and 0.93 < peak(bursts.ravel()) <= 1


def test_auto_follows_the_mode_and_every_mode_arrives():
    transmitter, levels = slm.ofdm_tx(evm_db="auto"), {}
    packets = random_packets([1, 300, 4000])
    for bits in 1, 2, 3, 4, 6:
        for rate in None, "1/2", "2/3", "3/4":
            transmitter.set_mode(bits, rate)
            samples = np.pad(with_gaps(bursts_of(packets, transmitter)), (0, 500))
            assert abs(samples).max() <= 1 and transmitter.limited_samples() == 0
            samples = samples + reference.noise(len(samples), 1e-5)
            assert receive(samples, bps_payload=bits) == packets
            levels[bits, rate] = transmitter.backoff_db()
    assert levels[1, "1/2"] < levels[2, "3/4"] < levels[4, "3/4"] < levels[6, None] < 6.2


@pytest.mark.parametrize("count, bits, rate, snr_db, backoff_db", [
    (16, 2, "1/2", 2.5, 3.5), (1, 2, "1/2", 2.4, 4.2), (16, 6, "2/3", 15.0, 5.4),
])
def test_the_manuals_link_budget(count, bits, rate, snr_db, backoff_db):
    link = Link(candidates=slm.candidate_set.designed(64, count), bps_payload=bits, code_rate=rate,
                evm_db="auto", tail=None)
    below, above = link.losses([snr_db - 0.4, snr_db + 0.4], "white", 500)
    assert below > 0.1 > above
    assert link.transmitter.backoff_db() == pytest.approx(backoff_db, abs=0.1)


def share_lost_to_distortion(count, rate, packets):
    link = Link(1500, candidates=slm.candidate_set.designed(64, count), bps_payload=6,
                code_rate=rate, evm_db="auto")
    return link.losses([100], "white", packets)[0]


def test_the_distortion_alone_loses_under_one_percent_with_slm():
    """The share is about 0.5%, which this many packets put three standard errors below 1%."""
    assert share_lost_to_distortion(16, None, 1800) < 0.01


def test_the_distortion_alone_loses_four_percent_without_slm():
    error = np.sqrt(0.04 * 0.96 / 600)
    assert share_lost_to_distortion(1, "3/4", 600) == pytest.approx(0.04, abs=3 * error)


def test_a_second_run_logs_no_warning(capfd):
    transmitter = slm.ofdm_tx(evm_db=-25)
    for _ in range(2):
        assert len(bursts_of([b"again"], transmitter)) == 1
    assert "warn" not in "".join(capfd.readouterr())


def test_a_given_backoff_sets_the_mean_power():
    bursts = np.array(bursts_of(random_packets([1000] * 4), evm_db=-15, backoff_db=12))
    assert 10 * np.log10(power(bursts)) == pytest.approx(-12, abs=0.1) and peak_db(bursts) < 3.5


@pytest.mark.parametrize("value", [25, 0, -3, -200, float("nan"), "best", [1]])
def test_a_bad_budget_is_named(value):
    with pytest.raises(ValueError, match="evm_db is"):
        slm.ofdm_tx(evm_db=value)
