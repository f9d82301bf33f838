# SPDX-License-Identifier: GPL-3.0-or-later
"""Receives a file from a stream of samples, whether or not its I and Q are swapped."""

import time
from typing import Any, Callable, Mapping, NamedTuple, Optional, Sequence

from gnuradio import blocks, gr

from ..ofdm_txrx import ofdm_rx
from . import streams
from .output import Output
from .partial import Partial
from .radio import Settings
from .transfer import Assembler
from .watchdog import RadioFailure

# Noise passes a header's check now and then, but never a payload's. So it takes several failed
# bursts to be as good a sign of the signal's orientation as one packet.
_FAILURES_PER_PACKET = 3

_HALF_A_BUFFER = 4096  # samples, at the size that GNU Radio gives a buffer by default


class Branch(NamedTuple):
    modem: ofdm_rx
    assembler: Assembler
    swapped: bool

    def evidence(self) -> int:
        return self.modem.received_packets() + self.modem.failed_packets() // _FAILURES_PER_PACKET


class Listener:
    """Runs two receivers, one of them on the complex conjugate, until one hears a file.

    Swapping I and Q is conjugation and a constant phase shift. A pipe or a radio cannot be read
    a second time, so both possibilities are tried at once.
    """

    def __init__(
        self, modem_options: Mapping[str, Any], output: Output, partial: Optional[Partial] = None
    ) -> None:
        self._branches = [
            Branch(ofdm_rx(**modem_options), Assembler(output, partial), swapped)
            for swapped in (False, True)
        ]
        for each in self._branches:
            # One of the two always finds preambles that it cannot read, and would warn of them.
            each.modem.set_log_level("error")
        self._chosen = False
        self._gate = blocks.copy(gr.sizeof_gr_complex)
        self.branch = self._branches[0]  # the one with the file, or else with more evidence

    def run(
        self,
        chain: Sequence[Any],
        flowgraph: gr.top_block,
        timeout: float,
        show: Callable[[], None],
        radio: Optional[Settings] = None,
    ) -> None:
        """Listens to `chain` until it has enough for the whole file, or the samples end.

        It also ends when no packet of the file has come for `timeout` seconds, unless that is 0.
        `show` is called ten times per second. If `chain` is that of a `radio`, a failure of
        the radio raises RadioFailure.
        """
        direct, mirrored = self._branches
        flowgraph.connect(
            chain[-1], self._gate, blocks.conjugate_cc(), mirrored.modem, mirrored.assembler.sink
        )
        last_heard, packets = time.monotonic(), 0

        def finished() -> bool:
            nonlocal last_heard, packets
            self._collect()
            show()
            if (latest := self.branch.assembler.sink.own_packets()) != packets:
                last_heard, packets = time.monotonic(), latest
            timed_out = 0 < timeout < time.monotonic() - last_heard
            return timed_out or self._chosen and self.branch.assembler.sink.has_enough()

        def is_behind() -> bool:
            read = min(each.nitems_read(0) for each in (direct.modem, self._gate))
            return bool(chain[-1].nitems_written(0) - read > _HALF_A_BUFFER)

        whole = *chain, direct.modem, direct.assembler.sink
        try:
            if radio is None:
                streams.run(whole, finished, flowgraph)
            else:
                with radio.watchdog(chain[0], is_behind) as watchdog:
                    watchdog.run(whole, finished, flowgraph)
        except RadioFailure:
            if not any(each.assembler.sink.has_enough() for each in self._branches):
                raise
        finally:
            self._collect()
        self.branch.assembler.restore()

    def _collect(self) -> None:
        if not self._chosen:
            self.branch = max(
                self._branches,
                key=lambda each: (each.assembler.sink.own_packets(), each.evidence()),
            )
            self._chosen = self.branch.assembler.sink.own_packets() > 0
            self._gate.set_enabled(self.branch.swapped or not self._chosen)
        if self._chosen:
            for each in self._branches:
                if each is self.branch:
                    each.assembler.flush()
                else:
                    for series in each.assembler.sink.series():
                        each.assembler.sink.take_extents(series)
