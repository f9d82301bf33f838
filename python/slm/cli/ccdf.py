# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulate the PAPR of a scheme beside plain OFDM, for one or more numbers of candidates."""

import argparse

from ..analysis import papr_ccdf
from ..analysis.signals import plain_ofdm
from . import results, simulation
from .values import cores, whole


def add_arguments(parser: argparse.ArgumentParser) -> None:
    simulation.add_arguments(parser, layout="all", several=True)
    parser.add_argument("--symbols", type=whole(100), default=100_000, help="how many (100k)")
    results.add_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    schemes = simulation.make_sets(arguments)
    signal = simulation.make_signal(arguments)
    results.check(arguments)
    sets = plain_ofdm(signal.fft_len), *schemes
    symbols, oversample, seed = arguments.symbols, arguments.oversample, arguments.seed
    with results.progress_bar(len(sets) * symbols, "symbols") as bar:
        found = papr_ccdf(sets, signal, symbols, oversample, seed, cores(), bar.update)

    if len(schemes) == 1:
        names, title = [arguments.scheme], simulation.describe(schemes[0], signal)
    else:
        names = [f"{arguments.scheme}, U = {scheme.num_candidates()}" for scheme in schemes]
        # Such as designed(64, U, stages=3).
        family = str(schemes[0]).replace(f", {schemes[0].num_candidates()}", ", U", 1)
        title = simulation.describe(family, signal)
    curves = dict(zip(("plain", *names), found))
    print(title)
    print(f"CCDF per symbol, oversampling J = {oversample}, {symbols:,} symbols, seed {seed}\n")
    print(results.ccdf_table(curves, "symbol"))
    facts = {"signal": title, "symbols": symbols, "seed": seed}
    results.save_ccdfs(arguments, curves, title, "symbol", facts)
