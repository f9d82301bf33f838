# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulate the PAPR of a scheme beside plain OFDM."""

import argparse

from ..analysis import papr_ccdf
from ..analysis.signals import plain_ofdm
from . import results, simulation
from .values import cores, whole


def add_arguments(parser: argparse.ArgumentParser) -> None:
    simulation.add_arguments(parser, layout="all")
    parser.add_argument("--symbols", type=whole(100), default=100_000, help="how many (100k)")
    results.add_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    candidates = simulation.make_set(arguments)
    signal = simulation.make_signal(arguments)
    results.check(arguments)
    sets = plain_ofdm(signal.fft_len), candidates
    symbols, oversample, seed = arguments.symbols, arguments.oversample, arguments.seed
    with results.progress_bar(len(sets) * symbols, "symbols") as bar:
        found = papr_ccdf(sets, signal, symbols, oversample, seed, cores(), bar.update)

    curves = dict(zip(("plain", arguments.scheme), found))
    title = simulation.describe(candidates, signal)
    print(title)
    print(f"CCDF per symbol, oversampling J = {oversample}, {symbols:,} symbols, seed {seed}\n")
    print(results.ccdf_table(curves, "symbol"))
    facts = {"signal": title, "symbols": symbols, "seed": seed}
    results.save_ccdfs(arguments, curves, title, "symbol", facts)
