# SPDX-License-Identifier: GPL-3.0-or-later
"""The zeros before each burst, for radios that are mute while they switch on."""

import numpy as np
import pytest
from gnuradio import blocks, slm

from flowgraphs import (bursts_of, packet_source, random_packets, receive, run, tag, tags_of,
                        with_key)

PACKETS = random_packets([1, 200, 30])


@pytest.mark.parametrize("lead", [1, 100, 9000])
@pytest.mark.parametrize("options", [
    {}, {"code_rate": "1/2", "rolloff": 4}, {"code_rate": "3/4", "evm_db": -20},
], ids=["format 1", "format 2", "cancelled"])
def test_the_lead_only_puts_zeros_in_front(lead, options):
    transmitter = slm.ofdm_tx(lead=lead, **options)
    bursts = bursts_of(PACKETS, transmitter)
    for packet, burst, plain in zip(PACKETS, bursts, bursts_of(PACKETS, **options)):
        np.testing.assert_array_equal(burst, np.pad(plain, (lead, 0)))
        assert transmitter.burst_length(len(packet)) == len(burst)
    assert len(bursts) == len(PACKETS) and transmitter.lead == lead


def test_tx_time_marks_the_first_zero_and_tx_eob_the_last_sample():
    tags = [tag(1, "tx_time", (5, 0.25)), tag(200, "tx_eob", True)]
    transmitter, sink = slm.ofdm_tx(lead=77, tail=10), blocks.vector_sink_c()
    run(packet_source(PACKETS, tags), transmitter, sink, most_items=50)
    first, second = transmitter.burst_length(1), transmitter.burst_length(200)
    assert with_key(tags_of(sink), "packet_length")[:2] == [(0, first), (first, second)]
    assert with_key(tags_of(sink), "tx_time") == [(first, (5, 0.25))]
    assert with_key(tags_of(sink), "tx_eob") == [(first + second - 1, True)]
    assert np.flatnonzero(sink.data()[first:])[0] == 77


@pytest.mark.parametrize("lead, arrived", [(0, []), (300, PACKETS)])
def test_a_lead_saves_the_bursts_of_a_radio_that_starts_mute(lead, arrived):
    bursts = bursts_of(PACKETS, code_rate="1/2", lead=lead)
    assert receive(np.concatenate([np.pad(burst[300:], (300, 0)) for burst in bursts])) == arrived


@pytest.mark.parametrize("lead", [-1, 2.5, 2**31 - 1, None])
def test_a_bad_lead_is_named(lead):
    with pytest.raises(ValueError, match=f"lead is {lead}"):
        slm.ofdm_tx(lead=lead)
