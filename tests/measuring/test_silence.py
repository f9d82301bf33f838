# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_slm papr and papr_meter measure the bursts alone, or say that they cannot."""

import re

import numpy as np
import pytest
from gnuradio import blocks, slm
from gnuradio.slm import analysis

import reference
from flowgraphs import bursts_of, random_packets, run

pytestmark = pytest.mark.filterwarnings("error")

TIME = np.arange(1 << 17)


@pytest.fixture(scope="module")
def rows():
    """One burst in each row, at a mean power of 1."""
    bursts = np.array(bursts_of(random_packets([200] * 24), bps_payload=2, scramble_bits=True))
    return bursts / bursts.std()


def spaced(rows, gap):
    return np.pad(np.pad(rows, ((0, 0), (gap, 0))).ravel(), (0, 3 * gap))


def noise(count, snr_db):
    return reference.noise(count, 10 ** (-snr_db / 10))


def measure(samples, **options):
    samples.astype(np.complex64).tofile("air")
    return analysis.measure_capture("air", **options)


def envelope(samples):
    padded = np.pad(samples, (0, -len(samples) % 4096 + 4096))
    return (abs(reference.interpolate(padded, 4)) ** 2).reshape(-1, 4).max(axis=1)[:len(samples)]


def assert_bursts_alone(found, heard, in_burst):
    mean = np.mean(abs(heard[in_burst]) ** 2)
    assert found.burst_samples == pytest.approx(in_burst.sum(), rel=0.01)
    assert found.mean_db == pytest.approx(10 * np.log10(mean), abs=0.03)
    # The ideal interpolator differs from the meter's for noise that fills the whole band.
    wanted = 10 * np.log10(envelope(heard)[in_burst].max() / mean)
    assert found.papr_db == pytest.approx(wanted, abs=0.35)


@pytest.mark.parametrize("gap", [150, 431, 4000, 20_000])
@pytest.mark.parametrize("snr_db", [60, 12, 6])
def test_noisy_gaps(rows, gap, snr_db):
    sent = spaced(rows[:6] if gap > 4000 else rows, gap)
    heard = sent + noise(len(sent), snr_db)
    assert_bursts_alone(measure(heard), heard, sent != 0)


@pytest.mark.parametrize("snr_db, dc_db", [(2, -200), (20, -3), (10, 6)])
def test_gaps_that_are_close_to_the_bursts(rows, snr_db, dc_db):
    sent = spaced(rows, 3000)
    heard = sent + noise(len(sent), snr_db) + 10 ** (dc_db / 20)
    with pytest.warns(match="the gaps are only"):
        assert_bursts_alone(measure(heard), heard, sent != 0)


def test_levels_that_cannot_be_told_apart(rows):
    sent = spaced(rows, 3000)
    with pytest.warns(match="cannot be told apart"):
        assert measure(sent + noise(len(sent), -3)).burst_samples == len(sent)


@pytest.mark.parametrize("burst, gap, snr_db, count", [(300, 60, 7, 100), (60, 100, 5, 200)])
def test_gaps_too_short_for_their_noise_get_a_warning(rows, burst, gap, snr_db, count):
    sent = spaced(rows.ravel()[:burst * count].reshape(count, burst), gap)
    with pytest.warns(match="cannot be told apart"):
        measure(sent + noise(len(sent), snr_db))


@pytest.mark.parametrize("silence_db", [None, 15])
def test_a_lone_burst_too_short_to_be_found_gets_a_warning(rows, silence_db):
    sent = np.pad(rows[0, 400:560], 400)
    with pytest.warns() as said:
        measure(sent + noise(len(sent), 30), silence_db=silence_db)
    assert re.search(r"short transient, at about samples 4\d\d to 5\d\d", str(said[-1].message))


def test_a_weaker_signal_is_not_silently_taken_for_gaps(rows):
    heard = np.append(rows[:12], rows[12:] / 3)
    with pytest.warns(match="same spectrum as the bursts. If .* give --silence-db 30"):
        measure(heard)
    assert measure(heard, silence_db=30).burst_samples == len(heard)


@pytest.mark.parametrize("levels_db", [(0, -6), (0, 0, 0, 0, 0, -18), (0, -5, -10, -15)])
@pytest.mark.parametrize("snr_db", [np.inf, 30])
def test_bursts_of_several_levels(rows, levels_db, snr_db):
    gains = 10 ** (np.resize(levels_db, (len(rows), 1)) / 20)
    sent = spaced(rows * gains, 300)
    heard = sent + noise(len(sent), snr_db)
    with pytest.warns(match="the bursts range from"):
        assert_bursts_alone(measure(heard), heard, sent != 0)
    if levels_db[-1] == -18:
        strong = spaced(rows * (gains == 1), 300) != 0
        assert_bursts_alone(measure(heard, silence_db=10), heard, strong)


@pytest.mark.parametrize("snr_db", [np.inf, 45])
def test_one_very_weak_burst_among_many_counts(rows, snr_db):
    sent = spaced(rows * np.where(np.arange(len(rows)) % 16 == 5, 0.04, 1)[:, None], 300)
    heard = sent + noise(len(sent), snr_db)
    with pytest.warns(match="the bursts range from"):
        assert_bursts_alone(measure(heard), heard, sent != 0)


def test_the_ringing_of_a_filter_is_silence(rows):
    sent = spaced(rows[:, :800], 500)
    heard = np.convolve(sent, np.sinc(0.9 * np.arange(-30, 31)) * np.hanning(61), "same")
    assert_bursts_alone(measure(heard), heard, sent != 0)


def test_padding_dropouts_and_coarse_quantisation_are_not_taken_for_the_gaps(rows):
    sent = np.pad(spaced(rows, 3000), 5000)
    heard = np.pad(sent[5000:-5000] + noise(len(sent) - 10_000, 12), 5000)
    heard[6000:6500] = 0
    assert_bursts_alone(measure(heard), heard, sent != 0)
    heard = np.round(20 * sent + noise(len(sent), 10))
    assert_bursts_alone(measure(heard), heard, sent != 0)


def test_narrow_bursts(rows):
    sent = spaced(reference.interpolate(rows[:6, :800], 16), 8000)
    heard = sent + noise(len(sent), 12)
    assert_bursts_alone(measure(heard), heard, sent != 0)


CONTINUOUS = {
    **{f"noise in 1/{k}": reference.interpolate(noise(len(TIME) // k, 0), k) for k in (1, 8, 64)},
    **{f"two tones {p}": np.cos(np.pi * TIME / p) * np.exp(0.3j * TIME) for p in (128, 256, 1024)},
    "AM": 1 + 0.8 * np.cos(TIME / 100) + 0j,
    "AM by noise": 1 + 0.3 * reference.interpolate(noise(len(TIME) // 64, 0), 64).real + 0j,
    "carrier": np.exp(0.1j * TIME),
}


@pytest.mark.parametrize("name", CONTINUOUS)
def test_a_continuous_signal_is_all_signal(name):
    assert measure(CONTINUOUS[name]).burst_samples == len(TIME)


@pytest.mark.parametrize("places, message", [
    ([5000], "one isolated sample, number 5000, sets the PAPR"),
    ([100], "one isolated sample, number 100, sets"),
    ([5000, 777, 9000], "those at 777, 5000, 9000"),
])
def test_spikes_are_named(rows, places, message):
    heard = spaced(rows, 300)
    heard[places] = 5
    with pytest.warns(match=message):
        assert measure(heard).papr_db == pytest.approx(14, abs=0.3)


def metered(samples, most_items=100_000, **options):
    meter = slm.papr_meter(80, vector_input=False, **options)
    run(blocks.vector_source_c(samples), meter, most_items=most_items)
    return meter.count(), meter.mean_papr_db(), meter.max_papr_db()


@pytest.mark.parametrize("gap, snr_db", [(50, np.inf), (1013, 40), (431, 12), (9000, 12)])
def test_the_meter_leaves_out_silence_and_edges(rows, gap, snr_db):
    sent = spaced(rows[:12], gap)
    heard = sent + noise(len(sent), snr_db)
    peaks = envelope(heard)[sent != 0].reshape(-1, 80).max(axis=1)
    wanted = 10 * np.log10(peaks / np.mean(abs(heard[sent != 0].reshape(-1, 80)) ** 2, axis=1))
    count, mean_db, max_db = found = metered(heard)
    # An edge that is placed one sample inside its burst costs the burst's last window.
    assert len(wanted) - 12 <= count <= len(wanted)
    assert (mean_db, max_db) == pytest.approx((wanted.mean(), wanted.max()), abs=0.3)
    assert metered(heard, most_items=77) == pytest.approx(found, abs=1e-4)


@pytest.mark.parametrize("first", range(4))
def test_the_meter_forgets_the_short_gaps_that_it_missed_while_learning(rows, first):
    sent = spaced(rows[first:].ravel()[:12_000].reshape(-1, 400), 100)
    heard = sent + noise(len(sent), 14) + 0.2
    assert metered(heard)[2] < metered(heard[sent != 0])[2] + 0.7


def test_the_meter_takes_a_threshold(rows):
    heard = np.append(rows[:4], rows[4:8] / 4)
    windows = rows[:4].size // 80
    assert metered(heard)[0] == pytest.approx(windows, abs=1)
    assert metered(heard, silence_db=30)[0] == 2 * windows - 1
    with pytest.raises(ValueError, match="silence_db is 1; it must be from 3 to 200"):
        slm.papr_meter(vector_input=False, silence_db=1)
