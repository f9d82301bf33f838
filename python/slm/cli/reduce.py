# SPDX-License-Identifier: GPL-3.0-or-later
"""Lower the PAPR of a recording by peak cancellation.

It finds the occupied bands and the level by itself, and keeps the distortion inside the bands.
The output has the input's sample type, container and metadata, and any receiver takes it as it
took the input.
"""

import argparse
import math
from pathlib import Path
from typing import Optional

import numpy as np

from ..analysis.level_search import BURST_ALLOWANCE_DB
from ..analysis.reduction import Reduction, as_option, reduce_recording
from ..analysis.spectrum import Band, width_of
from ..io.output import check_distinct, check_writable
from ..io.recording import Recording
from ..io.rewriter import Rewriter
from ..slm_python import stream_canceller
from . import plots, recording_options, results
from .values import file_name, number, positive

_USUAL_PASSES = 3
# A bandwidth or a band's edge from this value up is in Hz.
_LEAST_HERTZ = 1000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("input", type=Path, metavar="IN", help=recording_options.INPUT_HELP)
    add("output", type=file_name, metavar="OUT", help="where it goes; - is the standard output")
    target = parser.add_mutually_exclusive_group(required=True).add_argument
    target("--evm-db", type=number, metavar="E",
           help="the most error vector magnitude (EVM) that may be added, such as -25; no "
           f"burst gets over {BURST_ALLOWANCE_DB} dB more")
    target("--papr-db", type=number, metavar="P", help="the PAPR to reach, such as 6")
    spectrum = parser.add_mutually_exclusive_group().add_argument
    spectrum("--bands", type=_bands, default=[], metavar="LOW:HIGH,...",
             help="where distortion may fall: shares of the sample rate from -0.5 to 0.5, or Hz "
             "from the centre if the recording states its rate (found from the spectrum)")
    spectrum("--bandwidth", type=positive, metavar="B",
             help="the width of one such band around the signal")
    recording_options.add_arguments(parser)
    add("--plot", type=Path, metavar="FILE",
        help="save the spectrum and the CCDF before and after: .png, .svg or .pdf")


def _bands(text: str) -> list[Band]:
    pairs = [band.split(":") for band in text.split(",")]
    if any(len(pair) != 2 for pair in pairs):
        raise argparse.ArgumentTypeError(f"'{text}' is not a list such as -0.3:-0.1,0.1:0.2")
    return [(number(low), number(high)) for low, high in pairs]


def run(arguments: argparse.Namespace) -> None:
    recording = recording_options.recording(arguments.input, arguments)
    bandwidth = _share_of_rate(arguments.bandwidth, recording)
    bands = _shares_of_rate(arguments.bands, recording)
    if arguments.plot:
        plots.check(arguments.plot)
        check_distinct(recording.files, (arguments.output, arguments.plot))
        check_writable(arguments.plot)
    with Rewriter(recording, arguments.output) as output:
        with results.progress_bar(_USUAL_PASSES * recording.count, "samples") as bar:

            def progress(count: int) -> None:
                if bar.n + count > bar.total:
                    bar.total += recording.count
                bar.update(count)

            found = reduce_recording(
                recording, output.write, arguments.evm_db, arguments.papr_db, bandwidth,
                arguments.silence_db, progress, bands, bool(arguments.plot),
            )
        output.commit()
    recording_options.warn(arguments, (*found.warnings, *output.warnings))
    if arguments.plot:
        _plot(arguments.plot, found, recording)
    _report(found, recording.rate)


def _shares_of_rate(bands: list[Band], recording: Recording) -> list[Band]:
    typed = ",".join(f"{low:.9g}:{high:.9g}" for low, high in bands)
    edges, rate = np.abs(bands).ravel(), recording.rate
    in_hertz = edges >= _LEAST_HERTZ
    if in_hertz.any():
        if not rate:
            raise ValueError(
                f"--bands cannot be in Hz, as {recording.name} does not state its sample rate; "
                "give shares of the rate, from -0.5 to 0.5"
            )
        bands = [(low / rate, high / rate) for low, high in bands]
    if rate and (np.any(np.abs(bands) > 0.5) or in_hertz.any() and edges[~in_hertz].any()):
        raise ValueError(
            f"--bands is {typed}; the edges must all be shares of the sample rate, from -0.5 to "
            f"0.5, or all be Hz, from -{rate / 2e6:.9g}M to {rate / 2e6:.9g}M"
        )
    try:
        stream_canceller(1, 1, bands)
    except ValueError as error:
        unit = f" (these are {typed} over the sample rate)" if in_hertz.any() else ""
        raise ValueError(f"--{error}{unit}") from error
    return bands


def _share_of_rate(bandwidth: Optional[float], recording: Recording) -> Optional[float]:
    if bandwidth is None or bandwidth <= 1:
        return bandwidth
    if recording.rate and _LEAST_HERTZ <= bandwidth <= recording.rate:
        return bandwidth / recording.rate
    hertz = (
        f", or Hz from {_LEAST_HERTZ:,} to {recording.rate:,.0f}" if recording.rate
        else f". It cannot be in Hz, as {recording.name} does not state its sample rate"
    )
    raise ValueError(
        f"--bandwidth is {bandwidth:g}; it must be the occupied share of the sample rate, "
        f"above 0 and at most 1{hertz}"
    )


def _plot(path: Path, found: Reduction, recording: Recording) -> None:
    run = found.after.run
    assert run
    spectra = {name: view.spectrum for name, view in run.views.items()} | {"added": run.error}
    levels_db = np.arange(0, found.before.papr_db, 0.05)
    in_bursts = found.before.burst_samples / found.before.samples
    scale, unit = (recording.rate / 1e6, "MHz") if recording.rate else (1, "share of the rate")
    with plots.figure(path, 2, Path(recording.name).name.replace("$", r"\$")) as (left, right):
        for name, spectrum in spectra.items():
            density_db = 10 * np.log10(spectrum.density + 1e-300) - found.density_db
            left.plot(scale * spectrum.frequencies, density_db, label=name, linewidth=0.8)
        for low, high in found.bands:
            left.axvspan(scale * low, scale * high, color="grey", alpha=0.15, linewidth=0)
        left.set_ylim(-100, max(10, left.get_ylim()[1]))
        plots.label(left, "Spectrum, with the bands shaded", f"Frequency ({unit})",
                    "Density over the signal's (dB)")
        for name, view in run.views.items():
            right.semilogy(levels_db, view.powers.ccdf(levels_db) / in_bursts, label=name)
        plots.label(right, "CCDF", "Power over the input's mean power (dB)",
                    "Share of the bursts' samples above")


def _report(found: Reduction, rate: Optional[float]) -> None:
    before, after = found.before, found.after
    print(recording_options.summary(before))
    print("Bands:", as_option(found.bands))
    if rate:
        hertz = (f"{low * rate / 1e6:.4g} to {high * rate / 1e6:.4g}" for low, high in found.bands)
        print("Bands in MHz:", ", ".join(hertz))
    print(f"Bandwidth: {width_of(found.bands):.3f} of the sample rate")
    print(f"PAPR before: {results.cell(before.papr_db)} dB")
    print(f"PAPR after: {results.cell(after.papr_db)} dB")
    if after.run and math.isfinite(after.evm_db):
        print(
            f"EVM: {after.evm_db:.2f} dB ({100 * 10 ** (after.evm_db / 20):.2g}%), from "
            f"cancelling {after.run.peaks:,} peaks above {found.level_db:.2f} dBFS"
        )
        bursts = after.run.bursts
        if len(bursts.edges) > 1:
            start, end = bursts.edges[bursts.evm_db.argmax()]
            print(f"Worst burst: {after.worst_db:.2f} dB of EVM, in samples {start:,} to "
                  f"{end - 1:,}, of {len(bursts.edges):,} bursts")
        if math.isfinite(found.leakage_db):
            print(f"Added outside the bands: {found.leakage_db:.1f} dB at most, relative to the "
                  "signal's spectral density")
    else:
        print("EVM: none added, as no sample has changed")
