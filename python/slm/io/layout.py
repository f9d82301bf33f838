# SPDX-License-Identifier: GPL-3.0-or-later
"""What the reader of each container finds out: where the samples lie, and of what type they are."""

from dataclasses import dataclass, field
from typing import Iterable, Optional

from .sample_types import SampleType

# The size of a run that lasts as long as its pipe does.
UNTIL_THE_END = 1 << 62


@dataclass
class Layout:
    container: str  # for messages, such as "WAV"
    sample_type: SampleType
    # The offset and the size in bytes of each run of samples. An iterator may read further
    # headers as it goes, and so add to the warnings and the damage.
    runs: Iterable[tuple[int, int]] = ()
    channels: int = 1  # complex ones, interleaved sample by sample
    rate: Optional[float] = None
    warnings: list[str] = field(default_factory=list)
    damage: Optional[str] = None  # why the recording is not whole

    @property
    def frame_size(self) -> int:
        """The bytes of one sample of every channel."""
        return self.channels * self.sample_type.size
