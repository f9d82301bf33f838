# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_slm tx and gr_slm rx on a virtual radio that is busy, is unplugged or hangs."""

import re
import shutil
import signal
import subprocess
import time

import pytest

from flowgraphs import GR_SLM, gr_slm, random_packets, wait_until
from virtual_radio import ENVIRONMENT, ISOLATED, need_usrp

DATA = random_packets([20_000])[0]
BURST = 80 * (3 + 42)  # samples

# The command, its flag, the device's habits, and what the message says.
FAILURES = {
    "busy sink": ("tx", "--soapy", "fault=throws", "did not start: the device is busy"),
    "busy source": ("rx", "--usrp", "fault=throws", "did not start: the device is busy"),
    "start hangs": ("rx", "--soapy", "fault=hangs", "did not start: it has delivered no samples"),
    "writes fail": ("tx", "--soapy", "fault=fails,after=5e4", "failed: .*no samples.*STREAM_ERROR"),
    "writes stall": ("tx", "--usrp", "fault=stalls,after=5e4", "failed: it has taken no samples"),
    "HackRF's queue": ("tx", "--soapy", "like=hackrf,fault=stalls,after=1966080", "TIMEOUT"),
    "acks end": ("tx", "--usrp", "queue=258000,acks=5", "acknowledged only 5 of 43 bursts"),
    "few acks": ("tx", "--usrp", "acks=6", "acknowledged only 6 of 43 bursts"),
    "writes throw": ("tx", "--soapy", "fault=throws,after=5e4", "failed: .*Check its cable$"),
    "reads stall": ("rx", "--soapy", f"fault=stalls,after={10.5 * BURST}", "33 of 43 packets"),
    "closing throws": ("rx", "--usrp", f"fault=throws,after={10.5 * BURST}", "gone.*33 of 43"),
}

# The line in the device's settings from which on it hangs.
HANGS = {
    "open hangs": ("rx", "--soapy", "fault=hangs_at_open", "opening"),
    "write hangs": ("tx", "--soapy", "fault=hangs,after=1", "streaming"),
}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """The process and the folder of each case. They mostly wait, so they all run at once."""
    root = tmp_path_factory.mktemp("faults")
    (root / "in").write_bytes(DATA)
    gr_slm("tx", root / "in", "--iq", root / "air.ci16")
    started = {}
    for name, (direction, flag, habits, _) in {**FAILURES, **HANGS}.items():
        (folder := root / name).mkdir()
        shutil.copy(root / "air.ci16", folder)
        device = f"{'type=soapy,' * (flag == '--usrp')}driver=slm_virtual,air=air.ci16,{habits}"
        file = ["../in"] if direction == "tx" else ["-o", "out"]
        rate = "100k" if name == "acks end" else "2M"
        started[name] = folder, subprocess.Popen(
            [*ISOLATED, GR_SLM, direction, *file, flag, device, "--freq", "1G", "--rate", rate],
            cwd=folder, env=ENVIRONMENT, text=True, stdout=subprocess.PIPE, stderr=subprocess.PIPE,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
    yield started
    for _, process in started.values():
        process.kill()
        process.wait()


@pytest.mark.parametrize("name", HANGS)
def test_ctrl_c_ends_a_driver_that_hangs(runs, name):
    folder, process = runs[name]
    noted = folder / "air.ci16.settings"
    wait_until(lambda: noted.exists() and HANGS[name][3] in noted.read_text(), process)
    time.sleep(0.2)
    process.send_signal(signal.SIGINT)
    errors = process.communicate(timeout=30)[1]
    assert process.returncode == 130 and errors.endswith("interrupted\n")
    assert not [*folder.glob(".gr_slm*"), *folder.glob("out*")]


@pytest.mark.parametrize("name", FAILURES)
def test_a_failure_ends_with_its_cause_and_keeps_what_has_come(runs, name):
    need_usrp(FAILURES[name][1] == "--usrp")
    folder, process = runs[name]
    out, errors = process.communicate(timeout=60)
    assert process.returncode == 1 and "Sent" not in out and "Traceback" not in errors, errors
    assert re.search(FAILURES[name][3], errors.splitlines()[-1]), errors
    assert not [*folder.glob(".gr_slm*"), *folder.glob("out")]
    if "33 of 43" in errors:
        assert (folder / "out.partial").read_bytes()[:4750] == DATA[:4750]
