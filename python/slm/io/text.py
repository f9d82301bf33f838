# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads and rewrites a recording that has I and Q as two columns of text, in constant memory."""

import codecs
import contextlib
import csv
import io
import re
from typing import Iterator, Optional

import numpy as np

from . import spreadsheet, text_columns
from .byte_source import ByteSource
from .sample_types import CF32, SampleType

TEXT = "text"
EXTENSIONS = ".csv", ".tsv", ".txt"

_BATCH = 1 << 18  # characters
_HEAD_LINES = 500
# Samples do not rise through this many rows, but the times in an oscilloscope's file do.
_LEAST_TIMES = 32


def is_text(head: bytes) -> bool:
    """Integer samples may happen to decode, but not to lines of mostly ASCII letters or digits."""
    encoding = spreadsheet.encoding_of(head)
    text = head.decode(encoding, "replace").rstrip("\0\x1a")
    if not re.search(r"[\r\n]", text) or re.search(r"[\0-\x08\x0e-\x1f]", text):
        return False
    # Any bytes decode in an encoding that was only guessed, so that needs more evidence.
    is_guess = encoding != "utf-8" and not text.startswith("\ufeff")
    if is_guess and not re.search(r"[0-9][-+ \t,;.]+[0-9]|[A-Za-z]{6}", text):
        return False
    return 4 * len(re.findall(r"[!-~]", text)) > len(text)


class TextFile:
    """The numbers count as they stand, unless they are the codes of the integer type `stated`."""

    def __init__(self, source: ByteSource, stated: Optional[SampleType]) -> None:
        source.spool()
        self._source, self._name = source, source.name
        self._encoding = spreadsheet.encoding_of(source.read(0, _BATCH))
        self._errors = "surrogateescape" if self._encoding in ("utf-8", "cp1252") else "replace"
        head = next(self._batches(), [""])[:_HEAD_LINES]
        self._columns = text_columns.find("".join(head).rstrip("\0"), self._name)
        self.sample_type = stated if stated and self._has_codes_of(stated) else CF32

    def _has_codes_of(self, stated: SampleType) -> bool:
        if stated.kind == "f":
            return False
        codes = np.iinfo(stated.part_type)
        return all(
            np.array_equal(parts, np.rint(parts).clip(codes.min, codes.max))
            for _, _, parts in self._read()
        )

    def samples(self) -> ByteSource:
        """A temporary file of raw samples, which is much faster to read again than the text."""
        return ByteSource.holding(self._raw_blocks(), self._name)

    def _raw_blocks(self) -> Iterator[bytes]:
        rows, rises, falls, last = 0, np.zeros(2), np.zeros(2), np.empty((0, 2))
        for _, _, parts in self._read():
            yield self._stored(parts).tobytes()
            joined = np.concatenate((last, parts))
            steps, last = np.diff(joined, axis=0), joined[-1:]
            rows += len(parts)
            rises += (steps > 0).sum(axis=0)
            falls += (steps < 0).sum(axis=0)
        is_ramp = (falls == 0) & (2 * rises > rows)
        if not self._columns.are_named and rows >= _LEAST_TIMES and is_ramp.any():
            raise ValueError(
                f"column {self._columns.parts[is_ramp.argmax()] + 1} of {self._name} only rises, "
                f"as times do; {text_columns.WANTED}. If these are I and Q, name them in a header"
            )

    def rewritten(self, frames: Iterator[np.ndarray]) -> Iterator[bytes]:
        """The text with other samples. A line whose sample has not changed stays as it is."""
        waiting = np.empty((0, 2), self.sample_type.part_type)
        for lines, places, parts in self._read():
            while len(waiting) < len(parts):
                waiting = np.concatenate((waiting, next(frames).view(waiting.dtype)))
            new, waiting = np.split(waiting, [len(parts)])
            for n in np.flatnonzero((new != self._stored(parts)).any(axis=1)):
                lines[places[n]] = self._with_sample(lines[places[n]], new[n])
            yield "".join(lines).encode(self._encoding, self._errors)
        for _ in frames:  # lets a generator finish its work
            pass

    def _stored(self, parts: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            return parts.astype(self.sample_type.part_type)

    def _with_sample(self, line: str, parts: np.ndarray) -> str:
        columns = self._columns
        (row,) = spreadsheet.split_at(line, columns.delimiter)
        for column, part in zip(columns.parts, parts):
            row.cells[column] = str(part).replace(".", columns.decimal_mark)
        text = io.StringIO("\ufeff" if line.startswith("\ufeff") else "")
        text.seek(0, io.SEEK_END)
        ending = line[len(line.rstrip("\r\n")):]
        csv.writer(text, delimiter=columns.delimiter, lineterminator=ending).writerow(row.cells)
        return text.getvalue()

    def _batches(self) -> Iterator[list[str]]:
        """Whole lines, with their endings."""
        decoder = codecs.getincrementaldecoder(self._encoding)(self._errors)
        rest = ""
        for offset in range(0, self._source.size or 0, _BATCH):
            text = rest + decoder.decode(self._source.read(offset, _BATCH))
            lines = io.StringIO(text, newline="").readlines() or [""]
            rest = lines.pop() if offset + _BATCH < (self._source.size or 0) else ""
            if len(rest) > _BATCH:
                raise ValueError(f"{self._name} has a line too long to be a sample")
            if lines:
                yield lines

    def _read(self) -> Iterator[tuple[list[str], np.ndarray, np.ndarray]]:
        """Batches of lines, the places of those that hold a sample, and their rows of I and Q."""
        done = 0
        for lines in self._batches():
            skipped = min(max(self._columns.first_line - 1 - done, 0), len(lines))
            body = lines[skipped:]
            places, parts = self._plain_rows(body) or self._any_rows(body, done + skipped)
            yield lines, places + skipped, parts
            done += len(lines)

    def _plain_rows(self, lines: list[str]) -> Optional[tuple[np.ndarray, np.ndarray]]:
        """Lines of nothing but numbers, which NumPy reads many times faster."""
        columns = self._columns
        text = "".join(lines)
        if columns.delimiter != ",":
            text = text.replace(",", ".")
        if not text.strip():
            return None
        with contextlib.suppress(ValueError):
            delimiter = columns.delimiter if columns.delimiter != " " else None
            table = np.loadtxt(text.splitlines(), delimiter=delimiter, comments=None, ndmin=2)
            if table.shape == (len(lines), columns.width) and np.isfinite(table).all():
                return np.arange(len(lines)), table[:, columns.parts]
        return None

    def _any_rows(self, lines: list[str], before: int) -> tuple[np.ndarray, np.ndarray]:
        columns = self._columns
        places, parts = [], []
        try:
            rows = spreadsheet.split_at("".join(lines).rstrip("\0"), columns.delimiter)
        except csv.Error as error:
            raise ValueError(f"{self._name} is damaged after line {before}: {error}") from None
        for row in rows:
            if row.is_comment:
                continue
            cells = [row.cells[n] if n < len(row.cells) else "" for n in columns.parts]
            pair = [text_columns.number(cell) for cell in cells]
            surplus = (text_columns.number(cell) for cell in row.cells[columns.width:])
            if None in pair or (not columns.are_named and any(n is not None for n in surplus)):
                raise ValueError(
                    f"line {before + row.line} of {self._name} is "
                    f"{lines[row.line - 1].strip()[:60]!r}; it must have I and Q as numbers in the "
                    f"columns {columns.parts[0] + 1} and {columns.parts[1] + 1}, or start with #"
                )
            places.append(row.line - 1)
            parts.append(pair)
        return np.array(places, int), np.array(parts, float).reshape(-1, 2)
