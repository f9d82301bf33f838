# SPDX-License-Identifier: GPL-3.0-or-later
"""What a scheme costs, counted as the paper does and timed."""

import time
from typing import Sequence

import numpy as np

from ..slm_python import candidate_set, modulate
from .signals import Signal


def multiplications(candidates: candidate_set) -> int:
    """The complex products of the radix-2 butterflies behind all candidates of a symbol."""
    fft_len, stages = candidates.fft_len(), candidates.stages()
    if fft_len & (fft_len - 1):
        raise ValueError(f"fft_len is {fft_len}; a radix-2 count needs a power of two")
    shifts = np.array(candidates.shifts())
    subblocks = shifts.shape[1]
    shared = 0
    if subblocks < fft_len and not shifts.any():
        # The butterflies of leading subblocks that no candidate rotates are computed once.
        order = [int(f"{m:0{stages}b}"[::-1], 2) for m in range(subblocks)]
        fixed = int(np.argmax(np.array(candidates.phases()).any(axis=0)[order]))
        groups = (fixed >> stage << stage for stage in range(1, stages + 1))
        shared = sum(groups) * (fft_len // subblocks) // 2
    first = fft_len // 2 * (fft_len.bit_length() - 1)
    return int(first + (candidates.num_candidates() - 1) * (fft_len // 2 * stages - shared))


def seconds_per_symbol(
    sets: Sequence[candidate_set], oversample: int = 1, rounds: int = 7
) -> np.ndarray:
    """The median time of `modulate` on one core, with the sets taking turns."""
    fft_len = sets[0].fft_len()
    samples = 1 << 20
    times = []
    for _, batch in Signal(fft_len).batches(rounds * (samples // fft_len), 0, samples):
        for candidates in sets:
            start = time.perf_counter()
            modulate(candidates, batch, oversample)
            times.append((time.perf_counter() - start) / len(batch))
    return np.median(np.reshape(times, (-1, len(sets))), axis=0)
