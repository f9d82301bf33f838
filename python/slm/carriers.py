# SPDX-License-Identifier: GPL-3.0-or-later
"""Carrier layouts, in the form that the stock OFDM blocks take. They are on-air format."""

from typing import NamedTuple, Sequence

CarrierLists = Sequence[Sequence[int]]
PilotLists = Sequence[Sequence[complex]]


class Layout(NamedTuple):
    """Three arguments that belong together: `slm.ofdm_tx(..., **layout._asdict())`."""

    occupied_carriers: CarrierLists
    pilot_carriers: CarrierLists = ((),)
    pilot_symbols: PilotLists = ((),)


def _pilot_polarities() -> list[int]:
    """The 127 signs of IEEE 802.11a: x^7 + x^4 + 1, started with all ones."""
    bits = [1] * 7
    for _ in range(127):
        bits.append(bits[-7] ^ bits[-4])
    return [1 - 2 * bit for bit in bits[7:]]


def wifi(fft_len: int = 64) -> Layout:
    """The carriers of IEEE 802.11a, widened to fft_len with a pilot on every 14th."""
    edge = 26 * fft_len // 64
    used = [k for k in range(-edge, edge + 1) if k != 0]
    pilots = tuple(k for k in used if k % 14 == 7)
    # The Rudin-Shapiro sequence starts as the standard's 1, 1, 1, -1, and adds up to no peak.
    signs = [(-1) ** bin(n & n >> 1).count("1") for n in range(len(pilots))]
    return Layout(
        (tuple(k for k in used if k % 14 != 7),),
        (pilots,),
        tuple(tuple(polarity * sign for sign in signs) for polarity in _pilot_polarities()),
    )


def full(fft_len: int) -> Layout:
    """Data on every carrier, as in the paper."""
    return Layout((range(-(fft_len // 2), (fft_len + 1) // 2),))


OCCUPIED, PILOTS, PILOT_SYMBOLS = wifi()
