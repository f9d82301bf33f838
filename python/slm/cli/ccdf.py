# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulate the PAPR of one or more schemes beside plain OFDM, for symbols or for whole frames."""

import argparse

from ..analysis import frame_ccdf, papr_ccdf
from ..analysis.signals import plain_ofdm
from . import results, simulation
from .values import cores, whole


def add_arguments(parser: argparse.ArgumentParser) -> None:
    simulation.add_arguments(parser, layout="all; with --frame-symbols, wifi", several=True)
    add = parser.add_argument
    add("--symbols", type=whole(100), default=100_000, help="how many (100k)")
    add("--frame-symbols", type=whole(1), metavar="S",
        help="measure frames of S symbols with their prefixes, and add the frame precoder")
    add("--cp-len", type=whole(1), help="the prefix in those frames (N/4)")
    parser.set_defaults(carriers=None)
    results.add_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    schemes = simulation.make_sets(arguments)
    if arguments.carriers is None:
        # No radio can interpolate a stream of frames that has no guard band.
        arguments.carriers = "wifi" if arguments.frame_symbols else "all"
    signal = simulation.make_signal(arguments)
    results.check(arguments, arguments.table)
    symbols, oversample, seed = arguments.symbols, arguments.oversample, arguments.seed
    length = arguments.frame_symbols
    if arguments.cp_len and not length:
        raise ValueError(f"--cp-len is {arguments.cp_len}, but only --frame-symbols has prefixes")
    if length and symbols < length:
        raise ValueError(f"--symbols is {symbols}; it must be at least --frame-symbols = {length}")
    sets = {"plain": plain_ofdm(signal.fft_len), **schemes}
    names = [*sets, "precoder"] if length else [*sets]
    facts = {"symbols": symbols, "seed": seed}
    with results.progress_bar(len(names) * symbols, "symbols") as bar:
        how = oversample, seed, cores(), bar.update
        if length:
            cp_len, frames = arguments.cp_len or signal.fft_len // 4, symbols // length
            found = frame_ccdf([*sets.values(), None], signal, length, cp_len, frames, *how)
            unit, amount = "frame", f"{frames:,} frames of {length} symbols, prefix {cp_len}"
            facts.update(symbols=frames * length, frame_symbols=length, cp_len=cp_len)
        else:
            found = papr_ccdf([*sets.values()], signal, symbols, *how)
            unit, amount = "symbol", f"{symbols:,} symbols"

    # Sets that differ only in U share a name, such as designed(64, U, stages=3).
    families = {str(one).replace(f", {one.num_candidates()}", ", U", 1) for one in schemes.values()}
    subject = families.pop() if len(families) == 1 else f"N = {signal.fft_len}"
    title = simulation.describe(subject if len(schemes) > 1 else [*schemes.values()][0], signal)
    curves = dict(zip(names, found))
    print(title)
    if families:
        print("\n".join(f"  {name}: {candidates}" for name, candidates in schemes.items()))
    print(f"CCDF per {unit}, oversampling J = {oversample}, {amount}, seed {seed}\n")
    print(results.ccdf_table(curves, unit))
    results.save_ccdfs(arguments, curves, title, unit, {"signal": title, **facts})
