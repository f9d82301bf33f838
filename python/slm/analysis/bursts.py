# SPDX-License-Identifier: GPL-3.0-or-later
"""Where the bursts of a recording lie, and how much distortion each of them gets."""

import array
from typing import Iterable

import numpy as np

# Anything shorter is a spike, or the ringing at the end of a burst.
_LEAST_SAMPLES = 32


class Bursts:
    def __init__(self) -> None:
        self._edges = array.array("q")

    def add(self, parts: Iterable[tuple[int, int]]) -> None:
        """Takes the start and the end of each part of a burst, in order."""
        for start, end in parts:
            if self._edges and self._edges[-1] == start:
                self._edges[-1] = end
            else:
                self._edges.extend((start, end))

    def edges(self) -> np.ndarray:
        """A row with the start and the end of each burst."""
        edges = np.array(self._edges, np.int64).reshape(-1, 2)
        return edges[edges[:, 1] - edges[:, 0] >= _LEAST_SAMPLES]


class _Energies:
    """The energy of a stream between each of the positions `cuts` and the next."""

    def __init__(self, cuts: np.ndarray) -> None:
        self._cuts, self._position = cuts, 0
        self.sums = np.zeros(len(cuts) + 1)  # The first lies before all cuts.

    def push(self, powers: np.ndarray) -> None:
        start, self._position = self._position, self._position + len(powers)
        first, last = np.searchsorted(self._cuts, (start, self._position - 1), "right")
        starts = np.r_[0, self._cuts[first:last] - start]
        self.sums[first:last + 1] += np.add.reduceat(powers, starts)


class BurstErrors:
    """The EVM of each burst. The tails of its pulses count too, up to the middle of each gap."""

    def __init__(self, edges: np.ndarray) -> None:
        self.edges = edges
        self._signal = _Energies(edges.ravel())
        self._error = _Energies((edges[:-1, 1] + edges[1:, 0]) // 2)

    def push(self, signal_powers: np.ndarray, error_powers: np.ndarray) -> None:
        self._signal.push(signal_powers)
        self._error.push(error_powers)

    @property
    def evm_db(self) -> np.ndarray:
        with np.errstate(divide="ignore"):
            return 10 * np.log10(self._error.sums[:len(self.edges)] / self._signal.sums[1::2])
