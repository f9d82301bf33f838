# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens a radio through gr-soapy: a HackRF, LimeSDR, bladeRF, Pluto, RTL-SDR or another.

The transmitter gets one continuous stream, because gr-soapy's length tags are unreliable and
some drivers ignore the end of a burst.
"""

import contextlib
import math
import time
from typing import Any, Callable, Optional, Sequence

import numpy as np
from gnuradio import analog, blocks, filter, gr

from ..resampling import OCCUPIED_SHARE, low_pass
from . import streams
from .interrupts import import_optional
from .radio import LATENCY, RATE_TOLERANCE, AirTime, Settings
from .watchdog import reason_of

# A driver sends only whole buffers. The largest are the HackRF's, of this many samples.
_BUFFER_LEN = 1 << 17
_FLUSH_BUFFERS = 2

# A HackRF sends 4 buffers of zeros before the first sample, and its driver queues 15 more. It
# does not tell when it is unplugged, so only a queue full of zeros proves that the rest has left.
_HACKRF_DELAY_BUFFERS = 4
_HACKRF_QUEUE_BUFFERS = 15

# Below 1.3 MS/s a HackRF's buffer outlasts gr-soapy's time-out, and its driver repeats samples.
_HACKRF_LOWEST_RATE = 2e6

# An RTL-SDR offers 3.2 MS/s, but loses samples above this rate.
_RTLSDR_HIGHEST_RATE = 2.4e6

# A HackRF's receiver rounds the gain of each stage down to its step in dB, and does not say so.
_HACKRF_LNA_STEP, _HACKRF_LNA_MOST = 8, 40
_HACKRF_VGA_STEP, _HACKRF_VGA_MOST = 2, 62

# A bladeRF multiplies by 2048 and keeps 12 bits, so +1.0 would wrap around to -1.0.
_HIGHEST_PART = 2047 / 2048

_MAX_RATE_FACTOR = 64


class Radio(Settings):
    """The radio runs at a multiple of `rate` if it cannot run at that rate itself.

    It also does so if it has no digital mixer for the LO offset, and gets one in the flowgraph.
    """

    def transmit_chain(self, total_samples: Optional[int]) -> list[Any]:
        """The blocks that send a stream of this length, or an endless one. The sink is last."""
        sink, factor, shift = self._open("sink")
        buffers = _FLUSH_BUFFERS + _HACKRF_DELAY_BUFFERS
        # The delay of other radios is unknown, so each is given as long as a HackRF.
        delay = LATENCY + buffers * _BUFFER_LEN / (factor * self.rate)
        buffers = buffers + _HACKRF_QUEUE_BUFFERS if _is_hackrf_sink(sink) else _FLUSH_BUFFERS
        chain = [_Flusher(total_samples, self.rate, buffers * _BUFFER_LEN // factor, delay)]
        if factor > 1:
            chain += [
                filter.interp_fir_filter_ccf(factor, low_pass(factor, gain=factor)),
                blocks.rotator_cc(2 * math.pi * shift / (factor * self.rate)),
            ]
        # Beyond full scale, which interpolation can pass, a driver's integers would wrap around.
        guard = (
            blocks.vector_to_stream(gr.sizeof_float, 2),
            analog.rail_ff(-1, _HIGHEST_PART),
            blocks.stream_to_vector(gr.sizeof_float, 2),
        )
        return [*chain, *guard, sink]

    def send(self, feed: Sequence[Any], chain: Sequence[Any], until: Callable[[], bool]) -> None:
        """Runs the blocks of `feed` into a transmit_chain(), as streams.run() would."""
        with self.sink_watchdog(chain) as watchdog:
            try:
                watchdog.run((*feed, *chain), until)
            finally:
                # gr-soapy does not ask the driver for its underflows, so the clock must tell.
                air = chain[0].air
                clock_error = 10 * RATE_TOLERANCE * air.samples / self.rate
                if air.idle_seconds > LATENCY + clock_error and not streams.abandoned:
                    self.warn(
                        f"the radio had underflows for {air.idle_seconds:.1f} s in all, because "
                        "this computer did not keep up; lower --rate"
                    )

    def receive_chain(self) -> list[Any]:
        """The blocks that deliver the band around `frequency` at `rate`. The source is first."""
        source, factor, shift = self._open("source")
        if factor == 1:
            return [source]
        taps = low_pass(factor, gain=1)
        return [source, filter.freq_xlating_fir_filter_ccf(factor, taps, shift, factor * self.rate)]

    def gain_range(self, block: Any) -> tuple[float, float]:
        gains = block.get_gain_range(0)
        return gains.minimum(), gains.maximum()

    def _lowest_useful_gain(self, block: Any) -> float:
        """A LimeSDR starts with its power amplifier at the minimum. Lower gains are digital."""
        return 0.0 if "PAD" in block.list_gains(0) else super()._lowest_useful_gain(block)

    def _open(self, kind: str) -> tuple[Any, int, float]:
        """Returns the block, its sample rate over `rate`, and `frequency` in its baseband."""
        try:
            soapy = import_optional("gnuradio.soapy")
        except ImportError as error:
            raise OSError(f"--soapy needs GNU Radio's Soapy module ({error})") from error

        def make(tune_args: str) -> Any:
            try:
                return getattr(soapy, kind)(self.args, "fc32", 1, "", "", [tune_args], [""])
            except (ValueError, LookupError) as error:
                raise RuntimeError(str(error)) from error

        try:
            block = make("")
            self._set_board(block)
            factor, shift = self._set_rate(block, 0.0), 0.0
            if self.lo_offset and not self._mixer_reaches_offset(block):
                factor, shift = self._set_rate(block, self.lo_offset), -self.lo_offset
            elif self.lo_offset:
                # Only a new block takes tuning arguments. SoapySDR gives it the same device.
                block = make(f"OFFSET={self.lo_offset!r}")
            self._set_filter(block)
            self._tune(block, shift)
            self._set_path(block)
            return block, factor, shift
        except RuntimeError as error:
            reason = reason_of(error)
            if "no match" in reason:
                reason = (
                    "none was found; check its cable, that its SoapySDR module is installed, "
                    "and what SoapySDRUtil --find lists"
                )
            elif "Unsupported number of channels" in reason:
                reason = "it cannot transmit" if kind == "sink" else "it cannot receive"
            raise OSError(f"cannot use the radio '{self.args}': {reason}") from error

    def _mixer_reaches_offset(self, block: Any) -> bool:
        return (
            "BB" in block.list_frequencies(0)
            and any(info.key == "OFFSET" for info in block.get_frequency_args_info(0))
            and any(
                self._reach(self.lo_offset) <= reach.maximum()
                for reach in block.get_frequency_range(0, "BB")
            )
        )

    def _set_board(self, block: Any) -> None:
        if self.subdev is not None:
            block.set_frontend_mapping(self.subdev)
            if not block.get_frontend_mapping():
                self._check_choice("--subdev", self.subdev, ())
        if self.clock_source is not None:
            self._check_choice("--clock-source", self.clock_source, block.list_clock_sources())
            block.set_clock_source(self.clock_source)
            # gr-soapy's read_sensor() gives Python only a default value, so the lock is unknown.
            self._check_clock(block.get_clock_source(), is_locked=lambda: True)

    def _set_rate(self, block: Any, shift: float) -> int:
        """Takes the lowest multiple of `rate` that works, and holds the band after this shift."""
        least = math.ceil(2 - OCCUPIED_SHARE + 2 * abs(shift) / self.rate) if shift else 1
        if _is_hackrf_sink(block):
            least = max(least, math.ceil(_HACKRF_LOWEST_RATE / self.rate))
        rates = block.get_sample_rate_range(0)
        highest = _RTLSDR_HIGHEST_RATE if "TUNER" in block.list_gains(0) else math.inf
        if self.rate > highest and not shift:
            self.warn(
                f"--rate is {self.rate:.9g}, but an RTL-SDR loses samples above {highest:.9g}"
            )
        most = max(1, int(min(highest / self.rate, _MAX_RATE_FACTOR)))
        for factor in range(least, most + 1):
            nearest = _nearest(rates, factor * self.rate)
            if abs(nearest / (factor * self.rate) - 1) <= RATE_TOLERANCE:
                block.set_sample_rate(0, nearest)
                self._check_rate(block.get_sample_rate(0) / factor)
                return factor
        if shift:
            raise ValueError(
                f"--lo-offset is {self.lo_offset:.9g}; for that, this radio would have to run at "
                f"{least * self.interpolation} or more times --rate, which it cannot"
                + f" without losing samples above {highest:.9g}" * (highest < math.inf)
                + ". Lower one of the two"
            )
        raise self._rate_error(_nearest(rates, self.rate))

    def _set_filter(self, block: Any) -> None:
        """The analogue filter is centred on the LO, and its default is often too narrow."""
        if not (widths := block.get_bandwidth_range(0)):
            return
        wanted = self.rate + 2 * abs(self.lo_offset)
        enough = [each for each in widths if each.maximum() >= wanted]
        listed = _nearest(enough or widths, wanted)
        block.set_bandwidth(0, listed)
        if not enough:
            # A Pluto takes wider filters than the 10 MHz that it lists.
            with contextlib.suppress(RuntimeError, ValueError):
                block.set_bandwidth(0, wanted)
        self._check_filter(block.get_bandwidth(0) or listed)

    def _tune(self, block: Any, shift: float) -> None:
        # Some drivers report the frequency that they were given, even if they cannot reach it.
        centre = self.frequency - shift
        self._check_frequency(_nearest(block.get_frequency_range(0), centre) + shift)
        block.set_frequency(0, centre)
        self._check_frequency(block.get_frequency(0) + shift)
        if self.lo_offset and not shift and not self._has_lo_offset(block.get_frequency(0, "RF")):
            # A LimeSDR offers the argument OFFSET, but ignores it.
            wanted = _nearest(block.get_frequency_range(0, "RF"), centre + self.lo_offset)
            if not math.isclose(wanted, block.get_frequency(0, "RF"), rel_tol=1e-6):
                block.set_frequency(0, "RF", wanted)
                block.set_frequency(0, "BB", centre - block.get_frequency(0, "RF"))
                self._check_frequency(sum(block.get_frequency(0, part) for part in ("RF", "BB")))
            self._check_lo(block.get_frequency(0, "RF"))

    def _set_path(self, block: Any) -> None:
        if self.gain is not None:
            self._check_gain(block)
            block.set_gain_mode(0, False)
            block.set_gain(0, self.gain)
            if list(block.list_gains(0)) == ["LNA", "AMP", "VGA"]:
                _share_out_hackrf_gain(block)
        if self.antenna is not None:
            self._check_choice("--antenna", self.antenna, block.list_antennas(0))
            block.set_antenna(0, self.antenna)
        self._read_back(block, block.get_frontend_mapping)


def _is_hackrf_sink(block: Any) -> bool:
    """gr-soapy does not tell Python the driver's name, and the device arguments need not."""
    return list(block.list_gains(0)) == ["VGA", "AMP"]


def _share_out_hackrf_gain(source: Any) -> None:
    """Gives the stages values that they have, so that the gain that is read back is the true one.

    The second stage makes up for the coarse steps of the first.
    """
    first, second = (source.get_gain(0, stage) for stage in ("LNA", "VGA"))
    lna = min(first // _HACKRF_LNA_STEP * _HACKRF_LNA_STEP, _HACKRF_LNA_MOST)
    vga = min((first + second - lna) // _HACKRF_VGA_STEP * _HACKRF_VGA_STEP, _HACKRF_VGA_MOST)
    source.set_gain(0, "LNA", lna)
    source.set_gain(0, "VGA", vga)


def _nearest(ranges: Sequence[Any], wanted: float) -> float:
    nearby = (min(max(wanted, each.minimum()), each.maximum()) for each in ranges)
    return min(nearby, key=lambda value: abs(value - wanted), default=wanted)


class _Flusher(gr.basic_block):
    """Passes `total` samples and appends `zeros`. It ends `delay` seconds after the former are due.

    gr-soapy closes its stream when the flowgraph ends, which discards what the driver holds. The
    last zero waits until then, to find out whether the radio is still there.
    """

    def __init__(self, total: Optional[int], rate: float, zeros: int, delay: float) -> None:
        super().__init__("flusher", [np.complex64], [np.complex64])
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self.set_min_output_buffer(0, streams.LARGE_BUFFER // 4)
        self.air = AirTime(rate)
        self._total = math.inf if total is None else total
        self._zeros_left, self._delay = zeros, delay
        self._end = 0.0

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1 if self.air.samples < self._total else 0]

    def general_work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        samples, out = input_items[0], output_items[0]
        if self.air.samples < self._total:
            count = int(min(len(samples), len(out), self._total - self.air.samples))
            out[:count] = samples[:count]
            self.consume_each(count)
            self.air.add(count)
            # After a stall, the radio's queue is fuller than the clock says.
            self._end = time.monotonic() + self.air.longest_queue + self._delay
            return count
        if not self._zeros_left:
            return int(gr.WORK_DONE)
        count = min(len(out), self._zeros_left - (time.monotonic() < self._end))
        if not count:
            time.sleep(0.02)
        out[:count] = 0
        self._zeros_left -= count
        return count
