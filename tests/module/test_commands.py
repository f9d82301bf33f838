# SPDX-License-Identifier: GPL-3.0-or-later
"""demo, ccdf, paper and slm_bench, as a user runs them."""

import csv
import json
import os
import re
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio import slm
from gnuradio.slm.io.candidate_tables import read_candidates

from flowgraphs import BUILD, ROOT, command, failure_of, gr_slm


def rows_of(path):
    with open(path) as file:
        return list(csv.DictReader(file))


def test_demo():
    Path("zeros").write_bytes(bytes(1001))
    out = gr_slm("demo", "zeros").stdout
    before, after = map(float, re.findall(r"PAPR \w+: +([\d.]+)", out))
    assert (before, after) == pytest.approx((10.6, 6.84), abs=0.3)
    assert "byte errors: 0 of" in out and "500 of 500 arrived, 0 wrong" in out
    peaks, packets = np.array(re.findall(r"above (\S+) dB.* (\d+) of 300", out), float).T
    assert peaks[0] > 8.5 and peaks[1] < 6.3 and min(packets) >= 297
    assert "instruction set" in out and Path("slm_demo.png").read_bytes().startswith(b"\x89PNG")


def test_all_but_plots_works_without_matplotlib_uhd_and_qt():
    script = (
        "import sys; sys.modules.update(dict.fromkeys(['matplotlib', 'gnuradio.uhd', 'PyQt5']))\n"
        "from gnuradio.slm import cli; sys.exit(cli.main())"
    )
    crippled = sys.executable, "-c", script
    assert "byte errors: 0 of" in command(*crippled, "demo").stdout
    assert "need Matplotlib" in command(*crippled, "ccdf", "--plot", "a.png", check=False).stderr
    radio = "--usrp", "type=b200", "--freq", "1G", "--rate", "1M"
    assert "UHD module" in command(*crippled, "rx", "-o", "a", *radio, check=False).stderr
    assert os.listdir() == []


def test_ccdf_is_seeded_and_says_what_it_measured():
    options = "ccdf --scheme lim -N 128 -U 4 -i 4 -J 2 --carriers=-40:-1,1:40 --symbols 5k".split()
    out = gr_slm(*options, "--csv", "a.csv", "--json", "a.json", "--plot", "a.svg").stdout
    assert "lim(128, 4, stages=4, seed=0), 16qam on 80 carriers" in out
    assert "per symbol" in out and "J = 2" in out and "in 1,000" not in out
    assert gr_slm(*options).stdout == out != gr_slm(*options, "--seed", "1").stdout
    saved = json.loads(Path("a.json").read_text())["curves"]["lim"]
    shares = [float(row["ccdf"]) for row in rows_of("a.csv") if row["curve"] == "lim"]
    assert shares == pytest.approx(saved["ccdf"]) and shares[0] == 1 and shares[-1] < 0.01


def test_ccdf_of_several_numbers_of_candidates():
    gr_slm(*"ccdf -U 4 8,16 --symbols 1k --json all.json".split())
    gr_slm(*"ccdf -U 8 --symbols 1k --json one.json".split())
    curves, alone = (json.loads(Path(f"{n}.json").read_text())["curves"] for n in ("all", "one"))
    assert list(curves) == ["plain", "designed, U = 4", "designed, U = 8", "designed, U = 16"]
    assert curves["designed, U = 8"] == alone["designed"]


def curves_of(words):
    gr_slm("ccdf", *words.split(), "--symbols", "2k", "--json", "out.json")
    return json.loads(Path("out.json").read_text())["curves"]


def test_ccdf_of_several_schemes_and_tables_of_ones_own():
    mj, designed = slm.candidate_set.mj(64, 4, 2), slm.candidate_set.designed(64, 4, 2)
    np.savetxt("shifts.csv", mj.shifts(), "%d", ";", header="a;b;c;d", comments="")
    np.savez("both.npz", shifts=designed.shifts(), phases=designed.phases())
    np.savetxt("phases.txt", [np.angle(designed.phase_vector(u)) for u in range(4)])
    curves = curves_of("--scheme mj,conventional designed -U 4 -i 2 "
                       "--table shifts.csv both.npz phases.txt")
    assert list(curves)[:4] == ["plain", "mj", "conventional", "designed"]
    assert curves["shifts.csv"] == curves["mj"] != curves["designed"] == curves["both.npz"]
    assert curves["phases.txt"]["ccdf"] == pytest.approx(curves["designed"]["ccdf"], abs=0.002)
    assert list(curves_of("--table both.npz")) == ["plain", "both.npz"]


@pytest.mark.parametrize("name, content, message", [
    ("a.csv", b"0,0\n1,2,3\n", "line 2 of a.csv is 1, 2, 3"),
    ("a.csv", b"0,0,0,0\n1,,2,3\n", "line 2 of a.csv"),
    ("a.csv", b"0,0\n1,99\n", "a.csv is no candidate set"),
    ("a.csv", b"", "a.csv has no numbers"),
    ("a.npz", b"PK", "a.npz is not a NumPy file"),
])
def test_a_bad_table_is_refused(name, content, message):
    Path(name).write_bytes(content)
    with pytest.raises(ValueError, match=message):
        read_candidates(Path(name), 64)


def test_ccdf_of_frames_has_the_precoder():
    out = gr_slm(*"ccdf --frame-symbols 8 --symbols 8k".split()).stdout
    assert "1,000 frames of 8 symbols, prefix 16" in out and "precoder (dB)" in out
    plain, selected, precoded = map(float, re.search(r"1 frame in 100 (.*)", out)[1].split()[1::2])
    assert (plain, selected, precoded) == pytest.approx((10.3, 7.3, 5.0), abs=0.3)


def test_version():
    (version,) = re.findall(r"gr-slm VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())
    assert gr_slm("--version").stdout == f"gr_slm {version}\n"


def test_paper():
    out = gr_slm("paper", "--symbols", "2000", "--output", "out").stdout
    assert "needs at least 100,000 symbols" in out
    cells = rows_of("out/ccrr.csv")
    assert len(cells) == 36
    for row in cells:
        n, count, stages = np.log2(int(row["fft_len"])), int(row["candidates"]), int(row["stages"])
        assert row["counted_percent"] == row["paper_percent"]
        formula = 100 * (n - stages) * (count - 1) / (n * count)
        assert float(row["counted_percent"]) == pytest.approx(formula, abs=0.051)
    assert len({row["curve"] for row in rows_of("out/ccdf_1024.csv")}) == 1 + 3 * 5
    report = Path("out/report.md").read_text()
    assert "36 of 36 cells are equal" in report and "too few symbols" in report
    assert "reconstruction" in report and "nan" not in report
    pictures = re.findall(r"\]\((\w+\.png)\)", report)
    assert len(pictures) == 6 and all(Path("out", name).stat().st_size for name in pictures)


@pytest.mark.parametrize("arguments, message", [
    ("ccdf -N 100", "stages is 3; with fft_len 100"),
    ("ccdf -J 3", "oversample is 3"),
    ("ccdf --symbols 1.5", "must be a whole number"),
    ("ccdf --carriers 5:1", "--carriers holds '5:1'"),
    ("ccdf --carriers 1:64", "out of range"),
    ("ccdf --scheme conventional -i 2", "conventional has none"),
    ("ccdf --plot a.jpeg", "must end in .png"),
    ("ccdf --csv no/folder", "cannot write no/folder"),
    ("ccdf --csv a --json ./a", "is another output as well"),
    ("paper --output /dev/null/x", "Not a directory"),
    ("demo /dev/null", "is empty"),
])
def test_mistakes_are_explained(arguments, message):
    assert message in failure_of(*arguments.split())


@pytest.mark.skipif(not (BUILD / "bin/slm_bench").exists(), reason="./run bench has not built it")
def test_the_benchmark_reports_consistent_json():
    out = command(BUILD / "bin/slm_bench", "-N", "64", "--seconds", "0", "--json").stdout
    (row,) = json.loads(out)["results"]
    assert row["ratio"] == pytest.approx(row["conventional_ns"] / row["engine_ns"])
    assert row["engine_msps"] == pytest.approx(64e3 / row["engine_ns"])


PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]


@pytest.mark.parametrize("page", PAGES, ids=os.path.basename)
def test_the_manuals_python_runs_and_its_links_lead_somewhere(page):
    text = page.read_text()
    # The blocks of one page form one program, as those of the tutorial continue each other.
    if code := "".join(re.findall(r"```python\n(.*?)```", text, re.S)):
        assert command(sys.executable, "-c", code).stdout
    for target in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / target).exists(), target
