# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes the code that GRC's templates would be too clumsy for, most of it C++."""

from typing import Any

import numpy as np

_FACTORY_ARGUMENTS = {
    "designed": "num_candidates stages",
    "mj": "num_candidates stages",
    "random": "num_candidates stages seed",
    "conventional": "num_candidates seed",
    "lim": "num_candidates sign_stages seed",
    "partial": "num_candidates sign_stages seed fraction",
    "from_table": "shifts phases",
}


def factory_arguments(parameters: Any, cpp: bool = False) -> str:
    """The arguments that the scheme of a candidate set variable takes."""
    names = ["fft_len", *_FACTORY_ARGUMENTS[str(parameters["scheme"])].split()]
    return ", ".join(
        table(parameters[name]()) if cpp and name in ("shifts", "phases") else str(parameters[name])
        for name in names
    )


def candidates(code: str) -> str:
    """The C++ for a candidate set, given as a variable's name or a factory call."""
    return f"{code}_set" if code.isidentifier() else code.replace(".", "::", 2)


def table(value: Any) -> str:
    """The C++ for a number, or for nested lists of numbers."""
    if np.iterable(value):
        return "{" + ", ".join(table(item) for item in value) + "}"
    if np.iscomplexobj(value):
        return f"gr_complex({value.real}, {value.imag})"
    return str(int(value) if value == int(value) else value)


def constellation(value: Any) -> str:
    """The C++ for a stock constellation object, or for None."""
    if value is None:
        return "nullptr"
    return (
        f"digital::constellation_calcdist::make({table(value.points())}, {{}}, "
        f"{value.rotational_symmetry()}, 1, digital::constellation::NO_NORMALIZATION)"
    )
