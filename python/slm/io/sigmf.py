# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads and writes the metadata of SigMF recordings (sigmf.org), and writes their archives."""

import io
import json
import tarfile
import time
from pathlib import Path
from typing import IO, Any, Mapping, NamedTuple, Optional

META, DATA, ARCHIVE = SUFFIXES = ".sigmf-meta", ".sigmf-data", ".sigmf"
COLLECTION = ".sigmf-collection"

MAX_METADATA_BYTES = 64 << 20

_VERSION = "1.2.0"
# The extension namespace that docs/gr_slm.sigmf-ext.md defines.
_NAMESPACE = "gr_slm"
_EXTENSION = {"name": _NAMESPACE, "version": "1.0.0", "optional": True}


def files_of(path: Path) -> tuple[Path, ...]:
    """The metadata and the data file, if `path` names one of such a pair; else `path`."""
    if path.suffix.lower() not in (META, DATA):
        return (path,)
    return tuple(path.with_suffix(s.upper() if path.suffix.isupper() else s) for s in (META, DATA))


class Metadata(NamedTuple):
    datatype: str
    dataset: Optional[str]  # the data file's name, if it is not the usual one
    header_bytes: int  # of all capture segments together
    trailing_bytes: int
    least_samples: int  # what the annotations imply
    sha512: Optional[str]
    channels: int = 1
    segments: tuple[tuple[int, int], ...] = ()  # each capture's first sample and header bytes
    rate: Optional[float] = None
    options: Mapping[str, Any] = {}  # the global fields of our namespace, without its prefix
    document: Mapping[str, Any] = {}  # all of the metadata


def parse(text: bytes, source: Path) -> Metadata:
    """Reads UTF-8, -16 or -32, with or without a byte-order mark."""
    if len(text) >= MAX_METADATA_BYTES:
        raise ValueError(
            f"{source} has {MAX_METADATA_BYTES >> 20} MiB of SigMF metadata or more, "
            "which is unsupported"
        )
    try:
        document = json.loads(text)
        if not (isinstance(document, dict) and "collection" in document.keys() - {"global"}):
            return _fields(document)
    except UnicodeDecodeError as error:
        problem = f"byte {error.start} is not valid {error.encoding}; save it as UTF-8"
    except json.JSONDecodeError as error:
        problem = f"it is not valid JSON ({error.msg}, at line {error.lineno})"
    except RecursionError:
        problem = "it is nested too deeply"
    except ValueError as error:
        problem = str(error)
    else:
        raise ValueError(
            f"{source} is a SigMF collection, which is unsupported; name one of its recordings"
        )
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
    if channels == 0:
        raise ValueError("'core:num_channels' is 0; it must be 1 or more")
    segments = sorted(
        (_get(capture, "core:sample_start", int, 0), _get(capture, "core:header_bytes", int, 0))
        for capture in _get(document, "captures", list, [])
    )
    ends = [
        _get(part, "core:sample_start", int, 0) + _get(part, "core:sample_count", int, 0)
        for part in _get(document, "annotations", list, [])
    ]
    # Indices should count from 'core:offset', but some writers count segments from the file.
    offset = _get(overall, "core:offset", int, 0)
    origin = offset if segments and segments[0][0] >= offset else 0
    rate = overall.get("core:sample_rate")
    prefix = f"{_NAMESPACE}:"
    return Metadata(
        datatype,
        _get(overall, "core:dataset", str, None),
        sum(header for _, header in segments),
        _get(overall, "core:trailing_bytes", int, 0),
        max(ends, default=0) - offset,
        _get(overall, "core:sha512", str, None),
        channels,
        tuple((start - origin, header) for start, header in segments),
        rate if isinstance(rate, (int, float)) and rate > 0 else None,
        {key[len(prefix):]: value for key, value in overall.items() if key.startswith(prefix)},
        document,
    )


def serialise(document: Mapping[str, Any]) -> bytes:
    return json.dumps(document, indent=2).encode() + b"\n"


def describe(
    count: int,
    sha512: str,
    rate: Optional[float],
    frequency: Optional[float],
    datatype: str = "cf32_le",
    options: Optional[Mapping[str, Any]] = None,
) -> bytes:
    """The metadata for `count` samples from the modem. `options` go into our own namespace."""
    overall: dict[str, Any] = {
        "core:datatype": datatype,
        "core:version": _VERSION,
        "core:recorder": "gr_slm",
        "core:sha512": sha512,
    }
    capture: dict[str, Any] = {"core:sample_start": 0}
    if rate is not None:
        overall["core:sample_rate"] = rate
    if frequency is not None:
        capture["core:frequency"] = frequency
    if options:
        overall["core:extensions"] = [_EXTENSION]
        overall |= {f"{_NAMESPACE}:{name}": value for name, value in options.items()}
    whole = {"core:sample_start": 0, "core:sample_count": count, "core:label": "gr-slm"}
    return serialise({"global": overall, "captures": [capture], "annotations": [whole]})


def write_archive(
    file: IO[bytes], name: str, metadata: bytes, samples: IO[bytes], size: int
) -> None:
    """Writes the folder `name` and a recording of that name in it, as POSIX.1-2001 tar."""
    with tarfile.open(fileobj=file, mode="w", format=tarfile.PAX_FORMAT) as archive:
        folder = tarfile.TarInfo(name)
        folder.type, folder.mode, folder.mtime = tarfile.DIRTYPE, 0o755, int(time.time())
        archive.addfile(folder)
        parts = (META, io.BytesIO(metadata), len(metadata)), (DATA, samples, size)
        for suffix, content, length in parts:
            member = tarfile.TarInfo(f"{name}/{name}{suffix}")
            member.size, member.mtime = length, folder.mtime
            archive.addfile(member, content)
