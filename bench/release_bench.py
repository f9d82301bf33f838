# SPDX-License-Identifier: GPL-3.0-or-later
"""Times the engine and the blocks against another build of gr-slm, in turns within one run.

The other build runs this same file in a second process. The modem's receivers run with their
whole flowgraph on one core.
"""

import argparse
import json
import os
import subprocess
import sys
from functools import lru_cache, partial
from pathlib import Path
from typing import Any, Callable

import numpy as np
from gnuradio import blocks, digital, gr, slm
from gnuradio.slm.analysis import Signal

from flowgraph_bench import (FRAME_SYMBOLS, PACKET_LEN, SAMPLES, WIFI, ifft_trials, random_symbols,
                             three_stages, transmitter)
from turns import BUILD, Trial, Trials, ask, looped, parse, run, take_turns

UNCODED_SNR_DB = 30
# The SNR at which a coded mode loses 1% of packets of 96 bytes, as docs/on-air.md has it.
SENSITIVITIES_DB = {(2, "1/2"): 2.8, (6, "3/4"): 17.3}
MARGIN_DB = 3
PAIR_SNR_DB = 15
GAP = 400
BURSTS = 100


def engine(options: str) -> Trial:
    """This starts slm_bench for each turn, as that of an older build has no --serve."""
    def once() -> float:
        words = f"{options} --seconds 0.05 --json --instruction-set {slm.instruction_set()}".split()
        row = json.loads(subprocess.check_output([BUILD / "bin/slm_bench", *words]))["results"][0]
        return float(row["engine_msps"])

    return once


def transmit(**options: Any) -> Trial:
    def once() -> float:
        packets = SAMPLES // (80 * FRAME_SYMBOLS)
        chain = transmitter(slm, packets, **options)
        length = chain[-1].burst_length(PACKET_LEN)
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
    mode: dict[str, Any] = {"bps_payload": bits, "code_rate": rate, "tail": 0}
    return receive(SENSITIVITIES_DB[bits, rate] + MARGIN_DB, **mode)


def receiving_pair() -> Trial:
    candidates, signal = slm.candidate_set.designed(64, 16), Signal(64, "qpsk", WIFI)
    sent = slm.modulate(candidates, random_symbols(signal, 1 << 17))[0]
    received = np.fft.fftshift(np.fft.fft(sent, norm="forward"), axes=1)
    noise = np.random.default_rng(0).standard_normal((len(sent), 128)).view(complex)
    received += noise * 10**(-PAIR_SNR_DB / 20) / 2**0.5
    qpsk = digital.constellation_calcdist(signal.points, [], 4, 1)
    count = SAMPLES // 3 // 64
    return lambda: run(64 * count, *looped(received, count),
                       slm.index_detector(candidates, qpsk, *WIFI), slm.derotator(candidates))


def rows() -> dict[str, Callable[[], Trial]]:
    coded = {"code_rate": "1/2", "tail": 0}
    return {
        **{
            f"engine, N = {n}, J = {j}": partial(engine, f"-N {n} -J {j}")
            for n in (64, 1024) for j in (1, 4)
        },
        "modulator, N = 64, J = 4, no tags": lambda: ifft_trials(64)["modulator, no tags"],
        "modulator, N = 64, J = 4, tags": lambda: ifft_trials(64)["modulator, tags"],
        "modulator, N = 1024, J = 4, tags": lambda: ifft_trials(1024)["modulator, tags"],
        **{f"the three stages, N = {n}": partial(three_stages, n) for n in (64, 1024)},
        "index_detector and derotator": receiving_pair,
        "ofdm_tx, format 1, QPSK": transmit,
        "ofdm_tx, QPSK 1/2": partial(transmit, **coded),
        "ofdm_tx, QPSK 1/2, evm_db auto": partial(transmit, **coded, evm_db="auto"),
        "ofdm_rx, format 1, QPSK": partial(receive, UNCODED_SNR_DB),
        "ofdm_rx, QPSK 1/2": partial(receive_coded, 2, "1/2"),
        "ofdm_rx, 64-QAM 3/4": partial(receive_coded, 6, "3/4"),
    }


@lru_cache(maxsize=1)
def trial(title: str) -> Trial:
    return rows()[title]()


def serve() -> None:
    for title in sys.stdin:
        print("speed", trial(title.strip())(), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path, nargs="?", help="the other build's folder")
    parser.add_argument("--serve", action="store_true", help=argparse.SUPPRESS)
    arguments = parse(parser)
    if arguments.serve:
        return serve()
    if arguments.other is None or not (arguments.other / "python/gnuradio/slm").is_dir():
        parser.error(f"other is {arguments.other}; it must be a build folder of gr-slm")

    results = {}
    folder = arguments.other.resolve()
    paths = {"PYTHONPATH": str(folder / "python"), "LD_LIBRARY_PATH": str(folder / "lib")}
    environment = {**os.environ, **paths}
    words = [sys.executable, __file__, "--serve", "--instruction-set", slm.instruction_set()]
    with subprocess.Popen(words, env=environment, text=True, stdin=subprocess.PIPE,
                          stdout=subprocess.PIPE) as other:
        if not arguments.json:
            print(f"{'MS/s':36} {'other':>7} {'this':>7} {'ratio':>6}")
        for title in rows():
            if arguments.only in title:
                pair: Trials = {"other": partial(ask, other, title), "this": trial(title)}
                before, now = take_turns(pair, arguments.rounds).values()
                ratio = now / before
                results[title] = {"other": before, "this": now, "ratio": ratio}
                if not arguments.json:
                    print(f"{title:36} {before:7.1f} {now:7.1f} {ratio:6.2f}", flush=True)
    if arguments.json:
        print(json.dumps({"instruction_set": slm.instruction_set(), "msps": results}, indent=2))


if __name__ == "__main__":
    main()
