# SPDX-License-Identifier: GPL-3.0-or-later
"""A random part of a recording's bursts that fits in memory."""

import random
from typing import Iterable

import numpy as np

_PIECE, _MOST_PIECES = 2048, 256
# Zeros between pieces that are not neighbours, which keep their peaks from adding up.
_SPACING = 64


class Excerpt:
    """Draws pieces of bursts by reservoir sampling. A short recording is taken whole."""

    def __init__(self) -> None:
        self._pieces: list[tuple[int, int]] = []
        self._offered = 0
        self._random = random.Random(0)

    def offer(self, bursts: Iterable[tuple[int, int]]) -> None:
        """Takes the start and the end of each part of a burst."""
        for start, end in bursts:
            for first in range(start, end, _PIECE):
                self._offered += 1
                piece = first, min(end, first + _PIECE)
                if len(self._pieces) < _MOST_PIECES:
                    self._pieces.append(piece)
                elif (place := self._random.randrange(self._offered)) < _MOST_PIECES:
                    self._pieces[place] = piece

    def samples(self, chunks: Iterable[np.ndarray]) -> np.ndarray:
        """The pieces, cut out of the recording that `chunks` gives from its start."""
        pieces = sorted(self._pieces)
        parts, last_end = [], 0
        for (start, end), piece in zip(pieces, cut_out(pieces, chunks)):
            if start != last_end:
                parts.append(np.zeros(_SPACING, np.complex64))
            parts.append(piece)
            last_end = end
        return np.concatenate(parts)


def cut_out(pieces: Iterable[tuple[int, int]], chunks: Iterable[np.ndarray]) -> list[np.ndarray]:
    """The samples from each start to its end. The pieces must be in order and must not overlap."""
    remaining = iter(chunks)
    chunk, position = np.empty(0, np.complex64), 0
    found = []
    for start, end in pieces:
        piece = np.empty(end - start, np.complex64)
        done = start
        while done < end:
            while position + len(chunk) <= done:
                position += len(chunk)
                chunk = next(remaining)
            part = chunk[done - position:end - position]
            piece[done - start:][:len(part)] = part
            done += len(part)
        found.append(piece)
    return found
