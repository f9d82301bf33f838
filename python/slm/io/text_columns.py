# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the columns of I and Q among the first lines of a text file."""

import re
from typing import NamedTuple, Optional

from . import spreadsheet
from .spreadsheet import Row

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?", re.I)
_WHOLE = re.compile(r"[-+]?\d+")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
# No pair of whole numbers is written like this, but a fraction with a decimal comma is.
_FRACTION = re.compile(r"-0,\d+|-?(0|[1-9]\d*),0\d+")
_SETTING = re.compile(r"(?!inf|nan)[^\W\d](?!.*\d[.,]\d).{3,}|[a-z]{1,2}", re.I)
_PARTS = {"i", "re", "real", "inphase"}, {"q", "im", "imag", "imaginary", "quadrature"}
_POLAR = {"mag", "magnitude", "abs", "phase", "angle", "deg", "rad", "db", "dbm", "dbfs"}
_HEADER_ROWS = 3  # The names of the columns may have their units and a remark below them.
WANTED = "a recording as text has I and Q in two columns"


class Columns(NamedTuple):
    delimiter: str
    first_line: int  # of the samples, counting from 1
    width: int  # the cells of a row
    parts: tuple[int, int]  # which columns hold I and Q
    are_named: bool  # the header calls them I and Q
    decimal_mark: str


def number(cell: str) -> Optional[float]:
    return float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else None


def find(head: str, name: str) -> Columns:
    """`head` holds whole lines, of which a title, settings and a header may come first."""
    delimiter, rows = spreadsheet.split(head, name)
    start, named = _first_sample(rows, name), None
    for header in range(max(0, start - _HEADER_ROWS), start):
        if found := _named_parts(rows[header]):
            named, below = found, header + 1
    if named:
        start = next(n for n in range(below, len(rows)) if _numbers(rows[n]))
    elif start:
        _refuse_polar(rows[start - 1], name)
    samples = [row for row in rows[start:] if not row.is_comment]
    parts = named or _unnamed_parts(samples, name)
    cells = [row.cells[part] for row in samples for part in parts if part < len(row.cells)]
    _refuse_ambiguous(samples, cells, delimiter, name)
    mark = "," if any("," in cell for cell in cells) else "."
    return Columns(delimiter, samples[0].line, _width(samples[0]), parts, bool(named), mark)


def _width(row: Row) -> int:
    """The number of its cells, without the empty ones at the end."""
    return max(n for n, cell in enumerate(row.cells, 1) if cell)


def _numbers(row: Row) -> list[int]:
    """The columns that hold a number."""
    cells = [] if row.is_comment else row.cells
    return [n for n, cell in enumerate(cells) if _NUMBER.fullmatch(cell)]


def _first_sample(rows: list[Row], name: str) -> int:
    """A setting may have numbers too, but not in the columns in which most rows have them."""
    shapes = [_numbers(row) for row in rows]
    several = [shape for shape in shapes if len(shape) > 1]
    if not several:
        raise ValueError(f"{name} is text without two numbers in a line; {WANTED}")
    usual = several[len(several) // 2]
    start = next(n for n, shape in enumerate(shapes) if {*shape} >= {*usual})
    while start and _is_damaged_sample(rows[start - 1], usual):
        start -= 1
    # pandas calls the columns 0 and 1 if they have no names.
    cells = (cell for row in rows[start:] if not row.is_comment for cell in row.cells if cell)
    if [*filter(None, rows[start].cells)] == ["0", "1"] and not all(map(_WHOLE.fullmatch, cells)):
        return start + 1
    return start


def _is_damaged_sample(row: Row, columns: list[int]) -> bool:
    """It lacks a number, and is no setting such as "Points,1024"."""
    is_setting = len(row.cells) <= columns[-1] or _SETTING.fullmatch(row.cells[0])
    return not is_setting and bool({*_numbers(row)} & {*columns})


def _words(label: str) -> set[str]:
    """The words of a name such as "In-phase (V)", "rx_imag" or "DataQ"."""
    label = re.sub(r"in[-_ ]?phase", "inphase", label, flags=re.I)
    return {word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])", label)}


def _named_parts(header: Row) -> Optional[tuple[int, int]]:
    words = [_words(cell) for cell in header.cells]
    real, imaginary = (
        [n for n, used in enumerate(words) if used & own and not used & other]
        for own, other in (_PARTS, _PARTS[::-1])
    )
    return (real[0], imaginary[0]) if len(real) == len(imaginary) == 1 else None


def _refuse_polar(header: Row, name: str) -> None:
    labels = [cell for cell in header.cells if cell]
    if len(labels) > 1 and not _numbers(header) and any(
        _POLAR & {*re.findall(r"[a-z]+", label.lower())} for label in labels
    ):
        raise ValueError(f"{name} has the columns {', '.join(labels):.80}; {WANTED}")


def _unnamed_parts(samples: list[Row], name: str) -> tuple[int, int]:
    """Two columns of numbers, which may follow one of times or indices."""
    columns = max(map(_numbers, samples[:8]), key=len)
    if len(columns) == 3 and _rises(samples, columns[0]):
        del columns[0]
    if len(columns) != 2:
        raise ValueError(
            f"{name} has {len(columns)} numbers in line {samples[0].line}; {WANTED}. If there "
            "are more, name those two I and Q in a header"
        )
    return columns[0], columns[1]


def _rises(samples: list[Row], column: int) -> bool:
    """Whether a column holds times or indices. They may be too coarse to change in every row."""
    cells = (row.cells[column] for row in samples if column < len(row.cells))
    values = [value for value in map(number, cells) if value is not None]
    return values == sorted(values) and 2 * len({*values}) > len(values) > 1


def _refuse_ambiguous(samples: list[Row], cells: list[str], delimiter: str, name: str) -> None:
    marked = [cell for cell in cells if not _WHOLE.fullmatch(cell)]
    bare = {abs(int(cell)) for cell in cells if _WHOLE.fullmatch(cell)}
    if marked and all(map(_THOUSANDS.fullmatch, marked)) and max(bare, default=0) > 9:
        raise ValueError(
            f"{name} has numbers such as {marked[0]}, which may be fractions or thousands; "
            "save it without a separator for thousands"
        )
    lines = (",".join(row.cells) for row in samples)
    if delimiter == "," and (fraction := next(filter(_FRACTION.fullmatch, lines), None)):
        if not any(row.cells[-1].startswith("-") for row in samples):
            raise ValueError(f"{name} has one column, of numbers such as {fraction}; {WANTED}")
