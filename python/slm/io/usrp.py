# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens a USRP. UHD is loaded only here, so that everything else works without it."""

import collections
import math
import os
import time
from typing import Any, Callable, ClassVar, Optional, Sequence

import pmt
from gnuradio import blocks

from .interrupts import import_optional
from .radio import LATENCY, AirTime, Settings
from .streams import LENGTH_KEY, POLL_INTERVAL
from .watchdog import Watchdog, reason_of

# The seconds after which no more acknowledgements are expected.
_ACKNOWLEDGED_WITHIN = 1.0

# UHD drops no event until at least this many wait in its queue.
_QUEUED_EVENTS = 100

# The events that gr-uhd reports, by the start of their names.
_LOSSES = {
    "underflow": ("underflow", "this computer did not keep up; lower --rate"),
    "time_error": ("late burst", "the samples came after their time; lower --rate or raise --gap"),
    "seq_error": ("sequence error", "packets were lost on the way to it; check its cable"),
}


class Radio(Settings):
    KIND = "USRP"

    def sink(self) -> Any:
        """A uhd.usrp_sink that sends one burst for each length tag."""
        return self._open("usrp_sink", LENGTH_KEY)

    def send(
        self,
        chain: Sequence[Any],
        until: Callable[[], bool],
        bursts: Callable[[], int],
        period: float,
        end_time: Optional[Callable[[], float]] = None,
    ) -> int:
        """Runs `chain`, which ends in a sink(), until the last burst has left or come too late.

        `bursts` tells how many there were, and they start at most `period` seconds apart. If they
        are timed, `end_time` tells when the last one ends on the USRP's clock. Returns the number
        of late bursts, which the USRP has dropped.
        """
        sink, air = chain[-1], AirTime(self.rate)
        events = _Events(sink)

        def follow() -> bool:
            if watchdog.samples > air.samples:
                air.add(watchdog.samples - air.samples)
            events.collect()
            return until()

        with self.sink_watchdog(chain, period) as watchdog:
            try:
                watchdog.run(chain, follow)
                follow()
                due = air.sent_by
                if end_time:
                    remaining = end_time() - sink.get_time_now().get_real_secs()
                    due = time.monotonic() + remaining
                self._wait_for(bursts(), due, period, events, watchdog)
            except RuntimeError as error:
                watchdog.fail(reason_of(error))
            finally:
                for event, (noun, cause) in _LOSSES.items():
                    if count := events.count(event):
                        self.warn(f"the USRP had {count:,} {noun}{'s' * (count > 1)}: {cause}")
        return events.count("time_error")

    def _wait_for(
        self, bursts: int, due: float, period: float, events: "_Events", watchdog: Watchdog
    ) -> None:
        """Closing the device would cut off the bursts that it still holds."""
        while True:
            watchdog.check_driver()
            events.collect()
            acknowledged, late = events.count("burst_ack"), events.count("time_error")
            overdue = max(due, events.latest + period) + _ACKNOWLEDGED_WITHIN
            if time.monotonic() > (due if acknowledged >= bursts else overdue):
                break
            time.sleep(POLL_INTERVAL / 5)
        if acknowledged and acknowledged + late < bursts:
            # UHD drops acknowledgements that come very fast, but never the latest ones.
            message = f"it acknowledged only {acknowledged:,} of {bursts:,} bursts"
            too_few = acknowledged + late < min(bursts // 2, _QUEUED_EVENTS)
            if too_few or events.latest < due - period - 2 * LATENCY:
                watchdog.fail(message)
            self.warn(f"the USRP may not have sent everything: {message}")

    def source(self) -> Any:
        return self._open("usrp_source")

    def receive_chain(self) -> list[Any]:
        return [self.source()]

    def gain_range(self, block: Any) -> tuple[float, float]:
        gains = block.get_gain_range()
        return gains.start(), gains.stop()

    def _open(self, kind: str, *more: str) -> Any:
        os.environ.setdefault("UHD_LOG_CONSOLE_LEVEL", "warning")
        try:
            uhd = import_optional("gnuradio.uhd")
        except ImportError as error:
            raise OSError(f"--usrp needs GNU Radio's UHD module ({error})") from error
        # Without an offset, UHD chooses one itself on the daughterboards that need it.
        offset = (self.lo_offset,) if self.lo_offset else ()
        try:
            stream = uhd.stream_args(cpu_format="fc32", channels=[0])
            block = getattr(uhd, kind)(self.args, stream, *more)
            self._set_board(block)
            self._tune(block, uhd.tune_request(self.frequency, *offset))
            self._set_path(block)
        except RuntimeError as error:
            reason = reason_of(error)
            if reason.startswith("No devices found"):
                reason = "none was found; check its cable, and what uhd_find_devices lists"
            raise OSError(f"cannot use the USRP '{self.args}': {reason}") from error
        return block

    def _set_board(self, block: Any) -> None:
        if self.subdev is not None:
            try:
                block.set_subdev_spec(self.subdev, 0)
            except RuntimeError as error:
                raise ValueError(
                    f"--subdev is '{self.subdev}'; it must name a slot and a front end that "
                    f"uhd_usrp_probe lists, such as A:0 or A:A ({reason_of(error)})"
                ) from error
        if self.clock_source is not None:
            self._check_choice("--clock-source", self.clock_source, block.get_clock_sources(0))
            block.set_clock_source(self.clock_source, 0)
            self._check_clock(
                block.get_clock_source(0),
                lambda: "ref_locked" not in block.get_mboard_sensor_names(0)
                or block.get_mboard_sensor("ref_locked", 0).to_bool(),
            )

    def _tune(self, block: Any, request: Any) -> None:
        block.set_samp_rate(self.rate)
        self._check_rate(block.get_samp_rate())
        lo_frequency = block.set_center_freq(request).actual_rf_freq
        self._check_frequency(block.get_center_freq())
        # The mixer runs at the master clock rate, and what it moves beyond half of that folds over.
        clock, needed = block.get_clock_rate(), 2 * self._reach(lo_frequency - self.frequency)
        if self.lo_offset and 0 < clock < needed:
            most = math.floor((clock / 2 - self._reach(0)) / 1e3)
            raise ValueError(
                f"--lo-offset is {self.lo_offset:.9g}, which would fold the band at this USRP's "
                f"master clock rate of {clock:.9g}; lower it to {most}k, or add a "
                f"master_clock_rate of at least {math.ceil(needed / 1e5) / 10:g}e6 to --usrp"
            )
        self._check_lo(lo_frequency)
        self._check_filter(block.get_bandwidth())

    def _set_path(self, block: Any) -> None:
        if self.gain is not None:
            self._check_gain(block)
            block.set_gain(self.gain)
        if self.antenna is not None:
            self._check_choice("--antenna", self.antenna, block.get_antennas())
            block.set_antenna(self.antenna)
        self._read_back(block, lambda: block.get_subdev_spec(0))


class _Events:
    """Counts what a USRP reports about its bursts.

    The last reports come after the flowgraph has ended, so they go to a block that is not in it.
    """

    # The sink publishes reports for as long as it exists, and aborts the process if a subscriber
    # has been freed. So no mailbox ever is.
    _mailboxes: ClassVar[list[Any]] = []

    def __init__(self, sink: Any) -> None:
        self.latest = 0.0  # when one last came, on the clock of time.monotonic()
        self._counts: collections.Counter[str] = collections.Counter()
        self._mailbox, self._port = blocks.message_debug(), pmt.intern("store")
        self._mailboxes.append(self._mailbox)
        address = pmt.cons(self._mailbox.alias_pmt(), self._port)
        sink.message_port_sub(pmt.intern("async_msgs"), address)

    def collect(self) -> None:
        for _ in range(self._mailbox.nmsgs(self._port)):
            report = pmt.cdr(self._mailbox.delete_head_nowait(self._port))
            events = pmt.dict_ref(report, pmt.intern("event_code"), pmt.PMT_NIL)
            self._counts.update(str(pmt.nth(n, events)) for n in range(pmt.length(events)))
            self.latest = time.monotonic()

    def count(self, kind: str) -> int:
        return sum(count for name, count in self._counts.items() if name.startswith(kind))
