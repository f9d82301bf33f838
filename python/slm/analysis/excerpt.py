# SPDX-License-Identifier: GPL-3.0-or-later
"""Parts of a recording that fit in memory: a random one, or those around its peaks."""

import random
from typing import Callable, Iterable

import numpy as np

_PIECE, _MOST_PIECES = 2048, 256
# Zeros between pieces that are not neighbours, which keep their peaks from adding up.
_SPACING = 64
_MOST_CENTRES = 32
MOST_SAMPLES = _PIECE * _MOST_PIECES

# Returns the samples from a start up to an end.
Reader = Callable[[int, int], np.ndarray]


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

    def samples(self, read: Reader, faded: bool = False) -> np.ndarray:
        """With `faded`, the pieces of a long recording fade in and out, and keep their power."""
        window = np.hanning(_PIECE).astype(np.float32)
        window /= np.sqrt(np.mean(window**2))
        parts, last_end = [], 0
        for start, end in sorted(self._pieces):
            if start != last_end:
                parts.append(np.zeros(_SPACING, np.complex64))
            fades = faded and self._offered > _MOST_PIECES and end - start == _PIECE
            parts.append(read(start, end) * window if fades else read(start, end))
            last_end = end
        return np.concatenate(parts)


def pieces_around(positions: Iterable[int], read: Reader) -> list[np.ndarray]:
    """The samples around the first few of these positions, each piece taken once."""
    centres: list[int] = []
    for position in positions:
        if all(abs(position - other) > _PIECE // 2 for other in centres):
            centres.append(position)
        if len(centres) == _MOST_CENTRES:
            break
    return [read(max(0, centre - _PIECE // 2), centre + _PIECE // 2) for centre in centres]
