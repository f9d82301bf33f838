# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes the parts of generated flowgraphs, mostly C++, that are too long for GRC's templates.

A `parameter` is what a template sees: str() gives its source code, and calling it gives its value.
`parameters` is the template's context, which holds all of them by name.
"""

import json
from typing import Any

import numpy as np

from .carriers import Layout
from .grc_editor import follows_n, scheme_parameters


def factory_call(parameters: Any, cpp: bool = False) -> str:
    """The call that makes the set of a candidate set variable, without the name of its class."""
    in_cpp = {"shifts": _value, "phases": _value, "fraction": scalar, "subblock_stages": scalar}
    writers = in_cpp if cpp else {}
    scheme, fixed = str(parameters["scheme"]), parameters["fixed_carriers"]
    arguments = (writers.get(name, str)(parameters[name]) for name in scheme_parameters(scheme))
    call = f"{scheme}({', '.join(arguments)})"
    if str(fixed) == "()":
        return call
    carriers = table([one for entry in fixed() for one in np.ravel(entry)]) if cpp else fixed
    return f"{call}.with_fixed_carriers({carriers})"


def set_active(parameters: Any, cpp: bool = False) -> str:
    """The call that applies Active Candidates, where 0 means all of them.

    GRC underlines each parameter whose name occurs anywhere in the text of a callback. Written
    out in a block file, this call would mark Candidates as changeable too.
    """
    active, count = parameters["active"], parameters["candidates"]().num_candidates()
    argument = f"{active} > 0 ? {active} : {count}" if cpp else f"{active} or {count}"
    return f"set_active_candidates({argument})"


def carrier_list(parameters: Any, name: str) -> str:
    """The Python for one of a modem's three carrier parameters."""
    if not follows_n(parameters[name]()):
        return str(parameters[name])
    code = str(parameters["candidates"])
    return f"slm.carriers.wifi({code if code.isidentifier() else f'({code})'}.fft_len()).{name}"


def modem(parameters: Any, block: str, *own_options: str) -> str:
    """The C++ that makes ofdm_tx or ofdm_rx. `own_options` are those that only this block has."""
    name, chosen = str(parameters["id"]), candidates(parameters["candidates"])
    options = {
        key: f"slm::carriers::wifi({chosen}.fft_len()).{key}"
        if follows_n(parameters[key]()) else _value(parameters[key])
        for key in Layout._fields
    }
    for key in "sync_word1", "sync_word2":
        if parameters[key]() is not None:
            options[key] = f"std::vector<gr_complex>{_value(parameters[key])}"
    options |= {key: str(parameters[key]) for key in ("cp_len", "bps_header", "bps_payload")}
    for key in "packet_length_tag_key", "scramble_bits", "debug_log", *own_options:
        if parameters[key]() is not None:
            options[key] = scalar(parameters[key])
    if "evm_db" in options and not isinstance(parameters["evm_db"](), str):
        options["evm_db"] = f"double({options['evm_db']})"  # A variant does not convert an int.
    return "\n".join([
        f"slm::modem_options {name}_options;",
        *(f"{name}_options.{key} = {code};" for key, code in options.items()),
        f"this->{name} = slm::{block}::make({chosen}, {name}_options);",
    ])


def scalar(parameter: Any) -> str:
    """The C++ for a number, a string, a truth value or None.

    A variable keeps its name. Any other expression becomes its value, because C++ would round
    1 / 64 down to 0 and has no ** operator.
    """
    value, code = parameter(), str(parameter)
    if value is None:
        return "std::nullopt"
    if code.isidentifier() and code not in ("True", "False"):
        return code
    if isinstance(value, (str, bool)):
        return json.dumps(value, ensure_ascii=False)
    return str(value)


def _value(parameter: Any) -> str:
    return table(parameter())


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
