# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_slm tx --amplifier, into recordings and through the virtual radio's amplifier."""

import json
from pathlib import Path

import numpy as np
import pytest
from gnuradio.slm import analysis
from gnuradio.slm.analysis.measured_amplifier import Conditions

from amplifiers import aclr_db, resampled, table_of
from flowgraphs import failure_of, gr_slm, random_packets
from virtual_radio import (
    DEVICE, SOAPY_DEVICE, amplified, in_turn, need_usrp, samples_on_the_air, settings
)

DATA = random_packets([5000])[0]
MODE = "--code-rate", "3/4", "--constellation", "64qam", "--gap", "100"


def amplifier(samples):
    return amplified(samples, 60, 2, 15)


@pytest.fixture(autouse=True)
def files(in_scratch_folder):
    Path("in").write_bytes(DATA)
    columns = table_of(amplifier)
    table = analysis.MeasuredAmplifier(*columns, Conditions(60, 2.4e9, True))
    analysis.write_amplifier("own.csv", table)
    np.savetxt("dbm.csv", np.transpose(columns) + [-7, 33, 0], delimiter=",")


def sending(flag, *options):
    device = f"{DEVICE if flag == '--usrp' else SOAPY_DEVICE},amplifier=2,am_pm=15"
    return ["tx", "in", flag, device, "--freq", "2.4G", "--rate", "1M", *MODE, *options]


@pytest.mark.parametrize("flag", ["--usrp", "--soapy"])
def test_the_amplifier_puts_out_the_modems_signal_at_four_times_the_rate(flag):
    need_usrp(flag == "--usrp")
    assert in_turn(sending(flag, "--gain", "60", "--amplifier", "own.csv")) == [[0, ""]]
    assert settings().items() >= {"rate": 4e6, "gain": 60}.items()
    # A USRP is silent between its timed bursts, and another radio is given zeros.
    gr_slm("tx", "in", "--iq", "plain", *MODE[:4 if flag == "--usrp" else 6])
    plain = np.fromfile("plain", np.complex64)
    air = samples_on_the_air()[:4 * len(plain)]
    assert len(air) == 4 * len(plain) and aclr_db(air, 4) > 50
    assert np.std(air) == pytest.approx(np.std(plain) * abs(amplifier(1)), rel=0.01)
    uncorrected = amplifier(resampled(plain, len(air)) / 10 ** 0.5)
    assert np.std(uncorrected) < np.std(air) and aclr_db(uncorrected, 4) < 40
    resampled(air, len(plain)).astype(np.complex64).tofile("heard")
    gr_slm("rx", "--iq", "heard", "-o", "out")
    assert Path("out").read_bytes() == DATA
    if flag == "--usrp":
        calls = np.loadtxt("air.ci16.log", np.int64)
        second = np.flatnonzero(calls[:, 1])[0] + 1
        assert calls[second, 2] - calls[0, 2] == pytest.approx(
            1000 * (calls[:second, 0].sum() / 4 + 100), abs=1
        )


def test_a_mismatch_brings_a_warning_and_a_rate_is_refused_in_the_users_terms():
    table = "--amplifier", "own.csv"
    gain, default, frequency, rate = in_turn(*(sending("--soapy", *table, *more) for more in (
        ("--gain", "55"), (), ("--gain", "60", "--freq", "915M"), ("--rate", "20M")
    )))
    assert gain[0] == 0 and "measured at a gain of 60 dB, and does not hold at 55" in gain[1]
    assert "does not hold at 0 dB" in default[1] and "may not hold at 915 MHz" in frequency[1]
    assert rate[0] == 1 and "--rate is 20000000; the radio must run at 4 times" in rate[1]
    assert "for a --rate of 14000000" in rate[1]


def test_a_table_in_dbm_needs_its_full_scale_and_then_gives_the_same_recording():
    words = "tx", "in", "--rate", "1M", *MODE, "--iq"
    assert "--full-scale-db must give" in failure_of(*words, "a", "--amplifier", "dbm.csv")
    assert "give --amplifier" in failure_of(*words, "a", "--full-scale-db", "-7")
    assert "is the input as well" in failure_of(*words, "own.csv", "--amplifier", "own.csv")
    gr_slm(*words, "a", "--amplifier", "dbm.csv", "--full-scale-db", "-7")
    gr_slm(*words, "b.sigmf-data", "--amplifier", "own.csv")
    foreign, own = (np.fromfile(name, np.complex64) for name in ("a", "b.sigmf-data"))
    assert abs(foreign - own).max() < 2e-3 and aclr_db(amplifier(own), 4) > 50
    assert json.loads(Path("b.sigmf-meta").read_text())["global"]["core:sample_rate"] == 4e6


def test_rx_says_why_it_cannot_read_a_predistorted_recording():
    gr_slm("tx", "in", "--iq", "a.sigmf-data", "--amplifier", "own.csv")
    done = gr_slm("rx", "--iq", "a.sigmf-data", "-o", "out", check=False)
    assert done.returncode == 1 and "predistorted for an amplifier, at 4 times" in done.stderr
