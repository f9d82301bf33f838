# SPDX-License-Identifier: GPL-3.0-or-later
"""The PAPR of a recording, without its silences, in constant memory."""

import os
from pathlib import Path
from typing import Iterable, Iterator, NamedTuple, Optional, Union

import numpy as np

from ..io.recording import Recording, open_recording
from ..slm_python import envelope_margin, peak_envelope
from .ccdf import Distribution
from .signals import Progress, check_count, no_progress

# A gap must be this many samples long to count as silence.
_SPAN = 32
# This many stretches of two spans, such as a radio's start-up spike, do not set the level.
_TRANSIENT = 3
_CONTEXT = max(_SPAN, envelope_margin)


class Capture(NamedTuple):
    samples: int
    burst_samples: int  # those that are not silence
    mean_db: float  # the bursts' power, relative to full scale
    papr_db: float  # the highest peak over that power
    windows: Distribution  # each window's peak over its own mean power


def _strongest_power(recording: Recording, progress: Progress) -> float:
    """The power of the strongest stretches. Refuses samples that cannot be meant."""
    strongest, done = np.empty(0), 0
    for chunk in recording.chunks():
        wrong = np.flatnonzero(~(abs(chunk.view(np.float32)) < 1e15))
        if len(wrong):
            raise ValueError(
                f"sample {done + wrong[0] // 2} of {recording.path} is {chunk[wrong[0] // 2]}; "
                "the file is damaged, or its samples are of another type, such as ci16"
            )
        power = abs(chunk.astype(complex)) ** 2
        sums = np.add.reduceat(power, np.arange(0, len(power), 2 * _SPAN))
        strongest = np.sort(np.append(strongest, sums[sums > 0]))[-_TRANSIENT - 1:]
        done += len(chunk)
        progress(len(chunk))
    return float(strongest[0]) / (2 * _SPAN) if len(strongest) else 0.0


def _with_context(chunks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    """The same samples, each piece with _CONTEXT of its neighbours at either end."""
    held = silence = np.zeros(_CONTEXT, np.complex64)
    for chunk in chunks:
        held = np.concatenate((held, chunk))
        if len(held) > 2 * _CONTEXT:
            yield held
            held = held[-2 * _CONTEXT:]
    yield np.concatenate((held, silence))


def _in_burst(power: np.ndarray, threshold: float) -> np.ndarray:
    """For all but the context: whether the spans both before and after are loud."""
    sums = np.cumsum(np.pad(power, (1, 0)), dtype=float)
    loud = sums[_SPAN:] - sums[:-_SPAN] > _SPAN * threshold
    inner = np.arange(_CONTEXT, len(power) - _CONTEXT)
    return loud[inner] & loud[inner + 1 - _SPAN]


def measure_capture(
    path: Union[str, os.PathLike],
    sample_type: Optional[str] = None,
    window: int = 80,
    oversample: int = 4,
    silence_db: float = 15,
    progress: Progress = no_progress,
) -> Capture:
    """Measures a raw or SigMF recording, which it reads twice.

    Silence is whatever lies `silence_db` below the strongest stretch. The rest is cut into
    windows of `window` samples, best one OFDM symbol with its prefix.
    """
    window = check_count("window", window, 2)
    if window > 1 << 20:
        raise ValueError(f"window is {window}; it must be at most {1 << 20}")
    if not 3 <= silence_db <= 200:
        raise ValueError(f"silence_db is {silence_db}; it must be from 3 to 200")
    recording = open_recording(Path(path), sample_type)
    if damage := recording.damage():
        raise ValueError(damage)
    strongest = _strongest_power(recording, progress)
    if 0 < strongest < 1e-30:
        raise ValueError(f"{path} is impossibly weak; its samples may be integers, such as ci16")

    windows = Distribution()
    count, energy, peak = 0, 0.0, 0.0
    pending = np.empty((0, 2))
    for piece in _with_context(recording.chunks()):
        power = piece.real**2 + piece.imag**2
        spare = _CONTEXT - envelope_margin
        peaks = peak_envelope(piece[spare:len(piece) - spare], oversample)
        both = np.column_stack((power[_CONTEXT:-_CONTEXT], peaks))
        progress(len(both))
        both = both[_in_burst(power, strongest * 10 ** (-silence_db / 10))]
        count += len(both)
        energy += both[:, 0].sum(dtype=float)
        peak = max(peak, both[:, 1].max(initial=0))
        pending = np.concatenate((pending, both))
        whole = len(pending) // window * window
        runs, pending = pending[:whole].reshape(-1, window, 2), pending[whole:]
        with np.errstate(divide="ignore", invalid="ignore"):
            windows.add(10 * np.log10(runs[..., 1].max(axis=1) / runs[..., 0].mean(axis=1)))
    if energy == 0:
        raise ValueError(f"{path} holds no signal: its {recording.count} samples are silent")
    mean = energy / count
    return Capture(
        recording.count, count, 10 * np.log10(mean), 10 * np.log10(peak / mean), windows
    )
