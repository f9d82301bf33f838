# SPDX-License-Identifier: GPL-3.0-or-later
"""Random OFDM symbols."""

from typing import Callable, Iterator, Optional

import numpy as np

from .. import carriers
from ..slm_python import candidate_set, constellation_points, index_detector

CONSTELLATIONS = {"bpsk": 1, "qpsk": 2, "8psk": 3, "16qam": 4, "64qam": 6}

# Told how many more symbols, or samples of a capture, are done.
Progress = Callable[[int], object]


def no_progress(count: int) -> None:
    """The Progress that shows nothing."""


def plain_ofdm(fft_len: int) -> candidate_set:
    """The set that leaves every symbol as it is."""
    return candidate_set.conventional(fft_len, 1)


def check_count(name: str, value: float, least: int) -> int:
    if not (least <= value < 2**63 and value == int(value)):
        raise ValueError(f"{name} is {value}; it must be a whole number from {least} up")
    return int(value)


class Signal:
    """Symbols of fft_len carriers with DC in the middle; by default all hold data."""

    def __init__(
        self,
        fft_len: int,
        constellation: str = "16qam",
        layout: Optional[carriers.Layout] = None,
    ) -> None:
        if constellation not in CONSTELLATIONS:
            known = ", ".join(CONSTELLATIONS)
            raise ValueError(f"constellation is {constellation!r}; it must be one of {known}")
        plain = plain_ofdm(fft_len)
        self.fft_len: int = plain.fft_len()
        self.constellation = constellation
        self.bits = CONSTELLATIONS[constellation]
        self.points = np.array(constellation_points(self.bits), np.complex64)
        self.layout = carriers.Layout(*(layout or carriers.full(self.fft_len)))
        index_detector(plain, None, *self.layout)  # refuses what the blocks would
        data, pilots, values = self.layout
        if len(data) != 1 or len(data[0]) == 0 or len(pilots) > 1:
            raise ValueError(
                f"layout has {len(data)} lists of data carriers and {len(pilots)} of pilots; "
                "it must have one of each for all symbols, with some data"
            )
        self.data = self._positions(data)
        self.pilots = self._positions(pilots)
        self.pilot_values = np.array(values if len(self.pilots) else [[]], np.complex64)

    def _positions(self, lists: carriers.CarrierLists) -> np.ndarray:
        return (np.array(lists, int).ravel() + self.fft_len // 2) % self.fft_len

    def check(self, candidates: candidate_set) -> None:
        if candidates.fft_len() != self.fft_len:
            raise ValueError(f"{candidates} does not have the signal's fft_len {self.fft_len}")

    def batches(
        self, symbols: int, seed: int, samples: int = 1 << 21
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Yields the data's labels and the symbols, about `samples` carriers at a time.

        The pilot values start over with every batch.
        """
        symbols = check_count("symbols", symbols, 1)
        random = np.random.default_rng(check_count("seed", seed, 0))
        in_order = np.array_equal(self.data, np.arange(self.fft_len))
        step = max(1, samples // self.fft_len)
        for done in range(0, symbols, step):
            count = min(step, symbols - done)
            labels = random.integers(len(self.points), size=(count, len(self.data)), dtype="u1")
            batch = values = self.points.take(labels)
            if not in_order:
                batch = np.zeros((count, self.fft_len), np.complex64)
                batch[:, self.data] = values
                batch[:, self.pilots] = self.pilot_values.take(range(count), 0, mode="wrap")
            yield labels, batch
