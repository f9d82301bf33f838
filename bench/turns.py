# SPDX-License-Identifier: GPL-3.0-or-later
"""Times contenders against each other in short turns, and holds what the benchmarks share."""

import argparse
import ctypes
import ctypes.util
import json
import subprocess
import time
from pathlib import Path
from typing import Any, Callable

import numpy as np
from gnuradio import blocks, gr, slm

# Takes one turn, of a tenth of a second at most, and returns its speed in MS/s.
Trial = Callable[[], float]
# The trials that are compared with each other, by name. The first is the baseline.
Trials = dict[str, Trial]

BUILD = Path(slm.__file__).parents[3]


def take_turns(trials: Trials, rounds: int) -> dict[str, float]:
    """The speed of each trial.

    A shared host's speed can jump at any time, but seldom within one round. So each turn is set
    against the baseline's turns just before and after it, and a trial's speed is the median of
    those ratios times the median speed of the baseline.
    """
    baseline, *others = trials.values()
    speeds, ratios = [baseline()], []
    for _ in range(max(1, rounds)):
        ratios.append([1.0])
        for trial in others:
            speed = trial()
            speeds.append(baseline())
            ratios[-1].append(2 * speed / sum(speeds[-2:]))
    return dict(zip(trials, (np.median(speeds) * np.median(ratios, axis=0)).tolist()))


def speed_of(job: Callable[[], Any], samples: int,
             clock: Callable[[], float] = time.perf_counter) -> float:
    """For a job on one core, time.process_time leaves out what other programs take."""
    start = clock()
    job()
    return samples / (clock() - start) / 1e6


def run(samples: int, *chain: Any, clock: Callable[[], float] = time.perf_counter) -> float:
    """The speed of a chain of blocks that ends by itself, with its source and the scheduler."""
    flowgraph = gr.top_block()
    flowgraph.connect(*chain, blocks.null_sink(chain[-1].output_signature().sizeof_stream_item(0)))
    return speed_of(flowgraph.run, samples, clock)


def looped(items: np.ndarray, count: int) -> list[Any]:
    """The blocks that repeat `items`, which are samples or rows, until `count` have passed."""
    width = items[0].size
    source = blocks.vector_source_c(items.ravel().tolist(), True, width)
    return [source, blocks.head(width * gr.sizeof_gr_complex, count)]


def on_one_core(contender: str, options: str, build: Path = BUILD) -> Trial:
    """The "conventional" or the "engine" of slm_bench, with options such as "-N 64 -J 4".

    Its speed counts N samples for each symbol. The program waits between its turns, and ends when
    the trial is dropped.
    """
    words = f"{options} --seconds 0.01 --instruction-set {slm.instruction_set()}".split()
    program = subprocess.Popen([build / "bin/slm_bench", *words, "--serve"], text=True,
                               stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    return lambda: ask(program, contender)


def ask(program: "subprocess.Popen[str]", name: str) -> float:
    """Has another program take a turn. It reads a name, and answers with "speed" and a number."""
    assert program.stdin and program.stdout
    print(name, file=program.stdin, flush=True)
    for line in program.stdout:
        if line.startswith("speed "):
            return float(line.split()[1])
    raise SystemExit(f"the program that times {name} stopped; its error is above")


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
    parser.add_argument("--rounds", type=int, default=15, help="turns for each contender (15)")
    parser.add_argument("--instruction-set", help="such as AVX2 (the best)")
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")
    arguments = parser.parse_args()
    if arguments.instruction_set:
        hold_instruction_set(arguments.instruction_set)
    return arguments


def compare(groups: dict[str, Callable[[], Trials]], arguments: argparse.Namespace) -> None:
    """Builds and times each group that the arguments select, and prints speeds and ratios."""
    results = {}
    for title in (title for title in groups if arguments.only in title):
        speeds = results[title] = take_turns(groups[title](), arguments.rounds)
        if not arguments.json:
            print(title)
            baseline = next(iter(speeds.values()))
            for name, speed in speeds.items():
                print(f"  {name:28} {speed:7.1f} MS/s {speed / baseline:6.2f}", flush=True)
    if arguments.json:
        print(json.dumps({"instruction_set": slm.instruction_set(), "msps": results}, indent=2))
