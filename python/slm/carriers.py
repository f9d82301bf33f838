# SPDX-License-Identifier: GPL-3.0-or-later
"""Carrier layouts, in the form that the stock OFDM blocks take. They are on-air format."""

from typing import NamedTuple, Sequence

from .slm_python import full_carriers, wifi_carriers

CarrierLists = Sequence[Sequence[int]]
PilotLists = Sequence[Sequence[complex]]


class Layout(NamedTuple):
    """Three arguments that belong together: `slm.ofdm_tx(..., **layout._asdict())`."""

    occupied_carriers: CarrierLists
    pilot_carriers: CarrierLists = ((),)
    pilot_symbols: PilotLists = ((),)


def wifi(fft_len: int = 64) -> Layout:
    """The carriers of IEEE 802.11a, widened to fft_len with a pilot on every 14th carrier."""
    (occupied,), (pilots,), values = wifi_carriers(fft_len)
    signs = tuple(tuple(int(value.real) for value in symbol) for symbol in values)
    return Layout((tuple(occupied),), (tuple(pilots),), signs)


def full(fft_len: int) -> Layout:
    """Data on every carrier and no pilots, as in the paper."""
    (occupied,), _, _ = full_carriers(fft_len)
    return Layout((range(occupied[0], occupied[-1] + 1),))


OCCUPIED, PILOTS, PILOT_SYMBOLS = wifi()
