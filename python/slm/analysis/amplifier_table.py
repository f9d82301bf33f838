# SPDX-License-Identifier: GPL-3.0-or-later
"""The file that holds an amplifier's AM/AM and AM/PM curves."""

import math
import os
import re
import warnings
from pathlib import Path
from typing import NamedTuple, Optional, Union

import numpy as np

from ..io.output import save
from ..io.spreadsheet import Row, quantity, read_rows
from .measured_amplifier import Conditions, MeasuredAmplifier

_COLUMNS = "input and output in dB or dBm, and optionally phase in degrees"
_OWN_HEADINGS = "input_db", "output_db", "phase_deg"
# The further columns of a table that this module writes, in the order of Conditions' fields.
_CONDITION_HEADINGS = "radio_gain_db", "frequency_hz", "saturated"
_LEAST_ROWS = 3
_LEAST_SPAN_DB = 3

# No amplifier's phase moves this fast with its input, in degrees and in degrees per dB.
_PHASE_JUMP, _PHASE_SLOPE = 10, 20

# The first of these that a heading matches decides, so that "output phase" is the phase.
_ROLES = {
    "unused": r"temp\w*|pae|eff\w*",
    "phase": r"phase\w*|ph|d?phi|theta|δ?[φθ]|(am ?(to )?)?pm|arg|angle|deg|degrees?|m?rad|"
             r"radians?|°",
    "frequency": r"freq\w*",
    "other": r"current|acl?[pl]?r|evm|loss|dc|supply|compression",
    "gain": r"gain|s21",
    "output": r"p?out|output|outputpower|po|am ?(to )?am",
    "input": r"p?in|input|inputpower|pi|drive",
}
_LINEAR_UNITS = r"[mukμ]?w|[muμ]?v(rms|pp)?|(milli)?watts?|volts?|lin|linear"


class _Mistake(Exception):
    def __init__(self, row: Row, cause: str) -> None:
        super().__init__(f"line {row.line}: {cause}")


class _Header(NamedTuple):
    row: Row
    columns: dict[str, int]  # by role
    by_name: bool  # whether the headings say which column is the input and which the output


def _words(heading: str) -> str:
    """ "P_in [dBm]" and "inputPower_dBm" become "p in dbm" and "input power dbm"."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z]|dB)", " ", heading)
    words = " ".join(re.findall(r"[^\W_]+|°", spaced.lower()))
    return re.sub(r"(?<=\w) in (?=db|deg|rad|m?w)", " ", words)


def _has(pattern: str, heading: str) -> bool:
    return re.search(rf"(^| )({pattern})( |$)", _words(heading)) is not None


def _role(heading: str) -> Optional[str]:
    return next((role for role, pattern in _ROLES.items() if _has(pattern, heading)), None)


def _named_columns(row: Row) -> dict[str, int]:
    roles = [_role(cell) for cell in row.cells]
    for role in "input", "output", "phase", *(() if "output" in roles else ("gain",)):
        if roles.count(role) > 1:
            names = " and ".join(f"'{c}'" for c, r in zip(row.cells, roles) if r == role)
            raise _Mistake(row, f"{names} could each be the {role}; keep one of them")
    return {role: n for n, role in enumerate(roles) if role}


def _is_header(row: Row) -> bool:
    roles = set(map(_role, row.cells))
    return row.numbers() == 0 and "input" in roles and bool(roles & {"output", "gain"})


def _with_units(header: Row, below: list[Row]) -> Row:
    """Adds to each heading what the rows of text beneath it say."""
    cells = list(header.cells)
    for row in below:
        for n, cell in enumerate(row.cells[:len(cells)]):
            cells[n] = f"{cells[n]} {cell}".strip()
    return header._replace(cells=cells)


def _split_header(rows: list[Row]) -> tuple[_Header, list[Row]]:
    """Returns the header, and the rows from the first with numbers."""
    holds_data = [row.numbers() > 1 and not row.is_comment for row in rows]
    named = next((n for n, row in enumerate(rows) if _is_header(row)), 0)
    if not any(holds_data[named:]):
        for row in (row for row in rows if row.numbers() and not row.is_comment):
            raise _Mistake(row, f"it has only one number; the columns must be {_COLUMNS}")
        raise ValueError(f"holds no rows of numbers; its columns must be {_COLUMNS}")
    start = holds_data.index(True, named)
    # A title may look like a header too, so the last one above the numbers counts.
    named = max((n for n in range(start) if _is_header(rows[n])), default=-1)
    if named >= 0:
        between = [row for row in rows[named + 1:start] if not row.is_comment]
        header = _with_units(rows[named], [row for row in between if row.numbers() == 0])
        data = [row for row in between if row.numbers()] + rows[start:]
        return _Header(header, _named_columns(header), True), data

    first = rows[start]
    used = [n for n, cell in enumerate(first.cells) if cell]
    above = rows[start - 1] if start and len(rows[start - 1].cells) > used[-1] else None
    if len(used) > 3:
        raise _Mistake(above or first, f"there are {len(used)} columns, and no headings say which "
                       "are the input and the output; name them input, output and phase")
    columns = dict(zip(("input", "output", "phase"), used))
    for role, n in columns.items():
        if above and _role(above.cells[n]) not in (None, role):
            raise _Mistake(above, f"'{above.cells[n]}' stands where the {role} is expected; name "
                           "the columns input, output and phase")
    if above and "phase" in columns and _role(above.cells[columns["phase"]]) is None:
        raise _Mistake(above, f"'{above.cells[columns['phase']]}' may or may not be the phase; "
                       "name the columns input, output and phase")
    blank = first._replace(cells=[""] * (used[-1] + 1))
    return _Header(above or blank, columns, False), rows[start:]


def _value(header: _Header, row: Row, role: str) -> float:
    """In dB or in degrees."""
    n = header.columns[role]
    cell = _cell(row, n)
    found = quantity(cell)
    if found is None:
        shown = f"'{cell}'" if cell else "missing"
        raise _Mistake(row, f"the {role} is {shown}; it must be a number")
    heading = header.row.cells[n]
    if role == "phase":
        if found.unit and _role(found.unit) != "phase":
            raise _Mistake(row, f"the phase is '{cell}'; it must be in degrees")
        unit = found.unit or heading
        if re.search(r"(/|per) ?db", unit.lower()):
            raise _Mistake(header.row, f"'{heading}' is a change of phase per dB; the column must "
                           "hold the phase itself, in degrees")
        radians = 1e-3 if _has("mrad", unit) else 1 if _has(r"(phase)?rad(ians?)?", unit) else 0
        return float(np.rad2deg(radians * found.value)) if radians else found.value
    if _has(_LINEAR_UNITS, heading) and not _has(r"db\w*", heading):
        raise _Mistake(header.row, f"'{heading}' is not in dB or dBm; convert that column")
    if _has("back ?off|[io]bo", heading):
        raise _Mistake(header.row, f"'{heading}' is a back-off, whose sign is a matter of "
                       "convention; give levels that rise with the power")
    if found.unit and not found.unit.lower().startswith("db") or abs(found.value) > 200:
        raise _Mistake(row, f"the {role} is '{cell}'; it must be in dB or dBm, within +-200")
    return found.value


def _cell(row: Row, column: int) -> str:
    return row.cells[column] if column < len(row.cells) else ""


def _check_one_frequency(rows: list[Row], column: int) -> None:
    stated = [(row, found) for row in rows if (found := quantity(_cell(row, column)))]
    for row, found in stated:
        # A frequency counter's readings differ in their last digits.
        if not math.isclose(found.value, stated[0][1].value, rel_tol=1e-4):
            raise _Mistake(row, f"the frequency differs from that on line {stated[0][0].line}; "
                           "keep a single sweep")


def _points(header: _Header, rows: list[Row]) -> list[tuple[float, float, float, Row]]:
    """Input, output and phase of each row, by rising input."""
    rows = [row for row in rows if not row.is_comment and not _is_header(row)]
    while rows[-1].numbers() == 0:  # notes beneath the table
        rows.pop()
    columns = dict(header.columns)
    if "phase" in columns and not any(_cell(row, columns["phase"]) for row in rows):
        del columns["phase"]
    if "frequency" in columns:
        _check_one_frequency(rows, columns["frequency"])
    points: dict[float, tuple[float, float, float, Row]] = {}
    for row in rows:
        if any(map(quantity, row.cells[len(header.row.cells):])):
            raise _Mistake(row, f"it has {len(row.cells)} values for {len(header.row.cells)} "
                           "columns; with decimal commas, separate the columns by semicolons")
        level = _value(header, row, "input")
        output = (
            _value(header, row, "output") if "output" in columns
            else level + _value(header, row, "gain")
        )
        point = level, output, _value(header, row, "phase") if "phase" in columns else 0.0, row
        earlier = points.setdefault(level, point)
        if earlier[:3] != point[:3]:
            raise _Mistake(row, f"the input {level:g} is on line {earlier[3].line} too, with other "
                           "values; keep a single sweep")
    return [points[level] for level in sorted(points)]


def _check_shape(inputs: np.ndarray, outputs: np.ndarray, rows: list[Row], by_name: bool) -> None:
    """Refuses curves that no amplifier has, which are typing mistakes or other quantities."""
    if len(inputs) < _LEAST_ROWS or inputs[-1] - inputs[0] < _LEAST_SPAN_DB:
        raise ValueError(
            f"has {len(inputs)} input levels over {inputs[-1] - inputs[0]:g} dB; it needs at least "
            f"{_LEAST_ROWS} over {_LEAST_SPAN_DB} dB, in dB or dBm"
        )
    steps, rises = np.diff(inputs), np.diff(outputs)
    for n in np.flatnonzero((rises > 2 * steps + 1) | (rises < -steps - 1))[:1]:
        raise _Mistake(rows[n + 1], f"the output changes by {rises[n]:g} dB from line "
                       f"{rows[n].line}, but the input by only {steps[n]:g} dB; check both lines")
    n = int(np.searchsorted(inputs, inputs[0] + _LEAST_SPAN_DB))
    slope = (outputs[n] - outputs[0]) / (inputs[n] - inputs[0])
    if not 0.7 < slope < 1.5:
        raise _Mistake(rows[n], f"from line {rows[0].line} the output rises by {slope:.2f} dB per "
                       "dB of input, where about 1 is expected; the table must start in the linear "
                       "range, and a column of gains must have the heading gain")
    gains = outputs - inputs
    if not by_name and gains[-1] > max(gains[0], gains[:-1].max() - 0.01) + 0.005:
        raise _Mistake(rows[-1], "the gain is highest at the highest input, so the columns may be "
                       "swapped; name them input, output and phase")


def _check_phase(
    inputs: np.ndarray, outputs: np.ndarray, phases: np.ndarray, rows: list[Row], by_name: bool
) -> None:
    steps, shifts = np.diff(inputs), (np.diff(phases) + 180) % 360 - 180
    for n in np.flatnonzero(abs(shifts) > _PHASE_JUMP + _PHASE_SLOPE * steps)[:1]:
        raise _Mistake(rows[n + 1], f"the phase changes by {shifts[n]:g} degrees from line "
                       f"{rows[n].line}, but the input by only {steps[n]:g} dB; check both lines")
    if not by_name and phases.any() and np.allclose(phases, outputs - inputs, atol=0.15):
        raise _Mistake(rows[0], "the third column is the gain, where the phase is expected; name "
                       "the columns input, output and gain")


def _unknown_columns(header: _Header, first: Row) -> list[str]:
    """The headings of the columns of numbers that could be the phase under another name."""
    return [
        heading for n, heading in enumerate(header.row.cells)
        if _words(heading) and n not in header.columns.values() and _role(heading) is None
        and quantity(_cell(first, n)) and "%" not in heading
        and not _has(rf"{_LINEAR_UNITS}|db\w*|m?a|[kmg]?hz", heading)
    ]


def _conditions(header: _Header, first: Row) -> Optional[Conditions]:
    """None for a table that this module did not write."""
    cells = {_words(heading): _cell(first, n) for n, heading in enumerate(header.row.cells)}

    def cell_under(heading: str) -> Optional[str]:
        """A spreadsheet may have respelled the heading, and added to it."""
        return next((cells[own] for own in cells if f"{own} ".startswith(f"{_words(heading)} ")),
                    None)

    def stated(heading: str) -> Optional[float]:
        if not (cell := cell_under(heading)):
            return None
        in_thousands = re.fullmatch(r"\d{1,3}([,. ]\d{3}){2,}", cell)
        if (found := quantity(re.sub(r"\D", "", cell) if in_thousands else cell)) is None:
            raise _Mistake(first, f"{heading} is '{cell}'; it must be a number")
        return found.value

    if None in map(cell_under, (_OWN_HEADINGS[0], _CONDITION_HEADINGS[-1])):
        return None
    gain_db, frequency, saturated = map(stated, _CONDITION_HEADINGS)
    return Conditions(gain_db, frequency, bool(saturated))


def write_amplifier(path: Union[str, os.PathLike], amplifier: MeasuredAmplifier) -> None:
    """Saves the table as CSV. Each condition that is known gets a column of its own."""
    known = {
        heading: f"{value:.12g}"
        for heading, value in zip(_CONDITION_HEADINGS, amplifier.conditions or ())
        if value is not None
    }
    lines = [(*_OWN_HEADINGS, *known)]
    for row in np.transpose(amplifier.columns).round(4) + 0.0:
        lines.append((*(f"{value:.4f}" for value in row), *known.values()))
    save(Path(path), "".join(",".join(line) + "\n" for line in lines).encode())


def read_amplifier(path: Union[str, os.PathLike]) -> MeasuredAmplifier:
    """Reads a CSV table of input and output in dB or dBm, and optionally phase in degrees.

    Headings may name the columns in any order, and a column of gains may stand in for the output.
    A table that could be read in two ways raises ValueError with the line and the cause. If it
    has no phase but a column of unknown meaning, a Python warning says so.
    """
    rows = read_rows(Path(path))
    try:
        header, rows = _split_header(rows)
        points = _points(header, rows)
        inputs, outputs, phases = np.transpose([point[:3] for point in points])
        rows = [point[3] for point in points]
        _check_shape(inputs, outputs, rows, header.by_name)
        _check_phase(inputs, outputs, phases, rows, header.by_name)
        conditions = _conditions(header, rows[0])
    except _Mistake as mistake:
        raise ValueError(f"{path}, {mistake}") from None
    except ValueError as reason:
        raise ValueError(f"{path} {reason}") from None
    if "phase" not in header.columns and (unknown := _unknown_columns(header, rows[0])):
        warnings.warn(
            f"{path} has no column named phase, so the amplifier is taken to have no AM/PM. "
            f"If the phase is in {' or '.join(map(repr, unknown))}, rename that column",
            stacklevel=2,
        )
    return MeasuredAmplifier(inputs, outputs, phases, conditions)
