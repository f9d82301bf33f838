# SPDX-License-Identifier: GPL-3.0-or-later
"""What USRPs and SoapySDR radios have in common: their settings, and the checks on them."""

import time
import warnings
from dataclasses import dataclass, field
from typing import Any, Callable, ClassVar, Optional, Sequence

from gnuradio import blocks, gr

from ..resampling import OCCUPIED_SHARE
from .watchdog import Watchdog

# The seconds that a radio gets to fill its buffers before a timed start, and to empty them.
LATENCY = 0.25

# The receiver takes a sample clock error of 50 ppm, of which the oscillators need their share.
RATE_TOLERANCE = 20e-6
_FREQUENCY_TOLERANCE = 0.01  # as a share of the sample rate
_GAIN_TOLERANCE_DB = 1.0
_LOCK_SECONDS = 2.0  # for the oscillator to lock to a reference


@dataclass(frozen=True)
class Settings:
    """A driver quietly takes the nearest value that it can, which the far end would not share.

    So each setting is read back. One that would break the link is refused, and `warn` hears of the
    others. The local oscillator (LO) goes to frequency + lo_offset. In messages, `flag_prefix`
    starts the options for the gain and the antenna, of which a command may have two each. `rate` is
    `interpolation` times the option --rate.
    """

    args: str
    frequency: float
    rate: float
    gain: Optional[float] = None
    antenna: Optional[str] = None
    lo_offset: float = 0.0
    subdev: Optional[str] = None
    clock_source: Optional[str] = None
    warn: Callable[[str], None] = field(default=warnings.warn, compare=False, repr=False)
    flag_prefix: str = "--"
    interpolation: int = 1

    KIND: ClassVar[str] = "radio"

    def watchdog(self, block: Any, is_excused: Callable[[], bool], pause: float = 0.0) -> Watchdog:
        return Watchdog(f"the {self.KIND} '{self.args}'", block, is_excused, self.warn, pause)

    def sink_watchdog(self, chain: Sequence[Any], pause: float = 0.0) -> Watchdog:
        feeder, sink = chain[-2:]

        def has_nothing_to_send() -> bool:
            return feeder.nitems_written(0) == sink.nitems_read(0) and not feeder.detail().done()

        return self.watchdog(sink, has_nothing_to_send, pause)

    def gain_range(self, block: Any) -> tuple[float, float]:
        raise NotImplementedError

    def gain_warning(self, block: Any) -> Optional[str]:
        """A transmitter that is left at its minimum gain is too weak to be heard."""
        lowest, highest = self._lowest_useful_gain(block), self.gain_range(block)[1]
        if self.gain is not None or lowest >= highest or block.get_gain(0) > lowest:
            return None
        return (
            f"this {self.KIND} is at its minimum gain, where it sends almost no power; "
            f"give --gain, from {lowest:g} to {highest:g}"
        )

    def _lowest_useful_gain(self, block: Any) -> float:
        return self.gain_range(block)[0]

    def _check_rate(self, nearest: float) -> None:
        if abs(nearest / self.rate - 1) > RATE_TOLERANCE:
            raise self._rate_error(nearest)

    def _rate_error(self, nearest: float) -> ValueError:
        times = self.interpolation
        raised = f"the {self.KIND} must run at {times} times that, and " * (times > 1)
        return ValueError(
            f"--rate is {self.rate / times:.9g}; {raised}the nearest that this {self.KIND} has is "
            f"{nearest:.9g}" + f", for a --rate of {nearest / times:.9g}" * (times > 1)
        )

    def _check_frequency(self, nearest: float) -> None:
        if abs(nearest - self.frequency) > self.rate * _FREQUENCY_TOLERANCE:
            offset = f"with an --lo-offset of {self.lo_offset:.9g}, " if self.lo_offset else ""
            raise ValueError(
                f"--freq is {self.frequency:.9g}; {offset}the nearest that this {self.KIND} has is "
                f"{nearest:.9g}"
            )

    def _reach(self, lo_offset: float) -> float:
        """How far the signal extends from an LO at this offset."""
        return abs(lo_offset) + OCCUPIED_SHARE * self.rate / 2

    def _has_lo_offset(self, lo_frequency: float) -> bool:
        error = lo_frequency - self.frequency - self.lo_offset
        return abs(error) <= self.rate * _FREQUENCY_TOLERANCE

    def _check_lo(self, lo_frequency: float) -> None:
        if self.lo_offset and not self._has_lo_offset(lo_frequency):
            self.warn(
                f"--lo-offset is {self.lo_offset:.9g}, but at this --freq the {self.KIND} has an "
                f"offset of {lo_frequency - self.frequency:.9g}; try the other sign"
            )

    def _check_filter(self, width: float) -> None:
        """The analogue filter is centred on the LO. A width of 0 is unknown."""
        if 0 < width < (needed := 2 * self._reach(self.lo_offset)):
            self.warn(
                f"the {self.KIND}'s analogue filter is {width / 1e6:.3g} MHz wide and cuts into "
                f"the signal, which needs {needed / 1e6:.3g} MHz; lower --rate"
                + " or --lo-offset" * bool(self.lo_offset)
            )

    def _check_gain(self, block: Any) -> None:
        lowest, highest = self.gain_range(block)
        if self.gain is not None and not lowest <= self.gain <= highest:
            raise ValueError(
                f"{self.flag_prefix}gain is {self.gain:g}; on this {self.KIND} it must be from "
                f"{lowest:g} to {highest:g}"
            )

    def _check_choice(self, flag: str, wanted: str, known: Sequence[str]) -> None:
        if wanted not in known:
            raise ValueError(
                f"{flag} is '{wanted}'; this {self.KIND} has {', '.join(known) or 'none to choose'}"
            )

    def _read_back(self, block: Any, subdev: Callable[[], str]) -> None:
        """Compares the settings that need not match at the far end with what the radio has."""
        if self.gain is not None and abs(block.get_gain(0) - self.gain) > _GAIN_TOLERANCE_DB:
            self.warn(
                f"{self.flag_prefix}gain is {self.gain:g}, but the {self.KIND} has "
                f"{block.get_gain(0):g}"
            )
        for flag, wanted, read in (
            (f"{self.flag_prefix}antenna", self.antenna, lambda: block.get_antenna(0)),
            ("--subdev", self.subdev, subdev),
        ):
            if wanted is not None and (actual := read()) and actual.split() != wanted.split():
                self.warn(f"{flag} is '{wanted}', but the {self.KIND} has '{actual}'")

    def _check_clock(self, actual: str, is_locked: Callable[[], bool]) -> None:
        if actual != self.clock_source:
            raise ValueError(
                f"--clock-source is '{self.clock_source}', but the {self.KIND} stays on '{actual}'"
            )
        deadline = time.monotonic() + _LOCK_SECONDS
        # On its own oscillator, a B200 reports no lock.
        while actual != "internal" and not is_locked():
            if time.monotonic() > deadline:
                raise ValueError(
                    f"--clock-source is '{actual}', but the {self.KIND} does not lock to it; check "
                    "the reference signal, or use internal"
                )
            time.sleep(_LOCK_SECONDS / 20)


class AirTime:
    """Works out when a radio will have sent the samples that it was given."""

    def __init__(self, rate: float) -> None:
        self.samples = 0
        self.sent_by = 0.0  # on the clock of time.monotonic(), if the radio never stalls
        self.longest_queue = 0.0  # in seconds
        self.idle_seconds = 0.0  # in which the radio must have been without samples
        self._rate = rate

    def add(self, count: int) -> None:
        now = time.monotonic()
        if self.samples:
            self.idle_seconds += max(0.0, now - self.sent_by)
        self.samples += count
        self.sent_by = max(self.sent_by, now) + count / self._rate
        self.longest_queue = max(self.longest_queue, self.sent_by - now)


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
