# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import slm

import format2_reference
import reference
from flowgraphs import bursts_of, random_packets, receive, with_gaps


def link(size):
    layout = slm.carriers.wifi(size)
    return dict(candidates=slm.candidate_set.per_subblock(size, 16), fft_len=size,
                cp_len=size // 4, **layout._asdict())


@pytest.mark.parametrize("size", [64, 256, 1536])
@pytest.mark.parametrize("rate", [None, "1/2", "3/4"])
@pytest.mark.parametrize("bits", [1, 2, 3, 4, 6])
def test_packets_cross_a_channel(bits, rate, size):
    packets, options = random_packets([1, 90, 700]), dict(link(size), bps_payload=bits)
    sent = with_gaps(bursts_of(packets, code_rate=rate, **options))
    heard = reference.channel(np.pad(sent, size), (1, 0, 0.3j), offset=0.3, fft_len=size)
    heard += reference.noise(len(heard), np.var(sent) * 1e-3)
    assert receive(heard, **options) == packets


@pytest.mark.parametrize("bits, rate", [(1, "1/2"), (2, "2/3"), (4, "3/4")])
@pytest.mark.parametrize("length", [1, 9, 22, 300])
def test_format_2_is_as_specified(length, bits, rate):
    """The lengths include last symbols with fewer steps than stretches."""
    options, (packet,) = link(512), random_packets([length])
    wanted = format2_reference.frame(packet, 0, bits, rate, slm.carriers.wifi(512), 512,
                                     subblocks=8)
    burst, = bursts_of([packet], code_rate=rate, bps_payload=bits, **options)
    sent = np.fft.fft(burst[:640 * len(wanted)].reshape(-1, 640)[:, 128:])
    sent *= np.linalg.norm(wanted[0]) / np.linalg.norm(sent[0])
    bins = np.arange(512)
    rows = np.exp(2j * np.pi * np.arange(16)[:, None] * (bins // 8 / 64 + 1 / 128))
    errors = abs(sent[:, None] - wanted[:, None] * rows).reshape(len(sent), 16, 64, 8).max(axis=2)
    # The limiter may touch a symbol, and a wrong bit or row would miss by 0.6 or more.
    assert errors.min(axis=1).max() < 0.1
    # Another transmitter may choose any rows.
    chosen = np.random.default_rng(0).integers(16, size=(len(wanted), 8))
    chosen[:4] = 0
    other = format2_reference.burst(wanted * rows[chosen[:, bins % 8], bins], 128)
    assert receive(np.pad(other, 700), **options) == [packet]
