# SPDX-License-Identifier: GPL-3.0-or-later
import json
import os
import subprocess
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from gnuradio.slm import analysis

import reference
from flowgraphs import GR_SLM, bursts_of, failure_of, gr_slm, random_packets, with_gaps
from recordings import chunk, wav, wav_format, write_sigmf


@pytest.fixture(scope="module")
def bursts():
    return bursts_of(random_packets([200] * 120), backoff_db=12)


@pytest.fixture
def air(bursts):
    return with_gaps(bursts).astype(np.complex64)


@pytest.mark.parametrize("snr_db", [200, 20])
def test_silence_is_left_out(bursts, air, snr_db):
    noisy = (air + reference.noise(len(air), 10 ** (-(12 + snr_db) / 10))).astype(np.complex64)
    noisy.tofile("air")
    found = analysis.measure_capture("air")
    peak = abs(reference.interpolate(noisy, 4)).max() ** 2
    mean = np.mean(abs(noisy[air != 0]) ** 2)
    assert found.samples == len(air)
    assert found.burst_samples == pytest.approx(sum(map(len, bursts)), rel=0.003)
    assert found.mean_db == pytest.approx(10 * np.log10(mean), abs=0.02)
    assert found.papr_db == pytest.approx(10 * np.log10(peak / mean), abs=0.1)
    symbols = np.concatenate(bursts).reshape(-1, 80)
    alone = abs(reference.interpolate(symbols.ravel(), 4)).reshape(-1, 320).max(axis=1) ** 2
    wanted = 10 * np.log10(alone / np.mean(abs(symbols) ** 2, axis=1))
    assert found.windows.level_db(0.1) == pytest.approx(np.quantile(wanted, 0.9), abs=0.3)


def test_a_spike_does_not_turn_the_bursts_into_silence(bursts, air):
    air[:100] = 5
    air.tofile("air")
    with pytest.warns(match="a short transient, at about samples 0 to"):
        assert analysis.measure_capture("air").burst_samples > 0.99 * sum(map(len, bursts))


def test_every_sample_type_reads_alike(air):
    parts = air.view(np.float32)
    air.tofile("air.cf32")
    np.rint(parts * 32768).astype("<i2").tofile("air.cs16")
    np.rint(parts * 32768).astype("<i2").tofile("air.bin")
    np.rint(parts * 128 + 127.5).astype("u1").tofile("air.cu8")
    write_sigmf(np.rint(parts * 32768).astype(">i2"), {"core:datatype": "ci16_be"})
    wanted = analysis.measure_capture("air.cf32")
    for source in ["air.cs16"], ["air.bin", "ci16"], ["air.cu8"], ["air.sigmf-data"], ["air"]:
        assert analysis.measure_capture(*source)[:4] == pytest.approx(wanted[:4], rel=0.01)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_byte_order_marks_and_windows_line_ends(air, encoding):
    write_sigmf(air)
    wanted = analysis.measure_capture("air.sigmf-meta")[:4]
    meta = Path("air.sigmf-meta")
    meta.write_bytes(meta.read_text().replace("\n", "\r\n").encode(encoding))
    assert analysis.measure_capture(meta)[:4] == wanted


@pytest.mark.parametrize("bits", [8, 16, 24])
def test_a_mono_wav_file_is_a_real_signal(bursts, bits):
    """An audio modem's bursts, with an odd number of samples."""
    rows = [reference.interpolate(np.pad(burst, 150), 8) for burst in bursts[:6]]
    audio = np.concatenate(rows)[1:]
    audio = (audio * np.exp(2j * np.pi * 0.1 * np.arange(len(audio)))).real
    codes = np.rint(audio * 2 ** (bits - 1)).astype("<i4") + 128 * (bits == 8)
    data = codes.view("u1").reshape(-1, 4)[:, :bits // 8].tobytes()
    Path("air.wav").write_bytes(wav(wav_format(bits, channels=1), chunk(b"data", data)))
    with pytest.warns(match="measured as a real signal") as said:
        found = analysis.measure_capture("air.wav")
    mean = np.sum(audio**2) / (8 * sum(map(len, bursts[:6])))
    peak = abs(reference.interpolate(audio, 4)).max() ** 2
    assert len(said) == 1 and found.samples == len(audio)
    assert found.papr_db == pytest.approx(10 * np.log10(peak / mean), abs=0.15)
    if bits == 16:
        assert "measured as a real signal" in gr_slm("papr", "air.wav").stdout
        assert "except by gr_slm papr" in failure_of("reduce", "air.wav", "o.wav", "--evm-db", -25)


@pytest.mark.parametrize("cycles", [1 / 480, 1 / 48, 1 / 12])
def test_a_sine_has_a_papr_of_3_db(cycles):
    sine = np.sin(2 * np.pi * cycles * np.arange(48_000)).astype("<f4") / 2
    Path("air.wav").write_bytes(wav(wav_format(32, 3, 1), chunk(b"data", sine.tobytes())))
    with pytest.warns(match="real signal") as said:
        assert analysis.measure_capture("air.wav").papr_db == pytest.approx(3.01, abs=0.15)
    assert len(said) == 1


def test_memory_does_not_grow_with_the_file(air):
    peaks = []
    for repeats in 3, 20:
        np.tile(air, repeats).tofile("air")
        tracemalloc.start()
        assert analysis.measure_capture("air").samples == repeats * len(air)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


def test_the_command(air):
    air.tofile("air")
    out = gr_slm("papr", "air", "--json", "out.json", "--csv", "out.csv", "--plot", "out.png")
    saved = json.loads(Path("out.json").read_text())
    assert saved["papr_db"] == analysis.measure_capture("air").papr_db
    assert f"PAPR: {saved['papr_db']:.2f} dB" in out.stdout and "J = 4" in out.stdout
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")
    os.truncate("air", 1001)
    assert "air is truncated" in failure_of("papr", "air")


def test_the_command_in_a_pipeline(air):
    air[5000] = 3
    done = subprocess.run([GR_SLM, "papr", "-", "--json", "-"], input=air.tobytes(),
                          capture_output=True, timeout=60)
    saved = json.loads(done.stdout)
    assert saved["samples"] == len(air) and "number 5000" in saved["warnings"][0]
    assert b"warning: one isolated sample" in done.stderr and b"PAPR:" in done.stderr

    air[5000] = 0
    air.tofile("air")
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([GR_SLM, "papr", "air"], stdout=writer, stderr=subprocess.PIPE,
                          timeout=60)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


@pytest.mark.parametrize("overall, sections, message", [
    ({"core:datatype": "rf32_le"}, {}, "'rf32_le', which is unsupported"),
    ({"core:datatype": None}, {}, "no 'core:datatype'"),
    ({"core:datatype": 7}, {}, "'core:datatype' is 7"),
    ({"core:num_channels": 2}, {}, "choose one with --channel"),
    ({"core:sha512": "00"}, {}, "does not match 'core:sha512'"),
    ({}, {"captures": [5]}, "broken SigMF metadata"),
    ({}, {"annotations": [{"core:sample_start": 10**9}]}, "is truncated"),
])
def test_broken_metadata(air, overall, sections, message):
    write_sigmf(air, overall, **sections)
    with pytest.raises(ValueError, match=message):
        analysis.measure_capture("air.sigmf-meta")


@pytest.mark.parametrize("name, content, message", [
    ("air.sigmf-meta", b'{"global": {', "not valid JSON .* line 1"),
    ("air.sigmf-meta", b'{"global": "\xe9"}', "save it as UTF-8"),
    ("air.sigmf", b"no archive", "no SigMF archive"),
    ("air.wav", bytes(800), "convert it"),
    ("air", b"", "no signal"),
    ("air", bytes(8000), "no signal"),
    ("air", np.arange(-500, 500, dtype="<i2").tobytes(), "such as ci16"),
], ids=lambda value: str(value)[:20])
def test_files_that_hold_no_capture(name, content, message):
    Path(name).write_bytes(content)
    with pytest.raises(ValueError, match=message):
        analysis.measure_capture(name)
