# SPDX-License-Identifier: GPL-3.0-or-later
"""The packet modem, with the keywords of digital.ofdm_tx and digital.ofdm_rx."""

import functools
import inspect
import numbers
from typing import Any, Callable, Optional, Sequence, TypeVar, Union, cast

from gnuradio import gr

from . import carriers, slm_python
from .carriers import OCCUPIED, PILOT_SYMBOLS, PILOTS, CarrierLists, PilotLists
from .slm_python import candidate_set
from .slm_python import modem_defaults as _DEFAULT

SyncWord = Optional[Sequence[complex]]
_Init = TypeVar("_Init", bound=Callable[..., None])


class _NamedTable(tuple):
    """A table of slm.carriers that is shown by its name."""

    name: str

    def __repr__(self) -> str:
        return f"carriers.{self.name}"


def _brief(parameter: inspect.Parameter) -> inspect.Parameter:
    """help() puts a whole signature on one line, where types and tables would bury the names."""
    for name in "OCCUPIED", "PILOTS", "PILOT_SYMBOLS":
        if parameter.default is getattr(carriers, name):
            parameter = parameter.replace(default=_NamedTable(parameter.default))
            parameter.default.name = name
    return parameter.replace(annotation=parameter.empty)


def _stock_order(init: _Init) -> _Init:
    """Also takes the stock blocks' positional arguments, which start at fft_len."""

    @functools.wraps(init)
    def either(self: Any, *arguments: Any, **keywords: Any) -> None:
        if arguments and isinstance(arguments[0], numbers.Real):
            arguments = (keywords.pop("candidates", None), *arguments)
        init(self, *arguments, **keywords)

    parameters = map(_brief, inspect.signature(init).parameters.values())
    setattr(either, "__signature__", inspect.Signature(list(parameters)))
    return cast(_Init, either)


def _resolve(candidates: Optional[candidate_set], fft_len: Optional[int]) -> candidate_set:
    if candidates is None:
        return slm_python.default_candidates(fft_len)
    if not isinstance(candidates, candidate_set):
        raise ValueError(
            f"candidates is {candidates!r}; it must be a candidate set, such as "
            "slm.candidate_set.designed(64, 16), or None"
        )
    if fft_len not in (None, candidates.fft_len()):
        raise ValueError(
            f"fft_len is {fft_len!r}, but candidates has {candidates.fft_len()}; "
            "make them equal or leave fft_len out"
        )
    return candidates


class _Modem(gr.hier_block2):
    """Wraps a C++ block, and has the attributes that scripts read from the stock blocks."""

    def __init__(self, name: str, make: Any, arguments: dict[str, Any]) -> None:
        options = {key: value for key, value in arguments.items() if key in _DEFAULT}
        candidates = _resolve(arguments["candidates"], arguments["fft_len"])
        block = make(candidates, options)
        wrapper = slm_python.wrap_block(name, block)
        super().__init__(name, wrapper.input_signature(), wrapper.output_signature())
        self._take_methods(wrapper, block)
        self._block = block
        # backoff_db is a method.
        self.__dict__.update({key: value for key, value in options.items() if key != "backoff_db"})
        self.candidates = candidates
        self.fft_len = candidates.fft_len()
        self.format = block.format()
        self.sync_words = self.format.sync_words()
        self.sync_word1, self.sync_word2 = (*self.sync_words, [])[:2]

    def _take_methods(self, wrapper: Any, block: Any) -> None:
        """Connects like `wrapper`, and has every setting of `block`, such as its buffer size.

        A hierarchical block would accept a buffer size, but apply it only between its own blocks.
        """
        for name in {*dir(wrapper), *dir(block)} - {*dir(type(self))}:
            is_setting = name.endswith("output_buffer") or "alias" in name
            owner = block if is_setting or not hasattr(wrapper, name) else wrapper
            if not name.startswith("_"):
                setattr(self, name, getattr(owner, name))

    def min_output_buffer(self, port: int = 0) -> int:
        return int(self._block.min_output_buffer(port))

    def max_output_buffer(self, port: int = 0) -> int:
        return int(self._block.max_output_buffer(port))


class ofdm_tx(_Modem):
    """An OFDM packet transmitter with a low PAPR. Only slm.ofdm_rx can receive it.

    The input is bytes, with a length tag on the first byte of each packet of 1 to 4,000 bytes.
    The output is one burst for each packet, with its length in samples under the same key. The
    packet's other tags, such as tx_time, move to the burst's first sample, and tx_eob moves to
    its last.

    The mean power is backoff_db below full scale, far below that of digital.ofdm_tx. When you
    replace that block, its scaling must go, but that alone can drive the amplifier harder, by 7 dB
    or more with evm_db. So first set backoff_db to your old mean power below full scale, and then
    lower it in steps while you watch the spectrum.

    Args:
        candidates: a candidate_set; None means designed(fft_len, 16). A call by position
            may leave it out and start at fft_len, like one of the stock block.
        fft_len: None means that of candidates, or 64.
        cp_len: the cyclic prefix in samples, from 0 to fft_len.
        packet_length_tag_key: the key of the length tag.
        occupied_carriers, pilot_carriers, pilot_symbols: as in the stock carrier allocator. The
            default is the 52 carriers of IEEE 802.11a at any fft_len; slm.carriers.wifi(fft_len)
            fills a wider band. Pilot carriers of () mean no pilots.
        bps_header: the bits per carrier in the header of format 1.
        bps_payload: 1 (BPSK), 2 (QPSK), 3 (8-PSK), 4 (16-QAM) or 6 (64-QAM).
        sync_word1, sync_word2: the preamble of format 1, as fft_len values with DC in the middle.
            The first is zero on every second carrier, and the second may be (). None gives words
            with a low PAPR.
        rolloff: the samples of raised-cosine edge between symbols, up to cp_len.
        debug_log: write tx-post-allocator.dat and tx-signal.dat.
        scramble_bits: whiten the payload of format 1. Without it, repetitive data has high peaks.
            Format 2 is always whitened.
        backoff_db: the mean power below full scale. None picks the highest safe level. No sample
            ever exceeds magnitude 1.
        oversample: peaks are judged at this multiple of the sample rate: 1, 2, 4 or 8.
        code_rate: "1/2", "2/3" or "3/4" sends the coded format 2, which needs far less SNR. None
            sends the uncoded format 1.
        tail: the zeros after each burst, which keep a radio from cutting off its end. None means
            0 in format 1, and in format 2 ofdm_tx.usrp_tail, which is enough for any USRP. The
            attribute `tail` is their number in the current mode.
        evm_db: the error vector magnitude that peak cancellation may add, from -60 to -8 dB, such
            as -25. The default back-off falls with the peaks. "auto" gives the most range in each
            mode, and None adds none.
        passes: how often the search of a per_subblock set visits each subblock. More passes find
            slightly lower peaks and take longer. Other sets ignore it.
        lead: the zeros before each burst, for a radio that mutes the start of a burst while it
            switches on. They count in the length tag, and tx_time marks the first of them.
    """

    usrp_tail: int = slm_python.usrp_tail

    @_stock_order
    def __init__(
        self,
        candidates: Union[candidate_set, int, None] = None,
        fft_len: Optional[int] = None,
        cp_len: int = _DEFAULT["cp_len"],
        packet_length_tag_key: str = _DEFAULT["packet_length_tag_key"],
        occupied_carriers: CarrierLists = OCCUPIED,
        pilot_carriers: CarrierLists = PILOTS,
        pilot_symbols: PilotLists = PILOT_SYMBOLS,
        bps_header: int = _DEFAULT["bps_header"],
        bps_payload: int = _DEFAULT["bps_payload"],
        sync_word1: SyncWord = None,
        sync_word2: SyncWord = None,
        rolloff: int = _DEFAULT["rolloff"],
        debug_log: bool = _DEFAULT["debug_log"],
        scramble_bits: bool = _DEFAULT["scramble_bits"],
        backoff_db: Optional[float] = None,
        oversample: int = _DEFAULT["oversample"],
        code_rate: Optional[str] = None,
        tail: Optional[int] = None,
        evm_db: Union[float, str, None] = None,
        passes: int = _DEFAULT["passes"],
        lead: int = _DEFAULT["lead"],
    ) -> None:
        super().__init__("slm_ofdm_tx", slm_python.ofdm_tx, locals())
        self.tail: int = self._block.tail()

    def set_mode(self, bps_payload: int, code_rate: Optional[str]) -> None:
        """Changes the constellation and code rate from the next packet on. Safe while running."""
        self._block.set_mode(bps_payload, code_rate)
        self.bps_payload, self.code_rate, self.tail = bps_payload, code_rate, self._block.tail()

    def burst_length(self, packet_len: int) -> int:
        """The samples in a packet's burst in the current mode, with lead, rolloff and tail."""
        return int(self._block.burst_length(packet_len))

    def backoff_db(self) -> float:
        """The mean power of a burst in the current mode, in dB below full scale."""
        return float(self._block.backoff_db())

    def evm_budget_db(self) -> Optional[float]:
        """The distortion allowed in the current mode, which tells what "auto" chose."""
        budget: Optional[float] = self._block.evm_budget_db()
        return budget

    def limited_samples(self) -> int:
        """How many samples were cut down to magnitude 1."""
        return int(self._block.limited_samples())

    def refused_packets(self) -> int:
        """How many packets were dropped with a logged reason, such as their size."""
        return int(self._block.refused_packets())

    def set_active_candidates(self, n: int) -> None:
        """Tries only the first n candidates, at an unchanged level. Safe while running."""
        self._block.set_active_candidates(n)

    def active_candidates(self) -> int:
        """How many candidates are tried."""
        return int(self._block.active_candidates())


class ofdm_rx(_Modem):
    """The receiver for slm.ofdm_tx. It takes both frame formats, and every mode of format 2.

    The input is samples at any level, whose tags are ignored. The output is the bytes of each
    packet whose checksum holds. The first byte has tags with the packet's length, the symbols of
    its payload and its number, and "snr_db" and "burst_start".

    Two message ports report each burst with a valid header, whether or not its payload arrived.
    "bursts" sends a dictionary with snr_db, evm_db, carrier_offset (in carriers), bps_payload,
    code_rate, crc_ok, packet_length, packet_num, burst_start and channel. The last is the frequency
    response that the preamble shows: fft_len complex values with DC at fft_len / 2, of mean power 1
    on the carriers in use and zero on the others. "symbols" sends a PDU of the payload's equalised
    data carriers, with that dictionary as its metadata.

    The arguments are those of slm.ofdm_tx and must match them. bps_header, bps_payload, the sync
    words and scramble_bits apply to format 1 alone. debug_log writes post-payload-crc.dat.
    """

    @_stock_order
    def __init__(
        self,
        candidates: Union[candidate_set, int, None] = None,
        fft_len: Optional[int] = None,
        cp_len: int = _DEFAULT["cp_len"],
        frame_length_tag_key: str = _DEFAULT["frame_length_tag_key"],
        packet_length_tag_key: str = _DEFAULT["packet_length_tag_key"],
        packet_num_tag_key: str = _DEFAULT["packet_num_tag_key"],
        occupied_carriers: CarrierLists = OCCUPIED,
        pilot_carriers: CarrierLists = PILOTS,
        pilot_symbols: PilotLists = PILOT_SYMBOLS,
        bps_header: int = _DEFAULT["bps_header"],
        bps_payload: int = _DEFAULT["bps_payload"],
        sync_word1: SyncWord = None,
        sync_word2: SyncWord = None,
        debug_log: bool = _DEFAULT["debug_log"],
        scramble_bits: bool = _DEFAULT["scramble_bits"],
    ) -> None:
        super().__init__("slm_ofdm_rx", slm_python.ofdm_rx, locals())

    def received_packets(self) -> int:
        """How many packets have come out."""
        return int(self._block.received_packets())

    def failed_packets(self) -> int:
        """How many bursts had a valid header and a payload that was not."""
        return int(self._block.failed_packets())

    def snr_db(self) -> float:
        """The SNR on a carrier in the latest burst, or NaN before the first."""
        return float(self._block.snr_db())
