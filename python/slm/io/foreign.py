# SPDX-License-Identifier: GPL-3.0-or-later
"""Recognises files that gr_slm cannot read, so that it never takes their bytes for samples."""

import re
import zlib

# The extensions of containers. A file of such a name is not taken for raw samples unasked.
EXTENSIONS = ".wav", ".rf64", ".npy", ".mat", ".csv", ".gz", ".xz", ".zip", ".sdriq"

_UNPACK = "unpack it, or pipe the unpacked bytes in as -"
_CONVERT = "convert it to raw IQ samples, WAV or SigMF"
_SIGNATURES = (
    (rb"\x1f\x8b\x08[\x00-\x1f].{4}[\x00\x02\x04]", "a gzip file", _UNPACK),
    (rb"\xfd7zXZ\x00", "an xz file", _UNPACK),
    (rb"BZh[1-9]1AY&SY", "a bzip2 file", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "a Zstandard file", _UNPACK),
    (rb"PK\x03\x04", "a zip file", _UNPACK),
    (rb"7z\xbc\xaf\x27\x1c", "a 7-Zip file", _UNPACK),
    (rb"MATLAB \d", "a MATLAB file", _CONVERT),
    (rb"\x89HDF\r\n", "an HDF5 file", _CONVERT),
    (rb"BLUE(EEEI|IEEE)", "a MIDAS BLUE file", _CONVERT),
    (rb"TDSm", "a TDMS file", _CONVERT),
    (rb"\{TYPE: ?SMU-", "a Rohde & Schwarz waveform", _CONVERT),
    (rb"\xd4\xc3\xb2\xa1|\x4d\x3c\xb2\xa1|\n\r\r\n", "a packet capture", _CONVERT),
    (rb"fLaC|OggS|caff|\.snd|FORM....AIF|riff\x2e\x91\xcf\x11|ID3[\x02-\x04]\x00|RIFF",
     "a sound file of another format than WAV", _CONVERT),
    (rb"\x89PNG|%PDF-|\xff\xd8\xff[\xe0\xe1]..(JFIF|Exif)", "a picture or a document",
     "name a recording"),
)
_SDRANGEL_HEADER = 28  # bytes, followed by their CRC-32


def refuse(head: bytes, name: str) -> None:
    """Raises ValueError if a file that starts with `head` is known not to be raw samples."""
    found = [(kind, advice) for start, kind, advice in _SIGNATURES if re.match(start, head, re.S)]
    checksum = zlib.crc32(head[:_SDRANGEL_HEADER]).to_bytes(4, "little")
    if head.startswith(checksum, _SDRANGEL_HEADER):
        found.append(("an SDRangel recording", _CONVERT))
    if found:
        raise ValueError("{} is {}, which is unsupported; {}".format(name, *found[0]))
