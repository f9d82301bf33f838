# SPDX-License-Identifier: GPL-3.0-or-later
"""One pass of peak cancellation over a recording, at a given level."""

import itertools
import math
from typing import Iterator

import numpy as np

from ..io.recording import Recording
from ..slm_python import burst_meter, silence_finder, stream_canceller
from .capture import CHUNK, OVERSAMPLE, WINDOW
from .excerpt import Band
from .signals import Progress


def finite(samples: np.ndarray) -> np.ndarray:
    """The samples, with zero in place of NaN and Inf."""
    if np.isfinite(samples.view(np.float32)).all():
        return samples
    return np.where(np.isfinite(samples), samples, np.complex64(0))


def energy(samples: np.ndarray) -> float:
    parts = samples.view(np.float32)
    return float(np.einsum("i,i", parts, parts))


def shifted(samples: np.ndarray, frequency: float, position: int = 0) -> np.ndarray:
    """The samples from `position` on, moved up by `frequency` times the sample rate."""
    if frequency == 0:
        return samples
    # A coarse ramp times a fine one needs few exponentials.
    step = 256
    coarse = frequency * np.arange(position, position + len(samples), step) % 1
    ramps = (np.exp(2j * np.pi * turns) for turns in (coarse, frequency * np.arange(step)))
    return samples * np.outer(*(ramp.astype(np.complex64) for ramp in ramps)).ravel()[:len(samples)]


class CancellationPass:
    """Yields the frames of the reduced recording. The figures hold once it has ended."""

    def __init__(
        self, recording: Recording, silence: silence_finder, level: float, band: Band
    ) -> None:
        self._recording, self._band = recording, band
        self._canceller = stream_canceller(level, band.width)
        self._meter = burst_meter(silence, WINDOW, OVERSAMPLE)
        self.error_energy = 0.0  # includes the rounding to the recording's sample type

    @property
    def peaks(self) -> int:
        return self._canceller.peaks()

    @property
    def papr_db(self) -> float:
        meter = self._meter
        if meter.energy() == 0:
            return math.inf
        return 10 * math.log10(meter.peak() * meter.samples() / meter.energy())

    def frames(self, progress: Progress) -> Iterator[np.ndarray]:
        # The canceller's output lags its input, so frames wait here for their changes.
        waiting: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
        outputs = np.empty(0, np.complex64)
        recording, centre = self._recording, self._band.centre
        read = done = 0
        for frames in itertools.chain(recording.frames(CHUNK), [None]):
            if frames is None:
                out = self._canceller.flush()
            else:
                original = recording.sample_type.decode(frames[:, recording.channel].copy())
                # The canceller works with the band moved to 0 Hz.
                centred = shifted(finite(original), -centre, read)
                waiting.append((frames, original, centred))
                read += len(frames)
                out = self._canceller.push(centred)
            outputs = np.concatenate((outputs, out))
            while waiting and len(waiting[0][0]) <= len(outputs):
                frames, original, centred = waiting.pop(0)
                out, outputs = outputs[:len(frames)], outputs[len(frames):]
                self._apply(shifted(out - centred, centre, done), original, frames)
                done += len(frames)
                progress(len(frames))
                yield frames
        self._meter.finish()

    def _apply(self, change: np.ndarray, original: np.ndarray, frames: np.ndarray) -> None:
        sample_type = self._recording.sample_type
        stored = frames[:, self._recording.channel]
        before = finite(original)
        # Samples that do not change keep their bits, even where a float could not hold them.
        changed = change != 0
        if before is not original:
            changed &= np.isfinite(original)
        encoded = np.frombuffer(sample_type.encode(before + change), stored.dtype)
        np.copyto(stored, encoded, where=changed)
        after = finite(sample_type.decode(np.ascontiguousarray(stored)))
        self.error_energy += energy(after - before)
        self._meter.push(after)
