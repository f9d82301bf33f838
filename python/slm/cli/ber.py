# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulate bit errors and amplifier distortion, and say how much more power SLM allows."""

import argparse
from pathlib import Path
from typing import Any, NamedTuple, Optional

import numpy as np

from .. import analysis
from ..analysis import Distortion, ErrorRates, Signal
from ..analysis.error_rates import make_detector
from ..analysis.signals import Progress, plain_ofdm
from ..slm_python import candidate_set
from . import plots, results, simulation
from .results import cell, table
from .values import number, whole

_CLIP_LEVELS_DB = 2, 3, 4, 5, 6, 7, 8, 9

# The Es/N0 at which a constellation makes about one bit error in 10^5, by its bits.
_CLEAN_SNR_DB = {1: 10, 2: 13, 3: 18, 4: 20, 6: 26}

# For each amplifier, the curve of each waveform.
Curves = dict[str, dict[str, Distortion]]


class Gain(NamedTuple):
    amplifier: str
    limit: str
    plain_backoff_db: float
    slm_gain_db: float
    clipping_gain_db: float


def add_arguments(parser: argparse.ArgumentParser) -> None:
    simulation.add_arguments(parser, layout="wifi")
    add = parser.add_argument
    add("--symbols", type=whole(1), help="for each point (2^18 / N)")
    add("--snr-db", type=number, nargs="+", help="Es/N0 values (to suit the constellation)")
    add("--evm-db", type=number, default=-30, help="the EVM to meet (-30)")
    add("--aclr-db", type=number, default=45, help="the ACLR to meet as well (45)")
    add("--smoothness", type=number, default=3, help="of the Rapp amplifier (3)")
    results.add_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    if arguments.evm_db >= 0 or arguments.aclr_db <= 0:
        raise ValueError(
            f"--evm-db is {arguments.evm_db:g} and --aclr-db {arguments.aclr_db:g}; "
            "the first must be negative and the second positive"
        )
    candidates = simulation.make_set(arguments)
    signal = simulation.make_signal(arguments)
    amplifiers = {"limiter": analysis.limiter, "Rapp": analysis.rapp(arguments.smoothness)}
    results.check(arguments)
    symbols = arguments.symbols or max(16, (1 << 18) // signal.fft_len)
    snr_db = arguments.snr_db or [_CLEAN_SNR_DB[signal.bits] + step for step in range(-14, 1, 2)]
    settings = {"symbols": symbols, "oversample": arguments.oversample, "seed": arguments.seed}
    title = simulation.describe(candidates, signal)
    print(f"{title}\nSelected at J = {arguments.oversample}, {symbols:,} symbols a point")
    blind = _can_detect(candidates, signal)

    rounds = len(snr_db) + len(amplifiers) * (2 + len(_CLIP_LEVELS_DB))
    with results.progress_bar(rounds * symbols, "symbols") as bar:
        rates = analysis.error_rates(
            candidates, signal, snr_db, blind=blind, progress=bar.update, **settings
        )
        curves = {
            name: _drive(candidates, signal, bar.update, amplifier=amplifier, **settings)
            for name, amplifier in amplifiers.items()
        }
    gains = _gains(curves, arguments.evm_db, arguments.aclr_db)

    _print_rates(rates)
    _print_distortion(curves)
    _print_gains(gains)
    if arguments.csv:
        _save_csv(arguments.csv, rates, curves)
    if arguments.json:
        results.save_json(arguments.json, {
            "signal": title,
            **settings,
            "error_rates": rates._asdict(),
            "distortion": {
                amplifier: {name: curve._asdict() for name, curve in waveforms.items()}
                for amplifier, waveforms in curves.items()
            },
            "gains": [gain._asdict() for gain in gains],
        })
    if arguments.plot:
        _plot(arguments.plot, rates, curves, symbols)


def _can_detect(candidates: candidate_set, signal: Signal) -> bool:
    try:
        make_detector(candidates, signal)
    except ValueError as reason:
        print(f"No blind detection: {reason}")
        return False
    return True


def _drive(
    candidates: candidate_set, signal: Signal, progress: Progress, **settings: Any
) -> dict[str, Distortion]:
    plain = plain_ofdm(signal.fft_len)
    waveforms: dict[str, tuple[candidate_set, Optional[int]]] = {
        "plain": (plain, None),
        "SLM": (candidates, None),
        **{f"clipped at {level} dB": (plain, level) for level in _CLIP_LEVELS_DB},
    }
    return {
        name: analysis.distortion(chosen, signal, clip_db=level, progress=progress, **settings)
        for name, (chosen, level) in waveforms.items()
    }


def _gains(curves: Curves, evm_db: float, aclr_db: float) -> list[Gain]:
    """For some looser and tighter limits, and last for the user's own."""
    own = [(evm_db, -np.inf), (evm_db, aclr_db)]
    usual = (-13, -np.inf), (-19, -np.inf), (-40, -np.inf), (-19, 30), (-19, aclr_db)
    gains = []
    for bounds in [limits for limits in dict.fromkeys(usual) if limits not in own] + own:
        limit = f"EVM {bounds[0]:g} dB" + (f", ACLR {bounds[1]:g} dB" if bounds[1] > 0 else "")
        for amplifier, waveforms in curves.items():
            plain, *others = waveforms.values()
            slm, *clipped = (analysis.power_gain_db(plain, other, *bounds) for other in others)
            best = np.fmax.reduce(clipped)
            gains.append(Gain(amplifier, limit, plain.backoff_for(*bounds), slm, best))
    return gains


def _print_rates(rates: ErrorRates) -> None:
    header = "Es/N0 (dB)", "plain BER", "known index", "blind index", "wrong indices"
    rows = [
        [f"{snr:g}", *(cell(rate, ".2e") for rate in point)] for snr, *point in zip(*rates[:5])
    ]
    print(f"\nErrors in white noise, {rates.bits:,} bits a point\n\n{table(header, rows)}")


def _print_distortion(curves: Curves) -> None:
    columns = {
        f"{amplifier}, {name}": waveforms[name]
        for amplifier, waveforms in curves.items()
        for name in ("plain", "SLM")
    }

    def entry(curve: Distortion, backoff: int) -> str:
        evm, aclr = (float(np.interp(backoff, curve.backoff_db, y, np.nan)) for y in curve[1:])
        return "clean" if evm < -90 else f"{cell(evm, '.1f')} / {cell(aclr, '.1f')}"

    rows = [[b, *(entry(curve, b) for curve in columns.values())] for b in range(4, 13)]
    print(f"\nEVM / ACLR in dB\n\n{table(('back-off (dB)', *columns), rows)}")


def _print_gains(gains: list[Gain]) -> None:
    header = "limit", "amplifier", "plain back-off", "SLM gains", "clipping gains"
    rows = [
        [limit, amplifier, cell(backoff), cell(slm, "+.2f"), cell(clipping, "+.2f")]
        for amplifier, limit, backoff, slm, clipping in gains
    ]
    print("\nMore output power than plain OFDM, in dB; a dash means out of reach.")
    print("Clipping and filtering uses the best of its levels for each row.\n")
    print(table(header, rows), end="\n\n")
    for ideal, real in gains[-4:-2], gains[-2:]:
        limited, soft = (
            "an unknown amount" if np.isnan(gain.slm_gain_db) else f"{gain.slm_gain_db:.1f} dB"
            for gain in (ideal, real)
        )
        print(f"At {ideal.limit}, SLM allows {limited} more power through a limiter,")
        print(f"  and {soft} through the Rapp amplifier.")


def _save_csv(path: Path, rates: ErrorRates, curves: Curves) -> None:
    rows = [
        (name, "snr_db", *point)
        for name, values in zip(rates._fields[1:5], rates[1:5])
        for point in zip(rates.snr_db, values)
    ]
    rows += [
        (f"{quantity}, {amplifier}, {name}", "backoff_db", *point)
        for amplifier, waveforms in curves.items()
        for name, curve in waveforms.items()
        for quantity in ("evm_db", "aclr_db")
        for point in zip(curve.backoff_db, getattr(curve, quantity))
    ]
    results.save_csv(path, ("curve", "against", "x", "y"), rows)


def _plot(path: Path, rates: ErrorRates, curves: Curves, symbols: int) -> None:
    with plots.figure(path, 3) as (errors, evm, aclr):
        for values, trials, name, marker in (
            (rates.plain_ber, rates.bits, "plain OFDM", "s"),
            (rates.known_ber, rates.bits, "SLM, known index", "x"),
            (rates.blind_ber, rates.bits, "SLM, blind", "+"),
            (rates.index_errors, symbols, "wrong indices (symbols)", "."),
        ):
            plots.draw_rates(errors, rates.snr_db, values, trials, label=name, marker=marker)
        plots.label(errors, "Errors in white noise", "Es/N0 (dB)", "Error rate")
        for (amplifier, waveforms), line in zip(curves.items(), ("-", "--")):
            for colour, name in enumerate(("plain", "SLM", "clipped at 6 dB")):
                backoff, evm_db, aclr_db = waveforms[name]
                style = f"C{colour}{line}"
                evm.plot(backoff, evm_db, style, label=f"{name}, {amplifier}")
                aclr.plot(backoff, aclr_db, style, label=f"{name}, {amplifier}")
        plots.label(evm, "Distortion in the channel", "Output back-off (dB)", "EVM (dB)")
        plots.label(aclr, "Leakage into the next channel", "Output back-off (dB)", "ACLR (dB)")
        # Beyond these, only a handful of peaks are still touched.
        evm.set(xlim=(2, 13), ylim=(-55, -10))
        aclr.set(xlim=(2, 13), ylim=(15, 60))
