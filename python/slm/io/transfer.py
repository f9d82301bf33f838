# SPDX-License-Identifier: GPL-3.0-or-later
"""Cuts a file into packets and puts it together again. docs/format.md has the format.

The packets are made and parsed in C++. This module adds the file's digest, and the writing.
"""

import hashlib
import sys
from typing import IO, Iterator, Optional

from ..slm_python import file_manifest, file_packet_sink, file_packet_source
from . import interrupts
from .output import Output
from .partial import Partial
from .streams import LENGTH_KEY

_DIGEST_LEN = 8

Manifest = file_manifest

HEADER_LEN = len(file_packet_source.header(Manifest(bytes(_DIGEST_LEN), 0, 1), 0))


def describe(file: IO[bytes], piece_len: int) -> Manifest:
    digest = hashlib.sha256()
    file.seek(0)
    while block := file.read(1 << 20):
        digest.update(block)
    return Manifest(digest.digest()[:_DIGEST_LEN], file.tell(), piece_len)


def packets(file: IO[bytes], manifest: Manifest) -> Iterator[bytes]:
    file.seek(0)
    for piece in range(manifest.pieces):
        data = file.read(manifest.length_of(piece))
        if len(data) < manifest.length_of(piece):
            raise OSError("the file became shorter while it was being sent")
        yield file_packet_source.header(manifest, piece) + data


def packet_source(
    file: IO[bytes], manifest: Manifest, repeat: int, repair: float = 0
) -> file_packet_source:
    """A block that sends the packets `repeat` times, or without end if that is 0.

    Each pass ends with `repair` percent of repair packets, or more for a small file.
    """
    return file_packet_source(file.fileno(), manifest, repeat, LENGTH_KEY, repair)


class Assembler:
    """Writes the pieces of the first file that it hears of, in any order.

    Packets come through add(), or through the block `sink`. In that case, call flush() often.
    With `partial`, it carries on from an earlier reception and collects repair packets too.
    """

    def __init__(self, output: Output, partial: Optional[Partial] = None) -> None:
        self.sink = file_packet_sink(LENGTH_KEY, partial is not None)
        self.restored = 0  # pieces
        self._output, self._partial = output, partial

    @property
    def manifest(self) -> Optional[Manifest]:
        return self.sink.manifest()

    @property
    def pieces(self) -> set[int]:
        """The numbers of the pieces that have come."""
        return {piece for run in self.sink.runs() for piece in range(*run)}

    @property
    def piece_count(self) -> int:
        return int(self.sink.distinct_pieces())

    @property
    def repair_count(self) -> int:
        return sum(map(self.sink.distinct_pieces, self.sink.series()[1:]))

    @property
    def foreign_packets(self) -> int:
        return int(self.sink.foreign_packets())

    def add(self, packet: bytes) -> None:
        self.sink.add(bytes(packet))
        self.flush()

    def flush(self) -> None:
        """Writes the pieces that `sink` holds."""
        if self._partial is None:
            for offset, data in self.sink.take_extents():
                self._output.write(data, at=offset)
        elif manifest := self.manifest:
            with interrupts.deferred():
                if not self._partial.is_open:
                    self._partial.open(manifest, self.sink.add_stored)
                for series in self.sink.series():
                    for offset, data in self.sink.take_extents(series):
                        self._partial.write(series, offset, data)

    def restore(self) -> None:
        """Computes what lost pieces it can from the repair pieces. `sink` must have stopped."""
        self.flush()
        if self._partial is None or not self._partial.is_open:
            return
        descriptors = {series: self._partial.file(series).fileno() for series in self.sink.series()}
        try:
            while count := self.sink.restore(descriptors):
                self.restored += count
                self.flush()
        except RuntimeError as error:
            raise OSError(f"cannot read {self._partial.path}: {error}") from None

    def complete(self) -> bool:
        manifest = self.manifest
        return manifest is not None and self.piece_count == manifest.pieces

    def checks_out(self) -> bool:
        """Whether the bytes on disk have the digest that the sender gave."""
        manifest = self.manifest
        if manifest is None or not self.complete():
            return False
        self.flush()
        self._output.sync()
        return describe(self._output.file, manifest.piece_len) == manifest

    def missing(self, most: int = sys.maxsize) -> list[range]:
        """The first `most` runs of pieces that have not come."""
        manifest = self.manifest
        edges = [0, *(edge for run in self.sink.runs(most + 1) for edge in run)]
        edges.append(manifest.pieces if manifest else 0)
        return [range(a, b) for a, b in zip(edges[::2], edges[1::2]) if b > a][:most]
