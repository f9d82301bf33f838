# SPDX-License-Identifier: GPL-3.0-or-later
"""The part of gr_slm ber that compares the ways to lower peaks, in front of an amplifier."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any, Mapping, NamedTuple, Optional

import numpy as np

from .. import analysis
from ..analysis import Distortion, Signal
from ..analysis.amplifier import Amplifier
from ..analysis.signals import Progress, plain_ofdm
from ..slm_python import candidate_set
from . import plots
from .results import cell, table
from .values import cores

_CLIP_LEVELS_DB = 2, 3, 4, 5, 6, 7, 8, 9

# Peak cancellation tries these EVM budgets below each limit. The amplifier may add the rest.
_BUDGET_MARGINS_DB = 0, 1.5, 6

PRECODER = "precoder"

# For each amplifier, the curve of each waveform.
Curves = dict[str, dict[str, Distortion]]


class Limit(NamedTuple):
    evm_db: float
    aclr_db: float = -np.inf

    def __str__(self) -> str:
        leakage = f", ACLR {self.aclr_db:g} dB" if self.aclr_db > 0 else ""
        return f"EVM {self.evm_db:g} dB{leakage}"


class Gain(NamedTuple):
    amplifier: str
    limit: str
    plain_backoff_db: float
    slm_gain_db: float
    clipping_gain_db: float
    cancellation_gain_db: float = np.nan
    both_gain_db: float = np.nan
    precoder_gain_db: float = np.nan


def limits_around(own: Limit) -> list[Limit]:
    """Some looser and tighter limits, and last the user's own."""
    last = [Limit(own.evm_db), own]
    usual = Limit(-13), Limit(-19), Limit(-40), Limit(-19, 30), Limit(-19, own.aclr_db)
    return [limit for limit in dict.fromkeys(usual) if limit not in last] + last


def prefix_of(signal: Signal) -> int:
    return signal.fft_len // 4


def waveforms(
    candidates: candidate_set, limits: list[Limit], frame_symbols: Optional[int] = None
) -> dict[str, Any]:
    """For each waveform, its arguments to analysis.distortion."""
    plain: dict[str, Any] = {"candidates": plain_ofdm(candidates.fft_len())}
    slm = {"candidates": candidates}
    # Cancellation moves distortion into the channel, which only helps against a limit on leakage.
    evm_limits = {limit.evm_db for limit in limits if limit.aclr_db > 0}
    budgets = sorted({evm_db - margin for evm_db in evm_limits for margin in _BUDGET_MARGINS_DB})
    return {
        "plain": plain,
        "SLM": slm,
        **({PRECODER: {**plain, "frame_symbols": frame_symbols}} if frame_symbols else {}),
        **{f"clipped at {db} dB": {**plain, "clip_db": db} for db in _CLIP_LEVELS_DB},
        **{
            f"{name} at EVM {budget:g} dB": {**source, "cancel_evm_db": budget}
            for name, source in (("cancellation", plain), ("both", slm))
            for budget in budgets
        },
    }


def drive(
    amplifiers: Mapping[str, Amplifier],
    waves: Mapping[str, Any],
    signal: Signal,
    progress: Progress,
    **settings: Any,
) -> Curves:
    settings.update(signal=signal, cp_len=prefix_of(signal), progress=progress)
    pool = ThreadPoolExecutor(cores())
    try:
        jobs = {
            name: {
                wave: pool.submit(analysis.distortion, amplifier=amplifier, **options, **settings)
                for wave, options in waves.items()
            }
            for name, amplifier in amplifiers.items()
        }
        return {name: {w: job.result() for w, job in row.items()} for name, row in jobs.items()}
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _best(curves: Mapping[str, Distortion], kind: str, limit: Limit) -> str:
    """Of the waveforms whose name starts with `kind`, the one that allows the most power."""
    names = [name for name in curves if name.startswith(kind)]
    return min(names, key=lambda name: np.nan_to_num(curves[name].backoff_for(*limit), nan=np.inf))


def choices(curves: Mapping[str, Distortion], limit: Limit) -> dict[str, Distortion]:
    """The best waveform of each method that the module offers."""
    kinds = "plain", "SLM", "cancellation", "both", PRECODER
    present = (kind for kind in kinds if any(name.startswith(kind) for name in curves))
    return {name: curves[name] for name in (_best(curves, kind, limit) for kind in present)}


def gains(curves: Curves, limits: list[Limit]) -> list[Gain]:
    found = []
    for limit in limits:
        for amplifier, waves in curves.items():
            plain = waves["plain"]
            none, slm, clipping, cancellation, both = (
                analysis.power_gain_db(plain, waves[_best(waves, kind, limit)], *limit)
                for kind in ("plain", "SLM", "clipped", "cancellation", "both")
            )
            # The best level for the canceller may be one that no peak reaches.
            cancellation, both = np.fmax((cancellation, both), (none, slm))
            precoded = waves.get(PRECODER)
            precoder = analysis.power_gain_db(plain, precoded, *limit) if precoded else np.nan
            backoff = plain.backoff_for(*limit)
            found.append(
                Gain(amplifier, str(limit), backoff, slm, clipping, cancellation, both, precoder)
            )
    return found


def print_distortion(curves: Curves, limit: Limit) -> None:
    def entry(curve: Distortion, backoff: int) -> str:
        evm, aclr = (
            float(np.interp(backoff, curve.backoff_db, values, left=np.nan, right=np.nan))
            for values in (curve.evm_db, curve.aclr_db)
        )
        if evm < -90:
            return "clean"
        return f"{cell(evm, '.1f')} / {'clean' if aclr > 90 else cell(aclr, '.1f')}"

    for amplifier, waves in curves.items():
        columns = choices(waves, limit)
        rows = [[b, *(entry(curve, b) for curve in columns.values())] for b in range(4, 13)]
        print(f"\nEVM / ACLR in dB, {amplifier}\n\n{table(('back-off (dB)', *columns), rows)}")


def print_gains(found: list[Gain], frame_symbols: int) -> None:
    methods = "SLM", "cancellation", "both", "clipping", PRECODER
    header = "limit", "amplifier", "plain back-off", *methods
    rows = [
        [limit, name, cell(backoff), *(cell(db, "+.2f") for db in (slm, cancel, both, clip, frame))]
        for name, limit, backoff, slm, clip, cancel, both, frame in found
    ]
    print("\nMore output power than plain OFDM, in dB; a dash means out of reach.")
    print("Peak cancellation, both together, and clipping and filtering each use their best level.")
    print(f"The frame precoder has frames of {frame_symbols} symbols.")
    print("\n" + table(header, rows), end="\n\n")


def print_summary(found: list[Gain]) -> None:
    ideal, real = found[-2:]
    for subject, amounts in (
        ("the frame precoder allows", (ideal.precoder_gain_db, real.precoder_gain_db)),
        ("SLM and peak cancellation together allow", (ideal.both_gain_db, real.both_gain_db)),
        ("SLM allows", (ideal.slm_gain_db, real.slm_gain_db)),
    ):
        limited, soft = (
            "an unknown amount" if np.isnan(db) else f"{cell(db, '.1f')} dB" for db in amounts
        )
        print(f"At {ideal.limit}, {subject} {limited} more power through a limiter,")
        print(f"  and {soft} through the {real.amplifier} amplifier.")


def draw(evm: Any, aclr: Any, curves: Curves, limit: Limit) -> None:
    """The limiter's curves are dashed, and those of the real amplifier solid."""
    for (amplifier, waves), line in zip(curves.items(), ("--", "-")):
        for colour, (name, curve) in enumerate(choices(waves, limit).items()):
            label = f"{name}, {amplifier}"
            evm.plot(curve.backoff_db, curve.evm_db, f"C{colour}{line}")
            aclr.plot(curve.backoff_db, curve.aclr_db, f"C{colour}{line}", label=label)
    for axes, level in (evm, limit.evm_db), (aclr, limit.aclr_db):
        axes.axhline(level, color="grey", linestyle=":")
    plots.label(evm, "Distortion in the channel", "Output back-off (dB)", "EVM (dB)")
    plots.label(aclr, "Leakage into the next channel", "Output back-off (dB)", "ACLR (dB)")
    # Beyond these, only a handful of peaks are still touched.
    evm.set(xlim=(2, 13), ylim=(min(-55, limit.evm_db - 5), max(-10, limit.evm_db + 3)))
    aclr.set(xlim=(2, 13), ylim=(min(10, limit.aclr_db - 3), max(60, limit.aclr_db + 5)))
