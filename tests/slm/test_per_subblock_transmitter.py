# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pytest
from gnuradio import slm
from gnuradio.slm.analysis import Signal

import reference
from flowgraphs import bursts_of, gr_slm, indices_in, random_packets, run_vectors, tag
from test_vector_blocks import in_calls_of

sets = slm.candidate_set
SET = sets.per_subblock(256, 16)
SYMBOLS = reference.qam16(60, 256)


def rotations(candidates, index):
    """S x N, DC first."""
    bins = np.arange(candidates.fft_len())
    return reference.phase_vectors(candidates)[index[:, bins % index.shape[1]], bins]


def plain_papr_db(symbols):
    return reference.papr_db(reference.padded_ifft(np.fft.ifftshift(symbols, axes=1), 4))


@pytest.mark.parametrize("shape, subblocks", [
    ((64, 16), 2), ((256, 16), 4), ((1024, 16), 16), ((1536, 16), 32), ((4096, 16), 64),
    ((600, 16), 8), ((1024, 256), 4), ((1024, 16, 5), 32),
])
def test_choice_u_is_shift_u_with_a_phase_in_proportion(shape, subblocks):
    candidates = sets.per_subblock(*shape)
    rows = np.arange(shape[1])[:, None] * np.ones(subblocks)
    assert np.array_equal(candidates.shifts(), rows)
    length = shape[0] // subblocks
    group = max(2, -(-8 * shape[1] // length))
    assert np.allclose(candidates.phases(), 2 * np.pi * rows / (length * group))


@pytest.mark.parametrize("shape", [(256, 16), (1536, 16), (128, 32, 2)])
def test_no_two_shifts_map_8_psk_onto_itself(shape):
    candidates = sets.per_subblock(*shape)
    eighth_powers = reference.phase_vectors(candidates)[:, ::2**candidates.stages()] ** 8
    distances = abs(eighth_powers[:, None] - eighth_powers).mean(axis=2)
    assert distances[np.triu_indices(shape[1], 1)].min() > 0.7


def test_more_candidates_than_shifts_are_refused():
    with pytest.raises(ValueError, match="num_candidates is 17.*at most 16.*fewer stages"):
        sets.per_subblock(256, 17, 4)


@pytest.mark.parametrize("shape, oversample, shift", [
    ((256, 16), 4, True), ((1536, 16), 2, False), ((600, 5), 1, True), ((2048, 4, 9), 4, True),
])
def test_the_index_names_the_rotation_of_the_carriers(shape, oversample, shift):
    candidates, symbols = sets.per_subblock(*shape), reference.qam16(8, shape[0])
    samples, index, papr = slm.modulate(candidates, symbols, oversample, shift, 0.5, True)
    assert index.shape == (8, 2**candidates.stages()) and index.any(axis=1).all()
    spectrum = np.fft.ifftshift(symbols, axes=1) if shift else symbols
    wanted = 0.5 * reference.padded_ifft(spectrum * rotations(candidates, index), oversample)
    assert abs(samples - wanted).max() < 1e-5 * abs(wanted).max()
    assert np.allclose(papr, reference.papr_db(wanted), atol=1e-3)
    assert np.allclose(candidates.phase_vector(index[0]), rotations(candidates, index)[0])


@pytest.mark.parametrize("fft_len, count, level_db", [
    (256, 5000, 7.4), (1024, 2000, 7.5), (4096, 400, 7.7),
])
def test_the_papr_that_1_symbol_in_100_exceeds(fft_len, count, level_db):
    _, symbols = next(Signal(fft_len, "16qam", slm.carriers.wifi(fft_len)).batches(count, 0))
    papr = slm.modulate(sets.per_subblock(fft_len, 16), symbols)[2]
    expected, margin = count / 100, 3 * np.sqrt(count / 100)
    assert np.sum(papr > level_db + 0.05) <= expected + margin  # The manual rounds to 0.1 dB.
    assert np.sum(papr > level_db - 0.05) >= expected - margin


def test_the_block_is_modulate_whatever_the_calls_and_threads():
    samples, index, _ = slm.modulate(SET, SYMBOLS, passes=3)
    skipped = [7, 8, 59]
    samples[skipped], index[skipped] = slm.modulate(sets.per_subblock(256, 1), SYMBOLS[skipped])[:2]
    for most, nthreads in (1, 1), (7, 1), (10_000, 3):
        block = slm.modulator(SET, len_tag_key="frame", skip_symbols=2, nthreads=nthreads, passes=3)
        frames = [tag(offset, "frame", 1) for offset in (7, 59)]
        out, tags = run_vectors(SYMBOLS, *in_calls_of(most, [block]), tags=frames)
        assert np.array_equal(out, samples) and np.array_equal(indices_in(tags), index)
        assert indices_in(tags)[0].dtype == np.int32


def test_more_passes_never_raise_a_peak():
    paprs = [slm.modulate(SET, SYMBOLS, passes=passes)[2] for passes in (1, 2, 100)]
    assert (np.diff(paprs, axis=0) <= 0).all() and (np.diff(np.mean(paprs, axis=1)) < 0).all()


def test_a_target_stops_the_search():
    _, index, papr = slm.modulate(SET, SYMBOLS, target_papr_db=8.5)
    assert np.array_equal(index.any(axis=1), plain_papr_db(SYMBOLS) > 8.5)
    assert papr.max() <= 8.5 and papr.mean() > slm.modulate(SET, SYMBOLS)[2].mean() + 0.5


def test_no_symbol_gets_worse():
    bins = np.arange(256)
    chirp = np.exp(1j * np.pi * bins**2 / 256)
    symbols = np.array([chirp, chirp + 0.1 * SYMBOLS[0], bins == 5, bins % 64 == 3, bins >= 0])
    _, index, papr = slm.modulate(SET, symbols)
    assert (papr <= plain_papr_db(symbols) + 1e-4).all()
    assert not index[:3].any() and papr[-1] < 14


def test_unusable_symbols_go_out_untouched():
    symbols = SYMBOLS[:7].copy()
    symbols[1], symbols[3, 5], symbols[5, 255] = 0, np.nan, np.inf
    samples, index, papr = slm.modulate(SET, symbols)
    assert not index[1::2].any() and np.isnan(papr[1::2]).all()
    assert not samples[1].any() and not np.isfinite(samples[3::2]).any()
    assert np.array_equal(samples[::2], slm.modulate(SET, symbols[::2])[0])


@pytest.mark.parametrize("level", [2.0**-100, 2.0**-30, 2.0**35, 2.0**100])
def test_the_level_does_not_matter(level):
    samples, index, papr = slm.modulate(SET, SYMBOLS)
    scaled = slm.modulate(SET, SYMBOLS * np.float32(level))
    assert np.array_equal(scaled[1], index) and np.allclose(scaled[2], papr)
    assert np.allclose(scaled[0].astype(complex) / level, samples, atol=1e-4)


def test_empty_subblocks_keep_shift_0():
    index = slm.modulate(SET, SYMBOLS * (np.arange(256) % 2))[1]
    assert not index[:, ::2].any() and index[:, 1::2].any()
    assert slm.modulate(SET, SYMBOLS[:0])[1].shape == (0, 4)


@pytest.mark.parametrize("block", [slm.candidate_generator, slm.papr_selector])
def test_blocks_that_store_every_candidate_point_to_the_modulator(block):
    with pytest.raises(ValueError, match=r"per_subblock.*16\^4.*slm\.modulator"):
        block(SET)


@pytest.mark.parametrize("make", [
    slm.modulator, lambda *first, **rest: slm.modulate(*first, SYMBOLS, **rest),
    lambda _, **rest: slm.ofdm_tx(**rest),
])
@pytest.mark.parametrize("passes", [0, 101])
def test_passes_out_of_range_are_refused(make, passes):
    with pytest.raises(ValueError, match=f"passes is {passes}; it must be from 1 to 100"):
        make(SET, passes=passes)


def test_the_modem_backs_off_less_and_stays_within_full_scale():
    def transmitter(make, **options):
        return slm.ofdm_tx(1024, 128, "packet_length", *slm.carriers.wifi(1024), bps_payload=4,
                           code_rate="1/2", tail=0, candidates=make(1024, 16), **options)

    lowered = transmitter(sets.per_subblock)
    assert lowered.backoff_db() <= transmitter(sets.designed).backoff_db() - 0.8
    bursts = np.concatenate(bursts_of(random_packets([4000] * 10), lowered))
    power_db = 10 * np.log10(np.mean(abs(bursts) ** 2))
    assert power_db == pytest.approx(-lowered.backoff_db(), abs=0.1) and abs(bursts).max() < 0.9999
    cancelled = [transmitter(make, evm_db=-30) for make in (sets.per_subblock, sets.designed)]
    assert cancelled[0].backoff_db() <= cancelled[1].backoff_db() - 0.3


def test_the_ccdf_command_takes_the_scheme():
    out = gr_slm("ccdf", "--scheme", "per_subblock", "-N", 256, "--symbols", 1000).stdout
    assert "per_subblock(256, 16, stages=2)" in out
