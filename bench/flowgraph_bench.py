# SPDX-License-Identifier: GPL-3.0-or-later
"""Times the blocks in flowgraphs beside the stock ones, and modulate beside the bare engine."""

import argparse
import functools
from pathlib import Path
from typing import Any, Callable

import numpy as np
from gnuradio import blocks, digital, fft, gr, slm
from gnuradio.slm.analysis import Signal

from turns import BUILD, Trial, Trials, compare, looped, on_one_core, parse, run, speed_of

KEY = "packet_length"
PACKET_LEN, FRAME_SYMBOLS = 500, 45  # in QPSK, with two sync words and the header
SAMPLES = 5_000_000  # in one turn
ARRAY_SAMPLES = 10_000_000  # more than the caches hold
WIFI = slm.carriers.wifi()


def random_symbols(signal: Signal, samples: int) -> np.ndarray:
    return next(signal.batches(samples // signal.fft_len, 0, samples))[1]


def ifft_trials(fft_len: int) -> Trials:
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


def three_stages(fft_len: int) -> Trial:
    candidates = slm.candidate_set.designed(fft_len, 16)
    symbols = random_symbols(Signal(fft_len), 1 << 17)
    count = SAMPLES // 3 // fft_len
    stages = slm.split_ifft, slm.candidate_generator, slm.papr_selector
    return lambda: run(
        count * fft_len, *looped(symbols, count), *(make(candidates) for make in stages)
    )


def stage_trials(build: Path, fft_len: int) -> Trials:
    return {
        "conventional SLM, one core": on_one_core("conventional", f"-N {fft_len} -J 4", build),
        "the three stages": three_stages(fft_len),
    }


def scheme_trials(build: Path, fft_len: int) -> Trials:
    return {
        scheme: on_one_core("engine", f"-N {fft_len} -J 4 --scheme {scheme}", build)
        for scheme in ("designed", "chained")
    }


def array_trials(build: Path, fft_len: int, oversample: int) -> Trials:
    candidates = slm.candidate_set.designed(fft_len, 16)
    symbols = random_symbols(Signal(fft_len), ARRAY_SAMPLES)

    def modulate(**options: Any) -> float:
        job = functools.partial(slm.modulate, candidates, symbols, oversample, **options)
        return speed_of(job, symbols.size)

    return {
        "engine": on_one_core("engine", f"-N {fft_len} -J {oversample}", build),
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


def transmit(module: Any) -> Trial:
    packets = SAMPLES // (80 * FRAME_SYMBOLS)
    return lambda: run(packets * 80 * FRAME_SYMBOLS, *transmitter(module, packets))


def receive(module: Any) -> Trial:
    flowgraph, air = gr.top_block(), blocks.vector_sink_c()
    flowgraph.connect(*transmitter(module, 100), air)
    flowgraph.run()
    # The stock receiver needs gaps between the bursts, and noise in them.
    bursts = np.pad(np.reshape(air.data(), (100, -1)), ((0, 0), (0, 400)))
    noise = np.random.default_rng(0).standard_normal(2 * bursts.size).view(complex)
    samples = bursts.ravel() / bursts.std() + 0.02 * noise
    count = SAMPLES if module is slm else SAMPLES // 10

    def once() -> float:
        receiver, packets = module.ofdm_rx(bps_payload=2, scramble_bits=True), blocks.copy(1)
        speed = run(count, *looped(samples, count), receiver, packets)
        if packets.nitems_read(0) < 0.9 * PACKET_LEN * count / bursts.shape[1]:
            raise RuntimeError(f"{module.__name__}.ofdm_rx lost packets, so its time means nothing")
        return speed

    return once


def equalize(with_slm: bool) -> Trial:
    qpsk, frame_len = digital.constellation_qpsk(), FRAME_SYMBOLS - 3
    candidates = slm.candidate_set.designed(64, 16 if with_slm else 1)
    symbols = random_symbols(Signal(64, "qpsk", WIFI), 64 * 200 * frame_len)
    for pilot, values in zip(WIFI.pilot_carriers[0], np.transpose(WIFI.pilot_symbols)):
        symbols[:, 32 + pilot] = np.resize(values[:frame_len], len(symbols)) / 2
    samples = slm.modulate(candidates, symbols * abs(qpsk.points()[0]))[0]
    received = np.fft.fftshift(np.fft.fft(samples, norm="forward"), axes=1)
    received += 0.1 * np.random.default_rng(0).standard_normal((len(samples), 128)).view(complex)

    def once() -> float:
        equalizer = (
            slm.equalizer(candidates, qpsk, *WIFI)
            if with_slm
            else digital.ofdm_equalizer_simpledfe(64, qpsk, *WIFI)
        )
        block = digital.ofdm_frame_equalizer_vcvc(equalizer.base(), 16, "", False, frame_len)
        return run(SAMPLES, *looped(received, SAMPLES // 80), block)

    return once


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, default=BUILD, help="holds bin/slm_bench (build)")
    arguments = parse(parser)

    def both(trial: Callable[[Any], Trial]) -> Trials:
        return {"stock": trial(digital), "slm": trial(slm)}

    of_length: dict[str, Callable[[int], Trials]] = {
        "Engine": functools.partial(scheme_trials, arguments.build),
        "Stages": functools.partial(stage_trials, arguments.build),
        "Flowgraph": ifft_trials,
    }
    groups: dict[str, Callable[[], Trials]] = {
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
    compare(groups, arguments)


if __name__ == "__main__":
    main()
