# SPDX-License-Identifier: GPL-3.0-or-later
"""What docs/on-air.md tells those who come from the stock blocks."""

import re
import runpy

import numpy as np
import pytest
from gnuradio import digital, slm

from flowgraphs import ROOT, bursts_of, random_packets

PAGE = (ROOT / "docs/on-air.md").read_text()


def level_db(transmitter):
    bursts = np.array(bursts_of(random_packets([96] * 40), transmitter))
    return 10 * np.log10(np.mean(abs(bursts) ** 2))


@pytest.mark.parametrize("bits", [1, 2, 3])
def test_the_recipe_keeps_the_mean_power_and_the_default_level_would_not(bits):
    usual, qpsk = map(float, re.search(r"− ([\d.]+), or − ([\d.]+) with QPSK", PAGE).groups())
    scaling_db = 20 * np.log10(0.025)
    backoff_db = -scaling_db - (qpsk if bits == 2 else usual)
    old = level_db(digital.ofdm_tx(bps_payload=bits)) + scaling_db
    for evm_db in None, "auto":
        new = slm.ofdm_tx(bps_payload=bits, backoff_db=backoff_db, evm_db=evm_db)
        assert level_db(new) == pytest.approx(old, abs=0.3)
    if bits == 2:
        wanted = re.search(r"amplifier ([\d.]+) dB harder, and\sup to ([\d.]+) dB", PAGE).groups()
        defaults = {}, {"code_rate": "1/2", "evm_db": "auto"}
        harder = [level_db(slm.ofdm_tx(bps_payload=2, tail=0, **each)) - old for each in defaults]
        assert harder == pytest.approx(list(map(float, wanted)), abs=0.3)


def test_the_table_of_the_gain_over_the_stock_link():
    """With 300 packets, an SNR has a deviation of about 0.1 dB, and a back-off of 0.05 dB."""
    measured = runpy.run_path(str(ROOT / "bench/link_budget.py"))["against_stock"](300, 16)
    for name, (snr_db, backoff_db) in measured.items():
        row = re.search(rf"^\| {name} +" + r"\| ([\d.]+) +" * 3, PAGE, re.MULTILINE)
        assert snr_db == pytest.approx(float(row[1]), abs=0.4)
        assert backoff_db == pytest.approx(float(row[2]), abs=0.2)
        saving = sum(measured["Stock"]) - snr_db - backoff_db
        assert saving == pytest.approx(float(row[3]), abs=0.6)
