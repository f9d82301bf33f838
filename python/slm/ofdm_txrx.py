# SPDX-License-Identifier: GPL-3.0-or-later
"""The packet modem, with the keywords of digital.ofdm_tx and digital.ofdm_rx."""

import functools
import numbers
from typing import Any, Callable, Optional, Sequence

from gnuradio import blocks, gr

from .carriers import OCCUPIED, PILOT_SYMBOLS, PILOTS, CarrierLists, PilotLists
from .slm_python import (
    burst_former,
    burst_receiver,
    candidate_set,
    frame_format,
    modulator,
    packet_framer,
)

SyncWord = Optional[Sequence[complex]]


def _stock_order(init: Callable[..., None]) -> Callable[..., None]:
    """Also takes the stock blocks' positional arguments, which start at fft_len."""

    @functools.wraps(init)
    def either(self: Any, *arguments: Any, **keywords: Any) -> None:
        if arguments and isinstance(arguments[0], numbers.Real):
            arguments = (keywords.pop("candidates", None), *arguments)
        init(self, *arguments, **keywords)

    return either


def _resolve(candidates: Optional[candidate_set], fft_len: Optional[int]) -> candidate_set:
    if candidates is None:
        return candidate_set.designed(64 if fft_len is None else fft_len, 16)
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
    """The format, and the attributes that scripts read off the stock blocks."""

    def __init__(self, name: str, sizes: tuple[int, int], **options: Any) -> None:
        super().__init__(name, *(gr.io_signature(1, 1, size) for size in sizes))
        self.candidates = _resolve(options.pop("candidates"), options.pop("fft_len"))
        self.format = frame_format(self.candidates, **options)
        self.__dict__.update(options)
        self.fft_len = self.candidates.fft_len()
        self.sync_words = self.format.sync_words()
        self.sync_word1, self.sync_word2 = (*self.sync_words, [])[:2]

    def _dump(self, block: Any, path: str) -> None:
        size = block.output_signature().sizeof_stream_item(0)
        self.connect(block, blocks.file_sink(size, path))


class ofdm_tx(_Modem):
    """An OFDM packet transmitter with a low PAPR. Only slm.ofdm_rx receives it.

    Input: bytes, with a length tag on the first of each packet of 1 to 4,000.
    Output: one burst a packet, with its length in samples under the same key. The packet's
    other tags, such as tx_time, go onto the burst's first sample, and tx_eob onto its last.

    Args:
        candidates: a candidate_set; None means designed(fft_len, 16). A call by position
            may leave it out and start at fft_len, like one of the stock block.
        fft_len: None means that of candidates, or 64.
        cp_len: the cyclic prefix in samples, from 0 to fft_len.
        packet_length_tag_key: the key of the length tag.
        occupied_carriers, pilot_carriers, pilot_symbols: as in the stock carrier allocator;
            by default those of IEEE 802.11a. Pilot carriers of () mean no pilots.
        bps_header, bps_payload: 1 (BPSK), 2 (QPSK), 3 (8-PSK), 4 (16-QAM) or 6 (64-QAM).
        sync_word1, sync_word2: fft_len values with DC in the middle, or None for words with
            a low PAPR. The first is zero on every second carrier. The second may be ().
        rolloff: the samples of raised-cosine edge between symbols, up to cp_len.
        debug_log: write tx-post-allocator.dat and tx-signal.dat.
        scramble_bits: whiten the payload. Without it, repetitive data has high peaks.
        backoff_db: the mean power below full scale. None picks the level at which under
            1 symbol in 1,000 is limited. No sample ever exceeds magnitude 1.
        oversample: peaks are judged at this many times the sample rate: 1, 2, 4 or 8.
    """

    @_stock_order
    def __init__(
        self,
        candidates: Optional[candidate_set] = None,
        fft_len: Optional[int] = None,
        cp_len: int = 16,
        packet_length_tag_key: str = "packet_length",
        occupied_carriers: CarrierLists = OCCUPIED,
        pilot_carriers: CarrierLists = PILOTS,
        pilot_symbols: PilotLists = PILOT_SYMBOLS,
        bps_header: int = 1,
        bps_payload: int = 1,
        sync_word1: SyncWord = None,
        sync_word2: SyncWord = None,
        rolloff: int = 0,
        debug_log: bool = False,
        scramble_bits: bool = True,
        backoff_db: Optional[float] = None,
        oversample: int = 4,
    ) -> None:
        super().__init__("slm_ofdm_tx", (1, gr.sizeof_gr_complex), **_shared(locals()))
        self.packet_length_tag_key = packet_length_tag_key
        if backoff_db is None:
            backoff_db = self.format.safe_backoff_db(oversample)
        self._backoff_db = backoff_db
        self._framer = packet_framer(self.format, packet_length_tag_key)
        self._modulator = modulator(
            self.candidates,
            oversample,
            tag_key="",
            scale=self.format.scale(backoff_db),
            len_tag_key=packet_length_tag_key,
            skip_symbols=len(self.sync_words),
        )
        self._former = burst_former(self.format, rolloff, packet_length_tag_key)
        self.connect(self, self._framer, self._modulator, self._former, self)
        if debug_log:
            self._dump(self._framer, "tx-post-allocator.dat")
            self._dump(self._former, "tx-signal.dat")

    def backoff_db(self) -> float:
        """The mean power of a burst below full scale."""
        return float(self._backoff_db)

    def limited_samples(self) -> int:
        """How many samples were cut down to magnitude 1."""
        return int(self._former.limited_samples())

    def refused_packets(self) -> int:
        """How many packets were dropped with a logged reason, such as their size."""
        return int(self._framer.refused_packets())

    def set_active_candidates(self, n: int) -> None:
        """Tries only the first n candidates, at the same level. Safe while running."""
        self._modulator.set_active_candidates(n)

    def active_candidates(self) -> int:
        """How many candidates are tried."""
        return int(self._modulator.active_candidates())


class ofdm_rx(_Modem):
    """The receiver for slm.ofdm_tx. It finds each symbol's candidate blindly.

    Input: samples at any level, whose tags it ignores.
    Output: the bytes of each packet whose checksum holds. The first byte has tags with the
    packet's length, its payload's symbols and its number, and "snr_db" and "burst_start".

    The arguments are those of slm.ofdm_tx and must match them. debug_log writes
    post-payload-crc.dat.
    """

    @_stock_order
    def __init__(
        self,
        candidates: Optional[candidate_set] = None,
        fft_len: Optional[int] = None,
        cp_len: int = 16,
        frame_length_tag_key: str = "frame_length",
        packet_length_tag_key: str = "packet_length",
        packet_num_tag_key: str = "packet_num",
        occupied_carriers: CarrierLists = OCCUPIED,
        pilot_carriers: CarrierLists = PILOTS,
        pilot_symbols: PilotLists = PILOT_SYMBOLS,
        bps_header: int = 1,
        bps_payload: int = 1,
        sync_word1: SyncWord = None,
        sync_word2: SyncWord = None,
        debug_log: bool = False,
        scramble_bits: bool = True,
    ) -> None:
        super().__init__("slm_ofdm_rx", (gr.sizeof_gr_complex, 1), **_shared(locals()))
        self.packet_length_tag_key = packet_length_tag_key
        self.frame_length_tag_key = frame_length_tag_key
        self._receiver = burst_receiver(
            self.format, packet_length_tag_key, frame_length_tag_key, packet_num_tag_key
        )
        self.connect(self, self._receiver, self)
        if debug_log:
            self._dump(self._receiver, "post-payload-crc.dat")

    def received_packets(self) -> int:
        """How many packets have come out."""
        return int(self._receiver.received_packets())

    def failed_packets(self) -> int:
        """How many bursts had a valid header and a payload that was not."""
        return int(self._receiver.failed_packets())


def _shared(arguments: dict[str, Any]) -> dict[str, Any]:
    """The arguments that must match at both ends."""
    names = (
        "candidates fft_len cp_len occupied_carriers pilot_carriers pilot_symbols "
        "bps_header bps_payload sync_word1 sync_word2 scramble_bits"
    )
    return {name: arguments[name] for name in names.split()}
