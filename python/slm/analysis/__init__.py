# SPDX-License-Identifier: GPL-3.0-or-later
"""What lower peaks gain, measured on the C++ engine. Every simulation is seeded."""

from .amplifier import Distortion, distortion, limiter, power_gain_db, rapp
from .amplifier_measurement import Measurement, amplifier_probe, measure_amplifier
from .amplifier_table import read_amplifier, write_amplifier
from .capture import Capture, measure_capture
from .ccdf import Distribution, closed_form_ccdf, frame_ccdf, frame_papr_db, papr_ccdf
from .cost import multiplications, seconds_per_symbol
from .error_rates import ErrorRates, error_rates, theoretical_ber
from .measured_amplifier import Conditions, MeasuredAmplifier
from .signals import CONSTELLATIONS, Signal

__all__ = [
    "CONSTELLATIONS",
    "Capture",
    "Conditions",
    "Distortion",
    "Distribution",
    "ErrorRates",
    "MeasuredAmplifier",
    "Measurement",
    "Signal",
    "amplifier_probe",
    "closed_form_ccdf",
    "distortion",
    "error_rates",
    "frame_ccdf",
    "frame_papr_db",
    "limiter",
    "measure_amplifier",
    "measure_capture",
    "multiplications",
    "papr_ccdf",
    "power_gain_db",
    "rapp",
    "read_amplifier",
    "seconds_per_symbol",
    "theoretical_ber",
    "write_amplifier",
]
