# SPDX-License-Identifier: GPL-3.0-or-later
"""How the frame precoder treats a stream."""

import numpy as np
import pmt
import pytest
from gnuradio import blocks, gr, pdu, slm
from gnuradio.slm.io import streams

from flowgraphs import run_vectors, tag, wait_for
from precoding import frames_of, peaks, peaks_db
from reference import noise


def through(samples, tags, most_items=None, **options):
    block = slm.frame_precoder(64, 16, **options)
    out, found = run_vectors(np.reshape(samples, (-1, 1)), block, tags=tags, most_items=most_items)
    return out.ravel(), found


def lengths_of(frames, key="packet_length"):
    starts = np.cumsum([0, *map(len, frames)])
    return [tag(int(start), key, len(frame)) for start, frame in zip(starts, frames)]


def burst_source(bursts):
    tagged = ((burst, {streams.LENGTH_KEY: pmt.from_long(len(burst))}) for burst in bursts)
    return streams.Source(tagged, np.complex64)


def is_scaled(after, before):
    return np.allclose(after / after.std(), before / before.std(), atol=1e-5)


def warnings_in(capfd):
    captured = capfd.readouterr()
    return [line for line in (captured.out + captured.err).splitlines() if "warn" in line]


@pytest.mark.parametrize("most_items, nthreads", [(None, 1), (None, 3), (7, 1), (333, 2)])
def test_the_block_gives_what_precode_gives_and_keeps_tags(most_items, nthreads, capfd):
    frames = [frames_of(1, symbols, seed=symbols)[0] for symbols in (1, 16, 3, 900, 9, 16, 2)]
    tags = [*lengths_of(frames), tag(85, "note", 1), tag(70000, "note", 2)]
    out, found = through(np.concatenate(frames), tags, most_items, nthreads=nthreads, level=0.9)
    assert np.array_equal(out, np.concatenate([slm.precode(f, 64, 16, level=0.9) for f in frames]))
    assert [entry[0] for entry in found] == sorted(made.offset for made in tags)
    assert warnings_in(capfd) == []


def test_a_frame_comes_out_without_the_next_and_the_level_can_change():
    frames, block = frames_of(2, 500), slm.frame_precoder(64, 16, level=1, nthreads=2)
    flowgraph, sink = gr.top_block(), blocks.vector_sink_c()
    source = pdu.pdu_to_tagged_stream(gr.types.complex_t, "packet_length")
    source.set_min_output_buffer(2 * frames.shape[1])
    flowgraph.connect(source, block, sink)
    flowgraph.start()
    for count, frame in enumerate(frames, 1):
        source.to_basic_block()._post(
            pmt.intern("pdus"), pmt.cons(pmt.PMT_NIL, pmt.init_c32vector(len(frame), frame))
        )
        wait_for(lambda: sink.nitems_read(0) == count * len(frame))
        block.set_level(0.25)
    flowgraph.stop()
    flowgraph.wait()
    received = np.reshape(sink.data(), frames.shape)
    assert peaks(received) == pytest.approx([1, 0.25], rel=0.01) and block.level() == 0.25


def test_a_second_run_starts_afresh():
    frames, block = frames_of(3, 16), slm.frame_precoder(64, 16)
    flowgraph = gr.top_block()
    endless = blocks.vector_source_c(frames[0], True, 1, [tag(0, "packet_length", 1280)])
    flowgraph.connect(endless, block, blocks.null_sink(gr.sizeof_gr_complex))
    flowgraph.start()
    wait_for(lambda: block.nitems_written(0) > 100_000)
    flowgraph.stop()
    flowgraph.wait()
    flowgraph.disconnect_all()
    out, _ = run_vectors(frames.reshape(-1, 1), block, tags=lengths_of(frames))
    assert np.array_equal(out.ravel(), slm.precode(frames, 64, 16).ravel())


def test_wrong_prefixes_get_one_warning(capfd):
    frames = frames_of(5, 4, 128)
    assert np.array_equal(through(frames, lengths_of(frames))[0], frames.ravel())
    (warning,) = warnings_in(capfd)
    assert "at sample 0" in warning and "seems to have fft_len 128, cp_len 32" in warning


@pytest.mark.parametrize("most_items", [None, 50])
def test_frames_that_are_cut_short(most_items, capfd):
    whole = frames_of(1, 8)[0]
    tags = [tag(offset, "packet_length", 640) for offset in (0, 320, 960)]
    out, _ = through(np.r_[whole[:320], whole, whole[:100]], tags, most_items)
    assert np.array_equal(out, np.r_[whole[:320], slm.precode(whole, 64, 16), whole[:100]])
    (warning,) = warnings_in(capfd)
    assert "cut short after 320 samples" in warning


@pytest.mark.parametrize("start", [0, 300])
def test_samples_outside_frames_pass_and_are_never_amplified(start, capfd):
    frame, quiet = frames_of(1, 8)[0], np.complex64(noise(300, 1e-4))
    samples = np.r_[quiet[:start], frame, quiet, frame]
    tags = [tag(offset, "packet_length", 640) for offset in (start, start + 940)]
    low = slm.precode(frame, 64, 16, level=0.9)
    out, _ = through(samples, tags, level=0.9)
    assert np.array_equal(out, np.r_[quiet[:start], low, quiet, low])
    (warning,) = warnings_in(capfd)
    assert f"sample {0 if start else 640} lies outside any frame" in warning


def test_zeros_between_frames_are_no_fault(capfd):
    samples = np.pad(frames_of(1, 8)[0], 30_000)
    assert peaks_db(through(samples, [tag(30_000, "packet_length", 640)])[0][30_000:-30_000]) < 5.3
    assert warnings_in(capfd) == []


@pytest.mark.parametrize("count", [2, 40])
def test_a_length_tag_that_never_comes(count, capfd):
    frames = 10 * frames_of(count, 8)
    frames[1, 5] = np.inf
    outs = []
    for most_items in None, 99:
        outs.append(through(frames, lengths_of(frames, "frame_len"), most_items, level=0.9)[0])
        (warning,) = warnings_in(capfd)
        assert "len_tag_key is 'packet_length'" in warning and "seen were 'frame_len'" in warning
    assert np.array_equal(*outs) and 0.2 < peaks(outs[0]) <= 0.9
    # The gain has settled, so the last symbols are not distorted.
    assert is_scaled(outs[0][-160:], frames[-1, -160:])


@pytest.mark.parametrize("value", [0, -80, 2.5, "80"])
def test_a_length_that_is_no_count(value, capfd):
    frames = frames_of(2, 8)
    out, _ = through(frames, [tag(0, "packet_length", value), tag(640, "packet_length", 640)])
    assert np.array_equal(out, np.r_[frames[0], slm.precode(frames[1], 64, 16)])
    (warning,) = warnings_in(capfd)
    assert f"the length tag on sample 0 is {value}" in warning


def test_the_longest_frame_and_a_longer_one(capfd):
    longest = np.pad(np.tile(frames_of(1, 4)[0], 13107), (0, 64))
    assert len(longest) == 4_194_304
    bursts, received = [longest, np.pad(longest, (0, 1))], []
    source = burst_source(bursts)
    block = slm.frame_precoder(64, 16, level=0.5, iterations=4)
    streams.run((source, block, streams.PacketSink(received.append, np.complex64)))
    precoded, passed = (burst[3200:6400] for burst in received)
    assert peaks_db(precoded) < peaks_db(passed) - 1.5
    assert is_scaled(passed, longest[3200:6400]) and abs(np.concatenate(received)).max() <= 0.5
    (warning,) = warnings_in(capfd)
    assert "at sample 4194304 is longer than the limit of 4194304 samples" in warning


def test_the_key_must_not_be_empty():
    with pytest.raises(ValueError, match="len_tag_key is empty"):
        slm.frame_precoder(64, 16, "")
