# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_slm ber, as a user runs it."""

import csv
import json
import re
from pathlib import Path

import numpy as np
import pytest
from gnuradio import slm
from gnuradio.slm import analysis
from gnuradio.slm.cli import power_gains
from gnuradio.slm.cli.ber import Gain

from flowgraphs import DATA, ROOT, failure_of, gr_slm

MEASURED = DATA / "amplifier/dpa_200mhz.csv"


def gains_by_row(path):
    return {(g["limit"], g["amplifier"]): g for g in json.loads(Path(path).read_text())["gains"]}


def test_a_gain_that_release_1_saved_still_loads():
    saved = {"amplifier": "Rapp", "limit": "EVM -30 dB", "plain_backoff_db": 7.1,
             "slm_gain_db": 0.9, "clipping_gain_db": 0.2}
    gain = Gain(**saved)
    assert gain[:5] == tuple(saved.values()) and np.isnan(gain.both_gain_db)


def test_the_report_ends_with_the_gain():
    out = gr_slm("ber", "--symbols", "500", "--json", "a.json", "--csv", "a.csv",
                 "--plot", "a.svg").stdout
    gains = gains_by_row("a.json")
    limiter = gains["EVM -30 dB, ACLR 45 dB", "limiter"]
    assert limiter["slm_gain_db"] == pytest.approx(2.0, abs=0.4)
    assert f"allows {limiter['slm_gain_db']:.1f} dB more power" in out.splitlines()[-2]
    loose = gains["EVM -19 dB, ACLR 45 dB", "limiter"]
    found = loose["cancellation_gain_db"], loose["both_gain_db"]
    assert found == pytest.approx((2.8, 3.7), abs=0.4)
    with open("a.csv") as file:
        names = {row["curve"] for row in csv.DictReader(file)}
    assert {"blind_ber", "theory_ber", "aclr_db, Rapp, SLM"} < names
    picture = Path("a.svg").read_text()
    assert "N = 64, U = 16, 16-QAM" in picture and "theory" in picture


def test_a_table_of_a_limiter_gains_as_the_limiter_and_few_errors_give_no_rate():
    Path("table.csv").write_text("".join(f"{n},{min(n, 0) + 20}\n" for n in range(-9, 5)))
    out = gr_slm("ber", "--amplifier", "table.csv", "--scheme", "mj", "--symbols", "50",
                 "--snr-db", "10", "17.5", "--json", "a.json").stdout
    assert "No blind detection" in out and "through the measured amplifier" in out
    gains = gains_by_row("a.json")
    for limit in "EVM -19 dB", "EVM -19 dB, ACLR 30 dB":
        ideal, measured = ([*gains[limit, name].values()][2:] for name in ("limiter", "measured"))
        assert measured == pytest.approx(ideal, abs=0.01)
    rates = json.loads(Path("a.json").read_text())["error_rates"]
    assert 1 < rates["theory_ber"][1] * rates["bits"] < 4
    assert rates["plain_ber"] == [pytest.approx(rates["theory_ber"][0], rel=0.15), None]
    (row,) = (line.split("|")[3:7] for line in out.splitlines() if line.startswith("| 17.5"))
    assert np.all(np.char.strip(row) == "-")


@pytest.mark.skipif(not MEASURED.exists(), reason=f"{MEASURED} is missing")
def test_the_gain_on_a_measured_amplifier():
    gr_slm("ber", "--amplifier", MEASURED, "--symbols", "400", "--snr-db", "10", "--evm-db", "-19",
           "--aclr-db", "30", "--json", "a.json")
    gain = gains_by_row("a.json")["EVM -19 dB, ACLR 30 dB", "measured"]
    found = gain["slm_gain_db"], gain["cancellation_gain_db"], gain["both_gain_db"]
    assert found == pytest.approx((0.9, 0.5, 1.5), abs=0.15)


@pytest.mark.parametrize("arguments, message", [
    ("--evm-db 30", "must be negative"),
    ("--amplifier none.csv", "none.csv: No such file"),
    ("--amplifier table.csv", "table.csv, line 2: the output is 'x'"),
    ("--amplifier table.csv --csv table.csv", "input"),
    ("--amplifier table.csv --smoothness 2", "not allowed with"),
])
def test_mistakes_are_explained(arguments, message):
    Path("table.csv").write_text("in,out\n1,x\n2,2\n")
    assert message in failure_of("ber", *arguments.split())
    assert Path("table.csv").read_text() == "in,out\n1,x\n2,2\n"


@pytest.mark.skipif(not MEASURED.exists(), reason=f"{MEASURED} is missing")
def test_the_headline_gains_on_a_measured_amplifier():
    """The margin is four standard errors, from independent runs, and the table's rounding."""
    page = (ROOT / "docs/results.md").read_text()
    row = re.search(r"^\| EVM −19 dB, ACLR 45 dB \|(.*)", page, re.MULTILINE)
    slm_db, _, both_db = (float(cell.split(",")[2]) for cell in row[1].split("|")[:3])
    limits, runs = [power_gains.Limit(-19, 45)], 6
    waves = power_gains.waveforms(slm.candidate_set.designed(64, 16), limits)
    signal = analysis.Signal(64, "16qam", slm.carriers.wifi())
    amplifier, found = analysis.read_amplifier(MEASURED), []
    for seed in range(runs):
        plain, alone, *both = (
            analysis.distortion(
                **options, signal=signal, amplifier=amplifier, symbols=500, seed=seed, cp_len=16,
            ).backoff_for(*limits[0])
            for name, options in waves.items() if name.startswith(("plain", "SLM", "both"))
        )
        found.append((plain - alone, plain - np.nanmin(both)))
    margin = 4 * np.std(found, axis=0, ddof=1) / np.sqrt(runs) + 0.05
    assert np.all(abs(np.mean(found, axis=0) - (slm_db, both_db)) <= margin) and max(margin) < 0.25
