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
from gnuradio.slm.analysis.amplifier import precoded_peak_db
from gnuradio.slm.cli import drives, main, power_gains
from gnuradio.slm.cli.ber import Gain

from amplifiers import aclr_db, evm_db, frames_of, real_capture, resampled, soft, table_of, through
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
    assert limiter["precoder_gain_db"] == pytest.approx(3.1, abs=0.4)
    below = re.search(r"below P1dB.*?plain *\| (\S+)", out, re.DOTALL)[1]
    # At a smoothness of 3, the output is 1 dB below saturation at 1 dB of compression.
    rapp = gains["EVM -30 dB, ACLR 45 dB", "Rapp"]
    assert float(below) == pytest.approx(7.9, abs=0.2)
    assert float(below) == pytest.approx(rapp["plain_backoff_db"] - 1, abs=0.06)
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


def test_precoded_frames_of_16_symbols_give_a_limiter_more_power():
    signal = analysis.Signal(64, "16qam", slm.carriers.wifi())
    plain, precoded = (
        analysis.distortion(slm.candidate_set.conventional(64, 1), signal, symbols=4096, cp_len=16,
                            input_backoffs_db=backoffs_db, frame_symbols=frame_symbols)
        for frame_symbols, backoffs_db in ((None, [7, 7.5, 8, 8.5]), (16, [4, 4.25, 4.5, 4.75, 5]))
    )
    assert 2.9 <= analysis.power_gain_db(plain, precoded, -30, 45) < 3.35


def test_the_settings_hold_on_the_amplifier_itself(capsys):
    """The table's input is 20 dB below the samples' own level, as if it were in dBm."""
    input_db, output_db, phase_deg = table_of(soft)
    conditions = analysis.Conditions(50, 1e9, True)
    table = analysis.MeasuredAmplifier(input_db - 20, output_db, phase_deg, conditions)
    analysis.write_amplifier("table.csv", table)
    words = "--full-scale-db -20 --gain 55 --freq 2G --symbols 256 --snr-db 10 --json a.json"
    assert main(["ber", "--amplifier", "table.csv", *words.split()]) == 0
    out = capsys.readouterr().out
    assert "measured at a gain of 50 dB" in out and "frequency of 1000 MHz" in out
    found = {(s["method"], s["predistorted"]): s
             for s in json.loads(Path("a.json").read_text())["settings"]}
    assert len(found) == 10 and found["precoder", True]["level"] > 1

    plain = frames_of(40)
    precoded = slm.precode(plain, 64, 16, level=1)
    for method, frames in ("plain", plain), ("precoder", precoded):
        for predistorted in False, True:
            setting = found[method, predistorted]
            sent = frames * (setting["level"] or 10 ** (setting["drive_db"] / 20 + 1))
            assert 20 * np.log10(sent.std()) - 20 == pytest.approx(setting["drive_db"], abs=0.1)

            def output(scale):
                if predistorted:
                    block = slm.predistorter(*table.columns, -20, 4)
                    return soft(through(block, scale * sent)[0])
                return soft(resampled(scale * sent.ravel(), 4 * sent.size))

            backoff_db = 20 * np.log10(abs(soft(1)) / output(1).std())
            assert backoff_db == pytest.approx(setting["backoff_db"], abs=0.1)
            softer, harder = output(10 ** (-0.5 / 20)), output(10 ** (0.5 / 20))
            assert aclr_db(softer, 4) > 45 > aclr_db(harder, 4) and evm_db(softer, sent) < -30


@pytest.mark.skipif(not MEASURED.exists(), reason=f"{MEASURED} is missing")
def test_the_worked_example_of_the_manual():
    """The margin is three standard errors of 1,024 symbols, and the table's rounding."""
    page = (ROOT / "docs/amplifiers.md").read_text().replace("−", "-")
    rows = re.findall(r"\| (?:no|yes) \| (\S+) \| (\S+) \| (\S*)", page)
    table = analysis.measure_amplifier(*real_capture()).amplifier
    limit, backoffs_db = power_gains.Limit(-30, 45), np.arange(4, 10.1, 0.5)
    signal = analysis.Signal(64, "16qam", slm.carriers.wifi())
    waves = power_gains.waveforms(slm.candidate_set.designed(64, 16), [], 16)
    curves = power_gains.drive(
        {"measured": table, drives.PREDISTORTED: table.predistorted(0)},
        {name: waves[name] for name in ("plain", "SLM", "precoder")},
        signal, lambda count: None, symbols=1024, input_backoffs_db=backoffs_db,
    )
    found = drives.best(curves, backoffs_db, limit, table, 0, precoded_peak_db(signal, 16, 16))
    assert len(rows) == len(found) == 6
    for (backoff_db, drive_db, level), setting in zip(rows, found):
        documented = float(backoff_db), float(drive_db)
        assert (setting.backoff_db, setting.drive_db) == pytest.approx(documented, abs=0.2)
        assert setting.level == pytest.approx(float(level.strip("|") or "nan"), 0.02, nan_ok=True)


@pytest.mark.parametrize("arguments, message", [
    ("--evm-db 30", "must be negative"),
    ("--frame-symbols 40000", "at most 32768"),
    ("--gain 30", "give --amplifier"),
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
