# SPDX-License-Identifier: GPL-3.0-or-later
"""The entry "channel" on the receiver's message ports."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, slm

import reference
from flowgraphs import bursts_of, random_packets


@pytest.mark.parametrize("code_rate", [None, "1/2"])
@pytest.mark.parametrize("fft_len, cp_len", [(64, 16), (256, 30)])
def test_the_channel_is_the_frequency_response_of_the_echoes(fft_len, cp_len, code_rate):
    layout = slm.carriers.wifi(fft_len)
    options = {"fft_len": fft_len, "cp_len": cp_len, **layout._asdict()}
    (burst,) = bursts_of(random_packets([50]), code_rate=code_rate, backoff_db=15, **options)
    taps, delay = (1, 0, 0.5j, 0.3), 200
    air = reference.channel(np.pad(burst, delay), taps, offset=0.3, fft_len=fft_len)
    air = 100 * (air + reference.noise(len(air), 10**-5.5))

    flowgraph, receiver = gr.top_block(), slm.ofdm_rx(**options)
    flowgraph.connect(blocks.vector_source_c(air), receiver, blocks.null_sink(1))
    stores = {port: blocks.message_debug() for port in ("bursts", "symbols")}
    for port, store in stores.items():
        flowgraph.msg_connect(receiver, port, store, "store")
    flowgraph.run()
    report = stores["bursts"].get_message(0)
    assert pmt.equal(report, pmt.car(stores["symbols"].get_message(0)))
    facts = pmt.to_python(report)

    carriers = np.arange(fft_len) - fft_len // 2
    used = np.isin(carriers, [*layout.occupied_carriers[0], *layout.pilot_carriers[0]])
    delays = np.arange(len(taps)) + delay - facts["burst_start"]
    expected = used * (np.exp(-2j * np.pi * np.outer(carriers, delays) / fft_len) @ taps)
    expected /= np.sqrt(np.mean(abs(expected[used]) ** 2))
    expected *= np.exp(1j * np.angle(np.vdot(expected, facts["channel"])))
    assert not facts["channel"][~used].any()
    # At an SNR of 40 dB, the noise on one carrier has a standard deviation of 0.01.
    np.testing.assert_allclose(facts["channel"], expected, atol=0.04)
