# SPDX-License-Identifier: GPL-3.0-or-later
"""The options that say what ccdf and ber simulate."""

import argparse
import re
from pathlib import Path
from typing import Optional, Union

from .. import carriers, schemes
from ..analysis import CONSTELLATIONS, Signal
from ..io.candidate_tables import read_candidates
from ..slm_python import candidate_set
from .values import whole

_SCHEMES = [name for name, taken in schemes.ARGUMENTS.items() if "num_candidates" in taken]
_SCHEME = "designed"
_CANDIDATES = 16


def add_arguments(parser: argparse.ArgumentParser, layout: str, several: bool = False) -> None:
    """With `several`, --scheme, -U and --table take one or more values, for make_sets()."""
    add = parser.add_argument_group("signal").add_argument
    add("-N", "--fft-len", type=whole(1), default=64, help="FFT length (64)")
    if several:
        add("--scheme", type=_schemes, nargs="+", action="extend",
            help=f"candidate sets, of {', '.join(_SCHEMES)} ({_SCHEME})")
        add("--table", type=Path, nargs="+", action="extend", default=[], metavar="FILE",
            help="sets of your own, with a row for each candidate: a CSV table of the subblocks' "
            "shifts, or of all N carriers' phases in radians, or an .npz file with the arrays "
            "shifts and phases of from_table")
        add("-U", "--candidates", type=_counts, nargs="+", action="extend", metavar="U",
            help=f"numbers of candidates, such as 4 16 64 ({_CANDIDATES})")
    else:
        add("--scheme", choices=_SCHEMES, default=_SCHEME, help="the candidate set (%(default)s)")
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


def _schemes(text: str) -> list[str]:
    """Takes designed,mj for designed mj."""
    names = text.rstrip(",").split(",")
    if not set(names) <= set(_SCHEMES):
        raise argparse.ArgumentTypeError(f"'{text}' must be one of {', '.join(_SCHEMES)}")
    return names


def make_sets(arguments: argparse.Namespace) -> dict[str, candidate_set]:
    """A named set for each distinct scheme and value of -U, and for each table."""
    counts = dict.fromkeys(sum(arguments.candidates or [[_CANDIDATES]], []))
    names = list(dict.fromkeys(sum(arguments.scheme or [[]], [])))
    if not names and (arguments.candidates or not arguments.table):
        names = [_SCHEME]
    _check_options(arguments, names)
    sets = {
        name if len(counts) == 1 else f"{name}, U = {count}": _make(arguments, name, count)
        for name in names for count in counts
    }
    for path in arguments.table:
        name = path.name if path.name not in (*sets, "plain", "precoder") else str(path.resolve())
        sets[name] = read_candidates(path, arguments.fft_len)
    return sets


def make_set(arguments: argparse.Namespace) -> candidate_set:
    _check_options(arguments, [arguments.scheme])
    return _make(arguments, arguments.scheme, arguments.candidates)


def _check_options(arguments: argparse.Namespace, names: list[str]) -> None:
    for option in "stages", "fraction":
        value = getattr(arguments, option)
        if value is not None and not any(option in schemes.ARGUMENTS[name] for name in names):
            users = " and ".join(names or ["a table"])
            verb = "have" if len(names) > 1 else "has"
            raise ValueError(f"--{option} is {value}, but {users} {verb} none; leave it out")


def _make(arguments: argparse.Namespace, scheme: str, count: int) -> candidate_set:
    given = ((name, getattr(arguments, name)) for name in ("seed", "stages", "fraction"))
    taken = schemes.ARGUMENTS[scheme]
    options = {name: value for name, value in given if name in taken and value is not None}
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
