# SPDX-License-Identifier: GPL-3.0-or-later
"""Lower OFDM peaks by selected mapping (SLM) with a cyclically shifted IFFT.

`ofdm_tx` and `ofdm_rx` are a whole packet modem. `modulator` replaces the IFFT of a
transmitter of your own, and `index_detector` and `derotator` undo it in the receiver.
`modulate`, `detect` and `derotate` do the same for arrays. `frame_precoder` and `precode`
lower the peaks for a receiver that stays as it is, and `peak_canceller` and `cancel_peaks`
those of any signal, at the cost of some distortion. `predistorter` and `predistort` undo an
amplifier's compression. The package `gnuradio.slm.analysis` measures what they gain.
"""

from . import carriers
from ._version import __version__ as __version__  # noqa: F401
from .ofdm_txrx import ofdm_rx, ofdm_tx
from .resampling import resampler_taps
from .slm_python import (
    burst_former,
    burst_receiver,
    cancel_peaks,
    candidate_generator,
    candidate_set,
    constellation_points,
    derotate,
    derotator,
    detect,
    equalizer,
    frame_format,
    frame_precoder,
    index_detector,
    instruction_set,
    level_for_evm,
    modulate,
    modulator,
    packet_framer,
    papr_meter,
    papr_selector,
    peak_canceller,
    precode,
    predistort,
    predistorter,
    split_ifft,
    stream_canceller,
)

__all__ = [
    "burst_former",
    "burst_receiver",
    "cancel_peaks",
    "candidate_generator",
    "candidate_set",
    "carriers",
    "constellation_points",
    "derotate",
    "derotator",
    "detect",
    "equalizer",
    "frame_format",
    "frame_precoder",
    "index_detector",
    "instruction_set",
    "level_for_evm",
    "modulate",
    "modulator",
    "ofdm_rx",
    "ofdm_tx",
    "packet_framer",
    "papr_meter",
    "papr_selector",
    "peak_canceller",
    "precode",
    "predistort",
    "predistorter",
    "resampler_taps",
    "split_ifft",
    "stream_canceller",
]
