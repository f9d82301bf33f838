# SPDX-License-Identifier: GPL-3.0-or-later
"""The real soapy.sink and soapy.source, on a virtual device."""

import re
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from gnuradio import slm

from flowgraphs import GR_SLM, gr_slm, random_packets, size_of, wait_until
from virtual_radio import (
    ENVIRONMENT, ISOLATED, SOAPY_DEVICE, in_turn, on_the_radio, samples_on_the_air, settings
)

DATA = random_packets([20_000])[0]


def over_the_air(*arguments, device=SOAPY_DEVICE, check=True):
    Path("in").write_bytes(DATA)
    radio = "--soapy", device, "--freq", "915M", "--rate", "2M"
    return on_the_radio(arguments[0], *radio, *arguments[1:], check=check)


def test_the_stream_is_continuous_and_its_end_is_flushed():
    # The device loses one buffer of a HackRF's size when the stream ends, and its queue.
    options = "--gap", "20000", "--repeat", "2"
    done = over_the_air("tx", "in", *options, device=f"{SOAPY_DEVICE},held=131072,queue=2e6")
    assert "minimum gain" in done.stderr and "tP" not in done.stderr
    gr_slm("tx", "in", "--iq", "wanted.cf32", "--tail", slm.ofdm_tx.usrp_tail, *options)
    wanted, sent = np.fromfile("wanted.cf32", np.complex64), samples_on_the_air()
    assert abs(sent[:len(wanted)] - wanted).max() < 1 / 32767 and not sent[len(wanted):].any()
    assert not np.loadtxt("air.ci16.log", np.int64)[:, 1].any()  # no end of burst


def test_a_file_crosses_and_the_settings_reach_the_device():
    options = "--gain", "20", "--antenna", "RX2", "--lo-offset", "-1.5M"
    options += "--subdev", "A:B", "--clock-source", "external"
    wanted = {"gain": 20, "antenna": "RX2", "rate": 2e6, "RF": 913.5e6, "BB": 1.5e6,
              "bandwidth": 5e6, "subdev": "A:B", "clock": "external"}
    done = over_the_air("tx", "in", "--code-rate", "1/2", *options)
    assert settings().items() >= wanted.items() and done.stderr == ""
    done = over_the_air("rx", "-o", "out", *options, device=f"{SOAPY_DEVICE},overflows=2")
    assert settings().items() >= wanted.items()
    assert Path("out").read_bytes() == DATA and "had 2 overflows" in done.stderr


@pytest.mark.parametrize("offset, rate", [(1.2e6, 6e6), (-2e6, 8e6)])
def test_a_radio_without_a_mixer_gets_its_lo_offset_in_the_flowgraph(offset, rate):
    options = "--lo-offset", str(offset), "--constellation", "64qam"
    device = f"{SOAPY_DEVICE},mixer=0"
    over_the_air("tx", "in", *options, device=device)
    assert settings().items() >= {"RF": 915e6 + offset, "rate": rate}.items()

    sent = samples_on_the_air()
    power = abs(np.fft.fft(sent)) ** 2
    frequency = settings()["RF"] + np.fft.fftfreq(len(sent), 1 / rate)
    assert np.average(frequency, weights=power) == pytest.approx(915e6, abs=20e3)
    assert power[abs(frequency - 915e6) > 1.2e6].sum() < 1e-5 * power.sum()

    # The LO's leakage is as strong as full scale allows, and no longer falls on the signal.
    (sent.view(np.float32) * 16000 + 12000).astype(np.int16).tofile("air.ci16")
    over_the_air("rx", "-o", "out", *options, device=device)
    assert Path("out").read_bytes() == DATA


@pytest.mark.parametrize("rate, factor", [("1M", 2), ("250k", 8)])
def test_a_hackrf_sends_all_of_a_file_at_a_low_rate(rate, factor):
    device = f"{SOAPY_DEVICE},like=hackrf,queue={15 << 17}"
    done = over_the_air("tx", "in", "--rate", rate, "--gain", "20", device=device)
    assert settings()["rate"] == 2e6 and "warning" not in done.stderr
    gr_slm("tx", "in", "--iq", "wanted.cf32", "--tail", slm.ofdm_tx.usrp_tail)
    wanted = np.fromfile("wanted.cf32", np.complex64)
    sent = samples_on_the_air()[len(slm.resampler_taps(factor)) // 2::factor]
    assert abs(sent[:len(wanted)] - wanted).max() < 1e-3


def test_a_rate_that_the_radio_lacks_is_resampled_at_both_ends():
    options = "--rate", "1.5M", "--code-rate", "1/2"
    over_the_air("tx", "in", *options, device=f"{SOAPY_DEVICE},like=hackrf")
    over_the_air("rx", "-o", "out", *options[:2], device=f"{SOAPY_DEVICE},like=hackrf")
    assert settings()["rate"] == 3e6 and Path("out").read_bytes() == DATA


def test_full_scale_does_not_wrap_around_on_a_bladerf():
    # So high a level limits many samples, and interpolation takes them beyond full scale.
    options = "--backoff-db", "2", "--lo-offset", "1.2M", "--constellation", "64qam"
    sent = []
    for habits in "mixer=0", "mixer=0,like=bladerf":
        over_the_air("tx", "in", *options, device=f"{SOAPY_DEVICE},{habits}")
        sent.append(samples_on_the_air())
    assert sent[0].real.max() > 0.999 and abs(sent[1] - sent[0]).max() < 1e-3


def test_a_limesdr_that_is_left_at_its_lowest_power_says_so():
    done = over_the_air("tx", "in", device=f"{SOAPY_DEVICE},like=lime")
    assert "minimum gain" in done.stderr and "from 0 to 64" in done.stderr


def test_an_rtlsdr_is_never_run_so_fast_that_it_loses_samples_unless_the_user_asks():
    options = "--lo-offset", "600k", "--constellation", "64qam", "--timeout", "1"
    over_the_air("tx", "in", "--rate", "800k", *options[:4], device=f"{SOAPY_DEVICE},mixer=0")
    rx = "rx -o out --freq 915M --soapy".split() + [f"{SOAPY_DEVICE},like=rtlsdr,mixer=0"]
    refused, warned, fine = in_turn(
        [*rx, "--rate", "1M", *options], [*rx, "--rate", "3M", *options[2:]],
        [*rx, "--rate", "800k", *options],
    )
    assert refused[0] == 1 and re.search("--lo-offset is 600000.*above 2400000", refused[1])
    assert "--rate is 3000000, but an RTL-SDR loses samples" in warned[1]
    assert fine == [0, ""] and settings()["rate"] == 2.4e6 and Path("out").read_bytes() == DATA


def test_a_hackrf_has_the_receive_gain_that_was_asked_for():
    Path("in").write_bytes(DATA[:100])
    gr_slm("tx", "in", "--iq", "air.ci16")
    done = over_the_air("rx", "-o", "out", "--gain", "30", device=f"{SOAPY_DEVICE},like=hackrf")
    assert settings()["gain"] == 30 and done.stderr == ""


def test_swapped_i_and_q_from_a_radio():
    Path("in").write_bytes(DATA)
    gr_slm("tx", "in", "--iq", "air.ci16")
    np.fromfile("air.ci16", np.int16).reshape(-1, 2)[:, ::-1].tofile("air.ci16")
    done = over_the_air("rx", "-o", "out")
    assert Path("out").read_bytes() == DATA and "I and Q swapped" in done.stderr


@pytest.mark.parametrize("arguments", [("tx", "in"), ("rx", "--output", "out")])
def test_no_radio_is_one_line(arguments):
    done = over_the_air(*arguments, device="driver=slm_absent", check=False)
    assert done.returncode == 1 and len((done.stdout + done.stderr).splitlines()) == 1
    assert "none was found" in done.stderr


def test_a_transmitter_that_falls_behind_says_so():
    Path("in").write_bytes(DATA)
    words = f"tx in --soapy {SOAPY_DEVICE},queue=20000 --freq 1G --rate 1M --repeat".split()
    with subprocess.Popen([*ISOLATED, GR_SLM, *words], env=ENVIRONMENT, stderr=subprocess.PIPE,
                          text=True) as process:
        try:
            for pause in 0.5, 0:
                sent = size_of("air.ci16")
                wait_until(lambda: size_of("air.ci16") > sent + 400_000, process)
                process.send_signal(signal.SIGSTOP)
                time.sleep(pause)
                process.send_signal(signal.SIGCONT)
        finally:
            process.terminate()
        errors = process.communicate(timeout=30)[1]
    assert float(re.search(r"had underflows for (\S+) s", errors)[1]) >= 0.4
