# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens a USRP. UHD is loaded only here, so that everything else works without it."""

import collections
import dataclasses
import math
import os
import time
from typing import Any, Callable, ClassVar, NamedTuple, Optional, Sequence

import numpy as np
import pmt
from gnuradio import blocks, gr

from ..ofdm_txrx import ofdm_tx
from .interrupts import fatal, import_optional
from .radio import LATENCY, AirTime, OverflowCounter, Settings
from .streams import LENGTH_KEY, POLL_INTERVAL
from .watchdog import Watchdog, reason_of

# The seconds after which no more acknowledgements are expected.
_ACKNOWLEDGED_WITHIN = 1.0

# UHD drops no event until at least this many wait in its queue.
_QUEUED_EVENTS = 100

# In a loop, the seconds of silence that are recorded on either side of the burst, and those for
# which the burst sends zeros first, while the transmitter switches on.
_LOOP_MARGIN = 5e-3
_LOOP_LEAD = 1e-3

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
        starts: Optional[collections.deque[float]] = None,
        flowgraph: Optional[gr.top_block] = None,
    ) -> int:
        """Runs `chain`, which ends in a sink(), until the last burst has left or come too late.

        `bursts` tells how many there were, and they start at most `period` seconds apart. If they
        are timed, `end_time` tells when the last one ends on the USRP's clock, and the caller
        appends the time of each to `starts`. Returns the number of late bursts, which the USRP has
        dropped wholly or in part.
        """
        sink, air = chain[-1], AirTime(self.rate)
        events = _Events(sink, starts)

        def follow() -> bool:
            if watchdog.samples > air.samples:
                air.add(watchdog.samples - air.samples)
            events.collect()
            return until()

        with self.sink_watchdog(chain, period) as watchdog:
            try:
                watchdog.run(chain, follow, flowgraph)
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
                    is_late = event == "time_error"
                    if count := events.late_bursts(bursts()) if is_late else events.count(event):
                        self.warn(f"the USRP had {count:,} {noun}{'s' * (count > 1)}: {cause}")
        return events.late_bursts(bursts())

    def _wait_for(
        self, bursts: int, due: float, period: float, events: "_Events", watchdog: Watchdog
    ) -> None:
        """Closing the device would cut off the bursts that it still holds."""
        while True:
            watchdog.check_driver()
            events.collect()
            acknowledged, late = events.count("burst_ack"), events.late_bursts(bursts)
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
            self._check_choice(f"{self.flag_prefix}antenna", self.antenna, block.get_antennas())
            block.set_antenna(self.antenna)
        self._read_back(block, lambda: block.get_subdev_spec(0))


def time_tag(seconds: float) -> Any:
    """The value of a tx_time tag."""
    return pmt.make_tuple(pmt.from_uint64(int(seconds)), pmt.from_double(seconds % 1))


class Loop(NamedTuple):
    """A recording from loop_back(), and the gains that the USRP had for it."""

    samples: np.ndarray
    gain: float
    rx_gain: float


def loop_back(tx: Radio, rx: Radio, samples: np.ndarray) -> Loop:
    """Sends `samples` once, and records them on the same USRP with a few ms of silence around.

    The cable from the transmitter to the receiver needs an attenuator, or it can destroy the
    receiver. Both gains must be given. They are set once, and nothing is sent if the USRP rounds
    one of them up. A sample that is lost in either direction raises OSError.
    """
    samples = np.asarray(samples, np.complex64)
    if samples.ndim != 1 or not len(samples) or not np.all(abs(samples) <= 1 + 1e-6):
        raise ValueError("samples must be one row of values with magnitudes of at most 1")
    if (tx.args, tx.rate) != (rx.args, rx.rate):
        raise ValueError("tx and rx must have the same args and rate, as they are one USRP")
    for radio in tx, rx:
        if radio.gain is None:
            raise ValueError(f"a loop needs {radio.flag_prefix}gain; start with a low one")
    with fatal():
        source, sink = rx.source(), tx.sink()
    gains = _gain_at_most(tx, sink), _gain_at_most(rx, source)

    burst = np.pad(samples, (math.ceil(_LOOP_LEAD * tx.rate), ofdm_tx.usrp_tail))
    seconds = len(burst) / tx.rate
    count = math.ceil((seconds + 2 * _LOOP_MARGIN) * rx.rate)
    # A Python block would be too slow for the radio.
    feed, values = blocks.vector_source_c([]), burst.tolist()
    recording, overflows = blocks.vector_sink_c(1, count), OverflowCounter()
    head, flowgraph = blocks.head(gr.sizeof_gr_complex, count), gr.top_block()
    flowgraph.connect(source, head, recording)
    flowgraph.connect(head, overflows.block)

    def tag(key: str, value: Any) -> Any:
        return gr.python_to_tag((0, pmt.intern(key), value, pmt.PMT_F))

    # Both streams are set up only when the flowgraph starts.
    start = sink.get_time_now().get_real_secs() + 2 * LATENCY
    source.set_start_time(import_optional("gnuradio.uhd").time_spec(start - _LOOP_MARGIN))
    feed.set_data(values, [
        tag(LENGTH_KEY, pmt.from_long(len(burst))), tag("tx_time", time_tag(start))
    ])
    losses: list[str] = []
    dataclasses.replace(tx, warn=losses.append).send(
        (feed, sink), lambda: False, lambda: 1, seconds, lambda: start + seconds,
        flowgraph=flowgraph,
    )
    heard = np.array(recording.data(), np.complex64)
    if overflows.count() or len(heard) < count:
        losses.append("the USRP had an overflow: this computer did not keep up; lower --rate")
    if losses:
        raise OSError(f"the recording is incomplete, because {losses[0]}")
    return Loop(heard, *gains)


def _gain_at_most(radio: Radio, block: Any) -> float:
    gain = float(block.get_gain(0))
    if radio.gain is None or gain > radio.gain + 1e-3:
        raise ValueError(
            f"{radio.flag_prefix}gain is {radio.gain:g}, which this USRP rounds up to {gain:g}, so "
            "nothing was sent; give that gain, or a lower one that it has"
        )
    return gain


class _Events:
    """Counts what a USRP reports about its bursts.

    The last reports come after the flowgraph has ended, so they go to a block that is not in it.
    """

    # The sink publishes reports for as long as it exists, and aborts the process if a subscriber
    # has been freed. So no mailbox ever is.
    _mailboxes: ClassVar[list[Any]] = []

    def __init__(self, sink: Any, starts: Optional[collections.deque[float]] = None) -> None:
        self.latest = 0.0  # when one last came, on the clock of time.monotonic()
        self._starts = starts  # of the bursts that no report has covered yet
        self._timed_late = 0
        self._counts: collections.Counter[str] = collections.Counter()
        self._mailbox, self._port = blocks.message_debug(), pmt.intern("store")
        self._mailboxes.append(self._mailbox)
        address = pmt.cons(self._mailbox.alias_pmt(), self._port)
        sink.message_port_sub(pmt.intern("async_msgs"), address)

    def collect(self) -> None:
        for _ in range(self._mailbox.nmsgs(self._port)):
            report = pmt.cdr(self._mailbox.delete_head_nowait(self._port))
            events = pmt.dict_ref(report, pmt.intern("event_code"), pmt.PMT_NIL)
            names = [str(pmt.nth(n, events)) for n in range(pmt.length(events))]
            self._counts.update(names)
            self.latest = time.monotonic()
            stamp = pmt.dict_ref(report, pmt.intern("time_spec"), pmt.PMT_NIL)
            if self._starts and not pmt.is_null(stamp):
                when = pmt.to_long(pmt.car(stamp)) + pmt.to_double(pmt.cdr(stamp))
                while self._starts and self._starts[0] < when:
                    self._starts.popleft()
                    self._timed_late += "time_error" in names

    def late_bursts(self, bursts: int) -> int:
        """A USRP reports each late packet, and a burst has many.

        It takes the bursts in order. So when it reports a late packet, those bursts are late that
        should have started by then, and that no earlier report has covered. If the reports tell no
        time, the missing acknowledgements must tell.
        """
        packets = self.count("time_error")
        return self._timed_late or min(packets, max(1, bursts - self.count("burst_ack")))

    def count(self, kind: str) -> int:
        return sum(count for name, count in self._counts.items() if name.startswith(kind))
