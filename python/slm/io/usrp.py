# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens a USRP. UHD is loaded only here, so that all else works without it."""

import os
import re
from dataclasses import dataclass
from typing import Any, Optional

from .streams import LENGTH_KEY


@dataclass(frozen=True)
class Radio:
    args: str
    frequency: float
    rate: float
    gain: Optional[float] = None
    antenna: Optional[str] = None

    def sink(self) -> Any:
        """A uhd.usrp_sink that sends one burst for each length tag."""
        return self._open("usrp_sink", LENGTH_KEY)

    def source(self) -> Any:
        return self._open("usrp_source")

    def _open(self, kind: str, *more: str) -> Any:
        os.environ.setdefault("UHD_LOG_CONSOLE_LEVEL", "warning")
        try:
            from gnuradio import uhd
        except ImportError as error:
            raise OSError(f"--usrp needs GNU Radio's UHD module ({error})") from error
        try:
            stream = uhd.stream_args(cpu_format="fc32", channels=[0])
            block = getattr(uhd, kind)(self.args, stream, *more)
            self._tune(block)
        except RuntimeError as error:
            reason = re.sub(r"^(\w+Error: )+", "", " ".join(str(error).split()))
            if reason.startswith("No devices found"):
                reason = "none was found; check its cable, and what uhd_find_devices lists"
            raise OSError(f"cannot use the USRP '{self.args}': {reason}") from error
        return block

    def _tune(self, block: Any) -> None:
        # UHD quietly takes the nearest value that it can, which the far end would not share.
        block.set_samp_rate(self.rate)
        if abs(block.get_samp_rate() / self.rate - 1) > 20e-6:
            raise ValueError(
                f"--rate is {self.rate:.9g}; the nearest that this USRP has is "
                f"{block.get_samp_rate():.9g}"
            )
        block.set_center_freq(self.frequency)
        if abs(block.get_center_freq() - self.frequency) > self.rate / 100:
            raise ValueError(
                f"--freq is {self.frequency:.9g}; the nearest that this USRP has is "
                f"{block.get_center_freq():.9g}"
            )
        if self.gain is not None:
            gains = block.get_gain_range()
            if not gains.start() <= self.gain <= gains.stop():
                raise ValueError(
                    f"--gain is {self.gain:g}; on this USRP it must be from "
                    f"{gains.start():g} to {gains.stop():g}"
                )
            block.set_gain(self.gain)
        if self.antenna is not None:
            if self.antenna not in block.get_antennas():
                known = ", ".join(block.get_antennas())
                raise ValueError(f"--antenna is '{self.antenna}'; this USRP has {known}")
            block.set_antenna(self.antenna)
