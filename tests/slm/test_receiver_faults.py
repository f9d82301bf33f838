# SPDX-License-Identifier: GPL-3.0-or-later
"""Short symbols, dropouts and wrong settings give the right data, a warning or a refusal."""

import numpy as np
import pmt
import pytest
from gnuradio import slm

import reference
from flowgraphs import run_vectors, tag
from receiving import DATA, NO_PILOTS, QPSK, SET, STEADY, carriers_of, constellation, on_air

sets = slm.candidate_set
CHAINED = sets.chained(64, 16)


def receive(candidates, heard, points, layout, frame_len, estimates=(), **options):
    flat = pmt.init_c32vector(heard.shape[1], [1] * heard.shape[1])
    tags = [tag(n, "frame", frame_len) for n in range(0, len(heard), frame_len)]
    tags += [tag(n, "ofdm_sync_chan_taps", flat) for n in estimates]
    detector = slm.index_detector(candidates, points, *layout, len_tag_key="frame", **options)
    return run_vectors(heard, detector, slm.derotator(candidates), tags=tags)[0]


def lost_frames(candidates, sent, heard, points, frame_len):
    starts = range(0, len(sent), frame_len)
    out = receive(candidates, heard, points, NO_PILOTS, frame_len, starts, equalize=True)
    choices = np.complex64(points.points())
    wrong = abs(choices[abs(out[..., None] - choices).argmin(-1)] - sent) * (sent != 0) > 1e-3
    return np.mean(wrong.reshape(len(starts), -1).any(1))


@pytest.mark.parametrize("candidates", [SET, CHAINED, sets.per_subblock(64, 16)], ids=repr)
@pytest.mark.parametrize("bits, snr_db", [(1, 12), (2, 15), (3, 21), (4, 22), (6, 29)])
def test_no_length_of_the_last_symbol_loses_many_packets(candidates, bits, snr_db):
    points = constellation(bits)
    starts = [tag(n, "frame", 2) for n in range(0, 300, 2)]
    for filled in 1, 2, 3, 5, 16, 17:
        sent = reference.frame(points.points(), NO_PILOTS, 300, seed=filled)
        sent[1::2, DATA[filled:]] = 0
        samples = run_vectors(sent, slm.modulator(candidates, len_tag_key="frame"), tags=starts)[0]
        heard = carriers_of(samples, snr_db, seed=filled)
        assert lost_frames(candidates, sent, heard, points, 2) <= 0.03, filled


@pytest.mark.parametrize("filled, snr_db", [(4, 25), (8, 15), (16, 15)])
def test_a_transmitter_that_rotates_a_short_symbol_is_understood(filled, snr_db):
    sent = reference.frame(QPSK.points(), NO_PILOTS, 400)
    sent[1::2, DATA[filled:]] = 0
    rotated = reference.rotate(SET, sent, np.random.default_rng(1).integers(16, size=400))
    heard = rotated + reference.noise(sent.shape, 10 ** (-snr_db / 10))
    assert lost_frames(SET, sent, heard, QPSK, 2) <= 0.01


@pytest.mark.parametrize("fft_len, bits, snr_db, pilots", [
    (64, 6, 30, True), (64, 2, 8, False), (1024, 2, 30, True), (1024, 2, 4, True),
])
@pytest.mark.parametrize("gap, gap_power", [(20, 0), (20, 1), (200, 0)])
@pytest.mark.parametrize("equalize, frame_len", [(True, 20), (True, 300), (False, 300)])
def test_the_data_is_right_again_after_a_gap(fft_len, bits, snr_db, pilots, gap, gap_power,
                                             equalize, frame_len):
    data, carriers, values = slm.carriers.wifi(fft_len)
    layout = slm.carriers.Layout(data, *((carriers, values[:1]) if pilots else ()))
    candidates, points = sets.designed(fft_len, 16), constellation(bits)
    sent = reference.frame(points.points(), layout, 80 + gap, fft_len)
    heard, noise = on_air(candidates, sent, snr_db), 10 ** (-snr_db / 10)
    heard[43:43 + gap] = reference.noise((gap, fft_len), noise + gap_power, seed=5)
    out = receive(candidates, heard, points, layout, frame_len, [0], equalize=equalize)
    assert np.median(np.mean(abs(out - sent)[-30:, sent[0] != 0] ** 2, 1)) < 1.4 * noise


def test_a_weaker_signal_is_no_gap_and_is_tracked():
    sent = reference.frame(QPSK.points(), STEADY, 400)
    time, carriers = np.arange(400)[:, None], np.arange(64)
    taps = np.where(time < 50, 1, 0.3) * (1 + 0.5 * np.exp(1j * (0.004 * time - 0.3 * carriers)))
    heard = on_air(SET, sent, 100) * taps + reference.noise(sent.shape, 0.02)
    equalizer = slm.equalizer(SET, QPSK, *STEADY)
    equalizer.equalize(heard, taps[0])
    assert np.median(abs(equalizer.get_channel_state() / taps[-1] - 1)[DATA]) < 0.25


def warnings_of(capfd, sender=CHAINED, receiver=CHAINED, bits=2, assumed_bits=None, snr_db=25,
                layout=STEADY, paths=(1,), gap_power=None, equalize=False):
    sent = reference.frame(constellation(bits).points(), layout, 600)
    heard = on_air(sender, sent, snr_db) * np.fft.fftshift(np.fft.fft(paths, 64))
    if gap_power:
        heard[np.arange(600) % 100 >= 30] = reference.noise((420, 64), gap_power, seed=5)
    points = constellation(assumed_bits or bits)
    run_vectors(heard, slm.index_detector(receiver, points, *layout, equalize=equalize))
    return "".join(capfd.readouterr()).splitlines()


@pytest.mark.parametrize("fault", [
    {"receiver": SET}, {"sender": SET}, {"receiver": SET, "snr_db": 15},
    {"receiver": SET, "gap_power": 1e-3}, {"receiver": SET, "equalize": True},
    {"receiver": SET, "layout": NO_PILOTS}, {"receiver": SET, "layout": NO_PILOTS, "bits": 4},
    {"receiver": SET, "bits": 6, "snr_db": 30}, {"bits": 4, "assumed_bits": 2},
    {"paths": (1, 0, 0.5j, 0.3)}, {"paths": (0, 0, 0, 1)},
    {"paths": (1, 0, 0.6j, 0.4), "equalize": True},
], ids=lambda fault: "-".join(fault))
def test_a_wrong_setting_gives_one_warning(fault, capfd):
    (warning,) = warnings_of(capfd, **fault)
    assert "no channel estimate" in warning


@pytest.mark.parametrize("link", [
    {"bits": 1, "snr_db": 0}, {"snr_db": 2}, {"snr_db": 11}, {"bits": 4, "snr_db": 9},
    {"bits": 6, "snr_db": 15}, {"bits": 6, "snr_db": 20}, {"gap_power": 1e-3}, {"gap_power": 3},
], ids=str)
@pytest.mark.parametrize("layout", [STEADY, NO_PILOTS], ids=["pilots", "no pilots"])
@pytest.mark.parametrize("equalize", [False, True])
def test_noise_gives_no_warning(link, layout, equalize, capfd):
    assert warnings_of(capfd, layout=layout, equalize=equalize, **link) == []


def test_the_equalizer_and_detect_warn_too(capfd):
    heard = on_air(CHAINED, reference.frame(QPSK.points(), STEADY, 200), 25)
    slm.detect(SET, heard, QPSK, *STEADY)
    slm.equalizer(SET, QPSK, *STEADY).equalize(heard, np.ones(64))
    log = "".join(capfd.readouterr())
    assert log.count("another candidate set at the transmitter, another constellation") == 2


@pytest.mark.parametrize("make", [
    slm.derotator,
    lambda candidates: slm.index_detector(candidates, QPSK, *slm.carriers.wifi(65536)),
    lambda candidates: slm.equalizer(candidates, QPSK, *STEADY),
    lambda candidates: slm.ofdm_rx(candidates, **slm.carriers.wifi(65536)._asdict()),
])
def test_receivers_have_the_limit_on_memory(make):
    with pytest.raises(ValueError, match="1024 candidates with fft_len 65536 .* limit is 512 MiB"):
        make(sets.mj(65536, 1024))


def test_a_chain_that_cannot_be_joined_names_a_set_that_can():
    with pytest.raises(ValueError, match="use candidate_set.designed"):
        slm.index_detector(sets.chained(1024, 16), QPSK, *STEADY, symbols_skipped=1)
    sent = reference.frame(QPSK.points(), STEADY, 20)
    wide, designed = np.pad(sent, ((0, 0), (480, 480))), sets.designed(1024, 16)
    found = slm.detect(designed, on_air(designed, wide, 25), QPSK, *STEADY, symbols_skipped=1)
    assert np.array_equal(found, slm.modulate(designed, wide)[1])
