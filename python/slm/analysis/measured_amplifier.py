# SPDX-License-Identifier: GPL-3.0-or-later
"""An amplifier that is known by its measured AM/AM and AM/PM curves."""

import math
from typing import NamedTuple, Optional

import numpy as np

from ..slm_python import predistort
from .amplifier import Amplifier, limiter

# With less compression than this at its last row, a table shows only the linear range.
LEAST_COMPRESSION_DB = 1

# A radio's gain steps are larger than the first, and its tuning errors smaller than the second.
_GAIN_TOLERANCE_DB = 0.1
_FREQUENCY_TOLERANCE = 1e-4


class Conditions(NamedTuple):
    """What a table from gr_slm amplifier records about its measurement."""

    gain_db: Optional[float]  # of the transmitting radio
    frequency: Optional[float]  # in Hz
    saturated: bool


class MeasuredAmplifier:
    """An amplifier with the given curves, scaled to a small-signal gain of 1 and to saturate at 1.

    The highest output of the table counts as saturation. Between the rows, gain and phase are
    interpolated linearly in dB. Below the first row they stay as they are, and beyond the last
    row the output does.

    `columns` are the first three arguments of slm.predistorter. `conditions` is None unless the
    table was measured by this module, in which case an input of 0 dB is a sample of magnitude 1.
    """

    _STEPS = 1 << 16

    def __init__(
        self,
        input_db: np.ndarray,
        output_db: np.ndarray,
        phase_deg: np.ndarray,
        conditions: Optional[Conditions] = None,
    ) -> None:
        self.columns = input_db, output_db, phase_deg
        self.conditions = conditions
        gain_db = output_db - input_db
        self.gain_db = float(gain_db[0])
        self.saturation_db = float(output_db.max())
        self.compression_db = float(gain_db.max() - gain_db[-1])
        self.phase_deg = np.rad2deg(np.unwrap(np.deg2rad(phase_deg - phase_deg[0])))
        drive_db = input_db + self.gain_db - self.saturation_db
        self._highest = 10 ** (float(drive_db[-1]) / 10)
        magnitudes = (np.arange(self._STEPS + 1) + 0.5) / self._STEPS
        grid_db = drive_db[-1] + 20 * np.log10(magnitudes)
        gain = 10 ** (np.interp(grid_db, drive_db, gain_db - self.gain_db) / 20)
        phase = np.deg2rad(np.interp(grid_db, drive_db, self.phase_deg))
        self._gains = (gain * np.exp(1j * phase)).astype(np.complex64)

    def __call__(self, power: np.ndarray) -> np.ndarray:
        return self._look_up(self._gains, power / self._highest)

    def _look_up(self, gains: np.ndarray, share: np.ndarray) -> np.ndarray:
        """The gain for each `share` of the highest input power that `gains` covers."""
        steps = (np.sqrt(np.minimum(share, 1)) * self._STEPS).astype(np.int32)
        return gains.take(steps) * limiter(share)

    def full_scale(self, given: Optional[float], name: str = "--full-scale-db") -> float:
        """The table's input for a sample of magnitude 1. `name` is the argument that gave it."""
        if given is None and self.conditions is None:
            inputs = self.columns[0]
            raise ValueError(
                f"the table was not written by gr_slm amplifier, so {name} must give its input "
                f"level for a sample of magnitude 1; its inputs run from {inputs[0]:g} to "
                f"{inputs[-1]:g}. For a table in dBm, that is the power that reaches the amplifier "
                "when the radio sends a tone of magnitude 1 at your gain"
            )
        return 0.0 if given is None else given

    def predistorted(self, full_scale_db: float) -> Amplifier:
        """The amplifier behind its predistorter, whose input has a power of 1 at magnitude 1."""
        magnitudes = (np.arange(self._STEPS + 1) + 0.5) / (self._STEPS + 0.5)
        drive = predistort(magnitudes, *self.columns, full_scale_db)
        drive *= 10 ** ((full_scale_db + self.gain_db - self.saturation_db) / 20)
        gains = (drive * self(abs(drive) ** 2) / magnitudes).astype(np.complex64)
        return lambda power: self._look_up(gains, power)

    def warnings(
        self, gain_db: Optional[float] = None, frequency: Optional[float] = None
    ) -> list[str]:
        """Why the table may not suit a radio with this gain and frequency."""
        own = self.conditions or Conditions(None, None, self.compression_db >= LEAST_COMPRESSION_DB)
        found = []
        if gain_db is not None and own.gain_db is not None:
            if abs(gain_db - own.gain_db) > _GAIN_TOLERANCE_DB:
                found.append(
                    f"the table was measured at a gain of {own.gain_db:g} dB, and does not hold at "
                    f"{gain_db:g} dB; use --gain {own.gain_db:g}, or measure again"
                )
        if frequency is not None and own.frequency is not None:
            if not math.isclose(frequency, own.frequency, rel_tol=_FREQUENCY_TOLERANCE):
                found.append(
                    f"the table was measured at a frequency of {own.frequency / 1e6:g} MHz, and "
                    f"may not hold at {frequency / 1e6:g} MHz; measure again there"
                )
        if not own.saturated:
            found.append(
                "the table ends before saturation, so the amplifier is taken to limit hard at its "
                "last row"
            )
        return found

    def __str__(self) -> str:
        return (
            f"{len(self.phase_deg)} rows, small-signal gain {self.gain_db:.2f} dB, highest output "
            f"{self.saturation_db:.2f}, and at the last row {self.compression_db:.2f} dB of "
            f"compression and {self.phase_deg[-1]:.2f} degrees of phase shift"
        )
