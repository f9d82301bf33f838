# SPDX-License-Identifier: GPL-3.0-or-later
"""With enough symbols, gr_slm paper gives the verdicts on the PAPR that docs/results.md reports."""

import re

import numpy as np
import pytest
from gnuradio.slm.cli import plots
from gnuradio.slm.cli.paper import ccdfs
from gnuradio.slm.cli.paper.study import ENOUGH_SYMBOLS, Study


def test_the_verdicts_on_the_papr(tmp_path, monkeypatch):
    """One of the paper's three numbers of candidates takes a third of the time."""
    monkeypatch.setattr(ccdfs, "_COUNTS", (8,))
    monkeypatch.setattr(plots, "available", lambda: False)
    study = Study(tmp_path, ENOUGH_SYMBOLS, 0, lambda count: None)
    ccdfs.reproduce(study)
    verdicts = {claim: verdict for verdict, claim in
                re.findall(r"^(\w[\w ]*): (.+)", study.verdicts(), re.M)}
    assert verdicts == {
        "PAPR falls as i grows": "holds",
        "i = 3 is almost the same as conventional SLM": "holds",
        "mj is almost the same as random shifts": "holds",
        "mj is almost the same as random shifts, also with U > L": "FAILS",
        "The gain without oversampling is what an amplifier sees": "FAILS",
    }

    # At N = 1024 the samples are nearly independent and Gaussian, so the closed form holds. A level
    # at a CCDF of 1e-3 has a standard deviation of 0.01 dB here.
    _, _, conventional, _, _, shifted = map(float, re.search(
        r"PAPR at N = 1024.*?^\| *(8 .+?) *\|$", study.report(), re.M | re.S
    )[1].split("|"))
    wanted = 10 * np.log10(-np.log(1 - (1 - 1e-3 ** (1 / 8)) ** (1 / 1024)))
    assert [conventional, shifted] == pytest.approx([wanted, wanted], abs=0.05)
