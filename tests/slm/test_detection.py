# SPDX-License-Identifier: GPL-3.0-or-later
import numpy as np
import pmt
import pytest
from gnuradio import blocks, digital, fft, gr, slm

import format2_reference
import reference
from flowgraphs import (indices_in, packet_source, random_packets, run, run_vectors, tag,
                        with_key)
from receiving import CARRIERS, DATA, NO_PILOTS, QPSK, SET, STEADY, WIFI, constellation, detect

sets = slm.candidate_set


def sent_and_rotated(points, count, candidates=SET, layout=WIFI, first=0):
    sent = reference.frame(points.points(), layout, count, first=first)
    index = np.random.default_rng(1).integers(candidates.num_candidates(), size=count)
    return sent, reference.rotate(candidates, sent, index), list(index)


@pytest.mark.parametrize("layout", [WIFI, NO_PILOTS], ids=["pilots", "no pilots"])
@pytest.mark.parametrize("count", [16, 64])
@pytest.mark.parametrize("bits, snr_db", [(1, 8), (2, 12), (3, 18), (4, 19), (6, 25)])
def test_designed_under_an_unknown_common_phase(bits, snr_db, count, layout):
    candidates, points = sets.designed(64, count), constellation(bits)
    _, rotated, index = sent_and_rotated(points, 500, candidates, layout)
    turns = np.exp(2j * np.pi * np.random.default_rng(2).random((500, 1)))
    received = rotated * turns + reference.noise(rotated.shape, 10 ** (-snr_db / 10))
    assert indices_in(detect(received, points, candidates, layout)) == index


@pytest.mark.parametrize("points", [
    digital.constellation_bpsk(),
    digital.constellation_qpsk(),
    digital.constellation_8psk().base(),
    digital.constellation_16qam(),
    digital.qam_constellation(64),
], ids=lambda points: str(points.arity()))
@pytest.mark.parametrize("shift", [True, False])
def test_detector_feeds_derotator(points, shift):
    sent, rotated, _ = sent_and_rotated(points, 100)
    if not shift:
        sent, rotated = np.fft.ifftshift([sent, rotated], axes=-1)
    stale = [tag(n, "slm_index", 1) for n in range(100)] + [tag(5, "note", 1)]
    chain = slm.index_detector(SET, points, *WIFI, shift), slm.derotator(SET, shift)
    out, tags = run_vectors(rotated, *chain, tags=stale, most_items=7)
    assert abs(out - sent).max() < 1e-5
    assert len(indices_in(tags)) == 100 and with_key(tags, "note") == [(5, 1)]


@pytest.mark.parametrize("level", [1, 0.1, 64])
def test_pilots_alone(level):
    _, rotated, index = sent_and_rotated(constellation(6), 500)
    received = rotated * np.exp(2j) + reference.noise(rotated.shape, 0.003)
    assert indices_in(detect(level * received, None)) == index


@pytest.mark.parametrize("layout", [WIFI, NO_PILOTS], ids=["pilots", "no pilots"])
@pytest.mark.parametrize("bits, snr_db", [(1, 10), (2, 13), (4, 21)])
@pytest.mark.parametrize("level", [1 / 64, 0.5, 2, 8, 1e4])
def test_a_level_that_is_not_the_constellation_s(level, bits, snr_db, layout):
    """An FFT without scaling, or GNU Radio's QPSK of magnitude 2, gives such levels."""
    points = constellation(bits)
    sent, rotated, index = sent_and_rotated(points, 200, layout=layout)
    noise = 10 ** (-snr_db / 10)
    received = level * (rotated + reference.noise(rotated.shape, noise))
    assert indices_in(detect(received, points, layout=layout)) == index
    equalizer = slm.equalizer(SET, points, *layout)
    out = equalizer.equalize(received)
    assert equalizer.indices() == index
    assert np.mean(abs(out - sent)[50:, sent[0] != 0] ** 2) < 1.3 * noise


@pytest.mark.parametrize("gap_power", [1e-4, 100])
def test_the_given_level_returns_after_a_gap(gap_power):
    _, rotated, index = sent_and_rotated(QPSK, 300)
    received = rotated + reference.noise(rotated.shape, 0.2)
    stream = np.vstack((reference.noise((127, 64), gap_power, seed=5), received))
    assert indices_in(detect(stream, QPSK))[127:] == index


def test_frames_sync_words_and_part_filled_symbols():
    lists = slm.carriers.Layout(
        (range(-20, -1), range(2, 24)), ((-25, 1, 25), (-25, -1, 26)), ((1, 1j, -1), (1j, 1, 1),
                                                                        (-1, 1, 1j))
    )
    frames, wanted = [], []
    for filled in range(19):
        _, rotated, index = sent_and_rotated(QPSK, 2 * filled + 2, layout=lists, first=1)
        rotated[-1, 12 + filled:31] = 0
        frames.append(np.vstack((reference.qam16(2, 64), rotated)))
        wanted += [0, 0, *index]
    starts = np.cumsum([0, *map(len, frames)])[:-1]
    received = np.vstack(frames) + reference.noise((len(wanted), 64), 0.005)
    tags = detect(received, QPSK, layout=lists, tags=[tag(int(n), "frame", 0) for n in starts],
                  len_tag_key="frame", skip_symbols=2, symbols_skipped=1)
    assert indices_in(tags) == wanted


def test_weights_from_the_channel_help():
    taps = np.where(abs(CARRIERS) % 5 < 2, 0.02, 1).astype(complex)
    _, rotated, index = sent_and_rotated(QPSK, 1000)
    received = rotated + reference.noise(rotated.shape, 0.05) / taps
    known = [tag(0, "ofdm_sync_chan_taps", pmt.init_c32vector(64, taps))]
    assert indices_in(detect(received, QPSK, tags=known)) == index
    assert np.mean(np.not_equal(indices_in(detect(received, QPSK)), index)) > 0.1


def drift(count, ppm=40):
    return np.exp(1j * np.arange(count)[:, None] * (0.03 + 2.5e-6 * np.pi * ppm * CARRIERS))


def test_drift_is_tracked_and_a_lost_lock_returns():
    points = constellation(4)
    _, rotated, index = sent_and_rotated(points, 1500)
    received = rotated * drift(1500) + reference.noise(rotated.shape, 0.01)
    stream = np.vstack((received, reference.noise((1040, 64), 1, seed=5), received))
    found = indices_in(detect(stream, points))
    assert found[:1500] == index and found[-1450:] == index[50:]


def test_confidence():
    _, rotated, index = sent_and_rotated(QPSK, 6)
    rotated[1], rotated[2, 40], rotated[3] = 0, np.nan, reference.noise(64, 1)
    tags = detect(rotated, QPSK)
    sure = np.array([value for _, value in with_key(tags, "slm_confidence")])
    assert all(sure[[0, 4, 5]] > 0.85) and list(sure[1:3]) == [0, 0] and sure[3] < 0.3
    assert indices_in(tags)[:3] == [index[0], 0, 0] and indices_in(tags)[4:] == index[4:]


def test_equalizer_follows_channel_and_drift():
    points = constellation(4)
    taps = np.fft.fftshift(np.fft.fft([1, 0, 0.5j, -0.2], 64)) * 1e-3
    sent, rotated, index = sent_and_rotated(points, 700, first=1)
    received = (rotated * drift(700) + reference.noise(rotated.shape, 0.002)) * taps
    equalizer = slm.equalizer(SET, points, *WIFI, symbols_skipped=1)
    out = equalizer.equalize(received, taps * (1 + reference.noise(64, 0.004)))
    assert equalizer.indices() == index and equalizer.confidence() > 0.5
    assert np.sum(abs(out - sent)[50:] ** 2) / (650 * 52) < 0.0023
    used = sent[-1] != 0
    assert abs(equalizer.get_channel_state() / (taps * drift(700)[-1]) - 1)[used].max() < 0.05


@pytest.mark.parametrize("layout", [WIFI, NO_PILOTS], ids=["pilots", "no pilots"])
def test_equalizer_recovers_from_a_crash_and_a_drop_in_level(layout):
    sent, received, index = sent_and_rotated(QPSK, 200, layout=layout)
    received[10] = reference.noise(64, 1e6)
    received[20:] *= 0.6
    equalizer = slm.equalizer(SET, QPSK, *layout)
    out = equalizer.equalize(received + reference.noise(received.shape, 1e-4, seed=3))
    assert equalizer.indices()[11:] == index[11:] and abs(out - sent)[-50:].max() < 0.1


def test_equalizer_among_the_stock_blocks():
    key, qpsk = "packet_length", digital.constellation_qpsk()
    stock = digital.ofdm_tx()
    packets = random_packets([1, 13, 96, 250, 7])
    symbols = blocks.vector_sink_c(64)
    run(
        packet_source(packets),
        blocks.repack_bits_bb(8, 2, key),
        digital.chunks_to_symbols_bc(qpsk.points()),
        digital.ofdm_carrier_allocator_cvc(64, *WIFI, stock.sync_words, key),
        slm.modulator(SET, tag_key="", scale=1 / 64, len_tag_key=key, skip_symbols=2),
        symbols,
    )
    frames = np.split(np.reshape(symbols.data(), (-1, 64)), [t.offset for t in symbols.tags()][1:])
    for packet, frame in zip(packets, frames):
        burst = np.hstack((frame[:, -16:], frame)).ravel()
        arrived = reference.channel(burst, (1, 0, 0.4j), offset=2)[:len(burst)]
        arrived = arrived.reshape(-1, 80)[:, 16:] + reference.noise(frame.shape, 1e-4)
        count = len(frame) - 2
        equalizer = slm.equalizer(SET, qpsk, *WIFI)
        decoded = blocks.vector_sink_b()
        run(
            blocks.vector_source_c(arrived.ravel(), False, 64),
            fft.fft_vcc(64, True, (), True),
            digital.ofdm_chanest_vcvc(*stock.sync_words, count),
            digital.ofdm_frame_equalizer_vcvc(equalizer.base(), 16, "", False, count),
            blocks.stream_to_tagged_stream(gr.sizeof_gr_complex, 64, count, key),
            digital.ofdm_serializer_vcc(64, WIFI.occupied_carriers, key),
            digital.constellation_decoder_cb(qpsk),
            blocks.repack_bits_bb(2, 8, key),
            decoded,
        )
        assert bytes(decoded.data())[:len(packet)] == packet


@pytest.mark.parametrize("make", [slm.index_detector, slm.equalizer])
@pytest.mark.parametrize("arguments, message", [
    ((sets.mj(64, 16), QPSK, *WIFI), "candidates 0 and 8 .*designed"),
    ((sets.mj(64, 8), constellation(3), *NO_PILOTS), "designed"),
    ((sets.conventional(64, 4), QPSK, *NO_PILOTS), "designed"),
    ((SET, None, WIFI[0], [[7]], [[1]]), "1 pilots and no constellation"),
    ((SET, "qpsk", *WIFI), "constellation is 'qpsk'"),
    ((SET, QPSK, [1, 2], (), ()), r"occupied_carriers\[0\] is 1; .* list of lists"),
    ((SET, QPSK, [[1, 64]], (), ()), "carrier 64, which is out of range"),
    ((SET, QPSK, [[-1, 63]], (), ()), "carrier -1 twice"),
    ((SET, QPSK, [[1, 2]], [[3], [2]], [[1]]), "overlap at carrier 2 of symbol 1"),
    ((SET, QPSK, *WIFI[:2], [[1, 1]]), "has 2 values for the 4 carriers"),
    ((SET, QPSK, *WIFI[:2], ()), "has 0 values"),
    ((SET, QPSK, *WIFI[:2], [[1, 1, 1, np.nan]]), "finite"),
])
def test_refusals(make, arguments, message):
    with pytest.raises(ValueError, match=message):
        make(*arguments)


def in_frames(received, length, taps=np.ones(64)):
    """The indices of index_detector, and the indices and carriers of equalizer."""
    starts = range(0, len(received), length)
    tags = [tag(start, "frame", 0) for start in starts]
    detected = indices_in(detect(received, QPSK, layout=STEADY, tags=tags, len_tag_key="frame"))
    equalizer, indices, frames = slm.equalizer(SET, QPSK, *STEADY), [], []
    for start in starts:
        frames.append(equalizer.equalize(received[start:start + length], taps))
        indices += equalizer.indices()
    return np.array(detected), np.array(indices), np.vstack(frames)


def test_index_errors_at_the_snr_of_a_coded_link():
    _, rotated, index = sent_and_rotated(QPSK, 17 * 1500, layout=STEADY)
    detected, equalized, _ = in_frames(rotated + reference.noise(rotated.shape, 10**-0.35), 17)
    assert np.mean(detected != index) == pytest.approx(0.018, abs=0.002)
    assert np.mean(equalized != index) == pytest.approx(0.018, abs=0.002)


def test_the_cost_of_blind_detection_before_a_decoder():
    """Packets of 96 bytes in QPSK at rate 1/2, with the figures of docs/method.md."""
    packets, random = 1000, np.random.default_rng(3)
    bits = np.pad(random.integers(2, size=(packets, 800)), ((0, 0), (0, 16)))
    coded = np.array([format2_reference.convolve(row) for row in bits])
    sent = reference.frame([0], STEADY, 17 * packets)
    sent[:, DATA] = ((2 * coded - 1) @ [1, 1j] / np.sqrt(2)).reshape(-1, 48)
    index = random.integers(16, size=len(sent))

    def loss(carriers):
        soft = np.ascontiguousarray(carriers[:, DATA], np.complex64).view(np.float32)
        return np.mean(np.any(reference.viterbi(soft.reshape(packets, -1)) != bits, axis=1))

    def heard(es_n0_db):
        return sent + reference.noise(sent.shape, 10 ** (-es_n0_db / 10))

    known = loss(heard(2.7))
    received = reference.rotate(SET, heard(4.25), index)
    detected, _, equalized = in_frames(received, 17)
    derotated = received * reference.rotate(SET, np.ones(64), detected).conj()
    for share in known, loss(derotated), loss(equalized):
        assert share == pytest.approx(0.1, abs=0.03)


@pytest.mark.parametrize("radians", [0.01, 0.05, 0.2, 0.4])
def test_equalizer_follows_a_moving_echo(radians):
    sent, rotated, index = sent_and_rotated(QPSK, 200, layout=STEADY)
    taps = 1 + 0.5 * np.exp(1j * (radians * np.arange(201)[:, None] - 0.3 * CARRIERS))
    equalizer = slm.equalizer(SET, QPSK, *STEADY)
    out = equalizer.equalize(rotated * taps[1:] + reference.noise(sent.shape, 1e-3), taps[0])
    assert equalizer.indices() == index and abs(np.angle(out[:, DATA] / sent[:, DATA])).max() < 0.78


@pytest.mark.parametrize("carrier", [-21, 7, 3])
@pytest.mark.parametrize("amplitude", [0.7, 2.3, 3.6])
def test_a_tone_does_not_mislead_the_detectors(carrier, amplitude):
    sent, received, index = sent_and_rotated(QPSK, 9 * 40, layout=STEADY)
    received[:, 32 + carrier] += amplitude * np.exp(2.5j * np.pi * carrier * np.arange(len(sent)))
    taps = np.where(CARRIERS == carrier, 1 + 1j * amplitude, 1)
    detected, equalized, out = in_frames(received + reference.noise(sent.shape, 0.01), 9, taps)
    assert list(detected) == list(equalized) == index
    assert abs(out - sent)[:, DATA[DATA != 32 + carrier]].max() < 0.6


@pytest.mark.parametrize("amplitude", [15, 100])
def test_a_tone_above_the_signal_is_not_taken_for_a_higher_level(amplitude):
    sent, received, index = sent_and_rotated(QPSK, 9 * 20, layout=STEADY)
    received[:, 35] += amplitude * np.exp(1.5j * np.pi * np.arange(len(sent)))
    detected, equalized, out = in_frames(received + reference.noise(sent.shape, 0.01), 9)
    assert list(detected) == list(equalized) == index
    assert abs(out - sent)[:, DATA[DATA != 35]].max() < 0.6
