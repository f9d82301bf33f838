# SPDX-License-Identifier: GPL-3.0-or-later
"""The metadata of SigMF recordings (sigmf.org), as far as one complex channel needs it."""

import json
from pathlib import Path
from typing import Any, NamedTuple, Optional

META, DATA, ARCHIVE = SUFFIXES = ".sigmf-meta", ".sigmf-data", ".sigmf"

MAX_METADATA_BYTES = 64 << 20


def files_of(path: Path) -> tuple[Path, ...]:
    """The metadata and the data file, if `path` names one of such a pair; else `path`."""
    if path.suffix.lower() not in (META, DATA):
        return (path,)
    return tuple(path.with_suffix(s.upper() if path.suffix.isupper() else s) for s in (META, DATA))


class Metadata(NamedTuple):
    datatype: str
    dataset: Optional[str]  # the data file's name, if it is not the usual one
    header_bytes: int
    trailing_bytes: int
    least_samples: int  # what the captures and annotations imply
    sha512: Optional[str]


def parse(text: bytes, source: Path) -> Metadata:
    """Reads UTF-8, -16 or -32, with or without a byte-order mark."""
    try:
        return _fields(json.loads(text))
    except UnicodeDecodeError as error:
        problem = f"byte {error.start} is not valid {error.encoding}; save it as UTF-8"
    except json.JSONDecodeError as error:
        problem = f"it is not valid JSON ({error.msg}, at line {error.lineno})"
    except RecursionError:
        problem = "it is nested too deeply"
    except ValueError as error:
        problem = str(error)
    raise ValueError(f"broken SigMF metadata in {source}: {problem}")


def _get(section: Any, key: str, kind: type, default: Any) -> Any:
    if not isinstance(section, dict):
        raise ValueError(f"{section!r:.40} stands where an object with '{key}' belongs")
    value = section.get(key)
    if value is None:
        return default
    if kind is int and isinstance(value, float) and value.is_integer():
        value = int(value)
    if type(value) is not kind or (isinstance(value, int) and value < 0):
        wanted = {int: "a count", str: "text", list: "a list", dict: "an object"}[kind]
        raise ValueError(f"'{key}' is {value!r:.40}; it must be {wanted}")
    return value


def _fields(document: Any) -> Metadata:
    overall = _get(document, "global", dict, {})
    datatype = _get(overall, "core:datatype", str, None)
    if datatype is None:
        raise ValueError("'global' has no 'core:datatype', such as \"cf32_le\"")
    channels = _get(overall, "core:num_channels", int, 1)
    if channels != 1:
        raise ValueError(f"'core:num_channels' is {channels}; only 1 is supported")
    captures = _get(document, "captures", list, [])
    headers = [_get(capture, "core:header_bytes", int, 0) for capture in captures]
    if any(headers[1:]):
        raise ValueError("'core:header_bytes' is supported in the first capture only")
    ends = [
        _get(part, "core:sample_start", int, 0) + _get(part, "core:sample_count", int, 0)
        for part in captures + _get(document, "annotations", list, [])
    ]
    return Metadata(
        datatype,
        _get(overall, "core:dataset", str, None),
        sum(headers),
        _get(overall, "core:trailing_bytes", int, 0),
        max(ends, default=0) - _get(overall, "core:offset", int, 0),
        _get(overall, "core:sha512", str, None),
    )


def describe(
    count: int, sha512: str, rate: Optional[float], frequency: Optional[float]
) -> bytes:
    """The metadata for `count` cf32 samples from the modem."""
    overall: dict[str, Any] = {
        "core:datatype": "cf32_le",
        "core:version": "1.0.0",
        "core:recorder": "gr_slm",
        "core:sha512": sha512,
    }
    capture: dict[str, Any] = {"core:sample_start": 0}
    if rate is not None:
        overall["core:sample_rate"] = rate
    if frequency is not None:
        capture["core:frequency"] = frequency
    whole = {"core:sample_start": 0, "core:sample_count": count, "core:label": "gr-slm"}
    document = {"global": overall, "captures": [capture], "annotations": [whole]}
    return json.dumps(document, indent=2).encode() + b"\n"
