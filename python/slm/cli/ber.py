# SPDX-License-Identifier: GPL-3.0-or-later
"""Simulate bit errors and amplifier distortion, and say how much more power lower peaks allow."""

import argparse
import warnings
from pathlib import Path
from typing import Any, Optional

import numpy as np

from .. import analysis
from ..analysis import Distribution, ErrorRates, MeasuredAmplifier, Signal
from ..analysis.amplifier import INPUT_BACKOFFS_DB, Amplifier, precoded_peak_db
from ..analysis.error_rates import make_detector
from ..slm_python import candidate_set
from . import drives, plots, power_gains, results, simulation
from .power_gains import Curves, Limit
from .results import cell, table
from .values import number, positive, whole

# The Es/N0 at which a constellation makes about one bit error in 10^5, by its bits.
_CLEAN_SNR_DB = {1: 10, 2: 13, 3: 18, 4: 20, 6: 26}

# A measured amplifier may distort so far below saturation that it needs these back-offs too.
_DEEP_BACKOFFS_DB = 19, 23, 28

# The carriers of one precoded frame, which the simulation holds in memory several times over.
_MOST_FRAME_LEN = 1 << 21

# Release 1 had this class here, and scripts may load saved results into it.
Gain = power_gains.Gain


def add_arguments(parser: argparse.ArgumentParser) -> None:
    simulation.add_arguments(parser, layout="wifi")
    add = parser.add_argument
    add("--symbols", type=whole(1), help="for each point (2^18 / N)")
    add("--frame-symbols", type=whole(1), default=16,
        help="symbols in a frame of the frame precoder, sync words included (%(default)s)")
    add("--snr-db", type=number, nargs="+", help="Es/N0 values (to suit the constellation)")
    add("--evm-db", type=number, default=-30, help="the error vector magnitude to meet (-30)")
    add("--aclr-db", type=number, default=45,
        help="the adjacent-channel leakage ratio to meet as well (45)")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--smoothness", type=number, default=3, help="of the Rapp amplifier (3)")
    add("--amplifier", type=Path, metavar="TABLE.csv",
        help="a measured amplifier instead: input and output in dB or dBm, and optionally phase "
        "in degrees")
    add = parser.add_argument_group("with --amplifier").add_argument
    add("--full-scale-db", type=number, metavar="DB",
        help="the table's input for a sample of magnitude 1 (0 for a table from gr_slm amplifier, "
        "and for another the input of its highest output)")
    add("--gain", type=number, help="the radio's gain in dB, to check against the table's")
    add("--freq", type=positive, help="the frequency in Hz, to check against the table's")
    results.add_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    if arguments.evm_db >= 0 or arguments.aclr_db <= 0:
        raise ValueError(
            f"--evm-db is {arguments.evm_db:g} and --aclr-db {arguments.aclr_db:g}; "
            "the first must be negative and the second positive"
        )
    candidates = simulation.make_set(arguments)
    signal = simulation.make_signal(arguments)
    if arguments.frame_symbols * signal.fft_len > _MOST_FRAME_LEN:
        raise ValueError(
            f"--frame-symbols is {arguments.frame_symbols}; at N = {signal.fft_len} it must be at "
            f"most {_MOST_FRAME_LEN // signal.fft_len}"
        )
    results.check(arguments, [arguments.amplifier] if arguments.amplifier else [])
    measured = _measured(arguments)
    amplifiers: dict[str, Amplifier] = {"limiter": analysis.limiter}
    backoffs_db = INPUT_BACKOFFS_DB
    if measured:
        full_scale_db = drives.full_scale_of(measured, arguments.full_scale_db)
        linearised = {drives.PREDISTORTED: measured.predistorted(full_scale_db)}
        amplifiers["measured"] = measured
        backoffs_db = np.append(backoffs_db, _DEEP_BACKOFFS_DB)
    else:
        amplifiers["Rapp"] = analysis.rapp(arguments.smoothness)
        linearised = {}
    symbols = arguments.symbols or max(16, (1 << 18) // signal.fft_len)
    snr_db = arguments.snr_db or [_CLEAN_SNR_DB[signal.bits] + step for step in range(-14, 1, 2)]
    settings = {"symbols": symbols, "oversample": arguments.oversample, "seed": arguments.seed}
    title = simulation.describe(candidates, signal)
    print(f"{title}\nSelected at J = {arguments.oversample}, {symbols:,} symbols per point")
    blind = _can_detect(candidates, signal)

    own = Limit(arguments.evm_db, arguments.aclr_db)
    limits = power_gains.limits_around(own)
    waves = power_gains.waveforms(candidates, limits, arguments.frame_symbols)
    for_own = power_gains.waveforms(candidates, [own], arguments.frame_symbols)
    offered = {name: wave for name, wave in for_own.items() if "clip_db" not in wave}
    work = (len(snr_db) + len(amplifiers) * len(waves) + len(linearised) * len(offered)) * symbols
    with results.progress_bar(work, "symbols") as bar:
        rates = analysis.error_rates(
            candidates, signal, snr_db, blind=blind, progress=bar.update, **settings
        )
        curves, predistorted = (
            power_gains.drive(*job, signal, bar.update, input_backoffs_db=backoffs_db, **settings)
            for job in ((amplifiers, waves), (linearised, offered))
        )
    rates = _without_chance_rates(rates, symbols)
    theory = analysis.theoretical_ber(signal.constellation, snr_db)
    gains = power_gains.gains(curves, limits)

    _print_rates(rates, theory)
    power_gains.print_distortion(curves, own)
    power_gains.print_gains(gains, arguments.frame_symbols)
    all_curves, best = curves | predistorted, []
    if measured:
        prefix = power_gains.prefix_of(signal)
        peak_db = precoded_peak_db(signal, prefix, arguments.frame_symbols, arguments.seed)
        best = drives.best(all_curves, backoffs_db, own, measured, full_scale_db, peak_db)
        drives.print_settings(best, own, full_scale_db)
    else:
        drives.print_below_compression(curves["Rapp"], own, arguments.smoothness)
    power_gains.print_summary(gains)
    if arguments.csv:
        _save_csv(arguments.csv, rates, theory, all_curves)
    if arguments.json:
        results.save_json(arguments.json, {
            "signal": title,
            **settings,
            "frame_symbols": arguments.frame_symbols,
            "error_rates": {**rates._asdict(), "theory_ber": theory},
            "distortion": {
                amplifier: {name: curve._asdict() for name, curve in waveforms.items()}
                for amplifier, waveforms in all_curves.items()
            },
            "gains": [gain._asdict() for gain in gains],
            "settings": [setting._asdict() for setting in best],
        })
    if arguments.plot:
        with plots.figure(arguments.plot, 3, _plot_title(candidates, signal)) as (errors, *others):
            _draw_rates(errors, rates, signal)
            power_gains.draw(others[0], others[1], curves, own)


def _measured(arguments: argparse.Namespace) -> Optional[MeasuredAmplifier]:
    if not arguments.amplifier:
        if any(x is not None for x in (arguments.full_scale_db, arguments.gain, arguments.freq)):
            raise ValueError("--full-scale-db, --gain and --freq are for a table; give --amplifier")
        return None
    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always")
        measured = analysis.read_amplifier(arguments.amplifier)
    print(f"Measured amplifier: {measured}")
    mismatches = measured.warnings(arguments.gain, arguments.freq)
    for message in *(doubt.message for doubt in doubts), *mismatches:
        print(f"Warning: {message}.")
    return measured


def _can_detect(candidates: candidate_set, signal: Signal) -> bool:
    try:
        make_detector(candidates, signal)
    except ValueError as reason:
        print(f"No blind detection: {reason}")
        return False
    return True


def _without_chance_rates(rates: ErrorRates, symbols: int) -> ErrorRates:
    """Puts NaN in place of each rate that rests on too few errors."""

    def counted(values: np.ndarray, trials: int) -> np.ndarray:
        return np.where(np.rint(values * trials) >= Distribution.LEAST_VALUES, values, np.nan)

    indices = counted(rates.index_errors, symbols)
    # One wrong index brings many bit errors at once, so a few of them must not set the blind rate.
    by_chance = np.isnan(indices) & (rates.blind_ber > 1.25 * rates.known_ber)
    return rates._replace(
        plain_ber=counted(rates.plain_ber, rates.bits),
        known_ber=counted(rates.known_ber, rates.bits),
        blind_ber=np.where(by_chance, np.nan, counted(rates.blind_ber, rates.bits)),
        index_errors=indices,
    )


def _print_rates(rates: ErrorRates, theory: np.ndarray) -> None:
    header = "Es/N0 (dB)", "theory", "plain BER", "known index", "blind index", "wrong indices"
    rows = [
        [f"{snr:g}", *(cell(rate, ".2e") for rate in point)]
        for snr, *point in zip(rates.snr_db, theory, *rates[1:5])
    ]
    print(f"\nErrors in white noise, {rates.bits:,} bits per point; a dash means fewer than "
          f"{Distribution.LEAST_VALUES} errors.\n\n{table(header, rows)}")


def _save_csv(path: Path, rates: ErrorRates, theory: np.ndarray, curves: Curves) -> None:
    rows = [
        (name, "snr_db", *point)
        for name, values in (*zip(rates._fields[1:5], rates[1:5]), ("theory_ber", theory))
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


def _plot_title(candidates: candidate_set, signal: Signal) -> str:
    constellation = signal.constellation.upper().replace("QAM", "-QAM").replace("8P", "8-P")
    return (
        f"N = {signal.fft_len}, U = {candidates.num_candidates()}, {constellation} on "
        f"{len(signal.data)} carriers"
    )


def _draw_rates(axes: Any, rates: ErrorRates, signal: Signal) -> None:
    grid = np.linspace(rates.snr_db.min() - 0.5, rates.snr_db.max() + 0.5, 100)
    axes.set(yscale="log", ylim=(min(1e-3, 1 / rates.bits), 1))
    axes.plot(grid, analysis.theoretical_ber(signal.constellation, grid), "k", label="theory", lw=1)
    for values, name, marker in (
        (rates.plain_ber, "plain OFDM", "s"),
        (rates.known_ber, "SLM, known index", "x"),
        (rates.blind_ber, "SLM, blind", "+"),
        (rates.index_errors, "wrong indices (symbols)", "o"),
    ):
        if not np.isnan(values).all():
            axes.plot(rates.snr_db, values, marker, fillstyle="none", label=name)
    plots.label(axes, "Errors in white noise", "Es/N0 (dB)", "Error rate")
