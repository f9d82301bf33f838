# SPDX-License-Identifier: GPL-3.0-or-later
"""The real uhd.usrp_sink and uhd.usrp_source, on a virtual device."""

import gc
import re
import weakref
from pathlib import Path

import numpy as np
import pmt
import pytest
from gnuradio import gr, slm
from gnuradio.slm.io import usrp

from flowgraphs import ROOT, gr_slm, random_packets
from virtual_radio import DEVICE, on_the_radio, samples_on_the_air, settings

DATA = random_packets([20_000])[0]
TAIL = slm.ofdm_tx.usrp_tail
LENGTHS = [80 * (3 + 21) + TAIL] * 42 + [80 * (3 + 4) + TAIL]  # of the bursts, in 16-QAM


def over_the_air(*arguments, device=DEVICE, check=True):
    Path("in").write_bytes(DATA)
    radio = "--usrp", device, "--freq", "2.4G", "--rate", "5M", "--constellation", "16qam"
    return on_the_radio(arguments[0], *radio, *arguments[1:], check=check)


def bursts_in_log():
    """The length and the time of each burst that the device was given."""
    calls = np.loadtxt("air.ci16.log", np.int64)
    calls = calls[calls[:, 0] > 0]
    assert calls[-1, 1] == 1
    bursts = np.split(calls, np.flatnonzero(calls[:-1, 1]) + 1)
    return [int(burst[:, 0].sum()) for burst in bursts], [int(burst[0, 2]) for burst in bursts]


def test_a_file_crosses_and_the_settings_reach_the_device():
    done = over_the_air("tx", "in", "--gain", "20", "--antenna", "TX/RX", "--lo-offset", "-4M")
    wanted = {"gain": 20, "antenna": "TX/RX", "rate": 5e6, "RF": 2.396e9}
    assert settings().items() >= wanted.items() and abs(settings()["BB"]) == 4e6
    assert "minimum gain" not in done.stderr
    assert bursts_in_log()[0] == LENGTHS and len(samples_on_the_air()) == sum(LENGTHS)

    done = over_the_air("rx", "-o", "out", "--gain", "35", "--antenna", "RX2", "--lo-offset", "3M")
    assert settings().items() >= {"gain": 35, "antenna": "RX2", "RF": 2.403e9}.items()
    assert Path("out").read_bytes() == DATA and "overflow" not in done.stderr


def test_without_the_tail_the_radio_cuts_off_the_bursts():
    over_the_air("tx", "in", "--tail", "0")
    first_burst = samples_on_the_air()[:LENGTHS[0] - TAIL]
    assert first_burst[-22] != 0 and not first_burst[-21:].any()
    done = over_the_air("rx", "-o", "out", "--timeout", "1", check=False)
    assert done.returncode == 1 and "43 bursts had errors" in done.stderr


def test_a_coded_file_crosses_and_the_user_hears_of_low_gain_and_overflows():
    done = over_the_air("tx", "in", "--code-rate", "3/4")
    (warning,) = done.stderr.splitlines()
    assert "minimum gain" in warning and "from 0 to 70" in warning
    done = over_the_air("rx", "-o", "out", device=f"{DEVICE},overflows=3")
    assert Path("out").read_bytes() == DATA and "had 3 overflows" in done.stderr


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


@pytest.mark.parametrize("acks", [43, 0])
def test_a_usrp_with_a_long_queue_stays_open_until_it_is_empty(acks):
    options = "--rate", "100k", "--gain", "20", "--code-rate", "3/4", "--lead", "50"
    done = over_the_air("tx", "in", *options, device=f"{DEVICE},queue=258000,acks={acks}")
    lengths = bursts_in_log()[0]
    assert len(lengths) == 43 and done.stderr == ""
    sent = samples_on_the_air()
    assert len(sent) >= sum(lengths) - 1 and np.flatnonzero(sent)[0] == 50


@pytest.mark.parametrize("repair, status", [("25", 0), ("0", 1)])
def test_underflows_and_late_bursts_are_counted(repair, status):
    done = over_the_air("tx", "in", "--gap", "100", "--repair", repair, check=False,
                        device=f"{DEVICE},underflows=5,late=2")
    assert done.returncode == status == ("only 41 bursts left the USRP in time" in done.stderr)
    assert "had 5 underflows" in done.stderr and "had 2 late bursts" in done.stderr
    assert "acknowledged" not in done.stderr


@pytest.mark.parametrize("habit", ["", "catch_up=1", "stamps=0"])
def test_a_late_burst_of_many_packets_counts_once(habit):
    options = "--packet-size", "2000", "--constellation", "bpsk", "--code-rate", "1/2"
    done = over_the_air("tx", "in", *options, "--gap", "100", "--repair", "25",
                        device=f"{DEVICE},late=2,{habit}")
    assert "had 2 late bursts" in done.stderr and "acknowledged" not in done.stderr
    assert "2 of them restored" in gr_slm("rx", "--iq", "air.ci16", "-o", "out").stdout
    assert Path("out").read_bytes() == DATA


def test_a_report_that_comes_after_an_interruption_still_has_its_subscriber():
    """In the driver's own thread, the failed look-up of a freed block would abort the process."""
    sink, port = gr.basic_block("sink", None, None), pmt.intern("async_msgs")
    sink.message_port_register_out(port)
    mailbox = weakref.ref(usrp._Events(sink)._mailbox)
    gc.collect()
    sink.message_port_pub(port, pmt.PMT_NIL)
    assert mailbox().nmsgs(pmt.intern("store")) == 1


def test_the_manuals_frame_size_is_one_that_a_b200_takes_without_a_warning():
    """The rule is that of b200_impl.cpp in UHD 4.3, for USB 2 and 3."""
    size = int(re.search(r"recv_frame_size=(\d+)", (ROOT / "docs/ip-link.md").read_text())[1])
    assert 40 <= size <= 16360 and size % 8 == 0 and size % 512 != 0
