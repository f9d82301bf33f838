# SPDX-License-Identifier: GPL-3.0-or-later
import threading

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, pdu, slm

import reference
from flowgraphs import run, tag, tags_of
from peak_reference import (BANDWIDTH, added_outside_db, evm_db, leakage_db, noise_in, peak,
                            peak_db, plain_ofdm, power)

SIGNAL = plain_ofdm(64, 16_000)


def cancelled(samples, level=1.8):
    return slm.cancel_peaks(samples, level, BANDWIDTH)


@pytest.mark.parametrize("fft_len", [64, 1024, 8192])
@pytest.mark.parametrize("budget, highest", [(-19, 5.2), (-25, 6.4), (-30, 7.2)])
def test_peaks_of_plain_ofdm(fft_len, budget, highest):
    """The manual's figures hold for an EVM within 0.3 dB of the budget."""
    before = plain_ofdm(fft_len, 1 << 18)
    after = cancelled(before, slm.level_for_evm(before, budget + 0.25, BANDWIDTH))
    assert budget + 0.2 < evm_db(before, after) <= budget + 0.25
    assert peak_db(after) <= highest
    assert 10 * np.log10(slm.slm_python.peak_envelope(after).max() / power(after)) <= highest
    assert leakage_db(before, after) < -50


@pytest.mark.parametrize("bandwidth", [0.02, 0.15, 0.4, 0.6, 0.88])
def test_any_bandwidth(bandwidth):
    noise = reference.noise(1 << 16, 1 / bandwidth)
    before = np.fft.ifft(noise * (abs(np.fft.fftfreq(len(noise))) < bandwidth / 2), norm="ortho")
    after = slm.cancel_peaks(before, 1.75, bandwidth)
    assert peak(after) == pytest.approx(1.75, rel=0.01)
    assert evm_db(before, after) < -18.5 and leakage_db(before, after, bandwidth) < -50


@pytest.mark.parametrize("length, level", [(160, 1.7), (800, 1.4)])
def test_the_ends_of_short_bursts_do_not_leak(length, level):
    before = SIGNAL.reshape(-1, length)
    after = np.array([cancelled(burst, level) for burst in before])
    assert peak(after) < 1.01 * level
    assert leakage_db(*(np.pad(x, ((0, 0), (60, 60))).ravel() for x in (before, after))) < -50


UNEQUAL = [(0.2, 0.25), (-0.4, -0.1), (0, 0.02)]


@pytest.mark.parametrize("bands", [
    [(0.1, 0.3)], [(-0.3, -0.002), (0.002, 0.3)], [(-0.2, 0), (0, 0.1)], UNEQUAL
], ids=str)
def test_distortion_stays_inside_the_bands(bands):
    before = noise_in(bands, 1 << 16)
    level = slm.level_for_evm(before, -25, bands=bands)
    after = slm.cancel_peaks(before, level, bands=bands)
    assert -25.05 < evm_db(before, after) <= -25
    assert peak(after) == pytest.approx(level, rel=0.005) and peak_db(after) < 7
    assert added_outside_db(before, after, bands) < -58


@pytest.mark.parametrize("bands, most_held", [
    ([(-0.4, 0.4)], 2064), ([(0, 9 / 61.44)], 5760), ([(0.1, 0.11)], 28_944),
])
def test_the_delay_with_bands(bands, most_held):
    canceller, held, longest = slm.stream_canceller(1, bands=bands), 0, 0
    for _ in range(2 * most_held // 15):
        held += 15 - len(canceller.push(np.zeros(15)))
        longest = max(longest, held)
    assert most_held - 15 <= longest <= most_held


def test_the_ends_of_bursts_stay_inside_bands_off_the_centre():
    bands = [(-0.32, -0.17), (0.01, 0.15)]
    before = noise_in(bands, 1 << 15).reshape(-1, 512)
    before *= np.minimum(1, 4 * np.hanning(512))
    after = np.array([slm.cancel_peaks(burst, 2, bands=bands) for burst in before])
    assert peak(after) < 2.01
    padded = (np.pad(x, ((0, 0), (256, 256))).ravel() for x in (before, after))
    assert added_outside_db(*padded, [(low - 0.016, high + 0.016) for low, high in bands]) < -62


@pytest.mark.parametrize("occupied, bands, highest", [
    ([(0.4, 0.5), (-0.5, -0.4)], [(0.4, 0.5), (-0.5, -0.4)], 1.1),
    ([(0.125, 0.125)], [(0.12499, 0.12501)], 1.02),
    ([(0.125, 0.125)], [(0.3, 0.31)], None),
    ([(-0.5, 0.5)], [(0.1, 0.101)], None),
], ids=["wrapped", "tone", "tone elsewhere", "white"])
def test_awkward_bands_do_not_diverge(occupied, bands, highest):
    before = noise_in(occupied, 1 << 15)
    level = 0.6 * peak(before)
    after = slm.cancel_peaks(before, level, bands=bands)
    assert peak(after) <= (highest * level if highest else 1.001 * peak(before))


def test_the_block_takes_bands():
    before = noise_in(UNEQUAL, 20_000)
    after, _ = through(slm.peak_canceller(2, 1, "", UNEQUAL), before, most_items=97)
    assert np.array_equal(after, slm.cancel_peaks(before, 2, bands=np.array(UNEQUAL)))
    assert peak(after) < 2.01 < peak(before)


def test_a_peak_between_samples_is_seen():
    before = np.sinc(0.8 * (np.arange(-200, 200) + 0.5))
    canceller = slm.stream_canceller(0.9, 0.8)
    after = np.concatenate((canceller.push(before), canceller.flush()))
    assert abs(before).max() < 0.8 and peak(after) == pytest.approx(0.9, abs=0.005)
    assert canceller.peaks() == 1


@pytest.mark.parametrize("level", [1.02 * peak(SIGNAL), np.inf])
def test_a_signal_below_the_level_passes_bit_for_bit(level):
    before = np.concatenate((SIGNAL, np.zeros(50), [-0.0, 1e-42])).astype(np.complex64)
    canceller = slm.stream_canceller(level, BANDWIDTH)
    assert canceller.push(before).tobytes() + canceller.flush().tobytes() == before.tobytes()
    assert (canceller.evm_db(), canceller.peaks()) == (-np.inf, 0)


def test_nan_and_inf_do_not_spread():
    places = [0, 575, 3000, 3001, len(SIGNAL) - 1]
    before, silenced = SIGNAL.copy(), SIGNAL.copy()
    before[places] = np.nan, np.inf, complex(1, -np.inf), complex(np.nan, 2), 3e38
    silenced[places] = 0
    wanted = cancelled(silenced)
    wanted[places] = before[places]
    canceller = slm.stream_canceller(1.8, BANDWIDTH)
    assert canceller.push(before).tobytes() + canceller.flush().tobytes() == wanted.tobytes()
    assert canceller.evm_db() == pytest.approx(evm_db(SIGNAL, cancelled(SIGNAL)), abs=0.1)


@pytest.mark.parametrize("scale", [2.0**-30, 2.0**15, 2.0**40])
def test_the_scale_makes_no_difference(scale):
    assert np.array_equal(cancelled(SIGNAL * scale, 1.75 * scale), cancelled(SIGNAL, 1.75) * scale)


@pytest.mark.parametrize("step", [0, 0.5, 2.5, 3.1])
@pytest.mark.parametrize("level", [0.9, 0.5])
def test_a_constant_envelope_comes_down_to_the_level(step, level):
    after = cancelled(np.exp(1j * step * np.arange(5000)), level)
    assert abs(after).max() < 1.01 * level and power(after) > 0.5 * level**2


def test_a_level_far_below_the_mean_does_not_diverge():
    after = cancelled(SIGNAL, 1e-3)
    assert abs(after).max() < 0.2 * abs(SIGNAL).max() and power(after) < 0.01


def test_chunks_of_any_size_give_the_same_result():
    canceller = slm.stream_canceller(1.8, BANDWIDTH)
    cuts = np.sort(np.random.default_rng(0).integers(len(SIGNAL), size=60))
    for _ in range(2):
        parts = [canceller.push(chunk) for chunk in np.split(SIGNAL, [0, *cuts])]
        assert np.array_equal(np.concatenate((*parts, canceller.flush())), cancelled(SIGNAL))
    assert canceller.evm_db() == pytest.approx(evm_db(SIGNAL, cancelled(SIGNAL)), abs=1e-3)
    assert len(canceller.flush()) == len(cancelled([])) == 0


def through(block, samples, tags=(), most_items=100_000):
    source, sink = blocks.vector_source_c(samples.tolist(), False, 1, tags), blocks.vector_sink_c()
    # The copy hands the block its input in small pieces too.
    run(source, blocks.copy(gr.sizeof_gr_complex), block, sink, most_items=most_items)
    return np.array(sink.data(), np.complex64), tags_of(sink)


@pytest.mark.parametrize("length, most_items", [(1, 9), (2000, 1), (20_000, 97), (20_000, 10**5)])
def test_the_block_keeps_length_alignment_and_tags(length, most_items):
    block, before = slm.peak_canceller(1.8, BANDWIDTH), SIGNAL[:length]
    tags = [(offset, "mark", offset) for offset in sorted({0, length // 3, length - 1})]
    after, found = through(block, before, [tag(*entry) for entry in tags], most_items)
    assert np.array_equal(after, cancelled(before)) and found == tags


def test_the_getters_of_the_block():
    block = slm.peak_canceller(1.8, BANDWIDTH)
    after, _ = through(block, SIGNAL)
    envelope = abs(reference.interpolate(SIGNAL, 4))
    maxima = (envelope > np.roll(envelope, 1)) & (envelope > np.roll(envelope, -1))
    assert block.peaks() == pytest.approx(np.sum(maxima & (envelope > 1.8)), rel=0.05)
    assert block.evm_db() == pytest.approx(evm_db(SIGNAL, after), abs=1e-3)
    block.reset_statistics()
    assert (block.evm_db(), block.peaks()) == (-np.inf, 0)


@pytest.mark.parametrize("most_items", [61, 100_000])
def test_each_tagged_burst_stands_alone(most_items):
    """Among them are untagged samples, a burst cut short by the next, and useless lengths."""
    lengths = {100: 3000, 3100: 1, 3101: 500, 4000: 9000, 6000: -1, 7000: "long", 8000: 5000}
    tags = [tag(offset, "length", value) for offset, value in lengths.items()]
    tags += [tag(14_999, "tx_eob", True), tag(17_000, "tx_eob", False)]
    block = slm.peak_canceller(1.5, BANDWIDTH, "length")
    after, _ = through(block, SIGNAL, tags, most_items)
    parts = np.split(SIGNAL, sorted([*lengths, 3601, 13_000, 15_000]))
    assert np.array_equal(after, np.concatenate([cancelled(part, 1.5) for part in parts]))


class Collector(gr.sync_block):
    def __init__(self):
        super().__init__("collector", [np.complex64], None)
        self.parts, self.changed = [], threading.Condition()

    def work(self, input_items, output_items):
        with self.changed:
            self.parts.append(input_items[0].copy())
            self.changed.notify()
        return len(input_items[0])

    def wait_for(self, count):
        with self.changed:
            assert self.changed.wait_for(lambda: sum(map(len, self.parts)) >= count, 30)
            return np.concatenate(self.parts)


def test_a_burst_does_not_wait_for_the_next_and_the_level_can_change():
    source = pdu.pdu_to_tagged_stream(gr.types.complex_t, "length")
    block, sink = slm.peak_canceller(2, BANDWIDTH, "length"), Collector()
    top, burst = gr.top_block(), SIGNAL[:1234]
    top.connect(source, block, sink)
    top.start()
    try:
        for count, level in enumerate((1.9, 1.4), 1):
            block.set_level(level)
            message = pmt.cons(pmt.PMT_NIL, pmt.init_c32vector(len(burst), burst.tolist()))
            source.to_basic_block()._post(pmt.intern("pdus"), message)
            after = sink.wait_for(count * len(burst))[-len(burst):]
            assert np.array_equal(after, cancelled(burst, level)) and block.level() == level
    finally:
        top.stop()
        top.wait()


def test_a_second_run_starts_afresh():
    top, sink = gr.top_block(), blocks.vector_sink_c()
    source, head = blocks.vector_source_c(SIGNAL.tolist(), True), blocks.head(8, 3000)
    top.connect(source, slm.peak_canceller(1.8, BANDWIDTH), head, sink)
    for _ in range(2):
        top.run()
        assert np.array_equal(sink.data(), cancelled(SIGNAL)[:3000])
        source.rewind()
        head.reset()
        sink.reset()


@pytest.mark.parametrize("name, value", [
    ("level", 0), ("level", -3), ("level", np.nan), ("level", "high"),
    ("bandwidth", 0), ("bandwidth", 20e6), ("bandwidth", np.nan), ("bandwidth", None),
    ("bands", [(0, 0.2), (0.1, 0.3)]), ("bands", [(0.2, 0.1)]), ("bands", [(0.1, 0.1)]),
    ("bands", [(0.4, 0.6)]), ("bands", [(np.nan, 0)]), ("bands", (0.1, 0.2)), ("bands", [(0,)]),
])
def test_bad_arguments_are_named(name, value):
    arguments = {"level": 1, "bandwidth": 0.8, name: value}
    for make in slm.peak_canceller, slm.stream_canceller, lambda **a: slm.cancel_peaks([1], **a):
        with pytest.raises(ValueError, match=rf"^{name}(\[0\])? (is|holds)"):
            make(**arguments)


@pytest.mark.parametrize("call, reason", [
    (lambda: cancelled(np.ones((2, 2))), "shape of samples"),
    (lambda: cancelled("abc"), "samples is 'abc'"),
    (lambda: slm.peak_canceller(1, 1).set_level(-1), "level is -1"),
    (lambda: slm.level_for_evm(SIGNAL, 25, 1), "evm_db is 25"),
    (lambda: slm.level_for_evm(np.zeros(9), -25, 1), "no signal"),
    (lambda: slm.level_for_evm(noise_in([(-0.2, 0)], 9000), -25, bands=[(0.4, 0.45)]),
     "no level spends inside bands"),
    (lambda: slm.peak_canceller(1), "bandwidth is None; .* unless bands"),
    (lambda: slm.level_for_evm([], -25, 1), "no signal"),
])
def test_other_mistakes_are_named(call, reason):
    with pytest.raises(ValueError, match=reason):
        call()
