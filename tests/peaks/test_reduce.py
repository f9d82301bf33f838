# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_slm reduce meets its target, and changes nothing but the samples."""

import hashlib
import json
import os
import re
import subprocess
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks
from gnuradio.slm import cli
from gnuradio.slm.io.recording import open_recording

import peak_reference
import reference
from flowgraphs import GR_SLM, failure_of
from recordings import as_int16, chunk, wav, wav_format, write_file_meta, write_sigmf

OFDM = peak_reference.plain_ofdm(64, 1 << 16) / 8
SHORT = OFDM[:8000]


@pytest.fixture
def reduce(capsys):
    """Runs the command in this process, and returns its figures and its warnings."""

    def run(*words):
        status = cli.main(["reduce", *map(str, words)])
        out, err = capsys.readouterr()
        assert status == 0, err
        return dict(re.findall(r"^([\w ]+): (\S+)", out, re.M)), err

    return run


def samples_in(path, **options):
    return np.concatenate(list(open_recording(path, **options).chunks()))


def assert_spent(before, after, evm_db):
    assert evm_db - 0.16 < peak_reference.evm_db(before, after) <= evm_db


def assert_reduced(before, after, evm_db=-25):
    assert_spent(before, after, evm_db)
    assert peak_reference.peak_db(after) < 6.5


@pytest.mark.parametrize("evm_db, peak_db", [(-19, 5.3), (-25, 6.5), (-30, 7.35)])
def test_an_evm_budget(reduce, evm_db, peak_db):
    OFDM.tofile("in")
    said, warnings = reduce("in", "out", "--evm-db", evm_db)
    out = samples_in("out")
    assert warnings == "" and float(said["Bandwidth"]) == pytest.approx(53 / 64, abs=0.015)
    assert float(said["EVM"]) == pytest.approx(peak_reference.evm_db(OFDM, out), abs=0.01)
    assert_spent(OFDM, out, evm_db)
    assert float(said["PAPR before"]) == pytest.approx(peak_reference.peak_db(OFDM), abs=0.2)
    assert float(said["PAPR after"]) == pytest.approx(peak_reference.peak_db(out), abs=0.06)
    assert peak_reference.peak_db(out) <= peak_db and peak_reference.leakage_db(OFDM, out) < -50


def test_a_papr_target_and_one_that_cannot_be_met(reduce):
    OFDM.tofile("in")
    reduce("in", "out", "--papr-db", 6, "--bandwidth", 0.83)
    assert 5.8 < peak_reference.peak_db(samples_in("out")) <= 6.02
    said = failure_of("reduce", "in", "never", "--papr-db", 1)
    assert re.search(r"1 dB cannot be reached; the best for in is 2\.\d+ dB, at an EVM", said)
    assert sorted(os.listdir()) == ["in", "out"]


@pytest.mark.parametrize("snr_db", [np.inf, 15])
def test_silence_does_not_count(reduce, snr_db):
    sent = np.pad(OFDM[:40_000].reshape(-1, 2000), ((0, 0), (3000, 3000))).ravel()
    heard = (sent + reference.noise(len(sent), 10 ** (-snr_db / 10) / 64)).astype(np.complex64)
    heard.tofile("in")
    said, _ = reduce("in", "out", "--evm-db", -25)
    out = samples_in("out")
    assert float(said["Bandwidth"]) == pytest.approx(53 / 64, abs=0.02)
    assert_spent(heard[sent != 0], out[sent != 0], -25)
    assert float(said["PAPR after"]) < 6.5
    assert np.array_equal(out.reshape(-1, 8000)[:, :2900], heard.reshape(-1, 8000)[:, :2900])


def test_a_narrow_band_off_the_centre(reduce):
    centred = reference.interpolate(OFDM[:20_000], 4)
    carrier = np.exp(2j * np.pi * 0.3 * np.arange(len(centred)))
    (centred * carrier).astype(np.complex64).tofile("in")
    said, _ = reduce("in", "out", "--evm-db", -25)
    out = samples_in("out") / carrier
    assert float(said["Bandwidth"]) == pytest.approx(53 / 256, abs=0.005)
    assert_reduced(centred, out)
    assert peak_reference.leakage_db(centred, out, 53 / 256) < -50


def test_a_wide_band_just_off_the_centre(reduce):
    carrier = np.exp(2j * np.pi * 0.015 * np.arange(len(OFDM)))
    (OFDM * carrier).astype(np.complex64).tofile("in")
    reduce("in", "out", "--evm-db", -25)
    out = samples_in("out")
    assert peak_reference.peak_db(out) <= 6.4
    assert peak_reference.leakage_db(OFDM, out / carrier) < -50


def bands_in(said):
    return np.array([band.split(":") for band in said["Bands"].split(",")], float)


@pytest.mark.parametrize("centres, peak_db", [
    ((15,), 6.5), ((-15, -5, 5, 15), 6.5), ((-15, -5, 15), 6.85), ((-15, 15), 7.0),
    ((-25, 25), 7.1), ((-25, -5, 25), 7.15),
], ids=str)
def test_empty_channels_stay_empty(reduce, centres, peak_db):
    """From one draw of this length to the next, the peak has a standard deviation of 0.05 dB."""
    channels = {centre: ((centre - 4.5) / 61.44, (centre + 4.5) / 61.44)
                for centre in range(-25, 26, 10)}
    bands = [channels[centre] for centre in centres]
    before = peak_reference.noise_in(bands, 1 << 17) / 8
    before.tofile("in")
    said, warnings = reduce("in", "out", "--evm-db", -25)
    out = samples_in("out")
    assert warnings == "" and bands_in(said) == pytest.approx(np.array(bands), abs=0.001)
    assert_spent(before, out, -25)
    assert peak_reference.peak_db(out) == pytest.approx(peak_db, abs=0.15)
    power = abs(np.fft.fft(out * np.kaiser(len(out), 14))) ** 2
    within = {centre: power[peak_reference.inside([band], len(out))].sum()
              for centre, band in channels.items()}
    assert max(within[empty] for empty in channels.keys() - centres) < 1e-8 * within[centres[0]]
    # The highest of many noisy bins, on the slope at a band's edge, depends on the resolution.
    added_db = peak_reference.added_outside_db(before, out, bands_in(said))
    assert float(said["Added outside the bands"]) == pytest.approx(added_db, abs=4)


@pytest.mark.parametrize("width, power, is_found", [(0.3, 0.7, True), (0.6, 0.1, False)])
def test_a_wide_carrier_beside_a_strong_narrow_one(reduce, width, power, is_found):
    """Their densities are 14 and 25 dB apart, and the last would get most of the distortion."""
    bands = [(-0.4, -0.4 + width), (0.3, 0.318)]
    wide, narrow = (peak_reference.noise_in([band], 1 << 16) for band in bands)
    (np.complex64(power**0.5 * wide + narrow) / 8).tofile("in")
    said, warnings = reduce("in", "out", "--evm-db", -25)
    assert bands_in(said) == pytest.approx(np.array(bands[not is_found:]), abs=0.002)
    shares = [int(n) for n in re.findall(r"(\d+)% of the power lies outside the bands", warnings)]
    assert shares == pytest.approx([] if is_found else [100 * power / (1 + power)], abs=1)


def test_white_noise_is_no_carrier(reduce):
    before = peak_reference.noise_in([(0.1, 0.12)], 1 << 16) + reference.noise(1 << 16, 0.3)
    (np.complex64(before) / 8).tofile("in")
    said, warnings = reduce("in", "out", "--evm-db", -25)
    assert warnings == "" and bands_in(said) == pytest.approx(np.array([(0.1, 0.12)]), abs=0.002)


def test_one_band_cannot_hold_a_signal_that_wraps(reduce):
    (peak_reference.noise_in([(-0.5, -0.42), (0.4, 0.5)], 1 << 14) / 8).tofile("in")
    assert "wraps around" in reduce("in", "out", "--evm-db", -25, "--bandwidth", 0.18)[1]


def test_bands_in_hertz_and_a_plot(reduce):
    before = peak_reference.noise_in([(-0.3, -0.1), (0.2, 0.3)], 1 << 15) / 8
    write_sigmf(before, {"core:sample_rate": 1e7})
    said, warnings = reduce("air", "out.sigmf", "--evm-db", -25, "--bands", "-3M:-1M",
                            "--plot", "out.svg")
    assert (said["Bands"], warnings) == ("-0.3:-0.1", "")
    assert peak_reference.added_outside_db(before, samples_in("out.sigmf"), [(-0.3, -0.1)]) < -55
    assert Path("out.svg").read_text().count("<!-- after -->") == 2
    _, warnings = reduce("air", "out.sigmf", "--evm-db", -25, "--bands", "0.2:0.3")
    assert "most of the signal lies outside --bands" in warnings


@pytest.mark.parametrize("count, reason", [(20_000, "has no clear band"), (300, "is too short")])
def test_it_asks_for_bands_that_it_cannot_find(reduce, count, reason):
    reference.noise(count, 0.01).astype(np.complex64).tofile("in")
    said, warnings = reduce("in", "out", "--evm-db", -25)
    assert reason in warnings and "give --bands" in warnings and said["Bands"] == "-0.5:0.5"


@pytest.mark.parametrize("bands", [[(-0.5, -0.42), (0.4, 0.5)], [(0.1, 0.1001)]], ids=str)
def test_a_band_that_wraps_and_a_tone(reduce, bands):
    before = peak_reference.noise_in(bands, 1 << 14) / 8
    before.tofile("in")
    said, _ = reduce("in", "out", "--evm-db", -25)
    assert bands_in(said) == pytest.approx(np.array(bands), abs=0.002)
    assert peak_reference.power(samples_in("out") - before) <= 10**-2.5 / 64
    assert float(said["PAPR after"]) <= float(said["PAPR before"])


@pytest.mark.parametrize("width, count", [(0, 3000), (0, 60_000), (0.0006, 600_000)])
def test_a_narrow_carrier_lies_inside_its_band(reduce, width, count):
    tone = np.exp(2j * np.pi * 0.1234 * np.arange(count))
    before = tone * (peak_reference.noise_in([(0, width)], count) if width else 1)
    (np.complex64(before) / 8).tofile("in")
    said, warnings = reduce("in", "out", "--evm-db", -25)
    ((low, high),) = bands_in(said)
    assert low < 0.1234 + width / 2 < high < low + max(0.003, 64 / count)
    assert "--bands" not in warnings
    assert "--bands" not in reduce("in", "out", "--evm-db", -25, "--bands", "0.1233:0.1241")[1]


@pytest.mark.parametrize("bursts, length", [(20, 4000), (700, 800)])
def test_no_burst_spends_the_budget_of_the_others(reduce, bursts, length):
    """One burst alone has peaks, and the others have a constant envelope."""
    rows = np.tile(np.exp(2j * np.pi * 0.02 * np.arange(length)), (bursts, 1))
    rows[13] = peak_reference.noise_in([(-0.1, 0.1)], length)
    before = np.pad(rows / 8, ((0, 0), (200, 200))).astype(np.complex64)
    before.tofile("in")
    said, _ = reduce("in", "out", "--evm-db", -25, "--bands=-0.1:0.1")
    out = samples_in("out").reshape(before.shape)
    assert_spent(before[13], out[13], -22)
    worst_db = peak_reference.evm_db(before[13], out[13])
    assert float(said["Worst burst"]) == pytest.approx(worst_db, abs=0.01)
    assert float(said["EVM"]) == pytest.approx(peak_reference.evm_db(before, out), abs=0.01)


@pytest.mark.parametrize("count, on, usual_share", [(1 << 17, 1300, 0), (1 << 20, 600, 0),
                                                    (1 << 17, 1300, 1)])
def test_a_rare_carrier_gets_a_band_too(reduce, count, on, usual_share):
    """It takes the usual carrier's place, even outside the excerpt, or comes on top of it."""
    bands = [(-0.24, -0.09), (0.1, 0.25)]
    before = peak_reference.noise_in(bands[:1], count) / 8
    rare = peak_reference.noise_in(bands[1:], on) / 7
    before[70_000:][:on] = usual_share * before[70_000:][:on] + rare
    before.tofile("in")
    said, warnings = reduce("in", "out", "--evm-db", -25)
    assert bands_in(said) == pytest.approx(np.array(bands), abs=0.012)
    assert float(said["PAPR after"]) < 7.1
    assert_spent(before, samples_in("out"), -25)
    (option,) = re.findall(r"seldom on.* (--bands=\S+)", warnings)
    if count < 1 << 20:
        said, _ = reduce("in", "out", "--evm-db", -25, option)
        assert bands_in(said) == pytest.approx(np.array(bands[:1]), abs=0.002)
        assert float(said["PAPR after"]) > 7.4


@pytest.mark.parametrize("target", [("--evm-db", -25), ("--papr-db", 7.5)], ids=str)
def test_the_papr_of_a_signal_across_the_edge(reduce, target):
    before = peak_reference.noise_in([(-0.5, -0.42), (0.4, 0.5)], 1 << 16) / 8
    before.tofile("in")
    said, warnings = reduce("in", "out", *target)
    assert warnings.count("reaches the edge of the sampled range") == 1
    for name, samples in ("before", before), ("after", samples_in("out")):
        wanted = peak_reference.peak_db(samples)
        assert float(said[f"PAPR {name}"]) == pytest.approx(wanted, abs=0.1)


def test_a_signal_below_the_target_passes_bit_for_bit(reduce):
    reference.noise(5000, 0.01).tofile("in.cf64")
    said, _ = reduce("in.cf64", "out.cf64", "--papr-db", 15)
    assert Path("out.cf64").read_bytes() == Path("in.cf64").read_bytes() and said["EVM"] == "none"
    reduce("in.cf64", "out.cf64", "--evm-db", -50)
    assert 0.8 < np.mean(np.fromfile("out.cf64") == np.fromfile("in.cf64")) < 1


def test_a_constant_envelope_is_left_alone(reduce):
    np.ones(1, np.complex64).tofile("in")
    _, warnings = reduce("in", "out", "--evm-db", -25)
    assert "the best figure is the 0.00 dB" in warnings and samples_in("out") == [1]


def test_nan_and_inf_do_not_spread(reduce):
    spoilt = SHORT.copy()
    spoilt[[100, 4000]] = np.nan, np.inf
    spoilt.tofile("in")
    assert "2 samples are NaN or Inf" in reduce("in", "out", "--evm-db", -25)[1]
    out = samples_in("out")
    assert np.isnan(out[100]) and out[4000] == np.inf
    assert peak_reference.evm_db(*(np.delete(x, [100, 4000]) for x in (SHORT, out))) <= -25


@pytest.mark.parametrize("extension, scale, zero", [("cu8", 128, 127.5), ("cs16", 32768, 0)])
def test_rounding_to_integers_counts_towards_the_evm(reduce, extension, scale, zero):
    np.rint(SHORT.view(np.float32) * scale + zero).astype("u1" if zero else "<i2").tofile("in")
    reduce("in", f"out.{extension}", "--type", extension, "--evm-db", -28)
    before, after = samples_in("in", sample_type=extension), samples_in(f"out.{extension}")
    assert_spent(before, after, -28)


def test_wav_keeps_its_other_chunks(reduce):
    packed = (as_int16(SHORT).astype("<i4") << 16).view(np.uint8).reshape(-1, 4)[:, 1:].tobytes()
    content = wav(wav_format(24), chunk(b"auxi", b"tuned"), chunk(b"data", packed),
                  chunk(b"LIST", b"INFO"))
    Path("in.wav").write_bytes(content)
    reduce("in.wav", "out.wav", "--evm-db", -25, "--bandwidth", "1.66M")
    out, start = Path("out.wav").read_bytes(), content.index(packed)
    assert out[:start] + packed + out[start + len(packed):] == content
    assert_reduced(SHORT, samples_in("out.wav"))


@pytest.mark.parametrize("detached", [False, True])
def test_file_meta_sink_keeps_its_headers(reduce, detached):
    write_file_meta("in", blocks.vector_source_c(SHORT), 8, blocks.GR_FILE_FLOAT, detached)
    reduce("in", "out", "--evm-db", -25)
    write_file_meta("wanted", blocks.vector_source_c(samples_in("out")), 8, blocks.GR_FILE_FLOAT,
                    detached)
    for ending in ("", ".hdr")[:1 + detached]:
        assert Path(f"out{ending}").read_bytes() == Path(f"wanted{ending}").read_bytes()
    assert_reduced(SHORT, samples_in("out"))


@pytest.mark.parametrize("name", ["out.sigmf-meta", "out.sigmf", "out.bin", "air.bin"])
def test_sigmf_keeps_its_metadata_and_other_channels(reduce, name):
    both = as_int16(np.column_stack((SHORT[::-1], SHORT)), ">")
    overall = {"core:datatype": "ci16_be", "core:num_channels": 2, "core:author": "Zoë",
               "core:sha512": hashlib.sha512(both).hexdigest()}
    write_sigmf(both, overall, annotations=[{"core:sample_start": 5, "x:y": [1]}])
    reduce("air.sigmf-data", name, "--evm-db", -25, "--channel", 1)
    out = open_recording(name, channel=1)
    assert out.damage() is None
    wanted = json.loads(Path("air.sigmf-meta").read_text())
    wanted["global"]["core:sha512"] = out.metadata.sha512
    wanted["global"] |= {"core:dataset": name} if name.endswith(".bin") else {}
    assert out.metadata.document == wanted
    assert np.array_equal(samples_in(name, channel=0), samples_in("air", channel=0))
    assert_reduced(SHORT, samples_in(name, channel=1))


@pytest.mark.parametrize("name", ["out.sigmf-data", "out.sigmf", "out.dat"])
def test_only_a_dataset_with_its_own_name_keeps_header_bytes(reduce, name):
    def dataset(samples):
        return b"head" + samples[:3000].tobytes() + b"second" + samples[3000:].tobytes() + b"end"

    captures = [{"core:sample_start": 0, "core:header_bytes": 4},
                {"core:sample_start": 3000, "core:header_bytes": 6, "core:frequency": 1e9}]
    overall = {"core:dataset": "air.dat", "core:trailing_bytes": 3,
               "core:sha512": hashlib.sha512(dataset(SHORT)).hexdigest()}
    write_sigmf(np.frombuffer(dataset(SHORT), "u1"), overall, captures=captures)
    os.rename("air.sigmf-data", "air.dat")
    _, warnings = reduce("air.sigmf-meta", name, "--evm-db", -25)
    out, samples = open_recording(name), samples_in(name)
    assert_reduced(SHORT, samples)
    assert out.damage() is None
    if name == "out.dat":
        assert Path(name).read_bytes() == dataset(samples) and warnings == ""
    else:
        assert out.size == samples.nbytes and "lacks the 13 header and trailing bytes" in warnings
        assert not re.search("_bytes|dataset", json.dumps(out.metadata.document))
        assert out.metadata.document["captures"][1]["core:frequency"] == 1e9


def test_pipes():
    done = subprocess.run([GR_SLM, "reduce", "-", "-", "--evm-db", "-25"], input=SHORT.tobytes(),
                          capture_output=True, timeout=60)
    assert b"PAPR after" in done.stderr
    assert_reduced(SHORT, np.frombuffer(done.stdout, np.complex64))


def test_a_long_recording_meets_the_budget_in_constant_memory(reduce):
    peaks = []
    for repeats in 8, 16:
        # One strong passage, which an excerpt is likely to misjudge, takes much of the budget.
        before = np.tile(OFDM, repeats)
        before[300_000:304_000] *= 1.25
        before.tofile("in")
        tracemalloc.start()
        reduce("in", "out", "--evm-db", -30)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert_spent(before, samples_in("out"), -30)
    assert peaks[1] < 1.1 * peaks[0]


@pytest.mark.parametrize("words, message", [
    ("in out --evm-db 25", "--evm-db is 25; it must be between -100 and 0"),
    ("in out --papr-db -1", "--papr-db is -1"),
    ("in out --evm-db -25 --bandwidth 2", "--bandwidth is 2; it must be the occupied share"),
    ("in out --evm-db -25 --bands -0.2:0.1,0:0.3", "--bands holds (-0.2, 0.1) and another"),
    ("in out --evm-db -25 --bands 0.4:-0.4", "--bands holds (0.4, -0.4), which is reversed"),
    ("in out --evm-db -25 --bands 0.4:0.6", "--bands holds (0.4, 0.6); each edge"),
    ("in out --evm-db -25 --bands 1M:2M", "in does not state its sample rate"),
    ("in.wav out.wav --evm-db -25 --bands 0.1M:2M", "100000:2000000; the edges must all be"),
    ("in.wav out.wav --evm-db -25 --bands -0.3:-0.1,1k:9k", "or all be Hz, from -1M to 1M"),
    ("in out --evm-db -25 --plot out.txt", "it must end in .png"),
    ("in in --evm-db -25", "in is the input as well"),
    ("in out.ci16 --evm-db -25", "would hold cf32 samples"),
    ("in.wav out.cf32 --evm-db -25", "would be a WAV file"),
    ("in no/out --evm-db -25", "cannot write no/out"),
    ("zeros out --evm-db -25", "holds no signal"),
    ("integers out --evm-db -25", "such as ci16"),
])
def test_mistakes_are_explained(capsys, words, message):
    SHORT.tofile("in")
    Path("in.wav").write_bytes(wav(wav_format(), chunk(b"data", as_int16(SHORT).tobytes())))
    Path("zeros").write_bytes(bytes(8000))
    as_int16(SHORT / 100).tofile("integers")
    assert cli.main(["reduce", *words.split()]) == 1 and message in capsys.readouterr().err
    assert sorted(os.listdir()) == ["in", "in.wav", "integers", "zeros"]
