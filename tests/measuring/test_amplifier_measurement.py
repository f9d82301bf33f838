# SPDX-License-Identifier: GPL-3.0-or-later
"""measure_amplifier and gr_slm amplifier."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
from gnuradio.slm import analysis
from gnuradio.slm.cli import main

from amplifiers import (
    CAPTURE, aclr_db, curve_errors, frames_of, overheard, real_capture, resampled, soft, table_of
)
from virtual_radio import DEVICE, amplified, in_turn, need_usrp, settings


def ofdm(frames=4, factor=4, seed=0):
    samples = frames_of(frames, seed=seed).ravel()
    samples = 0.4 * resampled(samples, factor * len(samples))
    return samples / np.maximum(abs(samples), 1)


def limiter(x):
    return x / np.maximum(2 * abs(x), 1)


def clipped(heard, share):
    rail = share * abs(heard.real).max()
    return heard.real.clip(-rail, rail) + 1j * heard.imag.clip(-rail, rail)


def shifted(heard, frequency):
    return heard * np.exp(2j * np.pi * frequency * np.arange(len(heard)))


SENT = ofdm()
HEARD = overheard(soft(SENT))
BURSTS = np.pad(SENT.reshape(4, -1) * [[1], [0.2], [0.5], [1]], ((0, 0), (0, 3000))).ravel()
LOW_PASS = np.sinc(0.28 * np.arange(-50, 51)) * np.hamming(101)

need_capture = pytest.mark.skipif(not CAPTURE.exists(), reason=f"{CAPTURE} is missing")


@pytest.mark.parametrize("sent, amplifier, heard_of", [
    (SENT, soft, overheard),
    (SENT, limiter, lambda y: overheard(y, 15000.01, 1, -20, -0.12)),
    (SENT, soft, lambda y: overheard(y, taps=LOW_PASS, offset=0)),
    (SENT, soft, lambda y: overheard(y, taps=[1, 0, 0, 0, 0, 0, 0.7j], periods=0.3)),
    (SENT, soft, lambda y: np.delete(overheard(y, 0, 1), np.s_[15000:15300])),
    (SENT, soft, lambda y: np.round(600 * overheard(y))),
    (SENT, soft, lambda y: overheard(y) * np.repeat([1, 0.5], len(HEARD) // 2)),
    (BURSTS, soft, overheard),
    (ofdm(factor=3), soft, overheard),
], ids=["second radio", "limiter", "narrow filter", "echo", "lost samples", "7 bits", "gain step",
        "bursts", "wide"])
def test_the_curve_is_found_through_a_flawed_receiver(sent, amplifier, heard_of):
    table = analysis.measure_amplifier(sent, heard_of(amplifier(sent))).amplifier
    assert np.all(curve_errors(table.columns, table_of(amplifier), -25) < (0.12, 0.8))
    assert table.columns[0][-1] == pytest.approx(0, abs=0.5) and table.conditions.saturated


def test_the_figures_agree_with_the_signal_itself():
    sent = analysis.amplifier_probe()[:1 << 15]
    out = soft(sent)
    found = analysis.measure_amplifier(
        sent, 1j * overheard(out, taps=[1], snr_db=45).conj(), channel_width=0.25
    )
    error = out - sent * np.vdot(sent, out) / np.vdot(sent, sent)
    evm_db = 20 * np.log10(resampled(error, len(error) // 4).std() / (out - error).std())
    assert (found.evm_db, found.aclr_db) == pytest.approx((evm_db, aclr_db(out, 4)), abs=0.3)
    assert found.snr_db == pytest.approx(45, abs=1) and found.explained > 0.99 and found.swapped
    assert (found.clock_error, found.carrier_offset) == pytest.approx((20e-6, 0.031), abs=2e-6)


def test_distortion_with_memory_is_not_counted_as_explained():
    """Each of the two terms is distortion alone, and they have the same power."""
    sent = analysis.amplifier_probe()[:1 << 14]
    cubed = sent * abs(sent) ** 2
    static = cubed - sent * np.vdot(sent, cubed) / np.vdot(sent, sent)
    echo = sent * np.roll(abs(sent) ** 2 - sent.var(), 20)
    out = sent - 0.3 * (static + echo * static.std() / echo.std())
    found = analysis.measure_amplifier(sent, overheard(out, taps=[1], snr_db=40))
    assert found.explained == pytest.approx(0.5, abs=0.06)


@need_capture
def test_the_real_capture_through_a_second_radio():
    sent, out = real_capture()
    truth = np.loadtxt(CAPTURE / "dpa_200mhz.csv", delimiter=",", skiprows=1).T
    for heard in out, overheard(out), overheard(out, 5000.5, 3, -20, seed=1).conj():
        table = analysis.measure_amplifier(sent, heard).amplifier
        assert np.all(curve_errors(table.columns, truth, -20) < (0.25, 1.5))


@pytest.mark.parametrize("sent, heard, cause", [
    (ofdm(seed=1), HEARD, "HEARD does not contain SENT"),
    (SENT, overheard(SENT, snr_db=-60), "HEARD does not contain SENT, or noise"),
    (SENT, HEARD + 0.4 * overheard(ofdm(seed=1)), "HEARD does not contain SENT alone"),
    (SENT, clipped(HEARD, 0.85), "the receiver clips"),
    (SENT, np.convolve(clipped(HEARD, 0.7), [0.1, 1j, 0.2]), "the receiver clips"),
    (SENT, shifted(clipped(overheard(SENT, offset=0), 0.6), 1e-5), "the receiver clips"),
    (SENT, shifted(clipped(HEARD, 0.7), -0.05), "the receiver clips"),
    (soft(analysis.amplifier_probe()), analysis.amplifier_probe(), "seem to be swapped"),
    (SENT, overheard(soft(SENT), snr_db=8), "the noise hides the curve, at 8 dB"),
    (SENT[:2500], overheard(soft(SENT), 0, snr_db=17), "the noise hides the curve"),
    (SENT, resampled(HEARD, 2 * len(HEARD)), "rates differ, and HEARD has about 2"),
    (SENT, overheard(soft(SENT), ppm=1000), r"differ by (99\d|1,00\d) ppm"),
    (ofdm(factor=2), soft(ofdm(factor=2)), "SENT fills 41% of the band"),
    (np.linspace(0, 1, 30000), soft(np.linspace(0, 1, 30000)), "changes slowly"),
    (SENT[:100], HEARD, r"SENT has the shape \(100,\)"),
    (SENT, 0 * HEARD, "HEARD holds no signal"),
    (SENT, np.r_[HEARD, np.nan], "HEARD holds NaN"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_no_table_comes_from_a_bad_capture(sent, heard, cause):
    with pytest.raises(ValueError, match=cause):
        analysis.measure_amplifier(sent, heard)


def command(sent, heard, *options):
    for name, samples in ("sent.cf32", sent), ("heard.cf32", heard):
        samples.astype(np.complex64).tofile(name)
    return main(["amplifier", "sent.cf32", "heard.cf32", "-o", "table.csv", *options])


def test_the_command_writes_a_table_that_records_its_conditions(capsys):
    late = np.r_[np.zeros(3_000_000), HEARD]
    assert command(SENT, late, "--gain", "61.5", "--freq", "2.412G", "--plot", "a.svg") == 0
    out, errors = capsys.readouterr()
    compression_db = float(re.search(r"Compression at its end: (\S+) dB", out)[1])
    assert compression_db == pytest.approx(-20 * np.log10(abs(soft(1))), abs=0.15) and not errors
    assert all(word in out for word in ("EVM -1", "ACLR 2", "ppm", "explains"))
    assert Path("table.csv").read_text().startswith("input_db,output_db,phase_deg,")
    table = analysis.read_amplifier("table.csv")
    assert np.all(curve_errors(table.columns, table_of(soft)) < (0.1, 0.6))
    assert table.conditions == (61.5, 2.412e9, True) and table.full_scale(None) == 0
    assert table.warnings(61.5, 2.412e9) == []
    gain, frequency = table.warnings(62, 2.437e9)
    assert "--gain 61.5" in gain and "2412 MHz" in frequency
    assert "AM/PM" in Path("a.svg").read_text()


def test_a_hardly_compressed_amplifier_gets_advice_and_no_extrapolation(capsys):
    assert command(SENT / 4, overheard(soft(SENT / 4))) == 0
    rise_db = float(re.search(r"hardly .* at least (\S+) dB", capsys.readouterr().err)[1])
    peak = 10 ** (rise_db / 20) / 4
    assert rise_db > 2.5 and abs(soft(peak)) / peak > 10 ** (-3 / 20)
    table = analysis.read_amplifier("table.csv")
    assert table.columns[0][-1] == pytest.approx(-12, abs=0.1)
    assert table.conditions == (None, None, False) and "before saturation" in table.warnings()[0]


def test_a_refusal_leaves_no_table(capsys):
    assert command(SENT, clipped(HEARD, 0.5)) == 1 and not Path("table.csv").exists()
    assert "no table was written: the receiver clips" in capsys.readouterr().err


def test_metadata_gives_the_frequency_and_shows_other_rates(capsys):
    def describe(name, rate):
        Path(f"{name}.sigmf-meta").write_text(json.dumps({
            "global": {"core:datatype": "cf32_le", "core:sample_rate": rate},
            "captures": [{"core:sample_start": 0, "core:frequency": 915e6}],
        }))

    for name, samples in ("a", SENT), ("b", HEARD):
        samples.astype(np.complex64).tofile(f"{name}.sigmf-data")
        describe(name, 1e6)
    words = "amplifier a.sigmf-meta b.sigmf-meta -o table.csv".split()
    assert main(words) == 0 and analysis.read_amplifier("table.csv").conditions.frequency == 915e6
    describe("b", 1.024e6)
    assert main(words) == 1 and "the sample rates differ" in capsys.readouterr().err


@pytest.mark.parametrize("words, message", [
    ("a.cf32 -o t.csv", "SENT and HEARD, or --usrp"),
    ("a.cf32 a.cf32 -o a.cf32", "input"),
    ("a.cf32 a.cf32 -o t.csv --rx-gain 3", "--rx-gain is for --usrp"),
    ("a.cf32 a.cf32 -o t.csv --channel-width 5M", "channel_width is 5000000"),
    (f"a.cf32 --usrp {DEVICE} -o t.csv", "leave out the recordings"),
    (f"--usrp {DEVICE} --freq 1G --rate 1M -o t.csv", "needs --gain, --rx-gain. Put an attenuator"),
])
def test_mistakes_are_explained(capsys, words, message):
    SENT.astype(np.complex64).tofile("a.cf32")
    assert main(["amplifier", *words.split()]) == 1 and message in capsys.readouterr().err


def test_a_usrp_measures_its_own_amplifier():
    need_usrp()

    def words(table, loop_db):
        return (f"amplifier --usrp {DEVICE},amplifier=2,am_pm=10,noise=-60,loop={loop_db} "
                f"--freq 2.4G --rate 1.25M --gain 55 --rx-gain 20 -o {table}").split()

    sound, loud, unplugged = in_turn(words("a.csv", 30), words("b.csv", 17), words("c.csv", 150))
    assert sound == [0, ""] and [path.name for path in Path().glob("*.csv")] == ["a.csv"]
    table = analysis.read_amplifier("a.csv")
    truth = table_of(lambda x: amplified(x, 55, 2, 10))
    assert np.all(curve_errors(table.columns, truth, -25) < (0.05, 0.3))
    assert table.conditions == (55, 2.4e9, True) and abs(table.columns[0][-1]) < 0.01
    assert [settings()[name] for name in ("gain", "rx_gain", "rate")] == [55, 20, 5e6]
    assert "receiver clips" in loud[1] and "check the loop's cables" in unplugged[1]
