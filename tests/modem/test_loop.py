# SPDX-License-Identifier: GPL-3.0-or-later
"""usrp.loop_back, on a virtual USRP whose transmitter is cabled to its receiver."""

import json
import re
import sys
from pathlib import Path

import numpy as np
import pytest

from flowgraphs import command
from virtual_radio import ENVIRONMENT, ISOLATED, amplified, need_usrp

SENT = np.linspace(1, 0.01, 9000) * np.exp(2j * np.pi * np.random.default_rng(0).random(9000))

# The device's habits, the two gains, the level of SENT, and what the error says.
CASES = {
    "sound": ("amplifier=2,am_pm=10", 55, 22, 1, None),
    "underflow": ("underflows=1", 50, 20, 1, "OSError.* had 1 underflow"),
    "late": ("late=1", 50, 20, 1, "OSError.* had 1 late burst"),
    "overflow": ("overflows=1", 50, 20, 1, "OSError.* had an overflow"),
    "rounded up": ("", 53, 20, 1, "ValueError.*--gain is 53, which this USRP rounds up to 55"),
    "rx rounded up": ("", 50, 24, 1, "ValueError.*--rx-gain is 24, which .* up to 25"),
    "rx out of range": ("", 50, 99, 1, "ValueError.*--rx-gain is 99; .* from 0 to 70"),
    "no gain": ("", 50, None, 1, "ValueError.*needs --rx-gain"),
    "too loud": ("", 50, 20, 1.01, "ValueError.*magnitudes of at most 1"),
}

SCRIPT = """
import dataclasses, json, sys
import numpy as np
from gnuradio.slm.io import usrp
outcomes = []
for n, (habits, gain, rx_gain, level, _) in enumerate(json.loads(sys.argv[1])):
    tx = usrp.Radio(f"type=soapy,driver=slm_virtual,air={n},loop=26,{habits}", 1e9, 5e6, gain)
    rx = dataclasses.replace(tx, gain=rx_gain, flag_prefix="--rx-")
    try:
        heard, *gains = usrp.loop_back(tx, rx, level * np.load("sent.npy"))
        np.save("heard.npy", heard)
        outcomes.append(gains)
    except (ValueError, OSError) as error:
        outcomes.append(repr(error))
print(json.dumps(outcomes))
"""


@pytest.fixture(scope="module")
def loops(tmp_path_factory):
    """The folder, and the gains or the error of each case."""
    need_usrp()
    folder = tmp_path_factory.mktemp("loops")
    np.save(folder / "sent.npy", SENT)
    words = *ISOLATED, sys.executable, "-c", SCRIPT, json.dumps(list(CASES.values()))
    out = command(*words, env=ENVIRONMENT, cwd=folder).stdout
    return folder, dict(zip(CASES, json.loads(out.splitlines()[-1])))


def test_the_recording_holds_the_whole_burst_at_gains_that_were_set_once(loops):
    folder, outcomes = loops
    assert outcomes["sound"] == [55, 20]
    heard = np.trim_zeros(np.load(folder / "heard.npy"))
    assert heard == pytest.approx(amplified(SENT, 55, 2, 10) * 10 ** (-6 / 20), abs=1e-4)
    noted = (folder / "0.settings").read_text().splitlines()
    assert sorted(line for line in noted if "gain" in line) == ["gain 55", "rx_gain 20"]


@pytest.mark.parametrize("name", list(CASES)[1:])
def test_what_would_spoil_the_recording_or_harm_the_radio_is_an_error(loops, name):
    folder, outcomes = loops
    assert re.search(CASES[name][4], outcomes[name])
    has_sent = Path(folder, str(list(CASES).index(name))).exists()
    assert has_sent == outcomes[name].startswith("OSError")
