# SPDX-License-Identifier: GPL-3.0-or-later
"""The transmitter with fixed carriers, with nearly empty symbols, and with input it warns of."""

import numpy as np
import pytest
from gnuradio import digital, slm

import reference
from flowgraphs import indices_in, run_vectors, tag
from test_vector_blocks import both_paths, fused, in_calls_of

sets = slm.candidate_set


def on_carriers(count, fft_len, carriers, seed=0):
    symbols = np.zeros((count, fft_len), np.complex64)
    symbols[:, np.add(carriers, fft_len // 2)] = reference.qam16(count, len(carriers), seed=seed)
    return symbols


@pytest.mark.parametrize("make", [sets.designed, sets.per_subblock])
def test_fixed_carriers_are_sent_as_they_came(make):
    fixed = np.arange(-300, 300, 3)
    symbols = on_carriers(20, 1024, range(-300, 300))
    candidates = make(1024, 16).with_fixed_carriers(fixed)
    for sent in slm.modulate(candidates, symbols)[0], run_vectors(symbols, *fused(candidates))[0]:
        moved = abs(np.fft.fftshift(np.fft.fft(sent, norm="forward"), 1) - symbols)
        assert moved[:, fixed + 512].max() < 1e-4
        assert np.mean(moved[:, fixed + 513] > 0.1) > 0.5


def test_a_third_of_the_carriers_fixed_raises_the_papr_by_under_a_tenth_of_a_db():
    symbols, candidates = on_carriers(10_000, 1024, range(-300, 300)), sets.designed(1024, 16)
    free, held = (np.quantile(slm.modulate(each, symbols)[2], [0.5, 0.99])
                  for each in (candidates, candidates.with_fixed_carriers(range(-300, 300, 3))))
    assert max(held - free) < 0.1


def with_short_symbols(fft_len=64):
    """Returns symbols, and which of them are nearly empty."""
    filled = np.tile([48, 16, 48, 17, 48, 1, 12, 11, 0, 48, 48, 5, 48], 30) * (fft_len // 64)
    symbols = reference.qam16(len(filled), fft_len)
    symbols[np.arange(fft_len) >= filled[:, None]] *= 0  # which leaves some as -0
    return symbols, (3 * filled <= np.r_[0, filled[:-1]]) | (filled <= 11)


@both_paths
@pytest.mark.parametrize("most", [1, 7, 1000])
@pytest.mark.parametrize("make", [sets.designed, sets.chained])
def test_only_nearly_empty_symbols_go_out_unrotated(path, most, make):
    symbols, nearly_empty = with_short_symbols()
    candidates = make(64, 16)
    paprs = reference.papr_db(reference.all_candidates(candidates, symbols[~nearly_empty], 4, True))
    wanted = np.zeros(len(symbols), int)
    wanted[~nearly_empty] = np.argmax(paprs < paprs.min(axis=1, keepdims=True) + 1e-5, axis=1)
    if make == sets.chained:
        wanted += 16 * np.r_[0, wanted[:-1]]
    assert indices_in(run_vectors(symbols, *in_calls_of(most, path(candidates)))[1]) == list(wanted)
    assert list(slm.modulate(candidates, symbols, nthreads=3)[1]) == list(wanted)


def test_nearly_empty_symbols_keep_every_shift_at_0_across_threads_and_slices():
    symbols, nearly_empty = with_short_symbols(1024)
    shifts = slm.modulate(sets.per_subblock(1024, 16), symbols, nthreads=2)[1]
    assert not shifts[nearly_empty].any()
    assert shifts[~nearly_empty].any(axis=1).mean() > 0.95


@both_paths
def test_fixed_carriers_do_not_fill_a_symbol(path):
    fixed = range(-26, 26, 2)
    symbols = on_carriers(40, 64, range(-26, 26))
    symbols[1::2, 13::2] = 0
    candidates = sets.designed(64, 16).with_fixed_carriers(fixed)
    index = indices_in(run_vectors(symbols, *path(candidates))[1])
    assert not any(index[1::2]) and np.count_nonzero(index[::2]) > 10


@both_paths
@pytest.mark.parametrize("filled, frame, rotated", [(64, 1, False), (65, 1, True), (64, 2, True)])
def test_frames_of_one_symbol_are_judged_against_a_usual_layout(path, filled, frame, rotated):
    chain = path(sets.designed(256, 16), len_tag_key="len")
    tags = [tag(n, "len", frame) for n in range(0, 20, frame)]
    index = indices_in(run_vectors(on_carriers(20, 256, range(filled)), *chain, tags=tags)[1])
    assert np.count_nonzero(index) > 10 if rotated else not any(index)


@pytest.fixture
def warnings_for(capfd):
    def send(symbols, chain, frame=0):
        tags = [tag(n, "len", frame) for n in range(0, len(symbols), frame)] if frame else []
        capfd.readouterr()
        run_vectors(symbols, *chain, tags=tags)
        return [line for line in "".join(capfd.readouterr()).splitlines() if "warn" in line]

    return send


def mirrored(symbols):
    half = symbols.shape[1] // 2
    symbols[:, half + 1:] = symbols[:, half - 1:0:-1].conj()
    return symbols


@both_paths
@pytest.mark.parametrize("shift", [True, False])
def test_mirrored_carriers_are_reported_once(path, shift, warnings_for):
    symbols = mirrored(on_carriers(100, 64, range(-26, 0)))
    symbols = symbols if shift else np.fft.ifftshift(symbols, 1)
    (line,) = warnings_for(symbols, path(sets.chained(64, 16), shift=shift))
    assert "mirrored" in line and "frame_precoder" in line


def test_a_table_that_keeps_a_signal_real_is_not_reported(warnings_for):
    phases = np.pi * np.random.default_rng(0).integers(2, size=(8, 64))
    phases[0], phases[:, 33:] = 0, phases[:, 31:0:-1]
    candidates = sets.from_table(64, np.zeros((8, 64), int), phases)
    assert not warnings_for(mirrored(on_carriers(100, 64, range(-26, 0))), fused(candidates))


@both_paths
@pytest.mark.parametrize("first, spacing, stages", [(-400, 8, 6), (-397, 16, 7)])
def test_a_comb_in_one_subblock_is_reported_with_a_cure(path, first, spacing, stages, warnings_for):
    symbols = on_carriers(100, 1024, range(first, 400, spacing))
    (line,) = warnings_for(symbols, path(sets.designed(1024, 16)))
    assert f"stages={stages}" in line
    cured = sets.designed(1024, 16, stages)
    assert not warnings_for(symbols, path(cured))
    plain = slm.modulate(sets.designed(1024, 1), symbols)[2]
    assert np.mean(plain - slm.modulate(cured, symbols)[2]) > 1


def test_a_stream_of_nearly_empty_symbols_is_reported_once(warnings_for):
    (line,) = warnings_for(on_carriers(600, 64, range(1, 9)), fused(sets.designed(64, 16)))
    assert "8 carriers" in line and "frame_precoder" in line


STOCK = digital.ofdm_tx(fft_len=64)
WORDS = np.array([STOCK.sync_word1, STOCK.sync_word2], np.complex64)


def frames_after(words, same_data=False, count=10, length=6):
    frames = on_carriers(count * length, 64, range(-26, 27)).reshape(count, length, 64)
    if same_data:
        frames[:] = frames[0]
    frames[:, :len(words)] = words
    return frames.reshape(-1, 64)


@both_paths
@pytest.mark.parametrize("symbols, options", [
    (frames_after(WORDS), {}),
    (frames_after(WORDS), {"len_tag_key": "len"}),
    (frames_after(WORDS), {"len_tag_key": "len", "skip_symbols": 1}),
    (frames_after(WORDS, same_data=True), {}),
    (frames_after(WORDS[1:]), {}),
], ids=["no key", "none skipped", "one skipped", "repeated packet", "another preamble"])
def test_rotated_sync_words_are_reported_once(path, symbols, options, warnings_for):
    (line,) = warnings_for(symbols, path(sets.designed(64, 16), **options), frame=6)
    assert "skip_symbols" in line and "len_tag_key" in line


HEADER = on_carriers(1, 64, range(-26, 27), seed=1)
PADDING = np.where(HEADER == 0, 0, -1)


@both_paths
@pytest.mark.parametrize("symbols, options", [
    (frames_after(WORDS), {"len_tag_key": "len", "skip_symbols": 2}),
    (frames_after(np.r_[WORDS, HEADER]), {"len_tag_key": "len", "skip_symbols": 2}),
    (frames_after(HEADER, same_data=True), {}),
    (frames_after(np.repeat(PADDING, 5, axis=0)), {}),
    (on_carriers(300, 64, range(-26, 27, 2)), {}),
], ids=["skipped", "constant header", "looped source", "padding", "four subblocks"])
def test_sound_input_is_not_reported(path, symbols, options, warnings_for):
    assert not warnings_for(symbols, path(sets.designed(64, 16), **options), frame=6)
