# SPDX-License-Identifier: GPL-3.0-or-later
import concurrent.futures
import contextlib
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, digital, fft, gr, slm
from gnuradio.slm.io import streams

import format2_reference
import reference
from flowgraphs import (
    GR_SLM, ROOT, command, gr_slm, packet_source, random_packets, receive, run_vectors, wait_for
)
from virtual_radio import DEVICE, ENVIRONMENT, ISOLATED, need_usrp

SET = slm.candidate_set.designed(64, 16)


def test_a_short_soak():
    """The packets go once through format 1 and every mode of format 2."""
    out = command(sys.executable, ROOT / "tests/soak.py", "--symbols=300k", "--packets=1600").stdout
    assert "300,000 of 300,000 symbols" in out and "1,600 of 1,600 packets" in out


def coded_burst(packet, mode=None, layout=slm.carriers.wifi()):
    """BPSK at rate 1/2, which has a power of 1 on the default carriers."""
    symbols = format2_reference.frame(packet, 0, 1, "1/2", layout, mode=mode)
    return format2_reference.burst(symbols) * 64 / np.sqrt(52)


@pytest.mark.parametrize("seed", range(4))
def test_a_false_header_does_not_hide_a_clearer_preamble(seed):
    """A faint preamble has a valid header, in whose last symbol the real burst starts."""
    (packet,), receiver = random_packets([50], seed), slm.ofdm_rx()
    air = np.pad(coded_burst(packet), (6 * 80, 500))
    air[:7 * 80] += coded_burst(bytes(1000))[:7 * 80]
    air[:4 * 80] += reference.noise(4 * 80, 0.7, seed)
    assert receive(air, receiver) == [packet]
    assert receiver.failed_packets() == 1


@pytest.mark.parametrize("mode, survives", [(0xFF, True), (None, False)])
def test_only_a_header_with_a_known_mode_ends_the_burst_in_progress(mode, survives):
    """The second header lies on other carriers, so that both can be read."""
    layout = slm.carriers.Layout(((*range(-8, 0), *range(1, 9)),), ((-9, 9),), ((1, -1),))
    (packet,), receiver = random_packets([60]), slm.ofdm_rx(**layout._asdict())
    air = np.pad(coded_burst(packet, layout=layout), (0, 500))
    header = coded_burst(bytes(1000), mode, layout)[:16 * 80]
    air[30 * 80:46 * 80] += reference.channel(header, offset=24)
    assert receive(air, receiver) == [packet] * survives


def interrupt(flowgraph, how):
    """Either way GNU Radio empties the buffers, so what was on its way is lost."""
    if how == "stop":
        flowgraph.stop()
        flowgraph.wait()
        flowgraph.start()
    else:
        flowgraph.lock()
        flowgraph.unlock()


@pytest.mark.parametrize("how, rate", [("stop", None), ("lock", None), ("lock", "1/2")])
def test_the_link_survives_a_hundred_interruptions(how, rate):
    # Only a packet's first byte is 255, so the output can be cut into packets without any tags.
    sent = [b"\xff" + packet.replace(b"\xff", b"x") for packet in random_packets([3999, 6, 299])]
    source = packet_source(sent)
    source.set_repeat(True)
    transmitter, receiver, sink = slm.ofdm_tx(code_rate=rate), slm.ofdm_rx(), blocks.vector_sink_b()
    flowgraph = gr.top_block()
    flowgraph.connect(source, transmitter, receiver, sink)
    flowgraph.start()
    for round in range(100):
        count = receiver.received_packets()
        transmitter.set_active_candidates(8 + round % 8)
        wait_for(lambda: receiver.received_packets() >= count + 6)
        interrupt(flowgraph, how)
    flowgraph.stop()
    flowgraph.wait()
    # Every byte belongs to a packet. One that was on its way out at an interruption ends early.
    stray, *rests = bytes(sink.data()).split(b"\xff")
    pieces = [b"\xff" + rest for rest in rests]
    assert stray == b"" and all(any(p.startswith(piece) for p in sent) for piece in pieces)
    assert all(pieces.count(packet) >= 100 for packet in sent)
    assert sum(piece not in sent for piece in pieces) <= 101
    assert receiver.failed_packets() == transmitter.refused_packets() == 0


@pytest.mark.parametrize("how", ["stop", "lock"])
def test_the_vector_blocks_survive_a_hundred_interruptions(how):
    symbols = reference.qam16(7, 64)
    modulator = slm.modulator(SET, scale=1 / 64, nthreads=2)
    derotator, sink = slm.derotator(SET), blocks.vector_sink_c(64)
    flowgraph = gr.top_block()
    flowgraph.connect(blocks.vector_source_c(symbols.ravel(), True, 64), modulator,
                      fft.fft_vcc(64, True, (), True), derotator,
                      blocks.keep_one_in_n(64 * gr.sizeof_gr_complex, 50), sink)
    flowgraph.start()
    for round in range(100):
        modulator.set_active_candidates(1 + round % 16)
        wait_for(lambda: sink.nitems_read(0) > 0)
        interrupt(flowgraph, how)
    flowgraph.stop()
    flowgraph.wait()
    out = np.reshape(sink.data(), (-1, 1, 64))
    assert len(out) >= 100 and abs(out - symbols).max(axis=2).min(axis=1).max() < 1e-5
    assert derotator.untagged_symbols() == 0


def test_blocks_built_from_many_threads():
    def build(fft_len):
        candidates = slm.candidate_set.designed(fft_len, 4)
        symbols = reference.qam16(5, fft_len)
        slm.ofdm_rx(candidates), fft.fft_vcc(fft_len, True, ()), slm.papr_meter(fft_len)
        slm.equalizer(candidates, digital.constellation_qpsk(), *slm.carriers.wifi())
        out = run_vectors(symbols, slm.modulator(candidates))[0]
        return np.array_equal(out, slm.modulate(candidates, symbols)[0])

    with concurrent.futures.ThreadPoolExecutor(8) as pool:
        assert all(pool.map(build, [64, 72, 96, 120, 128, 200] * 8))


def test_stock_fft_blocks_keep_their_wisdom():
    stock = "from gnuradio import fft, slm; {}; fft.fft_vcc(64, True, ())"
    environment = {**os.environ, "HOME": os.getcwd()}
    for first in "pass", "slm.papr_meter()":
        done = command(sys.executable, "-c", stock.format(first), env=environment)
        assert "wisdom" not in done.stdout + done.stderr


def test_an_error_in_a_python_block_ends_the_run():
    def chunks():
        yield streams.tagged(b"abc")
        raise OSError("the disk broke")

    with pytest.raises(OSError, match="the disk broke"):
        streams.run((streams.Source(chunks(), np.uint8), slm.ofdm_tx(), blocks.null_sink(8)))


HUGE = {
    "sets.mj(2**30, 2)": "fft_len",
    "sets.designed(64, 10**9)": "num_candidates",
    "sets.conventional(65536, 1024)": "at most 256 candidates",
    "sets.designed(65536, 1024, 15)": "fewer stages",
    "slm.candidate_generator(sets.mj(65536, 1024), 8)": "slm.modulator",
    "slm.papr_selector(sets.mj(32768, 256))": "slm.modulator",
    "slm.modulator(sets.mj(65536, 4), 8, nthreads=64)": "fewer threads",
    "slm.papr_meter(2**30)": "fft_len",
}


def test_huge_sizes_are_refused_before_they_are_allocated():
    script = (
        "import resource; resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))\n"
        "from gnuradio import slm; import pytest; sets = slm.candidate_set\n"
    ) + "".join(f"with pytest.raises(ValueError, match={message!r}): {call}\n"
                for call, message in HUGE.items())
    command(sys.executable, "-c", script)


RADIO = f"--usrp {DEVICE} --freq 1G --rate 1M"


@pytest.mark.parametrize("arguments", [
    "demo big",
    "ccdf --symbols 1G --csv out",
    "ber --symbols 1G --json out",
    "paper --output .",
    "papr zeros --json out",
    "tx big --iq out.sigmf-data --repeat 1000 --constellation 64qam",
    f"tx big {RADIO} --repeat",
    "rx --iq zeros --output out",
    f"rx {RADIO} --output out",
], ids=lambda arguments: arguments[:12])
def test_ctrl_c(arguments):
    need_usrp(RADIO in arguments)
    Path("big").write_bytes(bytes(2_000_000))
    with open("zeros", "wb") as sparse:
        sparse.truncate(1 << 36)
    process = subprocess.Popen(
        [*ISOLATED, GR_SLM, *arguments.split()], env=ENVIRONMENT, text=True,
        stdout=subprocess.DEVNULL, stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )

    def has_started():
        """The command catches SIGTERM from the moment that it has read its arguments."""
        status = Path(f"/proc/{process.pid}/status").read_text()
        return int(status.split("SigCgt:")[1].split()[0], 16) >> (signal.SIGTERM - 1) & 1

    def processor_seconds():
        fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def is_listening():
        """A receiver with a silent radio uses next to no processor time."""
        with contextlib.suppress(OSError):
            threads = Path(f"/proc/{process.pid}/task").glob("*/comm")
            return any(name.read_text().startswith("ofdm_rx") for name in threads)

    try:
        wait_for(has_started)
        well_under_way = processor_seconds() + 0.6
        wait_for(lambda: processor_seconds() >= well_under_way or is_listening()
                 or process.poll() is not None)
        process.send_signal(signal.SIGINT)
        errors = process.communicate(timeout=60)[1]
    finally:
        process.kill()
    assert process.returncode == 130 and errors.endswith("interrupted\n")
    assert "Traceback" not in errors
    assert not [name for name in os.listdir() if name.startswith(("out", "."))]


def test_ctrl_c_during_an_import_is_not_a_missing_module():
    Path("fragile.py").write_text(
        "import signal\n"
        "try:\n    signal.raise_signal(signal.SIGINT)\n"
        "except KeyboardInterrupt:\n    raise ImportError\n"
    )
    errors = with_sigint("from gnuradio.slm.io.interrupts import import_optional\n"
                         "import_optional('fragile')").stderr
    assert errors.splitlines()[-1] == "KeyboardInterrupt"


def with_sigint(script):
    prologue = "import signal, time; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
    return command(sys.executable, "-c", prologue + script, check=False)


@pytest.mark.parametrize("library", [
    "class Dropped:\n def __del__(self): signal.raise_signal(2)\nDropped()",
    "try: signal.raise_signal(2)\nexcept BaseException: pass",
    "try: signal.raise_signal(2)\nexcept BaseException: raise TypeError",
], ids=["in a destructor", "swallowed", "replaced"])
def test_ctrl_c_ends_a_command_whatever_a_library_does_with_it(library):
    done = with_sigint(
        "from gnuradio.slm import cli; from gnuradio.slm.cli import ccdf\n"
        f"ccdf.run = lambda _: (exec({library!r}), time.sleep(30), print('went on'))\n"
        "raise SystemExit(cli.main(['ccdf']))"
    )
    assert (done.returncode, done.stdout, done.stderr) == (130, "", "gr_slm ccdf: interrupted\n")


@pytest.mark.parametrize("module", ["sitecustomize", "numpy", "tqdm"])
def test_ctrl_c_while_the_command_loads(module):
    Path(f"{module}.py").write_text(
        "import signal\ntry: signal.raise_signal(signal.SIGINT)\nexcept BaseException: pass\n"
    )
    done = gr_slm("ccdf", check=False, env={**os.environ, "PYTHONPATH": os.getcwd()},
                  preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    assert (done.returncode, done.stderr) == (130, "gr_slm: interrupted\n")


def test_ctrl_c_keeps_the_part_received():
    Path("in").write_bytes(bytes(range(250)) * 4)
    gr_slm("tx", "in", "--iq", "air")
    os.truncate("air", 8 * 80 * 45)
    os.truncate("air", 1 << 36)
    process = subprocess.Popen([GR_SLM, "rx", "--iq", "air", "-o", "out"], stderr=subprocess.PIPE)
    try:
        reads = Path(f"/proc/{process.pid}/io")
        wait_for(lambda: int(reads.read_text().split()[1]) > 80e6)
        process.terminate()
        errors = process.communicate(timeout=60)[1]
    finally:
        process.kill()
    assert b"2 of 3 packets are missing" in errors and not Path("out").exists()
    assert Path("out.partial").read_bytes() == Path("in").read_bytes()[:475]
