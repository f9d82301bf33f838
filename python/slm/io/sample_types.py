# SPDX-License-Identifier: GPL-3.0-or-later
"""The ways in which a complex sample is stored, their names, and conversion to and from them."""

import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Optional, Union

import numpy as np

Buffer = Union[bytes, bytearray, memoryview, np.ndarray]

# Each type under its SigMF name, with the names that UHD, SoapySDR and others have for it.
# Every name serves both as a value of --type and as a file's extension.
_OTHER_NAMES = {
    "cf32": ("fc32", "cfile", "complex64"),
    "cf64": ("fc64", "complex128"),
    "ci32": ("cs32", "sc32"),
    "ci16": ("cs16", "sc16", "s16", "i16"),
    "ci8": ("cs8", "sc8", "s8", "i8"),
    "cu32": (),
    "cu16": (),
    "cu8": ("uc8", "u8"),
}
_NAMES = {alias: name for name, others in _OTHER_NAMES.items() for alias in (name, *others)}

HELP = "cf32, ci16, ci8, cu8... or UHD's fc32, sc16, sc8 (by the extension, else cf32)"

# NumPy has no integers of three bytes, which WAV files do have.
_PACKED_WIDTH = 3


@dataclass(frozen=True)
class SampleType:
    """Interleaved real and imaginary parts. Integers have a full scale of 1."""

    kind: str  # "f" for floats, "i" for signed and "u" for unsigned integers
    width: int  # the bytes of one part
    order: str = "<"  # ">" is big-endian
    # Unsigned converters have their zero between two codes, but WAV has it on the upper one.
    zero_is_a_code: bool = False
    is_real: bool = False  # Only the real part is stored. Such samples are read, but not written.

    @classmethod
    def of_parts(cls, part_type: np.dtype) -> "SampleType":
        return cls(part_type.kind, part_type.itemsize, ">" if part_type.str[0] == ">" else "<")

    @property
    def name(self) -> str:
        """Such as ci16, or ci16_be."""
        return self.datatype.removesuffix("_le")

    @property
    def datatype(self) -> str:
        """The name in SigMF metadata, such as ci16_le or cu8."""
        order = "" if self.width == 1 else "_le" if self.order == "<" else "_be"
        return f"{'r' if self.is_real else 'c'}{self.kind}{8 * self.width}{order}"

    @property
    def size(self) -> int:
        """The bytes of one sample."""
        return self.width if self.is_real else 2 * self.width

    @property
    def part_type(self) -> np.dtype:
        """The NumPy type that holds a real or an imaginary part."""
        return np.dtype(f"{self.order}{self.kind}{self.width + (self.width == _PACKED_WIDTH)}")

    @property
    def _full_scale(self) -> float:
        return 2.0 ** (8 * self.width - 1)

    @property
    def _zero(self) -> float:
        return self._full_scale - (0 if self.zero_is_a_code else 0.5) if self.kind == "u" else 0

    @property
    def _packed_bytes(self) -> slice:
        """Where three bytes lie in an integer of four, as its most significant ones."""
        return slice(1, 4) if self.order == "<" else slice(0, 3)

    def decode(self, data: Buffer) -> np.ndarray:
        """Whole samples as complex64. Where no conversion is needed, they share `data`."""
        if self.width == _PACKED_WIDTH:
            packed = np.frombuffer(data, np.uint8).reshape(-1, _PACKED_WIDTH)
            wide = np.zeros((len(packed), 4), np.uint8)
            wide[:, self._packed_bytes] = packed
            return replace(self, width=4).decode(wide)
        with np.errstate(over="ignore", invalid="ignore"):
            parts = np.frombuffer(data, self.part_type).astype(np.float32, copy=False)
        if self.kind == "u":
            parts -= np.float32(self._zero)
        if self.kind != "f":
            parts *= np.float32(1 / self._full_scale)
        return parts.astype(np.complex64) if self.is_real else parts.view(np.complex64)

    def encode(self, samples: np.ndarray) -> bytes:
        """Integers are rounded to the nearest code and saturate; NaN becomes zero in them."""
        parts = np.ascontiguousarray(samples, np.complex64).view(np.float32)
        if self.kind == "f":
            return parts.astype(self.part_type, copy=False).tobytes()
        exact = np.float32 if self.width <= 2 else np.float64
        codes = np.multiply(parts, self._full_scale, dtype=exact)
        codes[np.isnan(codes)] = 0
        lowest = 0 if self.kind == "u" else -self._full_scale
        if self._zero:
            codes += self._zero
        np.rint(codes, out=codes).clip(lowest, lowest + 2 * self._full_scale - 1, out=codes)
        if self.width != _PACKED_WIDTH:
            return codes.astype(self.part_type).tobytes()
        wide = (codes * 256).astype(self.part_type).view(np.uint8).reshape(-1, 4)
        return wide[:, self._packed_bytes].tobytes()


CF32 = SampleType("f", 4)


def find(name: str) -> Optional[SampleType]:
    """The type of this name, in any letter case and with an optional _le or _be."""
    match = re.fullmatch(r"\.?([a-z0-9]+)(_le|_be)?", name.strip().lower())
    if match is None or match[1] not in _NAMES:
        return None
    known = _NAMES[match[1]]
    width = int(known[2:]) // 8
    return SampleType(known[1], width, ">" if match[2] == "_be" and width > 1 else "<")


def named(name: str, source: object = "--type") -> SampleType:
    """As find(), but raises ValueError. `source` says where the name came from."""
    if found := find(name):
        return found
    if re.fullmatch(r"r[fiu]\d+(_le|_be)?", name.strip().lower()):
        raise ValueError(
            f"{source} has the real-valued sample type '{name}', which is unsupported; "
            "the samples must be complex (IQ)"
        )
    raise ValueError(
        f"{source} has the unknown sample type '{name}'; it must be one of "
        f"{', '.join(_NAMES)}, with _be after it for big-endian samples"
    )


def of_extension(path: Path) -> Optional[SampleType]:
    return find(path.suffix)


def likelier_type(data: bytes, assumed: SampleType) -> Optional[str]:
    """The name of another type, if these raw bytes make far more sense as that one."""
    data = data[:len(data) // 16 * 16]
    if assumed.kind == "f" or len(data) < 1024:
        return None
    # Read as floats, integers have exponents all over the range.
    floats = abs(np.frombuffer(data, "<f4"))
    with np.errstate(invalid="ignore"):
        floats = floats[floats != 0]
        if len(np.unique(floats)) > 64 and np.all((floats > 1e-20) & (floats < 1e6)):
            return CF32.name

    def powers(sample_type: SampleType) -> np.ndarray:
        return sample_type.decode(data).view(np.float32).reshape(-1, 2).var(axis=0)

    # With the wrong sign convention or byte order, small values turn into large ones.
    real, imaginary = powers(assumed)
    rivals = [SampleType("i" if assumed.kind == "u" else "u", assumed.width, assumed.order)]
    if assumed.width > 1:
        rivals.append(SampleType(assumed.kind, assumed.width, ">" if assumed.order == "<" else "<"))
    # Random bytes have a variance of 1/3, so only a reading near or above that is suspect.
    if real > 0.25:
        if assumed.width == 1 and powers(find("ci16") or assumed).sum() < 0.2 > 4 * imaginary:
            return "ci16"
        for rival in rivals:
            if 0 < 3 * powers(rival).sum() < real + imaginary:
                return rival.name
    return None
