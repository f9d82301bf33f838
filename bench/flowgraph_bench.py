# SPDX-License-Identifier: GPL-3.0-or-later
"""Times the blocks in flowgraphs beside the stock ones, and modulate beside the bare engine."""

import argparse
import ctypes
import ctypes.util
import functools
import json
import subprocess
import time
from pathlib import Path
from typing import Any, Callable

import numpy as np
from gnuradio import blocks, digital, fft, gr, slm
from gnuradio.slm.analysis import Signal

# Does the job once and returns its speed in MS/s.
Trial = Callable[[], float]

KEY = "packet_length"
PACKET_LEN, FRAME_SYMBOLS = 500, 45  # in QPSK, with two sync words and the header
SAMPLES = 10_000_000
WIFI = slm.carriers.wifi()


def hold_instruction_set(name: str) -> None:
    """Keeps this process from using anything better, whichever build of gr-slm it has loaded."""
    disable = ctypes.CDLL(ctypes.util.find_library("hwy"))["_ZN3hwy14DisableTargetsEl"]
    # Each of Highway's targets is a bit, and the better ones are lower.
    for worst_disabled in range(62):
        disable(ctypes.c_int64((1 << worst_disabled) - 1))
        if slm.instruction_set() == name:
            return
    raise SystemExit(f"--instruction-set is {name}, which this CPU lacks")


def parse(parser: argparse.ArgumentParser) -> argparse.Namespace:
    """Adds the options that the benchmarks share, and applies the instruction set."""
    parser.add_argument("--only", default="", help="run the rows whose title holds this text")
    parser.add_argument("--rounds", type=int, default=5, help="turns for each contender (5)")
    parser.add_argument("--instruction-set", help="such as AVX2 (the best)")
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")
    arguments = parser.parse_args()
    if arguments.instruction_set:
        hold_instruction_set(arguments.instruction_set)
    return arguments


def bare(build: Path, options: str, contender: str = "engine") -> Trial:
    """One contender of the slm_bench in a build folder."""
    def once() -> float:
        words = f"{options} --seconds 0.1 --json --instruction-set {slm.instruction_set()}".split()
        row = json.loads(subprocess.check_output([build / "bin/slm_bench", *words]))["results"][0]
        return float(1e3 * row["fft_len"] / row[f"{contender}_ns"])

    return once


def run(samples: int, *chain: Any) -> float:
    flowgraph = gr.top_block()
    flowgraph.connect(*chain, blocks.null_sink(chain[-1].output_signature().sizeof_stream_item(0)))
    start = time.perf_counter()
    flowgraph.run()
    return samples / (time.perf_counter() - start) / 1e6


def looped(items: np.ndarray, count: int) -> list[Any]:
    width = items[0].size
    source = blocks.vector_source_c(items.ravel().tolist(), True, width)
    return [source, blocks.head(width * gr.sizeof_gr_complex, count)]


def random_symbols(signal: Signal, samples: int) -> np.ndarray:
    return next(signal.batches(samples // signal.fft_len, 0, samples))[1]


def ifft_trials(fft_len: int) -> dict[str, Trial]:
    candidates = slm.candidate_set.designed(fft_len, 16)
    symbols = random_symbols(Signal(fft_len), 1 << 17)

    def trial(make: Callable[[], Any]) -> Trial:
        return lambda: run(SAMPLES, *looped(symbols, SAMPLES // fft_len), make())

    return {
        "fft_vcc": trial(lambda: fft.fft_vcc(fft_len, False, (), True)),
        "modulator, no tags": trial(lambda: slm.modulator(candidates, tag_key="")),
        "modulator, tags": trial(lambda: slm.modulator(candidates)),
        "modulator, tags, 2 threads": trial(lambda: slm.modulator(candidates, nthreads=2)),
    }


def stage_trials(build: Path, fft_len: int) -> dict[str, Trial]:
    candidates = slm.candidate_set.designed(fft_len, 16)
    symbols = random_symbols(Signal(fft_len), 1 << 17)
    count = SAMPLES // 3 // fft_len
    stages = slm.split_ifft, slm.candidate_generator, slm.papr_selector
    return {
        "conventional SLM, one core": bare(build, f"-N {fft_len} -J 4", "conventional"),
        "the three stages": lambda: run(
            count * fft_len, *looped(symbols, count), *(make(candidates) for make in stages)
        ),
    }


def scheme_trials(build: Path, fft_len: int) -> dict[str, Trial]:
    return {
        scheme: bare(build, f"-N {fft_len} -J 4 --scheme {scheme}")
        for scheme in ("designed", "chained")
    }


def array_trials(build: Path, fft_len: int, oversample: int) -> dict[str, Trial]:
    candidates = slm.candidate_set.designed(fft_len, 16)
    symbols = random_symbols(Signal(fft_len), SAMPLES)

    def modulate(**options: Any) -> float:
        start = time.perf_counter()
        slm.modulate(candidates, symbols, oversample, **options)
        return symbols.size / (time.perf_counter() - start) / 1e6

    return {
        "engine": bare(build, f"-N {fft_len} -J {oversample}"),
        "modulate, out reused": functools.partial(modulate, out=symbols.copy()),
        "modulate": modulate,
        "modulate, 2 threads": functools.partial(modulate, nthreads=2),
    }


def transmitter(module: Any, packets: int, **options: Any) -> list[Any]:
    data = np.random.default_rng(0).integers(256, size=100 * PACKET_LEN)
    return [
        blocks.vector_source_b(data.tolist(), True),
        blocks.head(1, packets * PACKET_LEN),
        blocks.stream_to_tagged_stream(1, 1, PACKET_LEN, KEY),
        module.ofdm_tx(**{"bps_payload": 2, "scramble_bits": True, **options}),
    ]


def transmit(module: Any) -> float:
    packets = SAMPLES // (80 * FRAME_SYMBOLS)
    return run(packets * 80 * FRAME_SYMBOLS, *transmitter(module, packets))


def receive(module: Any) -> float:
    flowgraph, air = gr.top_block(), blocks.vector_sink_c()
    flowgraph.connect(*transmitter(module, 100), air)
    flowgraph.run()
    receiver, packets = module.ofdm_rx(bps_payload=2, scramble_bits=True), blocks.copy(1)
    # The stock receiver needs gaps between the bursts, and noise in them.
    bursts = np.pad(np.reshape(air.data(), (100, -1)), ((0, 0), (0, 400)))
    noise = np.random.default_rng(0).standard_normal(2 * bursts.size).view(complex)
    samples = bursts.ravel() / bursts.std() + 0.02 * noise
    count = SAMPLES if module is slm else SAMPLES // 10
    speed = run(count, *looped(samples, count), receiver, packets)
    if packets.nitems_read(0) < 0.9 * PACKET_LEN * count / bursts.shape[1]:
        raise RuntimeError(f"{module.__name__}.ofdm_rx lost packets, so its time means nothing")
    return speed


def equalize(with_slm: bool) -> float:
    qpsk, frame_len = digital.constellation_qpsk(), FRAME_SYMBOLS - 3
    candidates = slm.candidate_set.designed(64, 16 if with_slm else 1)
    symbols = random_symbols(Signal(64, "qpsk", WIFI), 64 * 200 * frame_len)
    for pilot, values in zip(WIFI.pilot_carriers[0], np.transpose(WIFI.pilot_symbols)):
        symbols[:, 32 + pilot] = np.resize(values[:frame_len], len(symbols)) / 2
    samples = slm.modulate(candidates, symbols * abs(qpsk.points()[0]))[0]
    received = np.fft.fftshift(np.fft.fft(samples, norm="forward"), axes=1)
    received += 0.1 * np.random.default_rng(0).standard_normal((len(samples), 128)).view(complex)
    equalizer = (
        slm.equalizer(candidates, qpsk, *WIFI)
        if with_slm
        else digital.ofdm_equalizer_simpledfe(64, qpsk, *WIFI)
    )
    block = digital.ofdm_frame_equalizer_vcvc(equalizer.base(), 16, "", False, frame_len)
    return run(SAMPLES, *looped(received, SAMPLES // 80), block)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    default = Path(__file__).parents[1] / "build"
    parser.add_argument("--build", type=Path, default=default, help="holds bin/slm_bench (build)")
    arguments = parse(parser)

    def both(job: Callable[[Any], float]) -> dict[str, Trial]:
        return {"stock": functools.partial(job, digital), "slm": functools.partial(job, slm)}

    of_length: dict[str, Callable[[int], dict[str, Trial]]] = {
        "Engine": functools.partial(scheme_trials, arguments.build),
        "Stages": functools.partial(stage_trials, arguments.build),
        "Flowgraph": ifft_trials,
    }
    groups: dict[str, Callable[[], dict[str, Trial]]] = {
        **{
            f"{title}, N = {n}, U = 16, J = 4": functools.partial(trials, n)
            for title, trials in of_length.items()
            for n in (64, 1024)
        },
        **{
            f"Arrays, N = {n}, U = 16, J = {j}":
            functools.partial(array_trials, arguments.build, n, j)
            for n, j in ((64, 4), (1024, 1), (1024, 4))
        },
        "ofdm_tx, QPSK, 500 bytes": lambda: both(transmit),
        "ofdm_rx, QPSK, 500 bytes": lambda: both(receive),
        "Frame equalizer, QPSK, 500 bytes": lambda: both(lambda module: equalize(module is slm)),
    }
    results = {}
    for title in (title for title in groups if arguments.only in title):
        trials = groups[title]()
        speeds = [[trial() for trial in trials.values()] for _ in range(max(1, arguments.rounds))]
        medians = np.median(speeds, axis=0)
        results[title] = dict(zip(trials, medians))
        if not arguments.json:
            print(title)
            for name, speed in results[title].items():
                print(f"  {name:28} {speed:7.1f} MS/s {speed / medians[0]:6.2f}", flush=True)
    if arguments.json:
        print(json.dumps({"instruction_set": slm.instruction_set(), "msps": results}, indent=2))


if __name__ == "__main__":
    main()
