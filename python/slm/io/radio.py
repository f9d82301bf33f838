# SPDX-License-Identifier: GPL-3.0-or-later
"""What USRPs and SoapySDR radios have in common: their settings, and the checks on them."""

from dataclasses import dataclass
from typing import Any, ClassVar, Optional, Sequence

from gnuradio import blocks, gr

# The seconds that a radio gets to fill its buffers before a timed start, and to empty them.
LATENCY = 0.25

# The receiver takes a sample clock error of 50 ppm, of which the oscillators need their share.
_RATE_TOLERANCE = 20e-6
_FREQUENCY_TOLERANCE = 0.01  # as a share of the sample rate


@dataclass(frozen=True)
class Settings:
    """A driver quietly takes the nearest value that it can, which the far end would not share.

    So each setting is checked. The local oscillator (LO) goes to frequency + lo_offset.
    """

    args: str
    frequency: float
    rate: float
    gain: Optional[float] = None
    antenna: Optional[str] = None
    lo_offset: float = 0.0

    KIND: ClassVar[str] = "radio"

    def gain_range(self, block: Any) -> tuple[float, float]:
        raise NotImplementedError

    def gain_warning(self, block: Any) -> Optional[str]:
        """A transmitter that is left at its minimum gain is too weak to be heard."""
        lowest, highest = self.gain_range(block)
        if self.gain is not None or lowest >= highest or block.get_gain(0) > lowest:
            return None
        return (
            f"this {self.KIND} is at its minimum gain, where it sends almost no power; "
            f"give --gain, from {lowest:g} to {highest:g}"
        )

    def _check_rate(self, nearest: float) -> None:
        if abs(nearest / self.rate - 1) > _RATE_TOLERANCE:
            raise ValueError(
                f"--rate is {self.rate:.9g}; the nearest that this {self.KIND} has is {nearest:.9g}"
            )

    def _check_frequency(self, nearest: float) -> None:
        if abs(nearest - self.frequency) > self.rate * _FREQUENCY_TOLERANCE:
            offset = f"with an --lo-offset of {self.lo_offset:.9g}, " if self.lo_offset else ""
            raise ValueError(
                f"--freq is {self.frequency:.9g}; {offset}the nearest that this {self.KIND} has is "
                f"{nearest:.9g}"
            )

    def _check_gain(self, block: Any) -> None:
        lowest, highest = self.gain_range(block)
        if self.gain is not None and not lowest <= self.gain <= highest:
            raise ValueError(
                f"--gain is {self.gain:g}; on this {self.KIND} it must be from "
                f"{lowest:g} to {highest:g}"
            )

    def _check_antenna(self, known: Sequence[str]) -> None:
        if self.antenna not in known:
            raise ValueError(
                f"--antenna is '{self.antenna}'; this {self.KIND} has "
                f"{', '.join(known) or 'none to choose'}"
            )


class OverflowCounter:
    """Counts how often a radio dropped samples because the computer did not keep up.

    gr-uhd and gr-soapy both tag their first sample with "rx_rate", and the first after each
    overflow. Connect the radio's source to `block`.
    """

    def __init__(self) -> None:
        self.block = blocks.tag_debug(gr.sizeof_gr_complex, "overflows", "rx_rate")
        self.block.set_display(False)
        self.block.set_save_all(True)

    def count(self) -> int:
        return len({tag.offset for tag in self.block.current_tags()} - {0})
