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
