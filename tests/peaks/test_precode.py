# SPDX-License-Identifier: GPL-3.0-or-later
"""What precode() does to frames, and the figures in docs/precoder.md."""

import numpy as np
import pytest
from gnuradio import slm

from precoding import IEEE_802_11, carriers_in, frames_of, peaks, peaks_db, spectra, with_prefixes

pytestmark = pytest.mark.filterwarnings("error")


def phases_between(before, after, fft_len, cp_len, rolloff=0):
    """The phase of each carrier, after checking that `after` differs by nothing else."""
    sent = carriers_in(before, fft_len, cp_len)
    phases = np.angle(np.sum(carriers_in(after, fft_len, cp_len) * sent.conj(), 1, keepdims=True))
    wanted = with_prefixes(sent * np.exp(1j * phases), cp_len, rolloff)
    assert abs(after - wanted).max() < 2e-5 * abs(before).max()
    return np.where(abs(sent).max(1) > 0.1, phases[:, 0], 0)


def level_for(values, share=0.01):
    return np.quantile(values, 1 - share)


@pytest.mark.parametrize("fft_len, symbols, frames, plain, precoded, limit", [
    (64, 8, 2000, 10.3, 5.0, 5.1),
    (64, 16, 2000, 10.7, 5.7, 5.8),
    (64, 64, 600, 11.3, 6.95, 7.05),
    (64, 256, 200, 11.7, 8.05, 8.1),
    (1024, 16, 150, 11.7, 5.45, 5.7),
    (1024, 64, 50, 12.1, 6.75, 7.0),
])
def test_the_peak_that_one_frame_in_100_exceeds(fft_len, symbols, frames, plain, precoded, limit):
    before = frames_of(frames, symbols, fft_len)
    after = level_for(peaks_db(slm.precode(before, fft_len, fft_len // 4)))
    assert after == pytest.approx(precoded, abs=0.12) and after <= limit
    assert level_for(peaks_db(before)) == pytest.approx(plain, abs=0.45)


@pytest.mark.parametrize("iterations, peak_db", [(4, 7.3), (8, 6.2), (32, 5.5)])
def test_what_iterations_buy(iterations, peak_db):
    frames = slm.precode(frames_of(1000, 16), 64, 16, iterations=iterations)
    assert level_for(peaks_db(frames)) == pytest.approx(peak_db, abs=0.15)


def test_a_layout_without_a_guard_band_gains_less():
    carriers = spectra(1000, 16, 160)[..., 1:65]
    frames = with_prefixes(carriers, 16)
    assert level_for(peaks_db(slm.precode(frames, 64, 16))) == pytest.approx(7.5, abs=0.25)


@pytest.mark.parametrize("fft_len, cp_len, rolloff, symbols", [
    (8, 1, 0, 5), (8, 20, 12, 3), (13, 3, 2, 9), (64, 16, 1, 1), (64, 16, 2, 12), (64, 16, 16, 7),
    (64, 64, 5, 17), (100, 7, 0, 8), (128, 9, 4, 14), (1536, 108, 30, 3), (8192, 256, 0, 2),
])
def test_the_output_is_the_input_with_one_phase_on_each_carrier(fft_len, cp_len, rolloff, symbols):
    before = with_prefixes(spectra(6, symbols, fft_len), cp_len, rolloff)
    after = slm.precode(before, fft_len, cp_len, rolloff)
    phases_between(before, after, fft_len, cp_len, rolloff)
    assert after.dtype == np.complex64 and all(peaks(after) <= peaks(before))
    assert np.mean(peaks_db(before) - peaks_db(after)) > (1 if fft_len < 64 else 3)


@pytest.mark.parametrize("options", [{"iterations": 1}, {"max_phase": 0.01}, {"max_phase": 0}, {}])
def test_the_peak_never_rises(options):
    frames = with_prefixes(spectra(300, 3, share=0.98), 16)
    for before in frames, slm.precode(frames, 64, 16, iterations=64):
        assert all(peaks(slm.precode(before, 64, 16, **options)) <= peaks(before))


def test_the_settings_for_ieee_802_11():
    before = with_prefixes(spectra(1000, 16), 16, 2)
    after = slm.precode(before, 64, 16, **IEEE_802_11)
    phases = phases_between(before, after, 64, 16, 2)
    assert abs(phases).max() == pytest.approx(np.pi / 4, abs=1e-4)
    assert abs(phases[:, IEEE_802_11["fixed_carriers"]]).max() < 1e-5
    assert level_for(peaks_db(after)) == pytest.approx(6.5, abs=0.15)


@pytest.mark.parametrize("fft_len", [64, 75])
def test_a_real_signal_stays_real(fft_len):
    carriers = spectra(20, 16, fft_len)
    carriers[..., 0] = 5  # the bias of a light-emitting diode
    before = with_prefixes(carriers, 16, 3).real
    after = slm.precode(before + 1e-9j, fft_len, 16, 3, fixed_carriers=[5])
    assert not after.imag.any() and np.mean(peaks_db(before) - peaks_db(after)) > 3
    assert abs(phases_between(before, after, fft_len, 16, 3)[:, [0, 5, -5]]).max() < 1e-5


def test_uneven_and_narrow_frames_overflow_nothing():
    """A strong symbol among weak ones, or few carriers, come nearest to the limits of 16 bits."""
    uneven, narrow = spectra(100, 16), spectra(100, 16, share=0.1)
    uneven[:, 1:] *= 0.3
    for carriers, least_db in (uneven, 3.5), (narrow, 0.7):
        before = with_prefixes(carriers, 16)
        gains = 20 * np.log10(peaks(before) / peaks(slm.precode(before, 64, 16)))
        assert gains.min() >= 0 and gains.mean() > least_db


def test_repetitive_data_ends_lower_than_random_data():
    carriers = spectra(50, 16)
    carriers[:, 2:] = 3 * (carriers[:, 2:] != 0)
    before = with_prefixes(carriers, 16)
    assert peaks_db(before).min() > 17 and peaks_db(slm.precode(before, 64, 16)).max() < 5.2


@pytest.mark.parametrize("symbols", [4, 16])
def test_the_level_and_what_can_exceed_it(symbols):
    frames = slm.precode(frames_of(500, symbols), 64, 16, level=0.5)
    assert abs(frames).max() <= 0.5 and abs(20 * np.log10(peaks(frames) / 0.5)).max() < 0.06
    adjoining = peaks(np.hstack((frames[:-1], frames[1:])), 16)
    assert 0.15 < 20 * np.log10(adjoining.max() / 0.5) < 0.33


@pytest.mark.parametrize("scale", [1e-36, 1e-15, 1e15, 1e36])
def test_any_scale_works(scale):
    frames = frames_of(3, 16)
    after = slm.precode(frames * np.float32(scale), 64, 16).astype(complex) / scale
    phases_between(frames, after, 64, 16)
    assert peaks_db(after).max() < 6
    assert peaks(slm.precode(frames * scale, 64, 16, level=1)) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("rolloff", [0, 4])
@pytest.mark.parametrize("lead, tail", [(0, 1), (0, 128), (3, 80), (160, 0), (100, 333)])
def test_zeros_around_a_frame_stay_zero(rolloff, lead, tail):
    frame = with_prefixes(spectra(1, 8), 16, rolloff)[0]
    after = slm.precode(np.pad(frame, (lead, tail)), 64, 16, rolloff)
    assert not after[:lead].any() and not after[lead + len(frame):].any()
    assert peaks_db(after[lead:lead + len(frame)]) < 5.3


def test_frames_from_a_prefixer_that_reads_no_tags():
    """Each then starts with the falling edge of the frame before, and lacks its own."""
    before = with_prefixes(spectra(1, 24), 16, 4)[0, :-3].reshape(3, -1)
    after = slm.precode(before, 64, 16, 4)
    assert peaks_db(after).max() < 5.5
    assert np.allclose(*(abs(carriers_in(frames, 64, 16)) for frames in (before, after)), atol=1e-4)


def test_zeros_and_empty_arrays():
    assert not slm.precode(np.zeros(100), 64, 16, level=1).any()
    assert slm.precode(np.zeros((0, 80)), 64, 16).shape == (0, 80)
    assert slm.precode([], 64, 16).shape == (0,)


def test_the_input_stays_as_it_was_and_threads_change_nothing():
    frames = frames_of(40, 5)
    kept = frames.copy()
    assert np.array_equal(slm.precode(frames, 64, 16, nthreads=3), slm.precode(frames, 64, 16))
    assert np.array_equal(slm.precode(frames[7], 64, 16), slm.precode(frames, 64, 16)[7])
    assert np.array_equal(frames, kept)


def half_empty_first_symbol(fft_len, cp_len, rolloff=0):
    """The stock transmitter's first sync word repeats after half of the FFT length."""
    carriers = spectra(1, 10, fft_len)
    carriers[:, 0, 1::2] = 0
    return with_prefixes(carriers, cp_len, rolloff)[0]


def short_training_first():
    """An IEEE 802.11a frame starts with two symbols that repeat after 16 samples throughout."""
    carriers = spectra(1, 10)
    carriers[:, :2] = carriers[:, 0] * (np.arange(64) % 4 == 0)
    return with_prefixes(carriers, 16, 2)[0]


@pytest.mark.parametrize("frame, finding", [
    (half_empty_first_symbol(128, 32), "have fft_len 128, cp_len 32 and rolloff 0"),
    (half_empty_first_symbol(64, 8), "have fft_len 64, cp_len 8 and rolloff 0"),
    (half_empty_first_symbol(32, 8), "have fft_len 32, cp_len 8 and rolloff 0"),
    (half_empty_first_symbol(72, 8), "have fft_len 72, cp_len 8 and rolloff 0"),
    (half_empty_first_symbol(64, 16, 2), "have fft_len 64, cp_len 16 and rolloff 2"),
    (np.pad(half_empty_first_symbol(64, 16, 9), 50), "have fft_len 64, cp_len 16 and rolloff 9"),
    (short_training_first(), "have fft_len 64, cp_len 16 and rolloff 2"),
    (half_empty_first_symbol(64, 16)[:-7], "cut short: 9 symbols .* followed by 73 samples"),
    (np.r_[with_prefixes(spectra(1, 1), 20)[0], frames_of(1, 6)[0]], "one with another prefix"),
    (frames_of(1, 7)[0, 31:511], "to start inside a symbol"),
    (np.r_[with_prefixes(spectra(1, 1), 10)[0], with_prefixes(spectra(1, 6), 9)[0]], "not in all"),
    (np.fft.ifft(spectra(1, 10)).ravel(), "no cyclic prefix"),
    (np.r_[0.1, 0.2, 0.3], "no cyclic prefix"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_a_frame_without_the_stated_prefixes_is_left_alone_and_described(frame, finding):
    frames = np.complex64([frame, frame])
    with pytest.warns(RuntimeWarning, match=f"row 0 lacks the prefixes.*{finding}") as caught:
        assert np.array_equal(slm.precode(frames, 64, 16), frames)
    assert len(caught) == 1
    with pytest.warns(RuntimeWarning):
        assert peaks(slm.precode(frames, 64, 16, level=0.5)) == pytest.approx(0.5, abs=0.01)


def test_a_rolloff_that_the_frame_lacks():
    frame = frames_of(1, 10)[0]
    with pytest.warns(RuntimeWarning, match="seems to have fft_len 64, cp_len 16 and rolloff 0"):
        assert np.array_equal(slm.precode(frame, 64, 16, rolloff=2), frame)


@pytest.mark.parametrize("bad", [np.nan, np.inf, complex(0, -np.inf)])
def test_nan_and_inf(bad):
    frames = frames_of(2, 8)
    frames[1, 100] = bad
    with pytest.warns(RuntimeWarning, match="row 1 holds NaN or Inf"):
        after, scaled = slm.precode(frames, 64, 16), slm.precode(frames, 64, 16, level=0.5)
    assert after[1].tobytes() == frames[1].tobytes() and peaks_db(after[0]) < 5.3
    assert peaks(scaled) == pytest.approx(0.5, abs=0.01) and scaled[1, 100] == 0


@pytest.mark.parametrize("options, message", [
    ({"fft_len": 4}, "fft_len is 4; it must be from 8"),
    ({"fft_len": 64.5}, "fft_len is 64.5"),
    ({"cp_len": 0}, "cp_len is 0; it must be from 1"),
    ({"rolloff": 17}, "rolloff is 17; it must be from 0 to cp_len = 16"),
    ({"level": 0}, "level is 0; it must be a magnitude"),
    ({"level": -3}, "level is -3; .*not in dB"),
    ({"level": np.nan}, "level is nan"),
    ({"max_phase": 45}, "max_phase is 45; .*radians"),
    ({"max_phase": -1}, "max_phase is -1"),
    ({"fixed_carriers": [64]}, "fixed_carriers holds 64; .*from -32 to 31"),
    ({"fixed_carriers": 7}, "fixed_carriers is 7; it must be a list"),
    ({"iterations": 0}, "iterations is 0; it must be from 1"),
    ({"nthreads": 0}, "nthreads is 0"),
])
def test_bad_arguments(options, message):
    options = {"fft_len": 64, "cp_len": 16, **options}
    with pytest.raises(ValueError, match=message):
        slm.precode(np.zeros(80), **options)
    with pytest.raises(ValueError, match=message):
        slm.frame_precoder(**options)


@pytest.mark.parametrize("samples", ["text", None, 3, np.zeros((2, 2, 80))])
def test_bad_samples(samples):
    with pytest.raises(ValueError, match="samples is"):
        slm.precode(samples, 64, 16)
