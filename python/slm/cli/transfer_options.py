# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that tx and rx share."""

import argparse
from pathlib import Path
from typing import Any, Optional

from .. import carriers
from ..analysis import CONSTELLATIONS
from ..io.usrp import Radio
from ..slm_python import candidate_set
from .simulation import constellation
from .values import number, positive, whole


def add_arguments(parser: argparse.ArgumentParser) -> None:
    medium = parser.add_mutually_exclusive_group(required=True).add_argument
    medium("--usrp", metavar="ARGS", help="UHD device arguments, such as type=b200")
    medium("--iq", type=Path, metavar="FILE", help="a recording: raw cf32, or SigMF by extension")
    add = parser.add_argument_group("radio").add_argument
    add("--freq", type=positive, help="centre frequency in Hz, such as 2.4G")
    add("--rate", type=positive, help="samples a second, such as 5M")
    add("--gain", type=number, help="in dB (the device's default)")
    add("--antenna", help="such as TX/RX (the device's default)")
    add = parser.add_argument_group("format, alike at both ends").add_argument
    add("--constellation", type=constellation, choices=CONSTELLATIONS, default="qpsk",
        help="of the payload (qpsk)")
    add("-N", "--fft-len", type=whole(16, 65536), default=64, help="FFT length (64)")
    add("-U", "--candidates", type=whole(1), default=16, help="number of candidates (16)")
    add("--cp-len", type=whole(0), help="cyclic prefix in samples (N / 4)")


def modem_options(arguments: argparse.Namespace) -> dict[str, Any]:
    fft_len = arguments.fft_len
    return {
        "candidates": candidate_set.designed(fft_len, arguments.candidates),
        "cp_len": fft_len // 4 if arguments.cp_len is None else arguments.cp_len,
        "bps_payload": CONSTELLATIONS[arguments.constellation],
        **carriers.wifi(fft_len)._asdict(),
    }


def radio(arguments: argparse.Namespace) -> Optional[Radio]:
    """None for a recording."""
    if arguments.usrp is None:
        if arguments.gain is not None or arguments.antenna is not None:
            raise ValueError("--gain and --antenna are for --usrp; leave them out with --iq")
        return None
    if arguments.freq is None or arguments.rate is None:
        raise ValueError("--usrp needs --freq and --rate, such as --freq 2.4G --rate 5M")
    return Radio(arguments.usrp, arguments.freq, arguments.rate, arguments.gain, arguments.antenna)
