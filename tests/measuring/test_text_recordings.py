# SPDX-License-Identifier: GPL-3.0-or-later
"""I and Q as columns of text give the samples, or a message that says what is wrong."""

import subprocess
from pathlib import Path

import numpy as np
import pytest
from gnuradio.slm import cli
from gnuradio.slm.io import text
from gnuradio.slm.io.recording import open_recording

import peak_reference
from flowgraphs import GR_SLM

SAMPLES = (peak_reference.plain_ofdm(64, 1 << 12)[:1500] / 8).astype(np.complex64)


def table(line, head="", samples=SAMPLES):
    return head + "".join(
        line.format(n=n, t=n * 1.25e-9, i=float(x.real), q=float(x.imag))
        for n, x in enumerate(samples)
    )


def read(path, *arguments):
    return np.concatenate(list(open_recording(path, *arguments).chunks()))


PLAIN = table("{i},{q}\n")
GERMAN = table("{i};{q}\r\n", "Messung bei 25 °C\r\nI;Q\r\n").replace(".", ",")
FILES = {
    "no header": PLAIN.encode(),
    "no final line ending": PLAIN.strip().encode(),
    "a header": ("\ufeffI,Q\n" + PLAIN).encode(),
    "Q first": table("{q},{i}\n", "rx_imag,rx_real\n").encode(),
    "a header in a comment": table("{q:.9e} {i:.9e}\n", "# Q I\n").encode(),
    "aligned": table("  {i:16.8E}  {q:16.8E}\n").replace("E-0", "E-00").encode(),
    "decimal commas": GERMAN.encode("cp1252"),
    "quoted": table('"{i}","{q}"\r').replace(".", ",").encode(),
    "Unicode text": table("{i}\t{q}\r\n", "In-phase (V)\tQuadrature (V)\r\n").encode("utf-16"),
    "UTF-16 without a mark": PLAIN.replace("-", "\u2212").encode("utf-16-be"),
    "settings": table("{i},{q},\n", "XDelta,1.25e-9\nPoints,1500\n1500\n\nY\nFs,8e8\n").encode(),
    "times": table("{t:.6e},{i},{q}\n").encode(),
    "pandas": table("{n},{i},{q}\n", ",0,1\n").encode(),
    "pandas without an index": ("0,1\n" + PLAIN).encode(),
    "further columns": table("a,{i},7,{q}\n", "note,I,gain,Q\n,V,dB,V\n").encode(),
    "comments and empty rows": table("{i},{q}\n,\n\n% more\n").encode(),
}


@pytest.mark.parametrize("case", FILES)
def test_text_as_it_is_saved(case, monkeypatch):
    monkeypatch.setattr(text, "_BATCH", 4099)  # so that batches end inside lines and characters
    Path("air.dat").write_bytes(FILES[case])
    assert np.array_equal(read("air.dat"), SAMPLES)
    assert open_recording("air.dat").warnings == []


@pytest.mark.parametrize("name, codes", [("ci16", (13, 100)), ("ci8", (10, 90, -90, 10, -10, -90))])
def test_codes_that_happen_to_be_characters_are_no_text(name, codes):
    np.tile(codes, 500).astype(name.replace("ci", "int")).tofile(f"air.{name}")
    assert open_recording(f"air.{name}").count == 250 * len(codes)


def test_whole_numbers_are_the_codes_of_a_stated_type():
    codes = np.rint(SAMPLES * 32768)
    Path("air.txt").write_text(table("{i:.0f} {q:.0f}\n", samples=codes))
    assert np.array_equal(read("air.txt"), codes)
    assert np.array_equal(read("air.txt", "ci16"), codes / 32768)
    assert np.array_equal(read("air.txt", "ci8"), codes)
    assert "ignoring the type ci8" in open_recording("air.txt", "ci8").warnings[0]


@pytest.mark.parametrize("content, message", [
    (PLAIN + "0.5\n", "line 1501 of air.csv is '0.5'"),
    (PLAIN + "0.5,nan\n" + PLAIN, "line 1501 of air.csv is '0.5,nan'"),
    (PLAIN + "0,5,0,25\n", "line 1501"),
    ("I,Q\n0.5,#N/A\n" + PLAIN, "line 2 of"),
    ("I,Q\n#N/A,0.5\n" + PLAIN, "line 2 of"),
    ("NaN,0.5\n" + PLAIN, "line 1 of"),
    (table("{t},{i}\n", "Time,Ampl\n"), "column 1 of air.csv only rises"),
    (table("{i},{q}\n", "Magnitude,Phase\n"), "has the columns Magnitude, Phase"),
    (table("{i},{q},{i}\n"), "3 numbers in line 1"),
    (table("{i}\n"), "without two numbers in a line"),
    (table("{i}\n").replace(".", ","), "has one column"),
    ("1,204;-877\n-35;2,950\n", "1,204, which may be fractions or thousands"),
], ids=lambda value: value[:30] if len(value) < 45 and "\n" not in value else "")
def test_other_text_is_explained(content, message):
    Path("air.csv").write_text(content)
    with pytest.raises(ValueError, match=message):
        open_recording("air.csv")


@pytest.mark.parametrize("case", ["decimal commas", "Unicode text", "further columns", "aligned"])
def test_reduce_keeps_the_text_around_the_samples(case):
    Path("in.csv").write_bytes(FILES[case])
    for name in "out.csv", "out.cf32":
        assert cli.main(["reduce", "in.csv", name, "--evm-db", "-40"]) == 0
    out = np.fromfile("out.cf32", np.complex64)
    assert np.array_equal(read("out.csv"), out) and -41 < peak_reference.evm_db(SAMPLES, out) < -40
    before, after = (Path(name).read_bytes().split(b"\n") for name in ("in.csv", "out.csv"))
    changed = sum(old != new for old, new in zip(before, after))
    assert len(after) == len(before) and changed == np.count_nonzero(out != SAMPLES) < 1000
    assert (b"." in b"".join(after)) == (case != "decimal commas")


def test_rx_takes_text_from_a_pipe():
    Path("sent").write_bytes(bytes(range(200)))
    assert cli.main(["tx", "sent", "--iq", "air.cf32"]) == 0
    content = table("{i},{q}\n", "I,Q\n", np.fromfile("air.cf32", np.complex64))
    subprocess.run([GR_SLM, "rx", "-o", "got", "--iq", "-"], input=content.encode(), check=True,
                   timeout=60)
    assert Path("got").read_bytes() == Path("sent").read_bytes()
