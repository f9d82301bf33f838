# SPDX-License-Identifier: GPL-3.0-or-later
import time

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, slm

import reference
from flowgraphs import run, run_vectors, tag

SYMBOLS = np.fft.ifft(reference.qam16(500, 48)).astype(np.complex64)


@pytest.mark.parametrize("oversample", [1, 2, 4, 8])
def test_vectors(oversample):
    symbols = SYMBOLS.copy()
    symbols[3], symbols[4, 7] = 0, np.nan
    wanted = reference.papr_db(reference.interpolate(np.delete(symbols, [3, 4], 0), oversample))
    meter = slm.papr_meter(48, oversample)
    assert meter.count() == 0 and np.isnan(meter.papr_db())
    out, tags = run_vectors(symbols, meter, tags=[tag(2, "note", 1)])

    assert np.array_equal(out, symbols, equal_nan=True) and tags == [(2, "note", 1)]
    assert meter.count() == 498
    found = meter.papr_db(), meter.mean_papr_db(), meter.max_papr_db()
    assert found == pytest.approx((wanted[-1], wanted.mean(), wanted.max()), abs=1e-4)
    assert meter.papr_db_at(0.1) == pytest.approx(np.quantile(wanted, 0.9), abs=0.03)
    shares = [np.mean(wanted > level) for level in meter.levels_db()]
    assert meter.ccdf() == pytest.approx(shares, abs=0.003)
    meter.reset()
    assert meter.count() == 0 and not any(meter.ccdf())


@pytest.mark.parametrize("most_items", [5, 100_000])
def test_a_stream(most_items):
    spectrum = reference.noise(20_000, 1) * (abs(np.fft.fftfreq(20_000)) < 0.41)
    stream = np.fft.ifft(spectrum)
    peaks = abs(reference.interpolate(stream, 4)).reshape(-1, 320).max(axis=1) ** 2
    wanted = 10 * np.log10(peaks / np.mean(abs(stream.reshape(-1, 80)) ** 2, axis=1))[:-1]
    meter = slm.papr_meter(80, vector_input=False)
    run(blocks.vector_source_c(stream), meter, most_items=most_items)
    assert meter.count() == len(wanted)
    found = meter.papr_db(), meter.mean_papr_db(), meter.max_papr_db()
    assert found == pytest.approx((wanted[-1], wanted.mean(), wanted.max()), abs=0.02)


def test_messages():
    flowgraph, store = gr.top_block(), blocks.message_debug()
    meter = slm.papr_meter(48, report_every=250)
    flowgraph.connect(blocks.vector_source_c(SYMBOLS.ravel(), True, 48), meter)
    flowgraph.msg_connect(meter, "ccdf", store, "store")
    flowgraph.start()
    while store.num_messages() < 2:
        time.sleep(0.01)
    flowgraph.stop()
    flowgraph.wait()
    meta, shares = (pmt.to_python(part(store.get_message(1))) for part in (pmt.car, pmt.cdr))
    wanted = reference.papr_db(reference.interpolate(SYMBOLS, 4))
    assert meta["count"] == 500 and meta["max_papr_db"] == pytest.approx(wanted.max(), abs=1e-4)
    assert len(shares) == 161 and shares[70] == pytest.approx(np.mean(wanted > 7))


@pytest.mark.parametrize("name, value", [("fft_len", 7), ("oversample", 3), ("report_every", -1)])
def test_bad_arguments_are_named(name, value):
    with pytest.raises(ValueError, match=f"{name} is {value}"):
        slm.papr_meter(**{name: value})
