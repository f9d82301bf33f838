# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens a USRP. UHD is loaded only here, so that everything else works without it."""

import os
import re
from typing import Any

from .interrupts import import_optional
from .radio import Settings
from .streams import LENGTH_KEY


class Radio(Settings):
    KIND = "USRP"

    def sink(self) -> Any:
        """A uhd.usrp_sink that sends one burst for each length tag."""
        return self._open("usrp_sink", LENGTH_KEY)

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
            self._tune(block, uhd.tune_request(self.frequency, *offset))
        except RuntimeError as error:
            reason = re.sub(r"^(\w+Error: )+", "", " ".join(str(error).split()))
            if reason.startswith("No devices found"):
                reason = "none was found; check its cable, and what uhd_find_devices lists"
            raise OSError(f"cannot use the USRP '{self.args}': {reason}") from error
        return block

    def _tune(self, block: Any, request: Any) -> None:
        block.set_samp_rate(self.rate)
        self._check_rate(block.get_samp_rate())
        block.set_center_freq(request)
        self._check_frequency(block.get_center_freq())
        if self.gain is not None:
            self._check_gain(block)
            block.set_gain(self.gain)
        if self.antenna is not None:
            self._check_antenna(block.get_antennas())
            block.set_antenna(self.antenna)
