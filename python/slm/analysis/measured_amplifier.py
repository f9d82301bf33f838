# SPDX-License-Identifier: GPL-3.0-or-later
"""An amplifier that is known by its measured AM/AM and AM/PM curves."""

import numpy as np

from .amplifier import limiter


class MeasuredAmplifier:
    """An amplifier with the given curves, scaled to a small-signal gain of 1 and to saturate at 1.

    The highest output of the table counts as saturation. Between the rows, gain and phase are
    interpolated linearly in dB. Below the first row they stay as they are, and beyond the last
    row the output does.
    """

    _STEPS = 1 << 16

    def __init__(self, input_db: np.ndarray, output_db: np.ndarray, phase_deg: np.ndarray) -> None:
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
        share = power / self._highest
        steps = (np.sqrt(np.minimum(share, 1)) * self._STEPS).astype(np.int32)
        return self._gains.take(steps) * limiter(share)

    def __str__(self) -> str:
        return (
            f"{len(self.phase_deg)} rows, small-signal gain {self.gain_db:.2f} dB, highest output "
            f"{self.saturation_db:.2f}, and at the last row {self.compression_db:.2f} dB of "
            f"compression and {self.phase_deg[-1]:.2f} degrees of phase shift"
        )
