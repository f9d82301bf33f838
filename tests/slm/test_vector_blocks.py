# SPDX-License-Identifier: GPL-3.0-or-later
import re
import sys
import threading

import numpy as np
import pmt
import pytest
from gnuradio import blocks, fft, gr, slm

import reference
from flowgraphs import indices_in, run, run_vectors, tag, wait_for, with_key

sets = slm.candidate_set
SET = sets.designed(64, 16)
SYMBOLS = reference.qam16(300, 64)


def stages(candidates, oversample=4, shift=True, **options):
    return [
        slm.split_ifft(candidates, oversample, shift),
        slm.candidate_generator(candidates, oversample),
        slm.papr_selector(candidates, oversample, **options),
    ]


def fused(candidates, oversample=4, shift=True, **options):
    return [slm.modulator(candidates, oversample, shift, **options)]


def in_calls_of(most, chain):
    """GNU Radio 3.10.5 ignores the limit given to top_block.run, but obeys a block's own."""
    chain[-1].set_max_noutput_items(most)
    return chain


both_paths = pytest.mark.parametrize("path", [stages, fused])


@pytest.mark.parametrize("candidates, oversample, shift", [
    (SET, 4, True),
    (sets.mj(64, 16), 1, False),
    (sets.random(48, 5, 2), 8, True),
    (sets.designed(600, 4), 2, False),
    (sets.mj(1536, 4, 5), 1, True),
    (sets.conventional(30, 6), 4, True),
    (sets.lim(256, 8), 2, True),
    (sets.partial(256, 8), 4, False),
    (SET.with_fixed_carriers([-21, -7, 7, 21]), 4, True),
    (sets.designed(600, 4).with_fixed_carriers(range(-300, 300, 3)), 2, False),
    (sets.conventional(30, 6).with_fixed_carriers([-15, 0, 4]), 4, True),
], ids=str)
def test_all_three_ways_match_numpy_and_can_be_undone(candidates, oversample, shift):
    size = candidates.fft_len()
    symbols = reference.qam16(40, size, seed=size)
    wanted = reference.all_candidates(candidates, symbols, oversample, shift)
    tolerance = 1e-5 * abs(wanted).max()
    every, _ = run_vectors(symbols, *stages(candidates, oversample, shift)[:2])
    assert abs(every.reshape(wanted.shape) - wanted).max() < tolerance

    paprs = reference.papr_db(wanted)
    best = np.argmax(paprs < paprs.min(axis=1, keepdims=True) + 1e-5, axis=1)
    winners = wanted[np.arange(len(best)), best, ::oversample]
    samples, index, papr = slm.modulate(candidates, symbols, oversample, shift)
    assert list(index) == list(best) and abs(samples - winners).max() < tolerance
    assert papr == pytest.approx(paprs.min(axis=1), abs=1e-4)
    for path in stages, fused:
        samples, tags = run_vectors(symbols, *path(candidates, oversample, shift))
        assert indices_in(tags) == list(best) and abs(samples - winners).max() < tolerance

    back, _ = run_vectors(
        symbols,
        slm.modulator(candidates, oversample, shift, scale=1 / size),
        fft.fft_vcc(size, True, (), shift),
        slm.derotator(candidates, shift),
    )
    assert abs(back - symbols).max() < 1e-5


def test_split_ifft_gives_the_subblocks():
    out, _ = run_vectors(SYMBOLS, slm.split_ifft(SET, oversample=1, shift=False))
    wanted = np.fft.ifft(SYMBOLS.reshape(-1, 8, 8).transpose(0, 2, 1), norm="forward")
    assert abs(out - wanted.reshape(-1, 64)).max() < 1e-5


@both_paths
@pytest.mark.parametrize("shift", [True, False])
def test_one_candidate_is_the_stock_ifft(path, shift):
    wanted, _ = run_vectors(SYMBOLS, fft.fft_vcc(64, False, (), shift))
    out, _ = run_vectors(SYMBOLS, *path(sets.mj(64, 1), shift=shift))
    assert abs(out - wanted).max() < 1e-4


@both_paths
def test_scale_oversampled_output_and_no_tags(path):
    out, tags = run_vectors(SYMBOLS, *path(SET, tag_key="", scale=0.5, output_oversampled=True))
    wanted = reference.interpolate(slm.modulate(SET, SYMBOLS)[0], 4) / 2
    assert tags == [] and abs(out - wanted).max() < 1e-4


@both_paths
def test_cuts_do_not_matter_and_tags_come_out_once(path):
    upstream = [(0, "frame", 3), (1, "note", 7), (1, "other", 8), (10, "frame", 1),
                (11, "frame", 288), (299, "frame", 1)]
    runs = [
        run_vectors(SYMBOLS, *in_calls_of(most, path(SET, len_tag_key="frame", skip_symbols=2)),
                    tags=[tag(*entry) for entry in upstream])
        for most in (1, 7, 21, 10_000)
    ]
    wanted = slm.modulate(SET, SYMBOLS)[1]
    wanted[[0, 1, 10, 11, 12, 299]] = 0
    for out, tags in runs:
        assert np.array_equal(out, runs[0][0])
        assert indices_in(tags) == list(wanted)
        assert sorted(entry for entry in tags if entry[1] != "slm_index") == upstream


class Blockage(gr.sync_block):
    """A sink that takes nothing, so that the buffer before it fills up to its last item."""

    def __init__(self, width):
        super().__init__("blockage", [(np.complex64, width)], None)

    def work(self, inputs, outputs):
        self.waiting = len(inputs[0])
        return 0


@pytest.mark.parametrize("limited", [False, True])
@pytest.mark.parametrize("make, items, small", [
    (slm.modulator, 512, 8), (slm.split_ifft, 128, 8), (slm.candidate_generator, 128, 4),
    (slm.papr_selector, 512, 8),
])
def test_the_output_buffer_is_large_in_every_run_unless_limited(make, items, small, limited, capfd):
    block = make(SET)
    if limited:
        block.set_max_output_buffer(small)
    flowgraph, size = gr.top_block(), small if limited else items
    sink = Blockage(block.output_signature().sizeof_stream_item(0) // gr.sizeof_gr_complex)
    source = blocks.null_source(block.input_signature().sizeof_stream_item(0))
    flowgraph.connect(source, block, sink)
    for _ in range(2):
        sink.waiting = 0
        flowgraph.start()
        wait_for(lambda: sink.waiting >= size - 1)
        flowgraph.stop()
        flowgraph.wait()
        assert sink.waiting == size - 1
    assert "warning" not in "".join(capfd.readouterr())


class RoomGauge(gr.sync_block):
    """A source that notes how many samples it is asked for, which is half of its buffer."""

    def __init__(self, width):
        super().__init__("room_gauge", None, [(np.complex64, width)])

    def work(self, inputs, outputs):
        self.room = outputs[0].size
        return -1


@pytest.mark.parametrize("make, width, limit, large", [
    (lambda: slm.modulator(SET), 64, None, True), (lambda: slm.modulator(SET), 64, 8, False),
    (slm.ofdm_rx, 1, None, True),
])
def test_the_fastest_blocks_enlarge_their_input_buffers(make, width, limit, large):
    source, block = RoomGauge(width), make()
    if limit:
        block.set_max_output_buffer(limit)
    run(source, block, blocks.null_sink(block.output_signature().sizeof_stream_item(0)))
    assert (source.room >= 16384) == large


@both_paths
@pytest.mark.parametrize("count", [5, 300])
@pytest.mark.parametrize("keys, named", [
    ([], "no tags at all"),
    (["packet_len", "note", "packet_len"], "were 'note', 'packet_len'."),
])
def test_a_missing_length_tag_is_reported_once(path, count, keys, named, capfd):
    given = [tag(n, key, 1) for n, key in enumerate(keys)]
    chain = in_calls_of(8, path(SET, len_tag_key="frame", skip_symbols=2))
    run_vectors(SYMBOLS[:count], *chain, tags=given)
    log = "".join(capfd.readouterr())
    assert log.count("warning") == 1 and "len_tag_key is 'frame'" in log and named in log
    # A long stream is reported while it runs, and a short one when it ends.
    reported = int(re.search(r"first (\d+) symbols", log)[1])
    assert min(count, 256) <= reported <= min(count, 256 + 8)


@both_paths
@pytest.mark.parametrize("options", [{}, {"len_tag_key": "frame", "skip_symbols": 2}])
def test_no_warning_if_the_length_tag_comes_late_or_is_not_wanted(path, options, capfd):
    run_vectors(SYMBOLS, *in_calls_of(8, path(SET, **options)), tags=[tag(200, "frame", 100)])
    assert "warning" not in "".join(capfd.readouterr())


@both_paths
@pytest.mark.parametrize("active", [1, 5])
def test_active_candidates(path, active):
    chain = path(SET)
    chain[-1].set_active_candidates(active)
    paprs = reference.papr_db(reference.all_candidates(SET, SYMBOLS, 4))
    assert indices_in(run_vectors(SYMBOLS, *chain)[1]) == list(paprs[:, :active].argmin(axis=1))
    with pytest.raises(ValueError, match="is 17; it must be from 1 to 16"):
        chain[-1].set_active_candidates(17)
    assert chain[-1].active_candidates() == active


@both_paths
def test_unusable_symbols_leave_their_neighbours_alone(path):
    symbols = SYMBOLS[:7].copy()
    symbols[1], symbols[3, 5], symbols[5, 63] = 0, np.nan, np.inf
    clean, clean_tags = run_vectors(SYMBOLS[:7], *path(SET))
    out, tags = run_vectors(symbols, *path(SET))
    assert indices_in(tags)[1::2] == [0, 0, 0] and not out[1].any()
    assert indices_in(tags)[::2] == indices_in(clean_tags)[::2]
    assert np.array_equal(out[::2], clean[::2])


def test_threads_and_target():
    paprs = reference.papr_db(reference.all_candidates(SET, SYMBOLS, 4))
    wanted = np.where(paprs.min(axis=1) <= 6, (paprs <= 6).argmax(axis=1), paprs.argmin(axis=1))
    samples, index, _ = slm.modulate(SET, SYMBOLS, target_papr_db=6)
    out, tags = run_vectors(SYMBOLS, slm.modulator(SET, nthreads=3, target_papr_db=6))
    assert list(index) == indices_in(tags) == list(wanted)
    assert np.array_equal(out, samples)


def test_derotator_goes_by_tags_alone(capfd):
    index = np.array([3, 5, 7, 9, 11, 13, 15])
    rotated = reference.rotate(SET, SYMBOLS[:7], index).astype(np.complex64)
    values = {0: 3, 2: "seven", 3: 16, 4: -1, 5: pmt.from_uint64(13), 6: 15.0}
    block = slm.derotator(SET)
    given = [tag(n, "slm_index", value) for n, value in values.items()]
    out, tags = run_vectors(rotated, block, tags=given)
    assert np.allclose(out[[0, 5]], SYMBOLS[[0, 5]], atol=1e-6)
    assert np.array_equal(out[[1, 2, 3, 4, 6]], rotated[[1, 2, 3, 4, 6]])
    assert block.untagged_symbols() == 5 and len(with_key(tags, "slm_index")) == 6
    log = "".join(capfd.readouterr())
    assert log.count("warning") == 1 and "index_detector" in log


def test_modulate_takes_any_layout_of_numbers():
    wanted = slm.modulate(SET, SYMBOLS[::2].copy())[0]
    for symbols in SYMBOLS[::2], np.asfortranarray(SYMBOLS[::2], complex), SYMBOLS[::2].tolist():
        assert np.array_equal(slm.modulate(SET, symbols)[0], wanted)
    assert [x.shape for x in slm.modulate(SET, np.zeros((0, 64)))] == [(0, 64), (0,), (0,)]


def test_modulate_into_an_array():
    out = np.zeros_like(SYMBOLS)
    assert slm.modulate(SET, SYMBOLS, out=out)[0] is out
    assert np.array_equal(out, slm.modulate(SET, SYMBOLS)[0])
    for wrong in out[1:], out.astype(complex), np.asfortranarray(out), SYMBOLS, []:
        with pytest.raises(ValueError, match=r"(?s)out is .*\(300, 64\)"):
            slm.modulate(SET, SYMBOLS, out=wrong)


def test_modulate_releases_the_gil():
    # With no forced switches, this thread runs again only when the other gives way.
    interval = sys.getswitchinterval()
    sys.setswitchinterval(100)
    try:
        results = []
        job = sets.designed(64, 1024), np.tile(SYMBOLS, (50, 1))
        worker = threading.Thread(target=lambda: results.append(slm.modulate(*job)))
        worker.start()
        finished_first = bool(results)
        worker.join()
    finally:
        sys.setswitchinterval(interval)
    assert results and not finished_first


@pytest.mark.parametrize("make, message", [
    (lambda: slm.modulator(None), "candidates is None"),
    (lambda: slm.derotator(64), "candidates is 64"),
    (lambda: slm.modulator(SET, oversample=3), "oversample is 3; it must be 1, 2, 4 or 8"),
    (lambda: slm.split_ifft(SET, oversample=0), "oversample is 0"),
    (lambda: slm.candidate_generator(SET, oversample=-4), "oversample is -4"),
    (lambda: slm.papr_selector(SET, scale=np.inf), "scale is inf"),
    (lambda: slm.modulator(SET, skip_symbols=2), "len_tag_key is empty"),
    (lambda: slm.modulator(SET, len_tag_key="n", skip_symbols=-1), "skip_symbols is -1"),
    (lambda: slm.modulator(SET, len_tag_key="slm_index"), "they must differ"),
    (lambda: slm.modulator(SET, nthreads=0), "nthreads is 0"),
    (lambda: slm.modulator(SET, target_papr_db=np.nan), "target_papr_db is nan"),
    (lambda: slm.derotator(SET, tag_key=""), "tag_key is empty"),
    (lambda: slm.modulate(SET, np.zeros(64)), r"shape of symbols is \(64,\)"),
    (lambda: slm.modulate(SET, np.zeros((2, 63))), r"must be \(S, 64\)"),
    (lambda: slm.modulate(SET, [["a"] * 64]), "symbols is"),
])
def test_bad_arguments_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
