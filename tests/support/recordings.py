# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes recordings as other programs do, sharing no code with the readers."""

import json
import struct
from pathlib import Path

import numpy as np
import pmt
from gnuradio import blocks

from flowgraphs import run


def as_int16(samples, order="<"):
    return np.rint(samples.view(np.float32) * 32768).astype(f"{order}i2")


def write_sigmf(samples, overall=(), name="air", **sections):
    Path(f"{name}.sigmf-data").write_bytes(bytes(samples.data))
    document = {"global": {"core:datatype": "cf32_le", **dict(overall)}, **sections}
    Path(f"{name}.sigmf-meta").write_text(json.dumps(document, indent=2))


def chunk(name, content, size=None, order="<"):
    size = len(content) if size is None else size
    return name + struct.pack(f"{order}I", size) + content + bytes(len(content) % 2)


def wav_format(bits=16, coding=1, channels=2, extensible=False, order="<"):
    frame = channels * bits // 8
    fields = 0xFFFE if extensible else coding, channels, 2_000_000, 2_000_000 * frame, frame, bits
    content = struct.pack(f"{order}HHIIHH", *fields)
    if extensible:
        content += struct.pack("<HHII", 22, bits, 3, coding)
        content += bytes.fromhex("00001000800000aa00389b71")
    return chunk(b"fmt ", content, order=order)


def wav(*chunks, kind=b"RIFF", order="<"):
    return chunk(kind, b"WAVE" + b"".join(chunks), order=order)


def write_file_meta(path, source, item_size, part, detached=False, is_complex=True):
    notes = pmt.dict_add(pmt.make_dict(), pmt.intern("antenna"), pmt.intern("RX2"))
    sink = blocks.file_meta_sink(item_size, path, 1e6, 1, part, is_complex, 700, notes, detached)
    run(source, sink)
    sink.close()
