# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the samples of a WAV file: RIFF, big-endian RIFX, or RF64 (EBU Tech 3306).

A sound library would hide the samples' place in the file, which `gr_slm reduce` needs in order
to keep every other chunk as it is.
"""

import re
import struct
from typing import Iterator, Optional

from .byte_source import ByteSource
from .layout import UNTIL_THE_END, Layout
from .sample_types import SampleType

_FILE_HEADER, _CHUNK_HEADER = 12, 8
_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_CHUNK_ID = re.compile(rb"[A-Za-z0-9_][ -~]{3}")
# A writer that cannot go back leaves a length of zero, or one just below 2^31 or 2^32.
_PLACEHOLDER_MARGIN = 1 << 17
# After samples of unknown length, chunks are sought among this many bytes at the end.
_LONGEST_TRAILER = 1 << 16
_WORD = re.compile(rb"(?=[A-Za-z][A-Za-z0-9]{2}[A-Za-z0-9 ])")


def is_wav(head: bytes) -> bool:
    return head[:4] in (b"RIFF", b"RIFX", b"RF64", b"BW64") and head[8:12] == b"WAVE"


def layout_of(source: ByteSource) -> Layout:
    order = ">" if source.read(0, 4) == b"RIFX" else "<"
    layout: Optional[Layout] = None
    data: Optional[tuple[int, int]] = None
    long_size: Optional[int] = None
    for name, offset, size in _chunks(source, _FILE_HEADER, order):
        if name == b"ds64":
            long_size = int.from_bytes(source.read(offset + 8, 8), "little")
        elif name == b"fmt ":
            layout = _format(source.read(offset, min(size, 40)), order, source.name)
        elif name == b"data":
            data = offset, size if long_size is None or 0 < size < 2**32 - 1 else long_size
            if layout is None and source.size is None:
                raise ValueError(
                    f"{source.name} is WAV with its format after its samples, which is "
                    "unsupported in a pipe; save it as a file first"
                )
        if layout and data:
            layout.runs = _runs(source, layout, *data, order)
            return layout
    raise ValueError(
        f"{source.name} is a truncated or damaged WAV file: "
        f"it has no '{'data' if layout else 'fmt'}' chunk"
    )


def _chunks(source: ByteSource, offset: int, order: str) -> Iterator[tuple[bytes, int, int]]:
    """The name of each chunk, and the offset and the size of its content."""
    padded = False
    while True:
        header = source.read(offset, _CHUNK_HEADER + 1)
        # A chunk of odd size is followed by a byte of padding, which some writers forget.
        if padded and not _CHUNK_ID.match(header):
            header, offset = header[1:], offset + 1
        if len(header) < _CHUNK_HEADER or not _CHUNK_ID.match(header):
            return
        (size,) = struct.unpack_from(f"{order}I", header, 4)
        yield header[:4], offset + _CHUNK_HEADER, size
        offset += _CHUNK_HEADER + size
        padded = size % 2 == 1


def _format(chunk: bytes, order: str, name: str) -> Layout:
    if len(chunk) < 16:
        raise ValueError(f"{name} is a truncated or damaged WAV file: its 'fmt' chunk is short")
    coding, channels, rate, _, frame_size, bits = struct.unpack_from(f"{order}HHIIHH", chunk)
    if coding == _EXTENSIBLE and len(chunk) >= 28:
        (coding,) = struct.unpack_from(f"{order}I", chunk, 24)
    if channels == 0 or (channels % 2 and channels > 1):
        raise ValueError(
            f"{name} is a WAV file with {channels} real-valued channels, which is unsupported; "
            "it must have two, I and Q, or several such pairs"
        )
    # Parts may be stored wider than their bits need, and then fill the upper end.
    width = max(frame_size // channels, -(-bits // 8))
    if width not in {_PCM: (1, 2, 3, 4), _FLOAT: (4, 8)}.get(coding, ()):
        raise ValueError(
            f"{name} is a WAV file of coding {coding:#x} with {bits} bits, which is unsupported; "
            "it must hold integers of 8 to 32 bits, or floats"
        )
    if coding == _PCM and width == 1:
        sample_type = SampleType("u", 1, zero_is_a_code=True, is_real=channels == 1)
    else:
        kind = "i" if coding == _PCM else "f"
        sample_type = SampleType(kind, width, order, is_real=channels == 1)
    return Layout("WAV", sample_type, channels=max(1, channels // 2), rate=rate or None)


def _runs(
    source: ByteSource, layout: Layout, offset: int, stated: int, order: str
) -> Iterator[tuple[int, int]]:
    """The samples of every 'data' chunk. A KiwiSDR's recorder writes one for each time stamp."""
    if source.size is None:
        yield offset, UNTIL_THE_END if _is_unfilled(stated) else stated
        if not _is_unfilled(stated):
            yield from _further_data(source, offset + stated, order)
        return
    for following in _further_data(source, offset + stated, order):
        yield offset, stated
        offset, stated = following
    yield offset, _data_size(source, layout, offset, stated, order)


def _further_data(source: ByteSource, offset: int, order: str) -> Iterator[tuple[int, int]]:
    return ((at, size) for name, at, size in _chunks(source, offset, order) if name == b"data")


def _is_unfilled(stated: int) -> bool:
    return stated == 0 or stated >= UNTIL_THE_END or any(
        0 <= limit - stated < _PLACEHOLDER_MARGIN for limit in (2**31, 2**32)
    )


def _data_size(source: ByteSource, layout: Layout, offset: int, stated: int, order: str) -> int:
    """The bytes of samples in a file's last 'data' chunk, which need not be those it states."""
    assert source.size is not None
    available = source.size - offset
    # Programs that write past 4 GiB without RF64 let the length wrap around.
    for size in range(stated, available + 1, 2**32):
        if any(_is_trailer(source, offset + size + pad, order) for pad in range(1 + size % 2)):
            return size
    if _is_unfilled(stated):
        start = max(offset, source.size - _LONGEST_TRAILER)
        words = (start + word.start() for word in _WORD.finditer(source.read(start, available)))
        end = next((at for at in words if _is_trailer(source, at, order)), source.size)
        layout.warnings.append(
            f"the length in the WAV header of {source.name} was never filled in; "
            "reading all the samples that there are"
        )
        return (end - offset) // layout.frame_size * layout.frame_size
    if stated > available:
        layout.damage = (
            f"{source.name} is truncated: it has {available} bytes of samples, "
            f"and its WAV header describes {stated}"
        )
        return available
    layout.warnings.append(
        f"ignoring the last {available - stated:,} bytes of {source.name}, "
        "which follow the samples that its WAV header describes"
    )
    return stated


def _is_trailer(source: ByteSource, offset: int, order: str) -> bool:
    """Whether nothing but whole chunks lies between `offset` and the end of the file."""
    ends = [start + size + pad for _, start, size in _chunks(source, offset, order)
            for pad in range(1 + size % 2)]
    return source.size in (offset, *ends)
