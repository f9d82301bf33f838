# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_slm tx and gr_slm rx at the ends of pipes, and on a terminal."""

import contextlib
import fcntl
import os
import pty
import re
import select
import shlex
import signal
import struct
import subprocess
import termios
import threading
import time
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks
from gnuradio.slm.io import streams

from flowgraphs import GR_SLM, command, gr_slm, random_packets

DATA = random_packets([50_000])[0]
PIPE = subprocess.PIPE


@pytest.fixture(autouse=True)
def input_file(in_scratch_folder):
    Path("in").write_bytes(DATA)


def shell(line, check=True):
    line = line.replace("gr_slm", shlex.quote(str(GR_SLM)))
    return command("bash", "-o", "pipefail", "-c", line, check=check)


@contextlib.contextmanager
def started(*arguments, **options):
    with subprocess.Popen([GR_SLM, *arguments], **options) as process:
        try:
            yield process
        finally:
            process.kill()


def test_a_file_crosses_a_pipe_from_standard_input_to_standard_output():
    done = shell("gr_slm tx - --iq - --type ci8 <in | gr_slm rx --iq - --type ci8 -o - >out")
    assert Path("out").read_bytes() == DATA and "Received 50,000 bytes" in done.stderr


def test_an_endless_transmitter_ends_when_the_receiver_has_the_file():
    os.mkfifo("air")
    done = shell("gr_slm tx in --iq air --type cu8 --repeat --code-rate 2/3 & "
                 "gr_slm rx --iq air --type cu8 -o out && wait $!")
    assert Path("out").read_bytes() == DATA and done.stderr == ""


@pytest.mark.parametrize("size", [60_000, 2_000_000])
def test_a_pipe_that_closes_early_ends_quietly_but_not_as_a_success(size):
    """The smaller file fits into the modem's input buffer."""
    Path("large").write_bytes(bytes(size))
    done = shell("gr_slm tx large --iq - --code-rate 1/2 | head -c 100 >out", check=False)
    assert (done.returncode, done.stderr) == (128 + signal.SIGPIPE, "")


def test_a_file_that_changes_while_it_is_sent_is_an_error():
    Path("large").write_bytes(bytes(300_000))
    done = shell("gr_slm tx large --iq - --code-rate 1/2 | "
                 "(head -c 9 >out; echo more >>large; cat >/dev/null)", check=False)
    assert done.returncode == 1 and "large changed while it was being sent" in done.stderr


def test_a_transmitter_on_a_full_pipe_can_be_interrupted():
    with started("tx", "in", "--iq", "-", "--repeat", stdout=PIPE, stderr=PIPE) as process:
        process.stdout.read(8)
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 130


def test_a_pipe_that_stays_open_delivers_at_once_and_times_out():
    gr_slm("tx", "in", "--iq", "air")
    samples = Path("air").read_bytes()
    for share, status in (1, 0), (2, 1):
        words = "rx", "--iq", "-", "-o", "out", "--timeout", "1"
        with started(*words, stdin=PIPE, stdout=PIPE, stderr=PIPE, bufsize=0) as process:
            process.stdin.write(samples[:len(samples) // share])
            assert process.wait(30) == status
    assert Path("out").read_bytes() == DATA
    assert Path("out.partial").read_bytes() == DATA[:52 * 475]


def test_swapped_i_and_q_after_a_long_silence_in_a_pipe():
    gr_slm("tx", "in", "--iq", "air", "--code-rate", "1/2")
    samples = 1j * np.fromfile("air", np.complex64).conj()
    np.pad(samples, (3_000_000, 0)).astype(np.complex64).tofile("air")
    done = shell("cat air | gr_slm rx --iq - -o out", check=False)
    assert Path("out").read_bytes() == DATA and "I and Q swapped" in done.stderr


@pytest.mark.parametrize("swapped", [False, True])
def test_a_file_that_arrives_brings_no_warning_of_preambles(swapped):
    Path("in").write_bytes(bytes(20_000))
    gr_slm("tx", "in", "--iq", "air", "--code-rate", "1/2")
    samples = np.fromfile("air", np.complex64)
    (samples.conj() if swapped else samples).tofile("air")
    done = gr_slm("rx", "--iq", "air", "-o", "out")
    assert "Received 20,000 bytes" in done.stdout and "preambles" not in done.stdout + done.stderr


def test_memory_does_not_grow_with_the_file():
    def peak_kilobytes(size):
        Path("in").write_bytes(bytes(size))
        mode = "--iq", "-", "--constellation", "64qam"
        with started("tx", "in", *mode, stdout=PIPE) as tx:
            with started("rx", "-o", "out", *mode, stdin=tx.stdout) as rx:
                tx.stdout.close()
                usage = [os.wait4(process.pid, 0)[2].ru_maxrss for process in (tx, rx)]
        assert Path("out").stat().st_size == size
        return np.array(usage)

    # The larger file makes 180 MB of samples.
    assert (peak_kilobytes(8_000_000) - peak_kilobytes(500_000)).max() < 20_000


@pytest.fixture
def terminal():
    ends = pty.openpty()
    fcntl.ioctl(ends[0], termios.TIOCSWINSZ, struct.pack("4H", 24, 120, 0, 0))
    yield ends
    for end in ends:
        os.close(end)


def test_the_progress_bar_shows_the_snr_and_the_bad_bursts(terminal):
    gr_slm("tx", "in", "--iq", "air")
    burst = 80 * (3 + 42)
    samples = np.fromfile("air", np.complex64)[:10 * burst]
    level = np.sqrt(np.mean(abs(samples) ** 2) / 2) * 10 ** (-20 / 20)
    for bad in 2, 5:
        samples[bad * burst + 1000:][:200] = 0
    noise = np.random.default_rng(1).normal(0, level, (len(samples), 2)) @ [1, 1j]
    with started("rx", "--iq", "-", "-o", "out", stdin=PIPE, stderr=terminal[1]) as process:
        process.stdin.write((samples + noise).astype(np.complex64).tobytes())
        process.stdin.flush()
        shown = b""
        while not (found := re.search(rb"8.00/106.*SNR (\S+) dB, 2 bad bursts", shown)):
            assert select.select([terminal[0]], [], [], 30)[0] and process.poll() is None, shown
            shown += os.read(terminal[0], 4096)
        assert float(found[1]) == pytest.approx(20, abs=1.5)
        process.send_signal(signal.SIGINT)
        assert process.wait(30) == 130
    assert Path("out.partial").exists()


def test_samples_are_not_written_to_a_terminal(terminal):
    with started("tx", "in", "--iq", "-", stdout=terminal[1], stderr=PIPE) as process:
        assert process.wait(30) == 1 and b"is a terminal" in process.stderr.read()


def test_a_pipe_is_read_again_at_once_after_a_pause():
    """The scheduler's own rest after an empty call is 250 ms."""
    calls, more = [], threading.Event()

    class Noting(streams.PipeSource):
        def process(self, items):
            calls.append(time.monotonic())
            return super().process(items)

    source = Noting(np.zeros(1, np.complex64) for _ in range(1) if more.wait())
    streams.run((source, blocks.null_sink(8)), lambda: len(calls) > 4)
    more.set()
    assert np.diff(calls).min() < 0.25
