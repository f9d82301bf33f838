# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens a radio through gr-soapy: a HackRF, LimeSDR, bladeRF, Pluto, RTL-SDR or another.

The transmitter gets one continuous stream, because gr-soapy's length tags are unreliable and
some drivers ignore the end of a burst.
"""

import math
import time
from typing import Any, Optional, Sequence

import numpy as np
from gnuradio import analog, blocks, filter, gr

from .interrupts import import_optional
from .radio import LATENCY, Settings

# A driver sends only whole buffers. This is two of the largest, which are the HackRF's.
_FLUSH_SAMPLES = 1 << 18

# The filter that changes the sample rate. The modem's carriers reach 0.414 of its rate from
# the centre, so their first image starts at 0.586.
_TRANSITION_WIDTH = 0.16
_STOPBAND_DB = 70
_MAX_RATE_FACTOR = 64


class Radio(Settings):
    """A radio with no digital mixer of its own gets its LO offset from one in the flowgraph.

    It then runs at a multiple of `rate` that is wide enough for the shifted signal.
    """

    def transmit_chain(self, total_samples: Optional[int]) -> list[Any]:
        """The blocks that send a stream of this length, or an endless one. The sink is last."""
        sink, factor, shift = self._open("sink")
        chain = [] if total_samples is None else [_Flusher(total_samples, self.rate)]
        if shift:
            chain += [
                filter.interp_fir_filter_ccf(factor, self._low_pass(factor, gain=factor)),
                blocks.rotator_cc(2 * math.pi * shift / (factor * self.rate)),
                # Interpolation can pass full scale, where a driver's integers would wrap around.
                blocks.vector_to_stream(gr.sizeof_float, 2),
                analog.rail_ff(-1, 1),
                blocks.stream_to_vector(gr.sizeof_float, 2),
            ]
        return [*chain, sink]

    def receive_chain(self) -> list[Any]:
        """The blocks that deliver the band around `frequency` at `rate`. The source is first."""
        source, factor, shift = self._open("source")
        if not shift:
            return [source]
        taps = self._low_pass(factor, gain=1)
        return [source, filter.freq_xlating_fir_filter_ccf(factor, taps, shift, factor * self.rate)]

    def gain_range(self, block: Any) -> tuple[float, float]:
        gains = block.get_gain_range(0)
        return gains.minimum(), gains.maximum()

    def _low_pass(self, factor: int, gain: float) -> Sequence[float]:
        kaiser_beta = 0.1102 * (_STOPBAND_DB - 8.7)
        count = math.ceil((_STOPBAND_DB - 8) / (2.285 * 2 * math.pi * _TRANSITION_WIDTH) * factor)
        times = np.arange(count | 1) - count // 2
        taps = np.sinc(times / factor) * np.kaiser(len(times), kaiser_beta)
        return list(taps * gain / taps.sum())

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
            block.set_sample_rate(0, _nearest(block.get_sample_rate_range(0), self.rate))
            if not self.lo_offset or self._mixer_reaches_offset(block):
                if self.lo_offset:
                    # Only a new block takes tuning arguments. SoapySDR gives it the same device.
                    block = make(f"OFFSET={self.lo_offset!r}")
                self._tune(block, 1, 0.0)
                return block, 1, 0.0
            factor = self._rate_factor(block)
            self._tune(block, factor, -self.lo_offset)
            return block, factor, -self.lo_offset
        except RuntimeError as error:
            reason = " ".join(str(error).split())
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
                abs(self.lo_offset) <= reach.maximum()
                for reach in block.get_frequency_range(0, "BB")
            )
        )

    def _rate_factor(self, block: Any) -> int:
        """The lowest multiple of `rate` that the radio has, and that holds the shifted band."""
        least = math.ceil(1 + _TRANSITION_WIDTH + 2 * abs(self.lo_offset) / self.rate)
        rates = block.get_sample_rate_range(0)
        for factor in range(least, _MAX_RATE_FACTOR + 1):
            if _nearest(rates, factor * self.rate) == factor * self.rate:
                return factor
        raise ValueError(
            f"--lo-offset is {self.lo_offset:.9g}; for that, this radio would have to run at "
            f"{least} or more times --rate, which it cannot. Lower one of the two"
        )

    def _tune(self, block: Any, factor: int, shift: float) -> None:
        rate = factor * self.rate
        block.set_sample_rate(0, _nearest(block.get_sample_rate_range(0), rate))
        self._check_rate(block.get_sample_rate(0) / factor)
        # The analogue filter is centred on the LO, and its default is often too narrow.
        width = max(rate, self.rate + 2 * abs(self.lo_offset))
        if widths := block.get_bandwidth_range(0):
            enough = [each for each in widths if each.maximum() >= width]
            block.set_bandwidth(0, _nearest(enough or widths, width))
        # Some drivers report the frequency that they were given, even if they cannot reach it.
        centre = self.frequency - shift
        self._check_frequency(_nearest(block.get_frequency_range(0), centre) + shift)
        block.set_frequency(0, centre)
        self._check_frequency(block.get_frequency(0) + shift)
        if self.gain is not None:
            self._check_gain(block)
            block.set_gain_mode(0, False)
            block.set_gain(0, self.gain)
        if self.antenna is not None:
            self._check_antenna(block.list_antennas(0))
            block.set_antenna(0, self.antenna)


def _nearest(ranges: Sequence[Any], wanted: float) -> float:
    nearby = (min(max(wanted, each.minimum()), each.maximum()) for each in ranges)
    return min(nearby, key=lambda value: abs(value - wanted), default=wanted)


class _Flusher(gr.basic_block):
    """Passes `total` samples, appends zeros, and ends once the radio has had time to send them.

    gr-soapy closes its stream when the flowgraph ends, which discards what the driver holds.
    That is about two million samples in a HackRF's.
    """

    def __init__(self, total: int, rate: float) -> None:
        super().__init__("flusher", [np.complex64], [np.complex64])
        self.set_tag_propagation_policy(gr.TPP_DONT)
        self._samples_left, self._zeros_left = total, _FLUSH_SAMPLES
        self._rate = rate
        self._sent_by = 0.0  # when the radio will have sent the samples passed so far

    def forecast(self, noutput_items: int, ninputs: int) -> list[int]:
        return [1 if self._samples_left else 0]

    def general_work(self, input_items: list[np.ndarray], output_items: list[np.ndarray]) -> int:
        samples, out = input_items[0], output_items[0]
        if self._samples_left:
            count = min(len(samples), len(out), self._samples_left)
            out[:count] = samples[:count]
            self.consume_each(count)
            self._samples_left -= count
            self._sent_by = max(self._sent_by, time.monotonic()) + count / self._rate
            return count
        if self._zeros_left:
            count = min(len(out), self._zeros_left)
            out[:count] = 0
            self._zeros_left -= count
            return count
        remaining = self._sent_by + LATENCY - time.monotonic()
        if remaining <= 0:
            return int(gr.WORK_DONE)
        time.sleep(min(remaining, 0.05))
        return 0
