# SPDX-License-Identifier: GPL-3.0-or-later
"""One pass of peak cancellation over a recording, at a given level."""

import heapq
import itertools
import math
from typing import Iterator, Mapping, NamedTuple, Sequence

import numpy as np

from ..io.recording import Recording
from ..slm_python import burst_meter, silence_finder, stream_canceller
from .band_edge import IdealPeak
from .bursts import BurstErrors
from .capture import CHUNK, OVERSAMPLE, WINDOW, Measurement
from .ccdf import Distribution
from .signals import Progress
from .spectrum import Band, Spectrum

_CHANGES_KEPT = 16


def finite(samples: np.ndarray) -> np.ndarray:
    """The samples, with zero in place of NaN and Inf."""
    if np.isfinite(samples.view(np.float32)).all():
        return samples
    return np.where(np.isfinite(samples), samples, np.complex64(0))


def energy(samples: np.ndarray) -> float:
    parts = samples.view(np.float32)
    return float(np.einsum("i,i", parts, parts))


def _powers(samples: np.ndarray) -> np.ndarray:
    return samples.real**2 + samples.imag**2


class Original(NamedTuple):
    """A recording, and what is known of it before any cancellation."""

    recording: Recording
    silence: silence_finder
    measured: Measurement
    bursts: np.ndarray  # a row with the start and the end of each

    def read(self, start: int, end: int) -> np.ndarray:
        return finite(self.recording.read(start, end))


class View:
    """What a plot shows of a signal: its spectrum, and its power over a reference in dB."""

    def __init__(self, spectrum: Spectrum, reference_db: float) -> None:
        self.spectrum, self.powers, self._reference_db = spectrum, Distribution(), reference_db

    def add(self, samples: np.ndarray) -> None:
        self.spectrum.add(samples)
        self.powers.add(20 * np.log10(abs(samples) + 1e-30) - self._reference_db)


class CancellationPass:
    """Yields the frames of the reduced recording. The figures hold once it has ended."""

    def __init__(
        self, original: Original, level: float, bands: Sequence[Band], views: Mapping[str, View]
    ) -> None:
        """`views` may watch the signal "before" and "after"."""
        self._recording, self.views = original.recording, views
        self._canceller = stream_canceller(level, bands=bands)
        self._meter = burst_meter(original.silence, WINDOW, OVERSAMPLE)
        self._ideal = IdealPeak(OVERSAMPLE) if original.measured.reaches_edge else None
        self._ideal_peak = 0.0
        self._done = 0
        self._largest_changes: list[tuple[float, int]] = []  # their powers and positions
        # These three include the rounding to the recording's sample type.
        self.error_energy = 0.0
        self.error = Spectrum.of_bands(bands, original.recording.count)
        self.bursts = BurstErrors(original.bursts)

    @property
    def peaks(self) -> int:
        return self._canceller.peaks()

    @property
    def papr_db(self) -> float:
        meter = self._meter
        if meter.energy() == 0:
            return math.inf
        return 10 * math.log10(max(self.ideal_and_short_peak) * meter.samples() / meter.energy())

    @property
    def ideal_and_short_peak(self) -> tuple[float, float]:
        """The first is 0 where the meter's short filter suffices."""
        return self._ideal_peak, self._meter.peak()

    @property
    def hardest_places(self) -> list[list[int]]:
        """The positions of the strongest samples that are left, and of the largest changes."""
        return [
            [position for position, _ in self._meter.strongest()],
            [position for _, position in self._largest_changes],
        ]

    def frames(self, progress: Progress) -> Iterator[np.ndarray]:
        # The canceller's output lags its input, so frames wait here for their changes.
        waiting: list[tuple[np.ndarray, np.ndarray]] = []
        outputs = np.empty(0, np.complex64)
        recording = self._recording
        for frames in itertools.chain(recording.frames(CHUNK), [None]):
            if frames is None:
                out = self._canceller.flush()
            else:
                original = recording.sample_type.decode(frames[:, recording.channel].copy())
                waiting.append((frames, original))
                out = self._canceller.push(original)
            outputs = np.concatenate((outputs, out))
            while waiting and len(waiting[0][0]) <= len(outputs):
                frames, original = waiting.pop(0)
                out, outputs = outputs[:len(frames)], outputs[len(frames):]
                self._apply(finite(out), finite(original), frames)
                progress(len(frames))
                yield frames
        self._meter.finish()
        self._ideal_peak = self._ideal.finish() if self._ideal else 0

    def _apply(self, out: np.ndarray, before: np.ndarray, frames: np.ndarray) -> None:
        sample_type = self._recording.sample_type
        stored = frames[:, self._recording.channel]
        # Samples that do not change keep their bits, even where a float could not hold them.
        np.copyto(stored, np.frombuffer(sample_type.encode(out), stored.dtype), where=out != before)
        after = finite(sample_type.decode(np.ascontiguousarray(stored)))
        change = after - before
        errors = _powers(change)
        self.error_energy += float(errors.sum())
        self.bursts.push(_powers(before), errors)
        largest = float(errors.max()), self._done + int(errors.argmax())
        self._largest_changes = heapq.nlargest(_CHANGES_KEPT, [*self._largest_changes, largest])
        self._done += len(errors)
        self.error.add(change)
        self._meter.push(after)
        if self._ideal:
            self._ideal.push(after)
        for name, view in self.views.items():
            view.add(before if name == "before" else after)
