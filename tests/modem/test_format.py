# SPDX-License-Identifier: GPL-3.0-or-later
"""The on-air format of docs/format.md. A failure here means that old senders are cut off."""

import binascii
import hashlib
import itertools
import struct
import zlib
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, fec, gr, slm

import format2_reference
import reference
from flowgraphs import ROOT, bursts_of, gr_slm, random_packets, receive, run

sets = slm.candidate_set


def draws(seed, count, shape):
    """Row 0 is zero, and the others are drawn row by row."""
    values = ((word >> 32) * count >> 32 for word in reference.splitmix(seed))
    table = np.zeros(shape, int)
    table[1:] = np.fromiter(values, int, table[1:].size).reshape(table[1:].shape)
    return table


def test_the_generator_is_splitmix64():
    assert next(reference.splitmix(0)) == 0xE220A8397B1DCDAF


@pytest.mark.parametrize("seed", [0, 7, 2**64 - 1])
def test_seeded_tables(seed):
    assert np.array_equal(sets.random(600, 9, seed=seed).shifts(), draws(seed, 75, (9, 8)))
    quarters = np.array(sets.conventional(48, 5, seed).phases()) / (np.pi / 2)
    assert np.array_equal(quarters, draws(seed, 4, (5, 48)))
    assert np.array_equal(sets.lim(128, 6, seed=seed).phases(), np.pi * draws(seed, 2, (6, 32)))
    halves = np.array(sets.partial(128, 6, seed=seed).phases()) / np.pi
    assert np.array_equal(halves[:, 1::2], draws(seed, 2, (6, 16))) and not halves[:, ::2].any()


@pytest.mark.parametrize("arguments, digest", [
    ((64, 16), "645436acbe1cfd9f"),
    ((64, 64), "ef0f347fe4f078ed"),
    ((48, 5, 2), "19c7a63fa4a982d3"),
    ((256, 16), "a754eba6b5ca02fe"),
    ((600, 40), "0f6f40a6a0b5a849"),
    ((1024, 16), "23f3152808d05bf5"),
    ((1024, 1024), "5d85bf7467850319"),
    ((2048, 8, 7), "d80803c363174aed"),
    ((4096, 300, 9), "a54c18b9558439aa"),
    ((65536, 64), "8e99ac74fb93e2db"),
])
def test_designed_tables(arguments, digest):
    candidates = sets.designed(*arguments)
    steps = np.array(candidates.phases()) * 128 / np.pi
    assert abs(steps - np.rint(steps)).max() < 1e-9
    tables = np.array([candidates.shifts(), np.rint(steps)], "<i4")
    assert hashlib.sha256(tables.tobytes()).hexdigest()[:16] == digest


def test_the_wide_layout():
    occupied, (pilots,), values = slm.carriers.wifi(128)
    assert pilots == (-49, -35, -21, -7, 7, 21, 35, 49)
    assert sorted(occupied[0] + pilots) == [*range(-52, 0), *range(1, 53)]
    assert values[0] == (1, 1, 1, -1, 1, 1, -1, 1) and values[4] == tuple(-x for x in values[0])


def crc24(data):
    crc = 0xB704CE
    for bit in np.unpackbits(np.frombuffer(data, np.uint8)):
        crc = (crc << 1 & 0xFFFFFF) ^ (0x864CFB if crc >> 23 != bit else 0)
    return crc


def section(data, seed, bits):
    """Whole symbols of 48 data carriers."""
    size = -(-len(data) // (6 * bits)) * 6 * bits
    words = itertools.islice(reference.splitmix(seed), size // 8 + 1)
    whitening = np.array(list(words), "<u8").view(np.uint8)[:size]
    stream = np.frombuffer(data.ljust(size, b"\0"), np.uint8) ^ whitening
    labels = np.unpackbits(stream, bitorder="little").reshape(-1, bits) @ (1 << np.arange(bits))
    return reference.point(labels, bits).reshape(-1, 48)


def documented_frame(packet, number, bits):
    fields = (len(packet) + 4096 * number).to_bytes(3, "little")
    data = np.vstack((
        section(fields + crc24(fields).to_bytes(3, "little"), 0, 1),
        section(packet + struct.pack("<I", zlib.crc32(packet)), number + 1, bits),
    ))
    occupied, pilots, values = slm.carriers.wifi()
    symbols = np.zeros((2 + len(data), 64), complex)
    symbols[0, range(-25, 26, 2)] = [2**0.5 * (-1) ** bin(n & n >> 1).count("1") for n in range(26)]
    symbols[1, range(-26, 27)] = np.exp(1j * np.pi * np.arange(53) ** 2 / 53)
    symbols[1, 0] = 0
    symbols[2:, occupied[0]] = data
    symbols[2:, pilots[0]] = np.resize(values, (len(data), 4))
    return symbols


@pytest.mark.parametrize("bits", [1, 2, 3, 4, 6])
def test_frames_are_as_documented(bits):
    assert crc24(b"123456789") == 0x21CF02
    packets = random_packets([1, 96, 900])
    rotations = reference.phase_vectors(sets.designed(64, 16))
    for number, burst in enumerate(bursts_of(packets, bps_payload=bits, backoff_db=20)):
        wanted = documented_frame(packets[number], number, bits)
        symbols = burst.reshape(-1, 80)
        sent = np.fft.fft(symbols[:, 16:], norm="forward") * 10 * np.sqrt(52)
        errors = abs(sent[:, None] - wanted[:, None] * rotations).max(axis=2)
        assert errors.min(axis=1).max() < 1e-4 and errors[:2, 0].max() < 1e-4
        assert np.array_equal(symbols[:, :16], symbols[:, -16:])


def test_the_code_is_that_of_gr_fec():
    bits = np.pad(np.random.default_rng(0).integers(2, size=194), (0, 6))
    encoder = fec.cc_encoder_make(200, 7, 2, [109, 79], 0, fec.CC_TRUNCATED, False)
    sink = blocks.vector_sink_b()
    run(blocks.vector_source_b(bits.tolist()), fec.encoder(encoder, gr.sizeof_char, 1), sink)
    assert np.array_equal(sink.data(), format2_reference.convolve(bits).ravel())


CHANGING = slm.carriers.Layout(
    (range(-10, -1), range(2, 21)), ((1, 21), (-1, -21)), ((1, 1j), (-1, 1), (1j, 1j))
)
COMB = slm.carriers.Layout(([k for k in range(-24, 25, 2) if k],), ((-26, 26),), ((1, -1),))


@pytest.mark.parametrize("fft_len, layout", [
    (64, slm.carriers.wifi()), (256, slm.carriers.wifi(256)), (64, CHANGING), (64, COMB),
], ids=["default", "wide", "changing", "comb"])
def test_coded_frames_are_as_documented(fft_len, layout):
    assert binascii.crc_hqx(b"123456789", 0xFFFF) == 0x29B1
    candidates = sets.designed(fft_len, 4)
    transmitter = slm.ofdm_tx(candidates, backoff_db=20, tail=0, **layout._asdict())
    rotations, numbers = reference.phase_vectors(candidates), itertools.count()
    for bits, rate in itertools.product((1, 2, 3, 4, 6), ("1/2", "2/3", "3/4")):
        transmitter.set_mode(bits, rate)
        packets = random_packets([1, 96], seed=bits)
        for packet, burst in zip(packets, bursts_of(packets, transmitter)):
            wanted = format2_reference.frame(packet, next(numbers), bits, rate, layout, fft_len)
            sent = np.fft.fft(burst.reshape(-1, fft_len + 16)[:, 16:], norm="forward")
            sent *= 10 * np.linalg.norm(wanted[0])
            errors = abs(sent[:, None] - wanted[:, None] * rotations).max(axis=2)
            assert errors.min(axis=1).max() < 1e-4 and errors[:4, 0].max() < 1e-4


@pytest.mark.parametrize("name", ["format1.ci16", "format2.ci16"])
def test_a_recording_of_each_format_is_received(name):
    recording = ROOT / "tests/data" / name
    data = bytes(range(200))
    start = b"SF\x01" + hashlib.sha256(data).digest()[:8] + struct.pack("<QH", 200, 100)
    packets = receive(np.fromfile(recording, "<i2").astype(float).view(complex), bps_payload=2)
    assert packets == [start + struct.pack("<I", n) + data[100 * n:][:100] for n in range(2)]
    gr_slm("rx", "--iq", recording, "--output", "out")
    assert Path("out").read_bytes() == data
