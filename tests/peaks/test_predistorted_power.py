# SPDX-License-Identifier: GPL-3.0-or-later
"""The whole way, on an amplifier with memory: measure it, precode, predistort, gain power."""

import numpy as np
import pytest
from gnuradio import slm
from gnuradio.slm import analysis

from amplifiers import (
    CAPTURE, aclr_db, evm_db, frames_of, overheard, real_capture, resampled, through
)

pytestmark = pytest.mark.skipif(not CAPTURE.exists(), reason=f"{CAPTURE} is missing")

POWERS, LAGS = np.arange(5), np.arange(-4, 5)
RATE = 8  # of the simulation, in channel widths


@pytest.fixture(scope="module")
def taps():
    """A memory polynomial of orders 1 to 5 with nine taps, fitted to the real capture."""
    sent, out = real_capture()
    terms = np.transpose([np.roll(sent * abs(sent) ** p, lag) for p in POWERS for lag in LAGS])
    found = np.linalg.lstsq(terms[4:-4], out[4:-4], rcond=None)[0]
    assert np.std((terms @ found - out)[4:-4]) < 10 ** (-29 / 20) * out.std()
    return found.reshape(len(POWERS), len(LAGS))


def amplified(samples, factor, taps, capture_rate):
    """`samples` have `factor` and the capture has `capture_rate` samples for each channel width."""
    x = resampled(samples, len(samples) * RATE // factor)
    x /= np.maximum(abs(x), 1)  # The polynomial holds only for the capture's magnitudes.
    step = np.exp(-2j * np.pi * np.fft.fftfreq(len(x)) * RATE / capture_rate)
    return np.fft.ifft(sum(
        np.fft.fft(x * abs(x) ** p) * np.polyval(row[::-1], step) for p, row in zip(POWERS, taps)
    ) * step ** LAGS[0])


def most_power_db(output_at, frames, low_db, high_db):
    """The output of the hardest drive that was seen to meet the limits, found by bisection."""
    best = -np.inf
    while high_db - low_db > 0.04:
        drive_db = (low_db + high_db) / 2
        out = output_at(10 ** (drive_db / 20))
        if aclr_db(out, RATE) >= 45 and evm_db(out, frames) <= -30:
            low_db, best = drive_db, 20 * np.log10(out.std())
        else:
            high_db = drive_db
    return best


def gain_db(taps, capture_rate, seed=0):
    probe = analysis.amplifier_probe()
    heard = overheard(resampled(amplified(probe, 4, taps, capture_rate), len(probe)), seed=seed)
    table = analysis.measure_amplifier(probe, heard).amplifier.columns
    plain = frames_of(24, seed=seed)
    precoded = slm.precode(plain, 64, 16, level=1)

    def alone(scale):
        return amplified(scale * plain.ravel(), 1, taps, capture_rate)

    def with_both(level):
        drive, _ = through(slm.predistorter(*table, interpolation=4), level * precoded)
        return amplified(drive, 4, taps, capture_rate)

    plain_db = most_power_db(alone, plain, -13, -10.5)
    assert np.isfinite(plain_db)
    return most_power_db(with_both, precoded, -3, 2) - plain_db


@pytest.mark.parametrize("capture_rate, documented_db", [(32, 5.0), (6, 4.7)])
def test_precoding_and_predistortion_together_gain_power(taps, capture_rate, documented_db):
    """Other seeds differ by 0.1 dB."""
    assert gain_db(taps, capture_rate) == pytest.approx(documented_db, abs=0.2)
