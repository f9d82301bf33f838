# SPDX-License-Identifier: GPL-3.0-or-later
"""What SLM gains, measured on the C++ engine. All of it is seeded and returns arrays."""

from .amplifier import Distortion, distortion, limiter, power_gain_db, rapp
from .capture import Capture, measure_capture
from .ccdf import Distribution, closed_form_ccdf, papr_ccdf
from .cost import multiplications, seconds_per_symbol
from .error_rates import ErrorRates, error_rates
from .signals import CONSTELLATIONS, Signal

__all__ = [
    "CONSTELLATIONS",
    "Capture",
    "Distortion",
    "Distribution",
    "ErrorRates",
    "Signal",
    "closed_form_ccdf",
    "distortion",
    "error_rates",
    "limiter",
    "measure_capture",
    "multiplications",
    "papr_ccdf",
    "power_gain_db",
    "rapp",
    "seconds_per_symbol",
]
