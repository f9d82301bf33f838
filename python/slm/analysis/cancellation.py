# SPDX-License-Identifier: GPL-3.0-or-later
"""One pass of peak cancellation over a recording, at a given level."""

import itertools
import math
from typing import Iterator, Mapping, Sequence

import numpy as np

from ..io.recording import Recording
from ..slm_python import burst_meter, silence_finder, stream_canceller
from .capture import CHUNK, OVERSAMPLE, WINDOW
from .ccdf import Distribution
from .signals import Progress
from .spectrum import Band, Spectrum


def finite(samples: np.ndarray) -> np.ndarray:
    """The samples, with zero in place of NaN and Inf."""
    if np.isfinite(samples.view(np.float32)).all():
        return samples
    return np.where(np.isfinite(samples), samples, np.complex64(0))


def energy(samples: np.ndarray) -> float:
    parts = samples.view(np.float32)
    return float(np.einsum("i,i", parts, parts))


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
        self, recording: Recording, silence: silence_finder, level: float, bands: Sequence[Band],
        views: Mapping[str, View],
    ) -> None:
        """`views` may watch the signal "before" and "after"."""
        self._recording, self.views = recording, views
        self._canceller = stream_canceller(level, bands=bands)
        self._meter = burst_meter(silence, WINDOW, OVERSAMPLE)
        # These two include the rounding to the recording's sample type.
        self.error_energy = 0.0
        self.error = Spectrum.of_bands(bands, recording.count)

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

    def _apply(self, out: np.ndarray, before: np.ndarray, frames: np.ndarray) -> None:
        sample_type = self._recording.sample_type
        stored = frames[:, self._recording.channel]
        # Samples that do not change keep their bits, even where a float could not hold them.
        np.copyto(stored, np.frombuffer(sample_type.encode(out), stored.dtype), where=out != before)
        after = finite(sample_type.decode(np.ascontiguousarray(stored)))
        change = after - before
        self.error_energy += energy(change)
        self.error.add(change)
        self._meter.push(after)
        for name, view in self.views.items():
            view.add(before if name == "before" else after)
