# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads a table of numbers as spreadsheets, instruments and people save it."""

import codecs
import csv
import io
import re
import unicodedata
from pathlib import Path
from typing import NamedTuple, Optional

_MOST_BYTES = 16 << 20
_DELIMITERS = "\t", ";", ",", "|", " "
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_WORKBOOKS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_NUMBER = re.compile(r"([-+]?) ?((?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?0?\d{1,2})?) ?([a-z°]*)", re.I)
# A spreadsheet's error values, such as #N/A and #DIV/0!, are not comments.
_COMMENT = re.compile(r"\s*(#(?!N/A|NV|[A-Z/0]+[!?])|!|%|//)+")
_DASHES = dict.fromkeys(map(ord, "\u2212\u2010\u2011\u2012\u2013"), "-")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\x1a"))


class Quantity(NamedTuple):
    value: float
    unit: str  # what follows the number in its cell, if anything


class Row(NamedTuple):
    line: int
    cells: list[str]
    is_comment: bool

    def numbers(self) -> int:
        return sum(quantity(cell) is not None for cell in self.cells)


def quantity(cell: str) -> Optional[Quantity]:
    """A comma counts as a decimal mark, as the values of these tables never reach thousands."""
    match = _NUMBER.fullmatch(cell)
    return Quantity(float(match[1] + match[2].replace(",", ".")), match[3]) if match else None


def encoding_of(data: bytes) -> str:
    """`data` may end inside a character. A byte-order mark stays a part of the text."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if data.rstrip(b"\0").count(0) > len(data) / 4:
        return "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(data)
    except UnicodeDecodeError:
        # Digits are the same in every code page, so a wrong guess can only garble a label.
        return "cp1252"
    return "utf-8"


def _clean(cell: str) -> str:
    """Spreadsheets protect text from conversion as '-24 or as ="-24"."""
    return " ".join(cell.split()).lstrip("=").strip("'\"").strip()


def split_at(text: str, delimiter: str) -> list[Row]:
    """The rows that are not empty. Raises csv.Error if a quotation mark is never closed."""
    text = unicodedata.normalize("NFKC", text).translate({**_DASHES, **_INVISIBLE})
    lines = io.StringIO(text, newline=None).readlines()
    comments = [bool(_COMMENT.match(line)) for line in lines]
    for n, line in enumerate(lines):
        if comments[n]:
            line = _COMMENT.sub("", line, 1).replace('"', "")
        if delimiter == " ":
            # A unit belongs to the name or the number before it.
            line = re.sub(r"[ \t]+(?=[(\[]|(dB\w*|deg|°)(\s|$))", "\xa0", line.strip())
            line = line.replace("\t", " ") + "\n"
        lines[n] = line
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    rows, first = [], 0
    for cells in reader:
        if any(cleaned := [_clean(cell) for cell in cells]):
            rows.append(Row(first + 1, cleaned, comments[first]))
        first = reader.line_num
    return rows


def split(text: str, name: str) -> tuple[str, list[Row]]:
    """The delimiter that yields the most numbers, and the rows that are not empty."""

    def score(rows: list[Row]) -> int:
        counts = ((row.numbers(), sum(map(bool, row.cells))) for row in rows if not row.is_comment)
        return sum(4 * numbers - 3 * (cells - numbers) for numbers, cells in counts if numbers > 1)

    try:
        tables = ((delimiter, split_at(text, delimiter)) for delimiter in _DELIMITERS)
        return max(tables, key=lambda table: score(table[1]))
    except csv.Error as error:
        raise ValueError(f"{name} is not a CSV table: {error}") from None


def read_rows(path: Path) -> list[Row]:
    """The rows of a whole file, as split() finds them."""
    with open(path, "rb") as file:
        data = file.read(_MOST_BYTES + 1)
    if data.startswith(_WORKBOOKS):
        raise ValueError(f"{path} is a workbook; save its sheet as CSV")
    text = data.decode(encoding_of(data), "replace").rstrip("\0")
    if len(data) > _MOST_BYTES or "\0" in text:
        raise ValueError(f"{path} is not a text file of up to 16 MiB; it must be a CSV table")
    return split(text, str(path))[1]
