# SPDX-License-Identifier: GPL-3.0-or-later
"""Format 2 as docs/format.md specifies it, sharing no code with the module."""

import binascii
import itertools
import math
import struct
import zlib

import numpy as np

import reference

PUNCTURING = {"1/2": (1, 1), "2/3": (1, 1, 1, 0), "3/4": (1, 1, 1, 0, 0, 1)}


def random_bits(seed, count):
    words = np.array(list(itertools.islice(reference.splitmix(seed), count // 64 + 1)), "<u8")
    return np.unpackbits(words.view(np.uint8), bitorder="little")[:count]


def convolve(bits):
    """One row of the outputs A and B for each input bit."""
    taps = [[int(digit) for digit in f"{generator:07b}"] for generator in (0o133, 0o171)]
    return np.transpose([np.convolve(bits, row)[:len(bits)] % 2 for row in taps])


def codeword(data, seed):
    bits = np.unpackbits(np.frombuffer(data, np.uint8), bitorder="little")
    return convolve(np.pad(bits ^ random_bits(seed, len(bits)), (0, 6)))


def labels_of(steps, carriers, bits, rate, subblock=0):
    """The group of bits on each data carrier of a stretch that holds these steps."""
    sent = steps.ravel()[np.resize(PUNCTURING[rate], steps.size) == 1]
    capacity = carriers * bits
    stride = next(g for g in itertools.count(382 * carriers // 1000) if math.gcd(g, carriers) == 1)
    labels = np.zeros(carriers, int)
    for position, mask in enumerate(random_bits(65536 + subblock, capacity)):
        row, column = divmod(position, carriers)
        value = sent[position * len(sent) // capacity] ^ mask
        labels[column * stride % carriers] |= value << (row + column + column // bits) % bits
    return labels


def preamble(layout, fft_len):
    used = sorted({k for lists in layout[:2] for carriers in lists for k in carriers})
    span = used[-1] - used[0] + 1
    fewer = min(sum(k % 2 == parity for k in used) for parity in (0, 1))
    carriers = np.array(used if fewer >= max(2, len(used) / 3) else range(used[0], used[-1] + 1))
    energy = (np.mean([len(data) for data in layout[0]])
              + np.mean([np.sum(np.abs(values) ** 2) for values in layout[2]]))
    words = np.zeros((4, fft_len), complex)
    for word, parity, direction in zip(words, (0, 1, 1, 0), (1, 1, -1, -1)):
        k = carriers[carriers % 2 == parity]
        word[k] = np.exp(1j * np.pi * direction * (k - used[0]) ** 2 / (2 * span))
        word *= np.sqrt(energy / len(k))
    return words


def frame(packet, number, bits, rate, layout, fft_len=64, mode=None, subblocks=1):
    """All symbols with DC first, before SLM. `mode` replaces the header's byte of that name, and
    `subblocks` is M for a per_subblock set."""
    mode = bits + 16 * int(rate[0]) if mode is None else mode
    fields = (number + 4096 * len(packet)).to_bytes(3, "little") + bytes([mode])
    header = fields + struct.pack("<H", binascii.crc_hqx(fields, 0xFFFF))
    payload = packet + struct.pack("<I", zlib.crc32(packet))
    symbols = []
    for steps, in_header in (codeword(header, 0), True), (codeword(payload, number + 1), False):
        b, r = (1, "1/2") if in_header else (bits, rate)
        while len(steps):
            data, pilots, values = (list(lists[len(symbols) % len(lists)]) for lists in layout)
            stretches = {m: [k for k in data if k % subblocks == m]
                         for m in sorted({k % subblocks for k in data})}
            room = [max(1, (3 * len(c) // 4 if in_header else len(c) * b) * int(r[0]) // int(r[2]))
                    for c in stretches.values()]
            ends = min(len(steps), sum(room)) * np.cumsum([0, *room]) // sum(room)
            symbol = np.zeros(fft_len, complex)
            for (m, carriers), count in zip(stretches.items(), np.maximum(1, np.diff(ends))):
                taken = np.pad(steps[:count], ((0, max(0, count - len(steps))), (0, 0)))
                symbol[carriers] = reference.point(labels_of(taken, len(carriers), b, r, m), b)
                steps = steps[count:]
            symbol[pilots] = values
            symbols.append(symbol)
    return np.vstack((preamble(layout, fft_len), symbols))


def burst(symbols, cp_len=16):
    """The samples with candidate 0 on every symbol."""
    samples = np.fft.ifft(symbols)
    return np.hstack((samples[:, -cp_len:], samples)).ravel()
