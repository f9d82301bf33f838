# SPDX-License-Identifier: GPL-3.0-or-later
"""Cuts a file into packets and puts it together again. docs/format.md has the format."""

import hashlib
import struct
from typing import IO, Iterator, NamedTuple, Optional

from .output import Output

_MAGIC = b"SF\x01"
_HEADER = struct.Struct("<3s8sQHI")
HEADER_LEN = _HEADER.size


class Manifest(NamedTuple):
    """What every packet says about the whole file, so that none is special."""

    digest: bytes
    size: int
    piece_len: int

    @property
    def pieces(self) -> int:
        return max(1, -(-self.size // self.piece_len))

    def length_of(self, piece: int) -> int:
        return min(self.piece_len, self.size - piece * self.piece_len)


def describe(file: IO[bytes], piece_len: int) -> Manifest:
    digest = hashlib.sha256()
    file.seek(0)
    while block := file.read(1 << 20):
        digest.update(block)
    manifest = Manifest(digest.digest()[:8], file.tell(), piece_len)
    if manifest.pieces > 1 << 32:
        raise ValueError(f"{manifest.size} bytes need over 2^32 packets; use larger ones")
    return manifest


def packets(file: IO[bytes], manifest: Manifest) -> Iterator[bytes]:
    file.seek(0)
    for piece in range(manifest.pieces):
        yield _HEADER.pack(_MAGIC, *manifest, piece) + file.read(manifest.length_of(piece))


def _parse(packet: bytes) -> Optional[tuple[Manifest, int]]:
    if len(packet) < HEADER_LEN:
        return None
    magic, digest, size, piece_len, piece = _HEADER.unpack_from(packet)
    manifest = Manifest(digest, size, piece_len)
    fits = magic == _MAGIC and piece_len > 0 and piece < manifest.pieces <= 1 << 32
    if fits and len(packet) == HEADER_LEN + manifest.length_of(piece):
        return manifest, piece
    return None


class Assembler:
    """Writes the pieces of the first file that it hears of, in any order."""

    def __init__(self, output: Output) -> None:
        self.manifest: Optional[Manifest] = None
        self.pieces: set[int] = set()
        self.foreign_packets = 0
        self._output = output

    def add(self, packet: bytes) -> None:
        parsed = _parse(packet)
        if parsed is None or self.manifest not in (None, parsed[0]):
            self.foreign_packets += 1
            return
        self.manifest, piece = parsed
        if piece not in self.pieces:
            self._output.write(packet[HEADER_LEN:], at=piece * self.manifest.piece_len)
            self.pieces.add(piece)

    def complete(self) -> bool:
        return self.manifest is not None and len(self.pieces) == self.manifest.pieces

    def checks_out(self) -> bool:
        """Whether the bytes on disk have the digest that the sender gave."""
        if self.manifest is None or not self.complete():
            return False
        self._output.sync()
        return describe(self._output.file, self.manifest.piece_len) == self.manifest

    def missing(self) -> list[range]:
        """The runs of pieces that have not come."""
        fences = [-1, *sorted(self.pieces), self.manifest.pieces if self.manifest else 0]
        return [range(a + 1, b) for a, b in zip(fences, fences[1:]) if b > a + 1]
