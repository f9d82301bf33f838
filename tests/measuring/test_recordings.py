# SPDX-License-Identifier: GPL-3.0-or-later
"""The reader that papr, rx and reduce share gives the samples, and nothing else."""

import gzip
import hashlib
import io
import json
import os
import struct
import tarfile
import threading
from pathlib import Path

import numpy as np
import pytest
from gnuradio import blocks, gr
from gnuradio.slm.io import sample_types, sigmf
from gnuradio.slm.io.recording import open_recording

import reference
from flowgraphs import tag
from recordings import as_int16, chunk, wav, wav_format, write_file_meta, write_sigmf

INTEGERS = as_int16(reference.noise(3000, 0.02).astype(np.complex64))
SAMPLES = (INTEGERS / 32768).astype(np.float32).view(np.complex64)
DATA = INTEGERS.tobytes()
NOTES = chunk(b"LIST", b"INFOISFT\5\0\0\0SDR#\0")  # of odd length


def read(*arguments, **options):
    recording = open_recording(*arguments, **options)
    samples = np.concatenate(list(recording.chunks(1000)))
    assert recording.damage() is None and recording.count == len(samples)
    return samples


def through_a_pipe(content, *arguments):
    """The writer's pieces end in the middle of headers and of samples."""

    def write():
        with open("pipe", "wb", 0) as pipe:
            for start in range(0, len(content), 101):
                pipe.write(content[start:start + 101])

    os.mkfifo("pipe")
    threading.Thread(target=write, daemon=True).start()
    return read("pipe", *arguments)


@pytest.mark.parametrize("names, part_type, scale, zero", [
    ("cf32 FC32 cf32_le cfile", "<f4", 1, 0),
    ("cf64 fc64", "<f8", 1, 0),
    ("cf32_be", ">f4", 1, 0),
    ("ci16 SC16 cs16 s16 i16", "<i2", 2**15, 0),
    ("ci16_be", ">i2", 2**15, 0),
    ("ci32 sc32", "<i4", 2**31, 0),
    ("ci8 cs8 Sc8", "i1", 2**7, 0),
    ("cu8", "u1", 2**7, 127.5),
    ("cu16", "<u2", 2**15, 32767.5),
])
def test_each_name_of_a_type_serves_as_option_and_extension(names, part_type, scale, zero):
    parts = SAMPLES.view(np.float32).astype(float) * scale + zero
    stored = (parts if scale == 1 else np.rint(parts)).astype(part_type)
    wanted = ((stored - float(zero)) / scale).astype(np.float32).view(np.complex64)
    for name in names.split():
        for path, option in ("air.bin", name), (f"air.{name}", None):
            stored.tofile(path)
            assert np.array_equal(read(path, option), wanted)
            assert open_recording(path, option).warnings == []
        assert sample_types.named(name).encode(SAMPLES) == stored.tobytes()


def test_integers_saturate():
    samples = np.array([2 - 2j, complex(np.nan, np.inf)])
    assert list(np.frombuffer(sample_types.named("ci16").encode(samples), "<i2")) == [
        32767, -32768, 0, 32767
    ]
    assert list(sample_types.named("cu8").encode(samples)) == [255, 0, 128, 255]


@pytest.mark.parametrize("stored, assumed", [
    ("cf32", "ci16"), ("cf32", "cu8"), ("cu8", "ci8"), ("ci8", "cu8"), ("ci16_be", "ci16"),
    ("ci16", "ci8"), ("ci16", "cu16"),
])
def test_a_wrong_type_is_noticed(stored, assumed):
    Path("air").write_bytes(sample_types.named(stored).encode(SAMPLES))
    (warning,) = open_recording("air", assumed).warnings
    assert f"looks like {stored};" in warning


@pytest.mark.parametrize("container", [blocks.FORMAT_WAV, blocks.FORMAT_RF64])
@pytest.mark.parametrize("coding, step", [
    (blocks.FORMAT_PCM_U8, 2**-6), (blocks.FORMAT_PCM_16, 2**-14), (blocks.FORMAT_PCM_24, 2**-22),
    (blocks.FORMAT_PCM_32, 2**-24), (blocks.FORMAT_FLOAT, 0), (blocks.FORMAT_DOUBLE, 0),
])
def test_wav_as_libsndfile_writes_it(container, coding, step):
    flowgraph = gr.top_block()
    sink = blocks.wavfile_sink("air.wav", 2, 48_000, container, coding)
    for port, parts in enumerate((SAMPLES.real, SAMPLES.imag)):
        flowgraph.connect(blocks.vector_source_f(parts.tolist()), (sink, port))
    flowgraph.run()
    sink.close()
    samples = read("air.wav")
    assert abs(samples - SAMPLES).max() <= step and open_recording("air.wav").rate == 48_000
    assert open_recording("air.wav").sample_type.encode(samples) in Path("air.wav").read_bytes()


WAVS = {
    "chunks around": wav(NOTES, wav_format(), chunk(b"auxi", bytes(164)), chunk(b"data", DATA),
                         NOTES),
    "a data chunk for each time stamp": wav(wav_format(), *(
        chunk(b"kiwi", bytes(10)) + chunk(b"data", DATA[start:start + 2048])
        for start in range(0, len(DATA), 2048)
    )),
    "padding forgotten": wav(NOTES[:-1], wav_format(), chunk(b"data", DATA)),
    "extensible": wav(wav_format(extensible=True), chunk(b"data", DATA)),
    "extensible floats": wav(wav_format(32, 3, extensible=True), chunk(b"data", SAMPLES.tobytes())),
    "big-endian": wav(wav_format(order=">"), chunk(b"data", INTEGERS.byteswap().tobytes(), None,
                                                   ">"), kind=b"RIFX", order=">"),
    "RF64": wav(chunk(b"ds64", struct.pack("<QQQI", 0, len(DATA), 0, 0)), wav_format(),
                chunk(b"data", DATA, 2**32 - 1), NOTES, kind=b"RF64"),
    "RF64 unfilled": wav(chunk(b"ds64", bytes(28)), wav_format(), chunk(b"data", DATA, 2**32 - 1),
                         kind=b"RF64"),
    **{
        f"length {size:#x}": wav(wav_format(), chunk(b"data", DATA, size))
        for size in (0, 0x7FFFF000, 2**31, 2**32 - 1)
    },
}
WAVS_THAT_NEED_A_FILE = {
    "format last": wav(chunk(b"data", DATA), wav_format()),
    "unfilled, with a trailer": wav(wav_format(), chunk(b"data", DATA, 0), NOTES, NOTES),
    "unfilled, cut inside a sample": wav(wav_format(), chunk(b"data", DATA + b"ab", 0)),
    "ID3 tag": wav(wav_format(), chunk(b"data", DATA)) + b"TAG" + bytes(125),
}


@pytest.mark.parametrize("case", [*WAVS, *WAVS_THAT_NEED_A_FILE])
def test_wav_goes_by_its_content(case):
    content = (WAVS | WAVS_THAT_NEED_A_FILE)[case]
    Path("air.cf32").write_bytes(content)
    assert np.array_equal(read("air.cf32"), SAMPLES)
    assert np.array_equal(read("air.cf32", "cu8"), SAMPLES)
    assert "ignoring the type cu8" in open_recording("air.cf32", "cu8").warnings[-1]
    assert np.array_equal(open_recording("air.cf32").read(500, 1100), SAMPLES[500:1100])
    assert np.array_equal(open_recording("air.cf32").read(2900, 4000), SAMPLES[2900:])
    if case in WAVS:
        assert np.array_equal(through_a_pipe(content), SAMPLES)


@pytest.mark.parametrize("detached", [False, True])
def test_file_meta_sink(detached):
    tags = [tag(900, "rx_freq", 2.4e9), tag(1000, "rx_rate", 2e6)]
    source = blocks.vector_source_c(SAMPLES, False, 1, tags)
    write_file_meta("air.dat", source, 8, blocks.GR_FILE_FLOAT, detached)
    assert np.array_equal(read("air.dat"), SAMPLES) and open_recording("air.dat").rate == 1e6
    assert np.array_equal(
        read("air.dat.hdr") if detached else through_a_pipe(Path("air.dat").read_bytes()), SAMPLES
    )
    os.truncate("air.dat", os.path.getsize("air.dat") - 80)
    assert "air.dat is truncated" in open_recording("air.dat").damage()

    for is_complex in True, False:
        source = blocks.vector_source_s(INTEGERS.tolist(), False, 2)
        write_file_meta("air", source, 4, blocks.GR_FILE_SHORT, detached, is_complex)
        assert np.array_equal(read("air", None if is_complex else "sc16"), SAMPLES)
    with pytest.raises(ValueError, match="real-valued .* unsupported; .* give the type ci16"):
        open_recording("air")


def test_a_file_meta_sink_that_was_given_the_wrong_type():
    source = blocks.vector_source_s(INTEGERS.tolist(), False, 2)
    write_file_meta("air", source, 4, blocks.GR_FILE_FLOAT)
    with pytest.raises(ValueError, match="samples are cf32, but also that an item has 4 bytes"):
        open_recording("air")
    assert np.array_equal(read("air", "sc16"), SAMPLES)


def test_a_file_meta_sink_that_was_killed():
    write_file_meta("air", blocks.vector_source_c(SAMPLES), 8, blocks.GR_FILE_FLOAT)
    content = Path("air").read_bytes()
    size = content.rindex(b"bytes") + 6
    Path("air").write_bytes(content[:size] + bytes(8) + content[size + 8:-3])
    assert np.array_equal(read("air"), SAMPLES[:-1])


@pytest.mark.parametrize("dtype", ["<c8", ">c16"])
def test_numpy(dtype):
    np.save("air.npy", SAMPLES.astype(dtype))
    assert np.array_equal(read("air.npy", "cf32"), SAMPLES)


@pytest.mark.parametrize("data, meta, names_it", [
    ("air.cf32", "air.sigmf-meta", False),
    ("air.bin", "air.bin.sigmf-meta", False),
    ("air", "air.sigmf-meta", False),
    ("samples.001", "notes.sigmf-meta", True),
])
def test_sigmf_metadata_beside_a_file_of_any_name(data, meta, names_it):
    write_sigmf(INTEGERS, {"core:datatype": "ci16_le", "core:dataset": data if names_it else None})
    os.rename("air.sigmf-data", data)
    os.rename("air.sigmf-meta", meta)
    Path("other.sigmf-meta").write_text('{"core:dataset": broken')
    assert np.array_equal(read(data), SAMPLES) and np.array_equal(read(meta), SAMPLES)


def test_the_metadata_of_a_namesake_is_not_taken():
    write_sigmf(INTEGERS, {"core:datatype": "ci16_le"})
    SAMPLES.tofile("air.cf32")
    assert np.array_equal(read("air.cf32"), SAMPLES)


def test_channels():
    both = np.column_stack((SAMPLES[::-1], SAMPLES))
    write_sigmf(both, {"core:num_channels": 2})
    Path("air.wav").write_bytes(wav(wav_format(32, 3, 4), chunk(b"data", both.tobytes())))
    for path in "air.sigmf-meta", "air.wav":
        assert np.array_equal(read(path, channel=1), SAMPLES)
        assert np.array_equal(read(path, channel=0), SAMPLES[::-1])
        with pytest.raises(ValueError, match="2 channels; choose one with --channel, from 0 to 1"):
            open_recording(path)
        with pytest.raises(ValueError, match="channel is 2"):
            open_recording(path, channel=2)


@pytest.mark.parametrize("offset", [0, 10**6])
def test_sigmf_segments_with_headers_and_past_the_end(offset):
    content = b"first" + DATA[:4000] + b"second" + DATA[4000:] + b"trailer"
    captures = [
        {"core:sample_start": offset + start, "core:header_bytes": header}
        for start, header in ((0, 5), (500, 0), (1000, 6), (5000, 9))
    ]
    overall = {"core:datatype": "ci16_le", "core:trailing_bytes": 7, "core:offset": offset}
    overall["core:extensions"] = [{"name": "packed", "version": "1.0.0", "optional": False}]
    write_sigmf(np.frombuffer(content, np.uint8), overall, captures=captures)
    assert np.array_equal(read("air"), SAMPLES)
    assert "ignoring 1 capture segment" in open_recording("air").warnings[0]
    assert "extension 'packed', which is unsupported" in open_recording("air").warnings[1]


def test_our_archives_follow_the_specification():
    digest = hashlib.sha512(DATA).hexdigest()
    metadata = sigmf.describe(len(SAMPLES), digest, 1e6, 2.4e9, "ci16_le", {"fft_len": 128})
    with open("renamed.bin", "wb") as file:
        sigmf.write_archive(file, "air", metadata, io.BytesIO(DATA), len(DATA))
    with tarfile.open("renamed.bin") as archive:
        assert [(member.name, member.isdir()) for member in archive] == [
            ("air", True), ("air/air.sigmf-meta", False), ("air/air.sigmf-data", False)
        ]
    overall = json.loads(metadata)["global"]
    assert overall["gr_slm:fft_len"] == 128
    assert overall["core:extensions"] == [{"name": "gr_slm", "version": "1.0.0", "optional": True}]
    assert open_recording("renamed.bin").options == {"fft_len": 128}
    assert np.array_equal(read("renamed.bin"), SAMPLES)
    assert np.array_equal(through_a_pipe(Path("renamed.bin").read_bytes()), SAMPLES)


def saved(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


@pytest.mark.parametrize("content, message", [
    (wav(wav_format(channels=1), chunk(b"data", DATA)), "1 real-valued channel"),
    (wav(wav_format(8, 7), chunk(b"data", DATA)), "coding 0x7"),
    (gzip.compress(DATA), "gzip"),
    (b"MATLAB 5.0 MAT-file" + DATA, "MATLAB"),
    (saved(INTEGERS), "array of int16"),
    (b'{"collection": {"core:version": "1.0.0"}}', "collection"),
    (b'{"global": {"core:datatype": "cf32_le", "core:metadata_only": true}}', "without samples"),
], ids=lambda value: value if isinstance(value, str) else "")
def test_valid_files_of_other_kinds_are_called_unsupported(content, message):
    Path("air.bin").write_bytes(content)
    with pytest.raises(ValueError, match=f"{message}.* unsupported"):
        open_recording("air.bin", "ci16")


def test_a_damaged_header_is_refused_or_reported_but_never_crashes():
    write_file_meta("air", blocks.vector_source_c(SAMPLES[:800]), 8, blocks.GR_FILE_FLOAT)
    random = np.random.default_rng(0)
    for whole in WAVS["chunks around"], WAVS["RF64"], Path("air").read_bytes(), saved(SAMPLES):
        Path("air").write_bytes(whole[:len(whole) // 2 // 8 * 8])
        assert "is truncated" in open_recording("air").damage()
        for _ in range(150):
            content = bytearray(whole[:random.choice([len(whole), random.integers(12, 300)])])
            content[random.integers(min(len(content), 250))] = random.integers(256)
            Path("air").write_bytes(content)
            try:
                recording = open_recording("air")
            except ValueError as error:
                assert "air" in str(error)
            else:
                assert sum(map(len, recording.chunks())) == recording.count
