# SPDX-License-Identifier: GPL-3.0-or-later
"""Lower OFDM peaks by selected mapping (SLM) with a cyclically shifted IFFT."""

from .slm_python import (
    candidate_generator,
    candidate_set,
    derotator,
    instruction_set,
    modulate,
    modulator,
    papr_selector,
    split_ifft,
)

__all__ = [
    "candidate_generator",
    "candidate_set",
    "derotator",
    "instruction_set",
    "modulate",
    "modulator",
    "papr_selector",
    "split_ifft",
]
