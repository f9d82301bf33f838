# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds the samples in a file that numpy.save() wrote."""

import io
import math
import tokenize

from numpy.lib import format as npy_format

from .byte_source import ByteSource
from .layout import Layout
from .sample_types import SampleType

_LONGEST_HEADER = 4096


def is_npy(head: bytes) -> bool:
    return head.startswith(npy_format.MAGIC_PREFIX)


def layout_of(source: ByteSource) -> Layout:
    header = io.BytesIO(source.read(0, _LONGEST_HEADER))
    try:
        if npy_format.read_magic(header) == (1, 0):
            shape, _, dtype = npy_format.read_array_header_1_0(header)
        else:
            shape, _, dtype = npy_format.read_array_header_2_0(header)
    except (ValueError, SyntaxError, tokenize.TokenError) as error:
        raise ValueError(f"{source.name} is a truncated or damaged NumPy file") from error
    count = math.prod(shape)
    if dtype.kind != "c" or dtype.itemsize > 16 or count not in shape:
        raise ValueError(
            f"{source.name} holds a NumPy array of {dtype} with the shape {shape}, which is "
            "unsupported; it must be one row of complex64 or complex128"
        )
    layout = Layout("NumPy", SampleType("f", dtype.itemsize // 2, dtype.str[0]))
    size = count * dtype.itemsize
    if source.size is not None and source.size - header.tell() < size:
        size = source.size - header.tell()
        layout.damage = f"{source.name} is truncated: its header describes {count} samples"
    layout.runs = [(header.tell(), size)]
    return layout
