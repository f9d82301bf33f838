# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes the type stub of the bindings that were built in the folder given.

It takes names, arguments, defaults and documentation from the module itself, so the stub cannot
drift from it.
"""

import ast
import importlib
import inspect
import re
import sys
import textwrap
from pathlib import Path
from typing import Any, Iterator

import gnuradio

MODULE = "gnuradio.slm.slm_python"
HEADER = '''"""The C++ bindings. The build writes this stub from them."""

import collections.abc
import typing
from typing import *

import gnuradio.digital.digital_python
import gnuradio.gr.gr_python
import numpy
import numpy.typing
'''

# The bindings take most arguments as any object and check them themselves, so pybind11 does not
# know their types. A name means the same everywhere. One that is not listed here has the type of
# its default, or else any type.
_NAMES_OF_TYPE = {
    "int": "bits cp_len fft_len n num_candidates oversample packet_len stages u window",
    "float": "backoff_db bandwidth evm_db level max_phase silence_db target_papr_db",
    "str": "code_rate",
    "candidate_set": "candidates",
    "numpy.ndarray[Any, Any]": "out",
    "numpy.typing.ArrayLike": "input_db output_db phase_deg samples symbols sync_word1 sync_word2",
    "Iterable[int]": "fixed_carriers",
    "Iterable[Iterable[int]]": "occupied_carriers pilot_carriers shifts",
    "Iterable[Iterable[float]]": "bands phases",
    "Iterable[Iterable[complex]]": "pilot_symbols",
}
TYPES = {name: kind for kind, names in _NAMES_OF_TYPE.items() for name in names.split()}

_SIGNATURE = re.compile(r"^(?:\d+\. )?\w*\((.*)\) -> (.+)\n?", re.M)


def split_arguments(text: str) -> Iterator[str]:
    depth = start = 0
    for token in re.finditer(r"'[^']*'|[][(){}<>,]", text):
        depth += (token[0] in "[({<") - (token[0] in "])}>")
        if token[0] == "," and depth == 0:
            yield text[start:token.start()].strip()
            start = token.end()
    if text:
        yield text[start:].strip()


def annotation(text: str) -> str:
    """Turns pybind11's name of a type, which differs between its versions, into Python's."""
    text = re.sub(r"numpy\.ndarray\[([\w.]+)\]", r"numpy.typing.NDArray[\1]", text)
    text = re.sub(r"\b(iterable|sequence)\b", lambda word: word[0].title(), text)
    text = text.replace(f"{MODULE}.", "")
    is_unknown = "::" in text or text in ("object", "handle", "buffer", "function", "capsule")
    return "Any" if is_unknown else text


def parameter(text: str) -> str:
    declared, _, default = text.partition(" = ")
    name, _, kind = declared.partition(": ")
    if name == "self" or not kind:
        return name
    try:
        value = ast.literal_eval(default)
    except (SyntaxError, ValueError):
        value = ...
    kind = annotation(kind)
    if kind == "Any":
        is_plain = isinstance(value, (int, float, str))
        kind = TYPES.get(name, type(value).__name__ if is_plain else kind)
    elif kind.startswith("numpy.typing.NDArray"):
        kind = "numpy.typing.ArrayLike"
    elif kind == "str" and name.startswith("arg"):
        kind = "Union[str, bytes]"  # Both become a std::string, and no name says which is meant.
    kind = re.sub(r"\b[Ll]ist\[", "Iterable[", kind)
    if value is None:
        kind = f"Optional[{kind}]"
    return f"{name}: {kind}" + (f" = {'...' if value is ... else default}" if default else "")


def block(header: str, doc: str, members: list[str]) -> str:
    doc = doc.strip().replace("\\", "\\\\").replace('"', '\\"')
    body = "\n".join([f'"""{doc}"""'] * bool(doc) + members) or "..."
    return f"{header}:\n{textwrap.indent(body, '    ')}"


def function(name: str, doc: str, decorator: str = "") -> Iterator[str]:
    _, *parts = _SIGNATURE.split(doc.split("Overloaded function.\n")[-1])
    decorator = "@overload\n" * (len(parts) > 3) + decorator
    for arguments, result, text in zip(parts[::3], parts[1::3], parts[2::3]):
        parameters = ", ".join(map(parameter, split_arguments(arguments)))
        yield block(f"{decorator}def {name}({parameters}) -> {annotation(result)}", text, [])


def declarations(owner: Any) -> Iterator[str]:
    """Those of a module or a class."""
    for name, stored in vars(owner).items():
        if "_pybind11" in name or name in ("__eq__", "__ne__"):  # These two take any object.
            continue
        value = getattr(owner, name)
        if inspect.isbuiltin(getattr(stored, "__func__", stored)):
            decorator = "@staticmethod\n" * isinstance(stored, staticmethod)
            yield from function(name, value.__doc__ or "", decorator)
        elif name.startswith("__"):
            continue
        elif inspect.isclass(value):
            bases = (annotation(f"{base.__module__}.{base.__name__}") for base in value.__bases__)
            listed = ", ".join(base for base in bases if not base.startswith("pybind11"))
            yield block(f"class {name}({listed})", value.__doc__ or "", [*declarations(value)])
        elif isinstance(stored, property):
            getter = _SIGNATURE.match(stored.fget.__doc__ or "")
            yield f"{name}: {annotation(getter[2]) if getter else 'Any'}"
        else:
            is_plain = type(value) in (bool, int, float, str, bytes, dict, list, tuple)
            yield f"{name}: {type(value).__name__ if is_plain else 'Any'}"


def main(folder: Path) -> None:
    gnuradio.__path__.insert(0, str(folder / "gnuradio"))  # ahead of an installed copy
    stub = "\n\n".join([HEADER, *declarations(importlib.import_module(MODULE))]) + "\n"
    ast.parse(stub)
    folder.joinpath(*MODULE.split(".")).with_suffix(".pyi").write_text(stub, "utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
