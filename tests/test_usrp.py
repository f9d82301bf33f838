# SPDX-License-Identifier: GPL-3.0-or-later
"""The real uhd.usrp_sink and uhd.usrp_source, on a virtual device."""

from pathlib import Path

import numpy as np
import pytest

from flowgraphs import GR_SLM, command, random_packets
from virtual_radio import DEVICE, ENVIRONMENT, ISOLATED

DATA = random_packets([20_000])[0]
LENGTHS = [80 * (3 + 21)] * 42 + [80 * (3 + 4)]  # of the bursts, in 16-QAM


def over_the_air(*arguments, device=DEVICE, check=True):
    Path("in").write_bytes(DATA)
    radio = "--usrp", device, "--freq", "2.4G", "--rate", "5M", "--constellation", "16qam"
    words = *ISOLATED, GR_SLM, arguments[0], *radio, *arguments[1:]
    return command(*words, env=ENVIRONMENT, check=check)


def bursts_in_log():
    """The length and the time of each burst that the device was given."""
    calls = np.loadtxt("air.ci16.log", np.int64)
    calls = calls[calls[:, 0] > 0]
    assert calls[-1, 1] == 1
    bursts = np.split(calls, np.flatnonzero(calls[:-1, 1]) + 1)
    return [int(burst[:, 0].sum()) for burst in bursts], [int(burst[0, 2]) for burst in bursts]


def test_a_file_crosses_in_16_bits():
    over_the_air("tx", "in", "--gain", "20", "--antenna", "TX/RX")
    assert bursts_in_log()[0] == LENGTHS
    assert Path("air.ci16").stat().st_size == 4 * sum(LENGTHS)
    over_the_air("rx", "--output", "out")
    assert Path("out").read_bytes() == DATA


def test_each_burst_starts_at_its_time():
    over_the_air("tx", "in", "--gap", "1000")
    lengths, times = bursts_in_log()
    assert lengths == LENGTHS and times[0] == 250_000_000
    assert np.diff(times) == pytest.approx([200 * (n + 1000) for n in LENGTHS[:-1]], abs=1)


def test_silence_ends_in_a_time_out():
    done = over_the_air("rx", "--output", "out", "--timeout", "1", check=False)
    assert done.returncode == 1 and "no packet of a file came" in done.stderr


@pytest.mark.parametrize("arguments", [("tx", "in"), ("rx", "--output", "out")])
def test_no_radio_is_one_line(arguments):
    done = over_the_air(*arguments, device="type=b200,serial=none", check=False)
    assert done.returncode == 1 and len((done.stdout + done.stderr).splitlines()) == 1
    assert "none was found" in done.stderr


@pytest.mark.parametrize("option, value", [
    ("--rate", "100M"), ("--freq", "10G"), ("--gain", "99"), ("--antenna", "dish")
])
def test_what_the_radio_cannot_do_is_refused(option, value):
    done = over_the_air("tx", "in", option, value, check=False)
    assert done.returncode == 1 and f"{option} is" in done.stderr
