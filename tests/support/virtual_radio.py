# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs programs against the device of virtual_radio/, cut off from the network if allowed."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio import gr

from flowgraphs import BUILD, GR_SLM, command

# With no driver or type in their arguments, SoapySDR and UHD would search the network.
SOAPY_DEVICE = "driver=slm_virtual,air=air.ci16"
DEVICE = f"type=soapy,{SOAPY_DEVICE}"
ENVIRONMENT = {**os.environ, "SOAPY_SDR_PLUGIN_PATH": str(BUILD / "soapy")}


def need_usrp(wanted=True):
    """UHD reaches the virtual device through SoapyUHD, which a conda environment may lack."""
    folders = "lib*/uhd/modules", "lib/*/uhd/modules"
    if wanted and not any(any(Path(gr.prefix()).glob(f"{f}/*soapy*")) for f in folders):
        pytest.skip("UHD has no module for SoapySDR")


def _isolation():
    for prefix in ["unshare", "--net"], ["unshare", "--net", "--map-root-user"]:
        if subprocess.run([*prefix, "true"], capture_output=True).returncode == 0:
            return prefix
    return []


ISOLATED = _isolation()


def on_the_radio(*arguments, check=True):
    need_usrp("--usrp" in arguments)
    return command(*ISOLATED, GR_SLM, *arguments, env=ENVIRONMENT, check=check)


_IN_TURN = """
import contextlib, gc, io, json, sys
from gnuradio.slm.cli import main
results = []
for words in json.loads(sys.argv[1]):
    with contextlib.redirect_stderr(io.StringIO()) as errors:
        results.append((main(words), errors.getvalue()))
    gc.collect()
print(json.dumps(results))
"""


def in_turn(*commands):
    """The status and the messages of each command. One process runs them all, to save time."""
    words = *ISOLATED, sys.executable, "-c", _IN_TURN, json.dumps(commands)
    return json.loads(command(*words, env=ENVIRONMENT).stdout.splitlines()[-1])


def settings(air="air.ci16"):
    """The latest value of each setting that reached the device."""
    pairs = (line.split() for line in Path(f"{air}.settings").read_text().splitlines())
    return {name: value if value[0].isalpha() else float(value) for name, value in pairs}


def amplified(samples, gain, smoothness, am_pm=0):
    """What the device's amplifier makes of `samples`."""
    driven = np.asarray(samples, complex) * 10 ** ((gain - 50) / 20)
    out = driven / (1 + abs(driven) ** (2 * smoothness)) ** (0.5 / smoothness)
    return out * np.exp(1j * np.radians(am_pm) * abs(out) ** 2)


def samples_on_the_air(air="air.ci16"):
    return (np.fromfile(air, np.int16) / np.float32(32767)).view(np.complex64)
