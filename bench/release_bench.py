# SPDX-License-Identifier: GPL-3.0-or-later
"""Times the modulator and the modem against another build of gr-slm, in turns within one run.

The other build runs this same file in a second process. The receivers run with their whole
flowgraph on one core.
"""

import argparse
import functools
import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any, Optional

import numpy as np
from gnuradio import blocks, gr, slm

from flowgraph_bench import (FRAME_SYMBOLS, PACKET_LEN, SAMPLES, Trial, ifft_trials, looped, run,
                             transmitter)

UNCODED_SNR_DB = 30
MARGIN_DB = 3  # above the SNR at which a coded mode loses 10% of its packets
GAP = 400
BURSTS = 100


def transmit(**options: Any) -> Trial:
    def once() -> float:
        packets = SAMPLES // (80 * FRAME_SYMBOLS)
        chain = transmitter(slm, packets, **options)
        length = chain[-1].burst_length(PACKET_LEN) if options else 80 * FRAME_SYMBOLS
        return run(packets * length, *chain)

    return once


def receive(snr_db: float, **mode: Any) -> Trial:
    flowgraph, air = gr.top_block(), blocks.vector_sink_c()
    flowgraph.connect(*transmitter(slm, BURSTS, **mode), air)
    flowgraph.run()
    bursts = np.reshape(air.data(), (BURSTS, -1))
    spaced = np.pad(bursts / bursts.std(), ((0, 0), (0, GAP))).ravel()
    noise = np.random.default_rng(0).standard_normal(2 * len(spaced)).view(complex)
    samples = spaced * np.exp(0.02j * np.arange(len(spaced))) + noise * 10**(-snr_db / 20) / 2**0.5

    def once() -> float:
        receiver = slm.ofdm_rx(bps_payload=2)
        cores = os.sched_getaffinity(0)
        os.sched_setaffinity(0, {min(cores)})  # which the scheduler's threads inherit
        speed = run(SAMPLES, *looped(samples, SAMPLES), receiver)
        os.sched_setaffinity(0, cores)
        if receiver.received_packets() < 0.95 * BURSTS * SAMPLES / len(samples):
            raise RuntimeError(f"ofdm_rx lost packets with {mode}, so its time means nothing")
        return speed

    return once


def receive_coded(bits: int, rate: str) -> Trial:
    from gnuradio.slm.analysis.packet_loss import Link  # which the other build may lack

    mode: dict[str, Any] = {"bps_payload": bits, "code_rate": rate, "tail": 0}
    sensitivity = Link(PACKET_LEN, **mode).curve("white", 200, lowest_loss=0.1).snr_at(0.1)
    return receive(sensitivity + MARGIN_DB, **mode)


@functools.lru_cache(maxsize=None)
def common_trial(name: str) -> Trial:
    """A trial that every release can run."""
    if name.startswith("modulator"):
        return ifft_trials(64, 0)[name]
    return transmit() if name == "ofdm_tx" else receive(UNCODED_SNR_DB)


def rows() -> list[tuple[str, str, Optional[Any]]]:
    """Each row's title, the other build's trial, and a maker of its own trial if that differs."""
    return [
        ("modulator, N = 64, J = 4, no tags", "modulator, no tags", None),
        ("modulator, N = 64, J = 4, tags", "modulator, tags", None),
        ("ofdm_tx, format 1, QPSK", "ofdm_tx", None),
        ("ofdm_tx, QPSK 1/2", "ofdm_tx", lambda: transmit(code_rate="1/2", tail=0)),
        ("ofdm_tx, QPSK 1/2, evm_db auto", "ofdm_tx",
         lambda: transmit(code_rate="1/2", tail=0, evm_db="auto")),
        ("ofdm_rx, format 1, QPSK", "ofdm_rx", None),
        *((f"ofdm_rx, {name} {rate}", "ofdm_rx", functools.partial(receive_coded, bits, rate))
          for name, bits in (("BPSK", 1), ("QPSK", 2), ("8-PSK", 3), ("16-QAM", 4), ("64-QAM", 6))
          for rate in ("1/2", "2/3", "3/4")),
    ]


def serve() -> None:
    for name in sys.stdin:
        print("speed", common_trial(name.strip())(), flush=True)


def ask(other: "subprocess.Popen[str]", name: str) -> float:
    assert other.stdin and other.stdout
    print(name, file=other.stdin, flush=True)
    for line in other.stdout:
        if line.startswith("speed "):
            return float(line.split()[1])
    raise RuntimeError("the other build stopped; its error is above")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path, nargs="?", help="the other build's folder")
    parser.add_argument("--only", default="", help="run the rows whose title holds this text")
    parser.add_argument("--rounds", type=int, default=5, help="turns for each contender")
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.serve:
        return serve()
    if arguments.other is None or not (arguments.other / "python/gnuradio/slm").is_dir():
        parser.error(f"other is {arguments.other}; it must be a build folder of gr-slm")

    results = {}
    environment = {**os.environ, "PYTHONPATH": str(arguments.other.resolve() / "python")}
    with subprocess.Popen([sys.executable, __file__, "--serve"], env=environment, text=True,
                          stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        if not arguments.json:
            print(f"{'MS/s, packets of 500 bytes':36} {'other':>7} {'this':>7} {'ratio':>6}")
        for title, name, make in rows():
            if arguments.only in title:
                trial = make() if make else common_trial(name)
                turns = [(ask(other, name), trial()) for _ in range(max(1, arguments.rounds))]
                before, now = np.median(turns, axis=0)
                results[title] = {"other": before, "this": now}
                if not arguments.json:
                    print(f"{title:36} {before:7.1f} {now:7.1f} {now / before:6.2f}", flush=True)
    if arguments.json:
        print(json.dumps({"instruction_set": slm.instruction_set(), "msps": results}, indent=2))


if __name__ == "__main__":
    main()
