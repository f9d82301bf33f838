# SPDX-License-Identifier: GPL-3.0-or-later
"""Ends a flowgraph whose radio has failed. GNU Radio would wait for that radio for ever."""

import re
from typing import Any, Callable, NoReturn, Optional, Sequence

from gnuradio import gr

from ..slm_python import _driver_faults
from . import streams

# A radio that moves no sample for this many seconds has failed. A LimeSDR, which calibrates
# itself when its stream starts, must not be taken for one.
PATIENCE = 4.0

# The seconds in which a working radio stops. UHD's sink may first sit out two time-outs of 1 s.
_STOP_WITHIN = 2.5


class RadioFailure(OSError):
    """A radio did not start, or stopped working."""


def reason_of(error: object) -> str:
    """A driver's message on one line, without the names of threads and exception classes."""
    return re.sub(r"^(ERROR thread\[.*?>\]: )?(\w+Error: )*", "", " ".join(str(error).split()))


class Watchdog:
    """Watches a radio within a `with` block.

    `name` starts a message about the radio, and `block` is its source or sink. `is_excused` tells
    whether the rest of the flowgraph is holding the radio up. `pause` is the longest time for which
    the radio may have to wait of its own accord.
    """

    def __init__(
        self,
        name: str,
        block: Any,
        is_excused: Callable[[], bool],
        warn: Callable[[str], None],
        pause: float = 0.0,
    ) -> None:
        self.samples = 0  # that the radio has taken or delivered
        self._name, self._block, self._is_excused, self._warn = name, block, is_excused, warn
        self._sends = block.input_signature().max_streams() > 0
        self._patience = PATIENCE + pause
        # Counting calls, and not time, makes no failure of a program that was suspended.
        self._idle_checks = 0
        # The scheduler would let a source that has timed out rest for 250 ms, and so overflow.
        block.set_blkd_input_timer_value(1)

    def __enter__(self) -> "Watchdog":
        _driver_faults.start()
        return self

    def __exit__(self, *exception: object) -> None:
        if streams.abandoned:
            return
        _driver_faults.stop()
        message = _driver_faults.read()[1]
        # gr-uhd sums up the overflows and underflows, which are reported anyway.
        if message and not message.startswith("In the last"):
            self._warn(f"{self._name} may have lost samples; its driver reported: {message}")

    def run(
        self,
        chain: Sequence[Any],
        until: Callable[[], bool],
        flowgraph: Optional[gr.top_block] = None,
    ) -> None:
        """As streams.run(), but raises RadioFailure if the radio fails."""

        def finished() -> bool:
            self._check()
            return until()

        streams.run(chain, finished, flowgraph, _STOP_WITHIN)
        self._check()

    def _check(self) -> None:
        before = self.samples
        if detail := self._block.detail():
            self.samples = detail.nitems_read(0) if self._sends else detail.nitems_written(0)
        self.check_driver()
        is_idle = self.samples == before and not (self.samples and self._is_excused())
        self._idle_checks = self._idle_checks + 1 if is_idle else 0
        if self._idle_checks * streams.POLL_INTERVAL > self._patience:
            message = _driver_faults.read()[1]
            self.fail(
                f"it has {'taken' if self._sends else 'delivered'} no samples for "
                f"{self._patience:.0f} s" + (f" ({reason_of(message)})" if message else "")
            )

    def check_driver(self) -> None:
        if exception := _driver_faults.read()[0]:
            self.fail(reason_of(exception))

    def fail(self, reason: str) -> NoReturn:
        # A driver that has lost its device may hang or abort when it is closed.
        streams.abandoned.append(self._block)
        what = "failed" if self.samples else "did not start"
        advice = "Check its cable" + ("" if self.samples else ", and that it is not in use")
        raise RadioFailure(f"{self._name} {what}: {reason}. {advice}")
