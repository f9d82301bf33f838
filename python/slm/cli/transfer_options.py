# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that tx and rx share."""

import argparse
import re
import sys
from pathlib import Path
from typing import Any, Callable, Mapping, NamedTuple, Optional, Union

from .. import carriers
from ..analysis import CONSTELLATIONS
from ..io import sample_types, soapy, usrp
from ..slm_python import candidate_set, default_candidates
from .simulation import constellation
from .values import number, positive, whole

Radio = Union[usrp.Radio, soapy.Radio]

_SCHEMES = "designed", "per_subblock"
_RADIO_OPTIONS = "gain", "antenna", "lo_offset", "subdev", "clock_source"


def _known_constellation(text: str) -> str:
    if constellation(text) not in CONSTELLATIONS:
        raise argparse.ArgumentTypeError(f"'{text}' must be one of {', '.join(CONSTELLATIONS)}")
    return constellation(text)


def _known_scheme(text: str) -> str:
    if text not in _SCHEMES:
        raise argparse.ArgumentTypeError(f"'{text}' must be {' or '.join(_SCHEMES)}")
    return text


# How each format option is read, from the command line and from SigMF metadata alike.
_PARSERS: dict[str, Callable[[str], Any]] = {
    "constellation": _known_constellation,
    "fft_len": whole(16, 65536),
    "candidates": whole(1),
    "cp_len": whole(0),
    "scheme": _known_scheme,
}


class Format(NamedTuple):
    """The options that must match at both ends. docs/gr_slm.sigmf-ext.md stores them."""

    constellation: str
    fft_len: int
    candidates: int
    cp_len: int
    scheme: str = _SCHEMES[0]

    def candidate_set(self) -> Any:
        if self.scheme == "per_subblock":
            return candidate_set.per_subblock(self.fft_len, self.candidates)
        stages = default_candidates(self.fft_len).stages()
        return candidate_set.designed(self.fft_len, self.candidates, stages)

    def stored(self) -> dict[str, Any]:
        """The options as a recording's metadata has them."""
        return {name: value for name, value in self._asdict().items() if value != _SCHEMES[0]}

    def modem_options(self) -> dict[str, Any]:
        return {
            "candidates": self.candidate_set(),
            "cp_len": self.cp_len,
            "bps_payload": CONSTELLATIONS[self.constellation],
            **carriers.wifi(self.fft_len)._asdict(),
        }


def add_scheme(add: Callable[..., Any]) -> None:
    add("--scheme", type=_known_scheme, metavar="|".join(_SCHEMES),
        help="the candidate set; per_subblock has lower peaks from N = 256 on (designed)")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    # Before Python 3.14, argparse takes a negative value such as -2M or -2e6 for an option.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    medium = parser.add_mutually_exclusive_group(required=True).add_argument
    medium("--usrp", metavar="ARGS", help="UHD device arguments, such as type=b200")
    medium("--soapy", metavar="ARGS", help="SoapySDR device arguments, such as driver=hackrf")
    medium("--iq", type=Path, metavar="FILE",
           help="a recording (raw, or SigMF by its extension), a named pipe, or - for a pipe")
    parser.add_argument("--type", help=f"the sample type for --iq: {sample_types.HELP}")
    add = parser.add_argument_group("radio").add_argument
    add("--freq", type=positive, help="centre frequency in Hz, such as 2.4G")
    add("--rate", type=positive, help="samples per second, such as 5M")
    add("--gain", type=number, help="in dB (the device's default)")
    add("--antenna", help="such as TX/RX (the device's default)")
    add("--lo-offset", type=number, metavar="HZ",
        help="tune the local oscillator this far from --freq; from 0.6 times --rate on, that "
        "takes its leakage and the DC offset out of the signal (0)")
    add("--subdev", metavar="SPEC",
        help="the daughterboard and its front end, such as A:0 or A:B (the device's default)")
    add("--clock-source", metavar="SOURCE",
        help="the frequency reference, such as external or gpsdo (the device's default)")
    add = parser.add_argument_group(
        "format", "These must match at both ends. rx finds them in SigMF metadata from tx."
    ).add_argument
    add("--constellation", type=constellation, choices=CONSTELLATIONS,
        help="of the payload; rx needs it only for bursts sent without --code-rate (qpsk)")
    add("-N", "--fft-len", type=_PARSERS["fft_len"], help="FFT length (64)")
    add("-U", "--candidates", type=_PARSERS["candidates"], help="number of candidates (16)")
    add("--cp-len", type=_PARSERS["cp_len"], help="cyclic prefix in samples (N / 4)")
    add_scheme(add)


def format_of(
    arguments: argparse.Namespace, stored: Optional[Mapping[str, Any]] = None
) -> Format:
    """Takes each option from its flag, else from a recording's metadata, else by default."""

    def choose(name: str, default: Any) -> Any:
        if (given := getattr(arguments, name, None)) is not None:
            return given
        if stored is None or stored.get(name) is None:
            return default
        try:
            return _PARSERS[name](str(stored[name]))
        except argparse.ArgumentTypeError as error:
            raise ValueError(
                f"the metadata of {arguments.iq} has a wrong 'gr_slm:{name}': {error}; "
                f"correct it, or give --{name.replace('_', '-')}"
            ) from error

    fft_len = choose("fft_len", 64)
    return Format(
        choose("constellation", "qpsk"),
        fft_len,
        choose("candidates", 16),
        choose("cp_len", fft_len // 4),
        choose("scheme", _SCHEMES[0]),
    )


def modem_options(arguments: argparse.Namespace) -> dict[str, Any]:
    return format_of(arguments).modem_options()


def radio(arguments: argparse.Namespace, interpolation: int = 1) -> Optional[Radio]:
    """The radio that the options name, not yet opened, or None for --iq."""
    options = {name: getattr(arguments, name, None) for name in _RADIO_OPTIONS}
    given = {name: value for name, value in options.items() if value is not None}
    if arguments.iq is not None:
        if given:
            raise ValueError(
                "--gain, --antenna, --lo-offset, --subdev and --clock-source are for a radio; "
                "leave them out with --iq"
            )
        return None
    flag = "--soapy" if arguments.usrp is None else "--usrp"
    if arguments.freq is None or arguments.rate is None:
        raise ValueError(f"{flag} needs --freq and --rate, such as --freq 2.4G --rate 5M")
    for name in "type", "channel":
        if getattr(arguments, name, None) is not None:
            raise ValueError(f"--{name} is for --iq; leave it out with {flag}")
    kind: type[Radio] = soapy.Radio if arguments.usrp is None else usrp.Radio
    return kind(
        getattr(arguments, flag[2:]), arguments.freq, interpolation * arguments.rate, **given,
        warn=lambda message: tell(arguments, f"warning: {message}"), interpolation=interpolation,
    )


def tell(arguments: argparse.Namespace, message: str) -> None:
    print(f"gr_slm {arguments.command}: {message}", file=sys.stderr)
