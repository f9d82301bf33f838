# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import blocks, gr, slm

import format2_reference
import reference
from flowgraphs import indices_in, run_vectors, tag, wait_for
from receiving import (CARRIERS, DATA, NO_PILOTS, QPSK, STEADY, WIFI, carriers_of, constellation,
                       detect)

SET = slm.candidate_set.chained(64, 16)


def chain(sent, frame_len=None, candidates=SET, seed=1):
    """Random rows, linked as docs/format.md specifies, and their indices."""
    count = candidates.num_candidates()
    rows = np.random.default_rng(seed).integers(count, size=len(sent))
    previous = np.roll(rows, 1)
    previous[::frame_len or len(sent)] = 0
    link = np.exp(2j * np.pi * previous[:, None] * (CARRIERS / 64 + 98 / 256))
    return reference.rotate(candidates, sent, rows) * link, list(rows + count * previous)


def heard(count, snr_db, frame_len=None, points=QPSK, layout=WIFI, candidates=SET):
    sent = reference.frame(points.points(), layout, count)
    rotated, index = chain(sent, frame_len, candidates)
    return sent, rotated + reference.noise(sent.shape, 10 ** (-snr_db / 10)), index


@pytest.mark.parametrize("layout", [WIFI, NO_PILOTS], ids=["pilots", "no pilots"])
@pytest.mark.parametrize("count", [2, 16, 32])
@pytest.mark.parametrize("bits, snr_db", [(1, 8), (2, 12), (3, 18), (4, 19), (6, 25)])
def test_every_constellation_comes_back(bits, snr_db, count, layout):
    candidates, points = slm.candidate_set.chained(64, count), constellation(bits)
    sent, received, index = heard(100, snr_db, None, points, layout, candidates)
    pair = slm.index_detector(candidates, points, *layout), slm.derotator(candidates)
    out, tags = run_vectors(received, *pair)
    equalizer = slm.equalizer(candidates, points, *layout)
    for restored in out, equalizer.equalize(received):
        assert np.mean(abs(restored - sent)[:, DATA] ** 2) < 1.3 * 10 ** (-snr_db / 10)
    assert indices_in(tags) == equalizer.indices() == index


def test_pilots_alone():
    _, received, index = heard(300, 20, points=constellation(6))
    assert indices_in(detect(received, None, SET)) == index


@pytest.mark.parametrize("equalize", [False, True])
def test_the_result_does_not_depend_on_the_scheduler(equalize):
    _, received, _ = heard(300, 1, 17)
    starts = [tag(n, "frame", 17) for n in range(0, 200, 17)]
    results = [
        run_vectors(received, slm.index_detector(SET, QPSK, *WIFI, len_tag_key="frame",
                                                 equalize=equalize), tags=starts, most_items=most)
        for most in (None, 1, 7)
    ]
    for out, tags in results:
        assert len(out) == 300 and np.array_equal(out, results[0][0])
        assert indices_in(tags) == indices_in(results[0][1])


@pytest.mark.parametrize("tags, options, least", [
    ([tag(0, "frame", 20)], {"len_tag_key": "frame"}, 20),
    ([], {"fixed_frame_len": 10}, 20),
    ([], {}, 16),
])
def test_what_comes_out_while_the_stream_pauses(tags, options, least):
    """Noise never settles a decision, so it shows the longest delay."""
    noise = reference.noise(20 * 64, 1).tolist()
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c(64)
    # A multiplexer whose second input never arrives keeps the stream open.
    mux = blocks.stream_mux(64 * gr.sizeof_gr_complex, [20, 1])
    flowgraph.connect(blocks.vector_source_c(noise + noise, False, 64, tags), mux,
                      slm.index_detector(SET, QPSK, *WIFI, **options), sink)
    flowgraph.connect(blocks.null_source(8), blocks.throttle(8, 1e5),
                      blocks.keep_one_in_n(8, 10**9), blocks.stream_to_vector(8, 64), (mux, 1))
    flowgraph.start()
    wait_for(lambda: len(sink.data()) >= 64 * least)
    flowgraph.stop()
    flowgraph.wait()
    assert len(sink.data()) in (64 * least, 64 * 20)


@pytest.mark.parametrize("bits, snr_db", [(2, 8), (4, 13), (6, 25)])
@pytest.mark.parametrize("fault", ["lost", 0, np.nan, "noise"])
def test_it_is_right_again_within_two_symbols(fault, bits, snr_db):
    points = constellation(bits)
    _, received, index = heard(400, snr_db, points=points, layout=STEADY)
    kept = np.arange(5, 400)  # It also joins in mid-frame.
    if fault == "lost":
        kept = kept[kept % 10 != 0]
    else:
        received[::10] = reference.noise((40, 64), 1, seed=4) if fault == "noise" else fault
    found = np.array(indices_in(detect(received[kept], points, SET, STEADY)))
    judged = (kept % 10 > 2) & (kept % 10 < 9) & (kept > 6)
    # At 6 dB, a symbol of noise misleads the trackers enough to make 1 later index in 1,200 wrong.
    by_chance = 2 if (fault, snr_db) == ("noise", 6) else 0
    assert np.sum(found[judged] != np.array(index)[kept[judged]]) <= by_chance


def test_a_chain_that_cannot_be_joined_is_refused():
    arguments = constellation(3), *NO_PILOTS
    with pytest.raises(ValueError, match="num_candidates is 32, .* at most 16 candidates"):
        slm.equalizer(slm.candidate_set.chained(64, 32), *arguments, symbols_skipped=1)
    _, received, index = heard(20, 20, points=arguments[0], layout=NO_PILOTS)
    found = detect(received[1:], arguments[0], SET, NO_PILOTS, symbols_skipped=1)
    assert indices_in(found) == index[1:]


def test_previous_indices_that_differ_by_a_common_phase_cannot_be_joined():
    """A shift by 8 rotates these pilots alike, and the data by multiples of 45 degrees."""
    pilots = [-24, -16, -8, 8, 16, 24]
    layout = [[k for k in range(-26, 27) if k not in (0, *pilots)]], [pilots], [[1] * 6]
    with pytest.raises(ValueError, match="at most 8 candidates"):
        slm.equalizer(SET, constellation(3), *layout, symbols_skipped=1)


def test_the_modem_has_no_need_of_it():
    for block in slm.ofdm_tx, slm.ofdm_rx:
        with pytest.raises(ValueError, match="no need .* candidate_set.designed"):
            block(candidates=SET)


def loss_before_a_decoder(bits, es_n0_db, packets, blind):
    """The share of frames of 17 symbols that a decoder of the rate-1/2 code loses."""
    random, points = np.random.default_rng(3), constellation(bits)
    message = np.pad(random.integers(2, size=(packets, 408 * bits - 16)), ((0, 0), (0, 16)))
    coded = np.array([format2_reference.convolve(row) for row in message]).reshape(-1, 48, bits)
    sent = reference.frame([0], STEADY, 17 * packets)
    sent[:, DATA] = reference.point(coded @ (1 << np.arange(bits)), bits)
    carriers = sent + reference.noise(sent.shape, 10 ** (-es_n0_db / 10))
    if blind:
        pair = slm.index_detector(SET, points, *STEADY, fixed_frame_len=17), slm.derotator(SET)
        carriers = run_vectors(chain(carriers, 17)[0], *pair)[0]
    distances = abs(np.complex64(carriers[:, DATA, None]) - np.complex64(points.points())) ** 2
    ones = np.arange(1 << bits) >> np.arange(bits)[:, None] & 1 == 1
    soft = np.dstack([distances[..., ~one].min(-1) - distances[..., one].min(-1) for one in ones])
    return np.mean(np.any(reference.viterbi(soft.reshape(packets, -1)) != message, axis=1))


@pytest.mark.parametrize("bits, es_n0_db, blind, loss, packets", [
    (2, 2.7, False, 0.1, 1000), (2, 3.0, True, 0.1, 1500), (2, 3.5, False, 0.01, 1000),
    (2, 4.25, True, 0.01, 1000), (4, 8.25, False, 0.1, 300), (4, 8.25, True, 0.1, 300),
])
def test_the_cost_before_a_decoder(bits, es_n0_db, blind, loss, packets):
    """The figures of docs/method.md, to three standard errors."""
    error = 3 * np.sqrt(loss * (1 - loss) / packets)
    assert loss_before_a_decoder(bits, es_n0_db, packets, blind) == pytest.approx(loss, abs=error)


@pytest.mark.parametrize("fft_len, count, pilots", [(256, 128, True), (256, 32, False)])
@pytest.mark.parametrize("bits", [2, 4])
def test_a_large_chain_is_joined_at_every_frame(fft_len, count, pilots, bits):
    data, carriers, values = slm.carriers.wifi(fft_len)
    layout = slm.carriers.Layout(data, *((carriers, values[:1]) if pilots else ()))
    candidates, points = slm.candidate_set.chained(fft_len, count), constellation(bits)
    samples, index, _ = slm.modulate(
        candidates, reference.frame(points.points(), layout, 90, fft_len))
    kept = np.arange(90) % 3 > 0
    tags = detect(carriers_of(samples, 25)[kept], points, candidates, layout,
                  symbols_skipped=1, fixed_frame_len=2, equalize=True)
    assert indices_in(tags) == list(index[kept])
