# SPDX-License-Identifier: GPL-3.0-or-later
"""The PAPR of a recording, without its silences, in constant memory."""

import math
import os
import warnings
from typing import Callable, NamedTuple, Optional, Union

import numpy as np

from ..io.recording import Recording, open_recording
from ..slm_python import burst_meter, silence_finder
from .band_edge import IdealPeak, edge_warnings, reaches_edge
from .ccdf import Distribution
from .excerpt import pieces_around
from .fluctuation import MOST_SAMPLES, holds_gaps
from .signals import Progress, no_progress

WINDOW, OVERSAMPLE = 80, 4

# Chunks of this many samples stay in the cache between the steps that work on them.
CHUNK = 1 << 15
# No real signal is this strong or this weak, but integers that are read as floats are.
_LARGEST_PART, _LEAST_POWER = 1e15, 1e-30
# Among 1,000 samples of Gaussian noise, the highest leads by this much once in 1,000 times.
_SPIKE_DB = 3
# A receiver's filters spread a spike over this many samples on either side.
_SPIKE_REACH = 4
_MOST_SPIKES = 10
# A transient up to this long may be too short to count as a burst. Its strongest samples must lie
# further above the mean power than those of Gaussian noise ever do.
_TRANSIENT_SAMPLES, _TRANSIENT_STRONGEST, _TRANSIENT_DB = 320, 32, 15
# Bursts that differ by more than this are worth a warning, and so are gaps that are closer.
_UNEVEN_BURSTS_DB, _CLOSE_GAPS_DB = 4, 6
# Gaps that are closer than this may be a weaker signal, of which the bursts are a transient.
_FAR_GAPS_DB, _FEW_BURSTS = 30, 0.005

_UNCLEAR = (
    "the power varies, but bursts and gaps cannot be told apart, so both count as signal. "
    "If there are gaps, the PAPR is too high; set a threshold with --silence-db"
)

REAL_SIGNAL = (
    "the file has one channel, so it is measured as a real signal. The PAPR is that of the "
    "waveform, which lies about 3 dB above that of its envelope"
)

# Applied to each chunk before it is measured.
Clean = Callable[[np.ndarray], np.ndarray]


class Capture(NamedTuple):
    samples: int
    burst_samples: int  # those that are not silence
    mean_db: float  # the bursts' power, relative to full scale
    papr_db: float  # the highest peak over that power
    windows: Distribution  # each window's peak over its own mean power


class Measurement(NamedTuple):
    capture: Capture
    gap_db: Optional[float]  # the gaps' power relative to full scale, if they have any
    warnings: list[str]  # why the figures may not be what the user wants to know
    strongest: list[int]  # the positions of the strongest samples
    reaches_edge: bool  # of the sampled range, so that the meter's own peak may be too low


def _db(power: float) -> float:
    return 10 * math.log10(power)


def survey(
    recording: Recording, silence_db: Optional[float], progress: Progress, clean: Clean = np.asarray
) -> silence_finder:
    """The first pass. It refuses a damaged recording, and samples that cannot be meant."""
    silence = silence_finder(silence_db)
    if damage := recording.damage():
        raise ValueError(damage)
    done = 0
    for chunk in map(clean, recording.chunks(CHUNK)):
        silence.push(chunk)
        if not silence.energy() < _LARGEST_PART**2:
            wrong = np.flatnonzero(~(abs(chunk.view(np.float32)) < _LARGEST_PART)) // 2
            if len(wrong):
                raise ValueError(
                    f"sample {done + wrong[0]} of {recording.name} is {chunk[wrong[0]]}; "
                    "the file is damaged, or its samples are of another type, such as ci16"
                )
        done += len(chunk)
        progress(len(chunk))
    if silence.energy() == 0:
        raise ValueError(f"{recording.name} holds no signal: its {done} samples are silent")
    if silence.energy() < _LEAST_POWER * done:
        raise ValueError(
            f"{recording.name} is impossibly weak; its samples may be integers, such as ci16"
        )
    return silence


def measure(
    recording: Recording,
    silence: silence_finder,
    window: int = WINDOW,
    oversample: int = OVERSAMPLE,
    progress: Progress = no_progress,
    clean: Clean = np.asarray,
    on_bursts: Callable[[list[tuple[int, int]]], object] = len,
) -> Measurement:
    """The second pass. `on_bursts` is told the start and the end of each part of a burst."""
    meter = burst_meter(silence, window, oversample)
    windows = Distribution()
    first: list[tuple[int, int]] = []

    def take(windows_db: np.ndarray, bursts: list[tuple[int, int]]) -> None:
        windows.add(windows_db)
        room = MOST_SAMPLES - sum(end - start for start, end in first)
        for start, end in bursts:
            if room > 0:
                first.append((start, min(end, start + room)))
                room -= end - start
        on_bursts(bursts)

    for chunk in map(clean, recording.chunks(CHUNK)):
        take(*meter.push(chunk))
        progress(len(chunk))
    take(*meter.finish())
    if meter.energy() == 0:
        raise ValueError(f"{recording.name} holds no signal: all of it counts as silence")

    def read(start: int, end: int) -> np.ndarray:
        return clean(recording.read(start, end))

    bursts = [read(*burst) for burst in first]
    strongest = [position for position, _ in meter.strongest()]
    at_edge = oversample > 1 and reaches_edge([*bursts, *pieces_around(strongest, read)])
    ideal_peak = _ideal_peak(recording, oversample, clean) if at_edge else 0
    mean = meter.energy() / meter.samples()
    papr_db = _db(max(meter.peak(), ideal_peak) / mean)
    capture = Capture(recording.count, meter.samples(), _db(mean), papr_db, windows)
    gap_db = _db(meter.gap_power()) if meter.gap_power() > 0 else None
    doubts = _level_warnings(capture, gap_db, silence, meter)
    # A threshold of the user's own is not questioned.
    if not doubts and silence.silence_db() is None and holds_gaps(bursts):
        doubts.append(_UNCLEAR)
    spikes = _spike_warnings(meter.strongest()) or _transient_warnings(meter)
    edge = edge_warnings(ideal_peak, meter.peak())
    found = [*recording.warnings, *doubts, *spikes, *edge]
    return Measurement(capture, gap_db, found, strongest, at_edge)


def _ideal_peak(recording: Recording, oversample: int, clean: Clean) -> float:
    peak = IdealPeak(oversample)
    for chunk in map(clean, recording.chunks(CHUNK)):
        peak.push(chunk)
    return peak.finish()


def _level_warnings(
    capture: Capture, gap_db: Optional[float], silence: silence_finder, meter: burst_meter
) -> list[str]:
    found = [_UNCLEAR] if silence.unclear() else []
    weakest, strongest = meter.power_range()
    if weakest > 0 and _db(strongest / weakest) > _UNEVEN_BURSTS_DB:
        found.append(
            f"the bursts range from {_db(weakest):.1f} to {_db(strongest):.1f} dBFS, and the "
            "PAPR is over the mean power of all. --silence-db can leave out the weak ones"
        )
    if gap_db is None or silence.silence_db() is not None:
        return found
    contrast_db = capture.mean_db - gap_db
    if contrast_db < _CLOSE_GAPS_DB:
        doubt = f"the gaps are only {contrast_db:.1f} dB below the bursts, and affect their PAPR"
    elif contrast_db < _FAR_GAPS_DB and meter.gaps_resemble_bursts():
        doubt = "the gaps have the same spectrum as the bursts"
    elif contrast_db < _FAR_GAPS_DB and capture.burst_samples < _FEW_BURSTS * capture.samples:
        doubt = f"only {capture.burst_samples:,} samples count as bursts"
    else:
        return found
    found.append(f"{doubt}. If the gaps are signal too, give --silence-db {contrast_db + 20:.0f}")
    return found


def _spike_warnings(strongest: list[tuple[int, float]]) -> list[str]:
    """Names the few samples that stand far above all the others, if there are such."""
    spikes: list[tuple[int, float]] = []
    for position, power in strongest:
        if any(abs(position - other) <= _SPIKE_REACH for other, _ in spikes):
            continue
        if spikes and power > 0 and _db(spikes[-1][1] / power) > _SPIKE_DB:
            lead = f"{_db(spikes[0][1] / power):.1f} dB above all the others"
            if len(spikes) == 1:
                return [f"one isolated sample, number {spikes[0][0]}, sets the PAPR: it is {lead}"]
            numbers = ", ".join(str(position) for position, _ in sorted(spikes))
            return [f"isolated samples set the PAPR: those at {numbers} are up to {lead}"]
        if len(spikes) == _MOST_SPIKES:
            break
        spikes.append((position, power))
    return []


def _transient_warnings(meter: burst_meter) -> list[str]:
    """Names a transient that stands far above everything else that counts as signal."""
    strongest = meter.strongest()
    others = meter.samples() - len(strongest)
    if others < len(strongest):
        return []
    rest = (meter.energy() - sum(power for _, power in strongest)) / others
    positions, powers = zip(*strongest[:_TRANSIENT_STRONGEST])
    first, last = min(positions), max(positions)
    if last - first > _TRANSIENT_SAMPLES or powers[-1] < rest * 10 ** (_TRANSIENT_DB / 10):
        return []
    return [
        f"a short transient, at about samples {first} to {last}, sets the PAPR: it is far above "
        "the rest, but too short to be told from a spike. If it is the signal, cut the rest away"
    ]


def measure_capture(
    path: Union[str, os.PathLike],
    sample_type: Optional[str] = None,
    window: int = WINDOW,
    oversample: int = OVERSAMPLE,
    silence_db: Optional[float] = None,
    progress: Progress = no_progress,
    channel: Optional[int] = None,
) -> Capture:
    """Measures a recording, which it reads twice. Doubts about the result are Python warnings.

    The threshold of silence comes from the levels of the bursts and the gaps, or lies
    `silence_db` below the highest short-term power. Each burst is cut into windows of `window`
    samples, ideally the length of one OFDM symbol plus its cyclic prefix.
    """
    recording = open_recording(path, sample_type, channel, rereadable=True, may_be_real=True)
    found = measure_recording(recording, window, oversample, silence_db, progress)
    for warning in found.warnings + [REAL_SIGNAL] * recording.sample_type.is_real:
        warnings.warn(warning, stacklevel=2)
    return found.capture


def measure_recording(
    recording: Recording,
    window: int,
    oversample: int,
    silence_db: Optional[float],
    progress: Progress,
) -> Measurement:
    burst_meter(silence_finder(), window, oversample)  # refuses bad arguments before the work
    return measure(recording, survey(recording, silence_db, progress), window, oversample, progress)
