# SPDX-License-Identifier: GPL-3.0-or-later
"""Times gr_slm tx, rx and papr on recordings, beside the blocks that they use.

A command's rate leaves out its start-up, which is timed on a tiny input and listed by itself.
Commands and blocks take turns, and each figure is the best of its rounds.
"""

import argparse
import os
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any, Callable, NamedTuple, Optional

import numpy as np
from gnuradio import blocks, gr, slm
from gnuradio.slm.cli.results import table

PACKET_LEN, PIECE_LEN = 500, 475
LOOPED_SAMPLES = 1 << 20  # what the receiver's block hears over and over


class Mode(NamedTuple):
    name: str
    flags: tuple[str, ...]
    options: dict[str, Any]


MODES = (
    Mode("QPSK", (), {"bps_payload": 2}),
    Mode("QPSK 1/2", ("--code-rate", "1/2"), {"bps_payload": 2, "code_rate": "1/2"}),
    Mode(
        "64-QAM 3/4",
        ("--constellation", "64qam", "--code-rate", "3/4"),
        {"bps_payload": 6, "code_rate": "3/4"},
    ),
)


def command_seconds(*words: Any) -> float:
    start = time.perf_counter()
    subprocess.run([str(word) for word in words], check=True, capture_output=True)
    return time.perf_counter() - start


def flowgraph_seconds(*chain: Any) -> float:
    top = gr.top_block()
    top.connect(*chain)
    start = time.perf_counter()
    top.run()
    return time.perf_counter() - start


def transmitter_seconds(mode: Mode, packets: int) -> float:
    data = np.random.default_rng(0).bytes(100 * PACKET_LEN)
    return flowgraph_seconds(
        blocks.vector_source_b(list(data), True),
        blocks.head(1, packets * PACKET_LEN),
        blocks.stream_to_tagged_stream(1, 1, PACKET_LEN, "packet_length"),
        slm.ofdm_tx(**mode.options),
        blocks.null_sink(gr.sizeof_gr_complex),
    )


def receiver_seconds(mode: Mode, recording: Path, burst_length: int, count: int) -> float:
    samples = np.fromfile(recording, np.complex64, LOOPED_SAMPLES // burst_length * burst_length)
    return flowgraph_seconds(
        blocks.vector_source_c(samples.tolist(), True),
        blocks.head(gr.sizeof_gr_complex, count),
        slm.ofdm_rx(bps_payload=mode.options["bps_payload"]),
        blocks.null_sink(1),
    )


def row(
    name: str,
    count: int,
    rounds: int,
    command: Callable[[str], float],
    block: Optional[Callable[[], float]] = None,
) -> list[str]:
    """`command` is given "tiny" or "large", the name of its input."""
    times = [
        (command("tiny"), command("large"), block() if block else 0.0) for _ in range(rounds)
    ]
    start_up, whole, alone = np.min(times, axis=0)
    if whole <= start_up:
        return [name, f"{start_up:.2f}", "too few samples", "-", "-"]
    rate = count / (whole - start_up) / 1e6
    beside = [f"{count / alone / 1e6:.1f}", f"{alone / (whole - start_up):.0%}"] if block else []
    return [name, f"{start_up:.2f}", f"{rate:.1f}", *(beside or ["-", "-"])]


def rows_for(mode: Mode, gr_slm: Path, samples: int, rounds: int, only: str) -> list[list[str]]:
    burst_length = slm.ofdm_tx(**mode.options).burst_length(PACKET_LEN)
    packets = -(-samples // burst_length)
    count = packets * burst_length
    for name, pieces in ("tiny", 1), ("large", packets):
        Path(name).write_bytes(np.random.default_rng(0).bytes(pieces * PIECE_LEN))

    def send(name: str) -> float:
        # Replacing a file would add the time to free the old one.
        Path(f"{name}.cf32").unlink(missing_ok=True)
        return command_seconds(gr_slm, "tx", name, "--iq", f"{name}.cf32", *mode.flags)

    def receive(name: str) -> float:
        return command_seconds(gr_slm, "rx", "--iq", f"{name}.cf32", "-o", "received")

    def measure(name: str) -> float:
        return command_seconds(gr_slm, "papr", f"{name}.cf32")

    trials: dict[str, tuple[Callable[[str], float], Optional[Callable[[], float]]]] = {
        f"tx, {mode.name}": (send, lambda: transmitter_seconds(mode, packets)),
        f"rx, {mode.name}": (
            receive, lambda: receiver_seconds(mode, Path("large.cf32"), burst_length, count)
        ),
    }
    if mode is MODES[0]:
        trials["papr"] = measure, None
    chosen = [name for name in trials if only in name]
    for name in ("tiny", "large") if chosen else ():
        send(name)  # The other commands read what this writes.
    return [row(name, count, rounds, *trials[name]) for name in chosen]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("gr_slm", type=Path, help="the command to time")
    parser.add_argument("--samples", type=float, default=3e7, help="per recording (3e7)")
    parser.add_argument("--rounds", type=int, default=3, help="(3)")
    parser.add_argument("--only", default="", help="run the rows whose name holds this text")
    arguments = parser.parse_args()
    gr_slm = arguments.gr_slm.resolve()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        rows = [
            line for mode in MODES
            for line in rows_for(
                mode, gr_slm, int(arguments.samples), arguments.rounds, arguments.only
            )
        ]
    print(f"\nCommands on cf32 recordings of {arguments.samples:.3g} samples\n")
    print(table(["command", "start-up (s)", "MS/s", "its block (MS/s)", "share"], rows))


if __name__ == "__main__":
    main()
