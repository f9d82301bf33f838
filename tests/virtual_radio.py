# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs programs against the device of virtual_radio.cc, cut off from the network if allowed."""

import os
import subprocess

from flowgraphs import BUILD

# With no type in its arguments, UHD would search the network.
DEVICE = "type=soapy,driver=slm_virtual,air=air.ci16"
ENVIRONMENT = {**os.environ, "SOAPY_SDR_PLUGIN_PATH": str(BUILD / "soapy")}


def _isolation():
    for prefix in ["unshare", "--net"], ["unshare", "--net", "--map-root-user"]:
        if subprocess.run([*prefix, "true"], capture_output=True).returncode == 0:
            return prefix
    return []


ISOLATED = _isolation()
