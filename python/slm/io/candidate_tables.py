# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads a candidate set of the user's own."""

import zipfile
from pathlib import Path

import numpy as np

from ..slm_python import candidate_set
from . import spreadsheet


def read_candidates(path: Path, fft_len: int) -> candidate_set:
    """An .npz file has the arrays `shifts`, `phases` or both, as from_table takes them.

    A table in text or in an .npy file has a row for each candidate. It holds the subblocks' shifts,
    or with fft_len columns the carriers' phases, as a subblock of one carrier cannot be shifted.
    """
    tables = _arrays(path) if path.suffix.lower() in (".npz", ".npy") else {"": _rows(path)}
    if "" in tables:
        tables = {"phases" if tables[""].shape[-1:] == (fft_len,) else "shifts": tables[""]}
    shifts = tables.get("shifts", np.zeros(np.shape(tables.get("phases", 0)), int))
    try:
        return candidate_set.from_table(fft_len, shifts, tables.get("phases", []))
    except ValueError as error:
        raise ValueError(f"{path} is no candidate set: {error}") from None


def _arrays(path: Path) -> dict[str, np.ndarray]:
    """The array of an .npy file has the empty name."""
    try:
        loaded = np.load(path)
        if isinstance(loaded, np.ndarray):
            return {"": loaded}
        arrays: dict[str, np.ndarray] = dict(loaded)
    except (ValueError, EOFError, zipfile.BadZipFile):
        raise ValueError(f"{path} is not a NumPy file of numbers") from None
    if not (arrays and set(arrays) <= {"shifts", "phases"}):
        raise ValueError(f"{path} holds {list(arrays)}; it must hold shifts, phases or both")
    return arrays


def _rows(path: Path) -> np.ndarray:
    rows = [row for row in spreadsheet.read_rows(path) if not row.is_comment]
    if rows and not rows[0].numbers():
        del rows[0]  # the names of the columns
    table: list[list[float]] = []
    for row in rows:
        cells = row.cells[: max(n + 1 for n, cell in enumerate(row.cells) if cell)]
        values = [found.value for found in map(spreadsheet.quantity, cells)
                  if found and found.unit in ("", "rad")]
        if len(values) != len(cells) or (table and len(values) != len(table[0])):
            raise ValueError(
                f"line {row.line} of {path} is {', '.join(cells)}; each line must have the same "
                "number of plain numbers"
            )
        table.append(values)
    if not table:
        raise ValueError(f"{path} has no numbers; it needs a row for each candidate")
    return np.array(table)
