# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that say what ccdf and ber simulate."""

import argparse
import re
from typing import Optional, Union

from .. import carriers, schemes
from ..analysis import CONSTELLATIONS, Signal
from ..slm_python import candidate_set
from .values import whole

_SCHEMES = [name for name, taken in schemes.ARGUMENTS.items() if "num_candidates" in taken]
_CANDIDATES = 16


def add_arguments(parser: argparse.ArgumentParser, layout: str, several: bool = False) -> None:
    """With `several`, -U takes one or more values, for make_sets()."""
    add = parser.add_argument_group("signal").add_argument
    add("--scheme", choices=_SCHEMES, default="designed", help="the candidate set (designed)")
    add("-N", "--fft-len", type=whole(1), default=64, help="FFT length (64)")
    if several:
        add("-U", "--candidates", type=_counts, nargs="+", action="extend", metavar="U",
            help=f"numbers of candidates, such as 4 16 64 ({_CANDIDATES})")
    else:
        add("-U", "--candidates", type=whole(1), default=_CANDIDATES,
            help="number of candidates (%(default)s)")
    add("-i", "--stages", type=whole(1),
        help="stages after the split (3; lim, partial: 5; per_subblock: about 64 bins each)")
    add("-J", "--oversample", type=whole(1), default=4, help="1, 2, 4 or 8 (4)")
    add("--fraction", type=float, help="of the subblocks that partial rotates (0.5)")
    add("--constellation", type=constellation, choices=CONSTELLATIONS, default="16qam",
        help="(16qam)")
    add("--carriers", default=layout, metavar="LAYOUT",
        help=f"all, wifi (802.11a, scaled to N) or ranges: --carriers=-26:-1,1:26 ({layout})")
    add("--seed", type=whole(0), default=0, help="of the data and of a random set (0)")


def constellation(text: str) -> str:
    """Takes 16-QAM for 16qam."""
    return text.lower().replace("-", "")


def _counts(text: str) -> list[int]:
    """Takes 4,16 for 4 16."""
    return [whole(1)(part) for part in text.rstrip(",").split(",")]


def make_sets(arguments: argparse.Namespace) -> list[candidate_set]:
    """One set for each distinct value of -U."""
    counts = dict.fromkeys(sum(arguments.candidates or [[_CANDIDATES]], []))
    return [make_set(arguments, count) for count in counts]


def make_set(arguments: argparse.Namespace, count: Optional[int] = None) -> candidate_set:
    scheme = arguments.scheme
    taken = schemes.ARGUMENTS[scheme]
    options = {"seed": arguments.seed} if "seed" in taken else {}
    for name in "stages", "fraction":
        value = getattr(arguments, name)
        if value is not None:
            if name not in taken:
                raise ValueError(f"--{name} is {value}, but {scheme} has none; leave it out")
            options[name] = value
    count = count or arguments.candidates
    return getattr(candidate_set, scheme)(arguments.fft_len, count, **options)


def make_signal(arguments: argparse.Namespace) -> Signal:
    layout: Optional[carriers.Layout]
    if arguments.carriers == "wifi":
        layout = carriers.wifi(arguments.fft_len)
    else:
        layout = None if arguments.carriers == "all" else _ranges(arguments.carriers)
    return Signal(arguments.fft_len, arguments.constellation, layout)


def _ranges(text: str) -> carriers.Layout:
    used: list[int] = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*(-?\d{1,5})(?::(-?\d{1,5}))?\s*", part)
        span = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
        if not span:
            raise ValueError(
                f"--carriers holds '{part}'; it must be all, wifi or rising ranges such as "
                "-26:-1,1:26"
            )
        used += span
    return carriers.Layout((used,))


def describe(candidates: Union[candidate_set, str], signal: Signal) -> str:
    return (
        f"{candidates}, {signal.constellation} on {len(signal.data)} carriers, "
        f"{len(signal.pilots)} pilots"
    )
