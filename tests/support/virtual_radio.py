# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs programs against the device of virtual_radio/, cut off from the network if allowed."""

import os
import subprocess
from pathlib import Path

import numpy as np

from flowgraphs import BUILD, GR_SLM, command

# With no driver or type in their arguments, SoapySDR and UHD would search the network.
SOAPY_DEVICE = "driver=slm_virtual,air=air.ci16"
DEVICE = f"type=soapy,{SOAPY_DEVICE}"
ENVIRONMENT = {**os.environ, "SOAPY_SDR_PLUGIN_PATH": str(BUILD / "soapy")}


def _isolation():
    for prefix in ["unshare", "--net"], ["unshare", "--net", "--map-root-user"]:
        if subprocess.run([*prefix, "true"], capture_output=True).returncode == 0:
            return prefix
    return []


ISOLATED = _isolation()


def on_the_radio(*arguments, check=True):
    return command(*ISOLATED, GR_SLM, *arguments, env=ENVIRONMENT, check=check)


def settings():
    """The latest value of each setting that reached the device."""
    pairs = (line.split() for line in Path("air.ci16.settings").read_text().splitlines())
    return {name: value if name == "antenna" else float(value) for name, value in pairs}


def samples_on_the_air():
    return (np.fromfile("air.ci16", np.int16) / np.float32(32767)).view(np.complex64)
