# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the samples in a recording of GNU Radio's File Meta Sink.

Each segment of samples has a header, either just before it or in a file NAME.hdr. A header is
a serialised PMT dictionary of fixed size, followed by one of the user's own.
"""

import struct
from typing import Iterator, NamedTuple, Optional

from .byte_source import ByteSource
from .layout import UNTIL_THE_END, Layout
from .sample_types import SampleType

DETACHED = ".hdr"

_HEADER_SIZE = 149
_ENTRY = b"\x09\x07\x02\x00"  # a dictionary, a pair, a symbol, and the high byte of its length
_OLD_ENTRY = b"\x07\x07\x02\x00"  # before GNU Radio 3.9, a dictionary was a list of pairs
# The values of gr_file_types. GNU Radio's own tools take a long for four bytes.
_PARTS = {0: ("i", 1), 1: ("i", 2), 2: ("i", 4), 3: ("i", 4), 5: ("f", 4), 6: ("f", 8)}
# How PMT stores an int32, a double, a uint64 and an int64, by the tag before the value.
_NUMBERS = {0x03: ">i", 0x04: ">d", 0x0B: ">Q", 0x0D: ">q"}
_TRUE = 0x00


class _Header(NamedTuple):
    size: int  # with the user's dictionary
    data_size: int
    item_size: int
    part: int
    is_complex: bool
    rate: float


def _parse(block: bytes) -> Optional[_Header]:
    """Picks the fields out by name. PMT's own parser would trust any length in a damaged file."""
    if len(block) < _HEADER_SIZE or not block.startswith((_ENTRY, _OLD_ENTRY)):
        return None

    def position(key: bytes) -> int:
        return block.index(bytes((2, 0, len(key))) + key, 0, _HEADER_SIZE) + 3 + len(key)

    def number(key: bytes) -> float:
        at = position(key)
        return struct.unpack_from(_NUMBERS[block[at]], block, at + 1)[0]

    try:
        size, data_size, item_size, part = (
            int(number(key)) for key in (b"strt", b"bytes", b"size", b"type")
        )
        is_complex = block[position(b"cplx")] == _TRUE
        header = _Header(size, data_size, item_size, part, is_complex, number(b"rx_rate"))
    except (ValueError, LookupError, OverflowError, struct.error):
        return None
    return header if size >= _HEADER_SIZE and data_size >= 0 else None


def is_header(head: bytes) -> bool:
    return head.startswith((_ENTRY, _OLD_ENTRY)) and any(
        key in head[:_HEADER_SIZE] for key in (b"strt", b"bytes", b"rx_rate", b"rx_time")
    )


def layout_of(
    source: ByteSource, headers: Optional[ByteSource], stated_type: Optional[SampleType]
) -> Layout:
    """`headers` is the detached file. `stated_type` may say that real values are I and Q."""
    first = _parse((headers or source).read(0, _HEADER_SIZE))
    if first is None:
        raise ValueError(
            f"{(headers or source).name} has a truncated or damaged File Meta Sink header"
        )
    if first.part not in _PARTS:
        raise ValueError(
            f"{source.name} holds File Meta Sink data of type {first.part}, which is unsupported; "
            "it must be bytes, shorts, ints, floats or doubles"
        )
    sample_type = SampleType(*_PARTS[first.part])
    # The header has no way to say that bytes are unsigned.
    if stated_type and stated_type.width == sample_type.width == 1:
        sample_type = stated_type
    # The sink writes whatever type it is given, and by default says that items are complex floats.
    if first.is_complex and first.item_size % sample_type.size:
        if stated_type is None:
            raise ValueError(
                f"the File Meta Sink header of {source.name} says that its samples are "
                f"{sample_type.name}, but also that an item has {first.item_size} bytes; if the "
                "items are I and Q, give their --type, such as ci16"
            )
        sample_type = stated_type
    if not first.is_complex and stated_type != sample_type:
        raise ValueError(
            f"{source.name} holds real-valued File Meta Sink data, which is unsupported; "
            f"if the values are interleaved I and Q, give the type {sample_type.name}"
        )
    layout = Layout("File Meta Sink", sample_type, rate=first.rate)
    layout.runs = _detached(source, headers, layout) if headers else _inline(source, first, layout)
    return layout


def _inline(source: ByteSource, first: _Header, layout: Layout) -> Iterator[tuple[int, int]]:
    offset, header = 0, first
    while True:
        offset += header.size
        available = UNTIL_THE_END if source.size is None else max(0, source.size - offset)
        if header.data_size == 0 and not is_header(source.read(offset, _HEADER_SIZE)):
            # The sink fills in a segment's size when it ends, so a killed one leaves a zero.
            yield offset, available // layout.frame_size * layout.frame_size
            return
        yield offset, min(header.data_size, available)
        if header.data_size > available:
            layout.damage = (
                f"{source.name} is truncated: its last segment has {available} bytes of samples, "
                f"and its header describes {header.data_size}"
            )
            return
        offset += header.data_size
        block = source.read(offset, _HEADER_SIZE)
        following = _parse(block)
        if following is None or following.part != first.part:
            if block:
                layout.damage = (
                    f"{source.name} is truncated or damaged: no whole File Meta Sink header of "
                    f"the same type follows the segment that ends at byte {offset}"
                )
            return
        header = following


def _detached(source: ByteSource, headers: ByteSource, layout: Layout) -> list[tuple[int, int]]:
    offset = described = 0
    while header := _parse(headers.read(offset, _HEADER_SIZE)):
        offset += header.size
        described += header.data_size
    if source.size is not None and source.size < described:
        layout.damage = (
            f"{source.name} is truncated: it has {source.size} bytes, "
            f"and {headers.name} describes {described}"
        )
    return [(0, UNTIL_THE_END if source.size is None else source.size)]
