# SPDX-License-Identifier: GPL-3.0-or-later
"""Measure an amplifier's curves. Put an attenuator before the receiver, or it may be destroyed.

The AM/AM and AM/PM curves come from two recordings, or with --usrp from a short probe at full scale
that the USRP sends and records itself. ber, tx and the Predistorter block read the table. It holds
for one gain, frequency and temperature.
"""

import argparse
import dataclasses
import math
from pathlib import Path
from typing import Any, NamedTuple, Optional

import numpy as np

from .. import analysis
from ..analysis import MeasuredAmplifier, Measurement
from ..analysis.amplifier import OVERSAMPLE
from ..analysis.measured_amplifier import LEAST_COMPRESSION_DB
from ..io import sample_types, usrp
from ..io.output import check_distinct, check_writable
from ..io.radio import RATE_TOLERANCE
from ..io.recording import Recording, open_recording
from . import plots, recording_options
from .results import cell
from .values import file_name, number, positive, whole

_USRP_OPTIONS = "rate", "rx_gain", "antenna", "rx_antenna", "subdev"

# Of a longer recording, this many samples are used, from where its signal starts.
_MOST_SAMPLES, _CHUNK = 1 << 21, 1 << 16

# A USRP's receiver is no longer linear this close to its full scale.
_HIGHEST_RECEIVED = 0.9

# The peaks of a usual amplifier are this much compressed when it nears saturation.
_SATURATING_COMPRESSION_DB = 3


class _Signals(NamedTuple):
    """The first arguments of measure_amplifier."""

    sent: np.ndarray
    heard: np.ndarray
    gain_db: Optional[float]
    frequency: Optional[float]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("sent", type=Path, nargs="?", metavar="SENT",
        help="the samples that the radio sent: OFDM or noise that fills at most a third of the "
        f"band, with peaks at full scale; {recording_options.INPUT_HELP}")
    add("heard", type=Path, nargs="?", metavar="HEARD",
        help="the amplifier's output, recorded by any radio at the same rate")
    add("-o", "--output", type=file_name, required=True, metavar="TABLE.csv",
        help="the table to write")
    add("--plot", type=Path, metavar="FILE", help="save the curves and spectra: .png, .svg or .pdf")
    add("--freq", type=positive, help="centre frequency in Hz, which the table records")
    add("--gain", type=number, help="transmit gain in dB, which the table records")
    add("--channel-width", type=positive, metavar="SHARE",
        help="of the sample rate, for the EVM and ACLR (5/4 of the signal's width)")
    add = parser.add_argument_group("recordings").add_argument
    add("--type", help=f"of raw samples in HEARD: {sample_types.HELP}")
    add("--sent-type", help="of raw samples in SENT")
    add("--channel", type=whole(0), help="which of HEARD's channels, counting from 0")
    add = parser.add_argument_group(
        "USRP",
        "The cable from the amplifier to the receiver needs an attenuator that leaves at most "
        "-20 dBm of the saturated output. The gains are never raised above those given.",
    ).add_argument
    add("--usrp", metavar="ARGS", help="UHD device arguments, such as type=b200")
    add("--rate", type=positive,
        help=f"the sample rate of your signal; as in tx, the USRP runs at {OVERSAMPLE} times that")
    add("--rx-gain", type=number, help="receive gain in dB")
    add("--antenna", help="to send from, such as TX/RX (the device's default)")
    add("--rx-antenna", help="to record from, such as RX2 (the device's default)")
    add("--subdev", metavar="SPEC", help="the daughterboard and its front end, such as A:A")


def run(arguments: argparse.Namespace) -> None:
    _check_options(arguments)
    if arguments.plot:
        plots.check(arguments.plot)
    check_distinct((), (arguments.output, arguments.plot))
    check_writable(arguments.output, arguments.plot)
    signals = _from_recordings(arguments) if arguments.usrp is None else _from_usrp(arguments)
    try:
        found = analysis.measure_amplifier(*signals, arguments.channel_width)
    except ValueError as reason:
        loop = ". HEARD is the USRP's recording, so check the loop's cables and both gains"
        hint = loop if arguments.usrp is not None and "HEARD" in str(reason) else ""
        raise ValueError(f"no table was written: {reason}{hint}") from None
    analysis.write_amplifier(arguments.output, found.amplifier)
    if arguments.plot:
        with plots.figure(arguments.plot, 3) as panels:
            _draw(found, *panels)
    recording_options.warn(arguments, _advice(found.amplifier))
    _report(found)


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _check_options(arguments: argparse.Namespace) -> None:
    given = {name for name, value in vars(arguments).items() if value is not None}
    if arguments.usrp is None:
        if arguments.heard is None:
            raise ValueError("give the recordings SENT and HEARD, or --usrp")
        for name in given.intersection(_USRP_OPTIONS):
            raise ValueError(f"{_flag(name)} is for --usrp; leave it out with recordings")
    elif given & {"sent", "type", "sent_type", "channel"}:
        raise ValueError("--usrp sends and records a probe of its own; leave out the recordings")
    elif missing := [_flag(n) for n in ("freq", "rate", "gain", "rx_gain") if n not in given]:
        raise ValueError(
            f"--usrp needs {', '.join(missing)}. Put an attenuator before the receiver, and start "
            "with low gains"
        )


def _from_usrp(arguments: argparse.Namespace) -> _Signals:
    tx = usrp.Radio(
        arguments.usrp, arguments.freq, OVERSAMPLE * arguments.rate, arguments.gain,
        arguments.antenna, subdev=arguments.subdev, interpolation=OVERSAMPLE,
        warn=lambda message: recording_options.warn(arguments, [message]),
    )
    rx = dataclasses.replace(
        tx, gain=arguments.rx_gain, antenna=arguments.rx_antenna, flag_prefix="--rx-"
    )
    probe = analysis.amplifier_probe()
    loop = usrp.loop_back(tx, rx, probe)
    peak = float(np.quantile(abs(loop.samples), 1 - 10 / len(loop.samples)))
    if peak > _HIGHEST_RECEIVED:
        raise ValueError(
            f"no table was written: the receiver clips, with peaks of {peak:.2f} times its full "
            "scale; add attenuation or lower --rx-gain, until they stay below 0.5"
        )
    return _Signals(probe, loop.samples, loop.gain, arguments.freq)


def _from_recordings(arguments: argparse.Namespace) -> _Signals:
    sent = open_recording(arguments.sent, arguments.sent_type, rereadable=True)
    heard = open_recording(arguments.heard, arguments.type, arguments.channel, rereadable=True)
    check_distinct((*sent.files, *heard.files), (arguments.output, arguments.plot))
    for recording in sent, heard:
        damage = recording.damage()
        recording_options.warn(arguments, recording.warnings + ([damage] if damage else []))
    # Metadata may hold a rate that the radio has measured, so this allows for both clocks.
    if sent.rate and heard.rate and abs(sent.rate / heard.rate - 1) > 5 * RATE_TOLERANCE:
        raise ValueError(
            f"no table was written: the sample rates differ, as {sent.name} has {sent.rate:.9g} "
            f"and {heard.name} has {heard.rate:.9g}; record both at one rate"
        )
    frequency = arguments.freq or _frequency(sent) or _frequency(heard)
    return _Signals(_samples(sent), _samples(heard), arguments.gain, frequency)


def _frequency(recording: Recording) -> Optional[float]:
    captures = recording.metadata.document.get("captures") if recording.metadata else None
    value = captures[0].get("core:frequency") if captures else None
    return value if isinstance(value, (int, float)) and 0 < value < math.inf else None


def _samples(recording: Recording) -> np.ndarray:
    first = 0
    if recording.count > _MOST_SAMPLES:
        with np.errstate(all="ignore"):
            powers = np.array([chunk.var() for chunk in recording.chunks(_CHUNK)])
        first = int(np.argmax(powers > powers.max() / 4)) - 1
    kept, count = [np.empty(0, np.complex64)], 0
    for n, chunk in enumerate(recording.chunks(_CHUNK)):
        if count >= _MOST_SAMPLES:
            break
        if n >= first:
            kept.append(chunk)
            count += len(chunk)
    return np.concatenate(kept)


def _advice(amplifier: MeasuredAmplifier) -> list[str]:
    """An output never falls as its input rises, so compression grows by 1 dB per dB at most."""
    advice = []
    top_db, compression_db = amplifier.columns[0][-1], amplifier.compression_db
    if top_db > 0.5:
        advice.append(
            f"the peaks of SENT are {top_db:.1f} dB above magnitude 1; if it was scaled on its way "
            "to the radio, give the table's input for full scale as --full-scale-db"
        )
    if amplifier.conditions and amplifier.conditions.saturated:
        return advice
    state = "was hardly compressed" if compression_db < LEAST_COMPRESSION_DB else "did not saturate"
    room_db = math.floor(10 * (_SATURATING_COMPRESSION_DB - compression_db)) / 10
    remedy = (
        f"The gain can rise by at least {room_db:.1f} dB before the peaks are compressed by "
        f"{_SATURATING_COMPRESSION_DB} dB; raise it" if room_db > 0 else "Raise the gain a little"
    )
    return advice + [
        f"the amplifier {state}, and the table ends where the measurement does. {remedy} if the "
        "amplifier's and the receiver's ratings allow that, and measure again"
    ]


def _report(found: Measurement) -> None:
    amplifier = found.amplifier
    input_db = amplifier.columns[0]
    reached = amplifier.conditions and amplifier.conditions.saturated
    print(f"The table has inputs from {input_db[0]:.1f} to {cell(input_db[-1], '.1f')} dB, and "
          f"{'reaches' if reached else 'ends before'} saturation.")
    print(f"Compression at its end: {amplifier.compression_db:.2f} dB, with "
          f"{cell(amplifier.phase_deg[-1], '.1f')} degrees of phase shift")
    print(f"As heard: EVM {found.evm_db:.1f} dB and ACLR {found.aclr_db:.1f} dB, in a channel of "
          f"{found.channel_width:.3g} of the sample rate; SENT has an ACLR of "
          f"{found.sent_aclr_db:.1f} dB")
    print(f"Receiver: SNR {found.snr_db:.1f} dB, clock {cell(1e6 * found.clock_error, '+.0f')} ppm"
          + ", I and Q swapped" * found.swapped)
    if math.isnan(found.explained):
        print("The distortion is too far below the noise to say how much the table explains.")
    else:
        print(f"The table explains {found.explained:.1%} of the distortion. A predistorter without "
              "memory cannot remove the rest.")


def _draw(found: Measurement, am_am: Any, am_pm: Any, spectra: Any) -> None:
    input_db, output_db, phase_deg = found.amplifier.columns
    am_am.plot(input_db, output_db, label="measured")
    am_am.plot(input_db, input_db + found.amplifier.gain_db, ":", color="grey", label="linear")
    plots.label(am_am, "AM/AM", "Input (dB, 0 is magnitude 1)", "Output (dB, 0 is the highest)")
    am_pm.plot(input_db, phase_deg)
    plots.label(am_pm, "AM/PM", "Input (dB, 0 is magnitude 1)", "Phase shift (degrees)")
    for name, density_db in found.densities_db.items():
        spectra.plot(found.frequencies, density_db, label=name, linewidth=0.8)
    spectra.set(xlim=(-0.5, 0.5), ylim=(-70, None))
    plots.label(spectra, "Spectra", "Frequency (share of the sample rate)", "Density (dB)")
