# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import slm

import reference
from flowgraphs import indices_in, run_vectors, tag
from test_vector_blocks import both_paths, in_calls_of

sets = slm.candidate_set
SET, DESIGNED = sets.chained(64, 16), sets.designed(64, 16)
SYMBOLS = reference.qam16(300, 64)


def linked(samples, rows, count, starts=(0,), step=1):
    """The samples and indices of a chained set, from those of the designed one."""
    previous = np.roll(rows, 1)
    previous[list(starts)] = 0
    turned = [np.roll(x, -step * p) * np.exp(2j * np.pi * 98 * p / 256)
              for x, p in zip(samples, previous)]
    return np.array(turned), rows + count * previous


@pytest.mark.parametrize("shape, oversample, oversampled", [
    ((64, 16), 4, False), ((64, 64), 4, True), ((10, 5, 1), 1, False), ((600, 7), 2, True),
])
def test_modulate_links_the_symbols_that_designed_selects(shape, oversample, oversampled):
    symbols = reference.qam16(700, shape[0])
    options = {"oversample": oversample, "output_oversampled": oversampled}
    plain, rows, plain_papr = slm.modulate(sets.designed(*shape), symbols, **options)
    wanted, wanted_index = linked(plain, rows, shape[1], step=oversample if oversampled else 1)
    samples, index, papr = slm.modulate(sets.chained(*shape), symbols, **options)
    assert abs(samples - wanted).max() < 1e-6 * abs(wanted).max()
    assert np.array_equal(index, wanted_index) and np.array_equal(papr, plain_papr)
    threaded = slm.modulate(sets.chained(*shape), symbols, nthreads=3, **options)
    assert np.array_equal(threaded[0], samples) and np.array_equal(threaded[1], index)


def test_the_index_names_the_rotation_of_the_carriers():
    samples, index, _ = slm.modulate(SET, SYMBOLS, shift=False)
    rotations = np.array([SET.phase_vector(int(j)) for j in index])
    assert abs(np.fft.fft(samples, norm="forward") - SYMBOLS * rotations).max() < 1e-5


def test_a_long_call_is_one_chain():
    """modulate works in slices, and this call has several."""
    index = slm.modulate(sets.chained(256, 256), reference.qam16(1500, 256), 8)[1]
    assert np.array_equal(index[1:] // 256, index[:-1] % 256)


@both_paths
@pytest.mark.parametrize("key, skip, starts, skipped", [
    ("", 0, [0], []),
    ("frame", 0, [0, 3, 10, 11, 299], []),
    ("frame", 2, [0, 3, 10, 11, 299], [3, 4, 10, 11, 12, 299]),
])
def test_each_frame_is_a_chain_however_the_stream_is_cut(path, key, skip, starts, skipped):
    plain, rows, _ = slm.modulate(DESIGNED, SYMBOLS)
    plain[skipped], rows[skipped] = slm.modulate(sets.designed(64, 1), SYMBOLS)[0][skipped], 0
    wanted, wanted_index = linked(plain, rows, 16, starts)
    frames = [tag(offset, "frame", 1) for offset in (3, 10, 11, 299)]
    runs = [
        run_vectors(SYMBOLS, *in_calls_of(most, path(SET, len_tag_key=key, skip_symbols=skip)),
                    tags=frames)
        for most in (1, 7, 10_000)
    ]
    for out, tags in runs:
        assert indices_in(tags) == list(wanted_index) and np.array_equal(out, runs[0][0])
    assert abs(runs[0][0] - wanted).max() < 1e-4


@both_paths
def test_unusable_symbols_take_candidate_0_and_keep_the_chain(path):
    symbols = SYMBOLS[slm.modulate(DESIGNED, SYMBOLS)[1] > 0][:7]
    symbols[1], symbols[3, 5], symbols[5, 63] = 0, np.nan, np.inf
    plain, rows, _ = slm.modulate(DESIGNED, symbols)
    out, tags = run_vectors(symbols, *path(SET))
    assert rows[::2].all() and indices_in(tags)[1::2] == list(16 * rows[:-1:2])
    assert indices_in(tags)[::2] == list(rows[::2])
    assert not out[1].any() and abs(out[::2] - plain[::2]).max() < 1e-4
