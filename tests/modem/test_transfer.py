# SPDX-License-Identifier: GPL-3.0-or-later
"""gr_slm tx and gr_slm rx, through recordings."""

import argparse
import hashlib
import json
import os
import resource
import struct
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from gnuradio import slm
from gnuradio.slm.cli import link
from gnuradio.slm.io import streams, transfer
from gnuradio.slm.io.output import Output

from flowgraphs import GR_SLM, bursts_of, failure_of, gr_slm, random_packets, receive

DATA = random_packets([5000])[0]
BURST = 80 * (3 + 42)  # samples behind a packet of 500 bytes


@pytest.fixture(autouse=True)
def input_file(in_scratch_folder):
    Path("in").write_bytes(DATA)


@pytest.mark.parametrize("name, options", [
    ("air.cf32", []),
    ("air.sigmf-data", ["--constellation", "64-QAM", "-N", "256", "-U", "4"]),
    ("air.sigmf-meta", ["--constellation", "bpsk", "--cp-len", "8"]),
    ("air.sigmf", ["-N", "60"]),
    ("AIR.SIGMF-DATA", []),
])
def test_round_trip(name, options):
    gr_slm("tx", "in", "--iq", name, "--gap", "100", *options)
    gr_slm("rx", "--iq", name, "--output", "out", *options)
    assert Path("out").read_bytes() == DATA
    assert not list(Path().glob(".*")) and not Path("out.partial").exists()


def test_the_scheme_reaches_the_modem_and_is_stored_in_sigmf():
    options = "-N", "256", "--scheme", "per_subblock"
    gr_slm("tx", "in", "--iq", "air.sigmf-data", "--code-rate", "1/2", *options)
    modem = slm.ofdm_rx(slm.candidate_set.per_subblock(256, 16), cp_len=64,
                        **slm.carriers.wifi(256)._asdict())
    assert DATA[:400] in receive(np.fromfile("air.sigmf-data", np.complex64), modem)[0]
    gr_slm("rx", "--iq", "air.sigmf-data", "-o", "out")
    assert Path("out").read_bytes() == DATA


@pytest.mark.parametrize("size", [0, 1, 475, 476])
def test_sizes_around_a_packet_from_a_pipe(size):
    subprocess.run([GR_SLM, "tx", "/dev/stdin", "--iq", "air"], input=DATA[:size], timeout=60)
    gr_slm("rx", "--iq", "air", "-o", "out")
    assert Path("out").read_bytes() == DATA[:size]


def test_a_pipe_that_never_starts_times_out():
    os.mkfifo("air")
    assert "raise --timeout" in failure_of("rx", "--iq", "air", "-o", "out", "--timeout", "1")
    with open("air", "rb+", buffering=0) as silent:
        message = failure_of("rx", "--iq", "-", "-o", "out", "--timeout", "1", stdin=silent)
    assert "raise --timeout" in message and sorted(os.listdir()) == ["air", "in"]


def test_the_released_names_of_the_shared_options():
    arguments = argparse.Namespace(usrp="type=b200", iq=None, freq=1e9, rate=1e6, gain=3,
                                   antenna=None, constellation="16qam", fft_len=128,
                                   candidates=4, cp_len=None)
    assert (link.radio(arguments).frequency, link.radio(arguments).gain) == (1e9, 3)
    assert link.modem_options(arguments).items() >= {"cp_len": 32, "bps_payload": 4}.items()


def test_sigmf_metadata():
    gr_slm("tx", "in", "--iq", "air.sigmf-data", "--freq", "2.4G", "--rate", "5M")
    meta = json.loads(Path("air.sigmf-meta").read_text())
    digest = hashlib.sha512(Path("air.sigmf-data").read_bytes()).hexdigest()
    assert meta["captures"][0]["core:frequency"] == 2.4e9
    assert meta["global"].items() >= {
        "core:datatype": "cf32_le", "core:sample_rate": 5e6, "core:sha512": digest
    }.items()


def test_rx_takes_the_format_from_sigmf_metadata_unless_flags_say_otherwise():
    options = "--constellation", "16qam", "-N", "128", "-U", "4", "--cp-len", "9"
    gr_slm("tx", "in", "--iq", "air.sigmf-data", "--type", "sc16", *options)
    path = Path("air.sigmf-meta")
    meta = json.loads(path.read_text())
    assert meta["global"].items() >= {
        "core:datatype": "ci16_le", "gr_slm:constellation": "16qam", "gr_slm:fft_len": 128,
        "gr_slm:candidates": 4, "gr_slm:cp_len": 9,
    }.items()
    gr_slm("rx", "--iq", path, "-o", "out")
    assert Path("out").read_bytes() == DATA

    meta["global"]["gr_slm:fft_len"] = [128]
    path.write_text(json.dumps(meta))
    assert "wrong 'gr_slm:fft_len'" in failure_of("rx", "--iq", path, "-o", "other")
    gr_slm("rx", "--iq", path, "-o", "other", "-N", "128")
    assert Path("other").read_bytes() == DATA


def test_one_channel_of_several():
    gr_slm("tx", "in", "--iq", "air")
    samples = np.fromfile("air", np.complex64)
    np.stack([0 * samples, samples], axis=1).tofile("two.sigmf-data")
    overall = {"core:datatype": "cf32_le", "core:num_channels": 2}
    Path("two.sigmf-meta").write_text(json.dumps({"global": overall}))
    gr_slm("rx", "--iq", "two.sigmf-meta", "--channel", "1", "-o", "out")
    assert Path("out").read_bytes() == DATA


def test_the_samples_are_the_modems_in_each_type():
    manifest = b"SF\x01" + hashlib.sha256(DATA).digest()[:8] + struct.pack("<QH", 5000, 475)
    packets = [manifest + struct.pack("<I", n) + DATA[475 * n:][:475] for n in range(11)]
    bursts = bursts_of(packets, bps_payload=2)
    wanted = np.concatenate([np.pad(burst, (0, 7 + 100)) for burst in bursts]).view(np.float32)
    for name, part, scale, zero in (
        ("air.cf32", "<f4", 1, 0), ("air.ci16", "<i2", 32768, 0), ("air.cu8", "u1", 128, 127.5)
    ):
        done = gr_slm("tx", "in", "--iq", name, "--tail", "7", "--gap", "100")
        error = abs(np.fromfile(name, part) - zero - wanted.astype(float) * scale)
        assert error.max() <= (1 if scale > 1 else 0) and error.mean() < 0.3
        (advice,) = done.stderr.splitlines()
        assert "--code-rate 1/2 is recommended" in advice


def test_rx_takes_a_mix_of_formats_and_modes_with_no_option():
    passes = []
    modes = [], ["--code-rate", "1/2", "--constellation", "bpsk"], [
        "--code-rate", "3/4", "--constellation", "64qam"
    ]
    for n, mode in enumerate(modes):
        done = gr_slm("tx", "in", "--iq", "air", "--packet-size", "2000", "--gap", "999", *mode)
        assert ("recommended" in done.stderr) == (not mode)
        samples = np.fromfile("air", np.complex64)
        sounding = np.flatnonzero(samples)
        starts = sounding[np.diff(sounding, prepend=-999) > 900]
        passes.append(np.split(samples, starts[1:])[n])
    np.concatenate(passes).tofile("air")
    gr_slm("rx", "--iq", "air", "-o", "out")
    assert Path("out").read_bytes() == DATA


def test_peak_cancellation_raises_the_power():
    powers = []
    for option in [], ["--evm-db", "-19"], ["--evm-db", "auto"]:
        gr_slm("tx", "in", "--iq", "air", "--code-rate", "1/2", "--tail", "0", *option)
        powers.append(10 * np.log10(np.mean(abs(np.fromfile("air", np.complex64)) ** 2)))
    assert min(powers[1:]) > powers[0] + 2
    gr_slm("rx", "--iq", "air", "-o", "out")
    assert Path("out").read_bytes() == DATA


def test_swapped_i_and_q_are_received_or_named():
    gr_slm("tx", "in", "--iq", "air")
    np.fromfile("air", np.complex64).conj().tofile("air")
    assert "I and Q swapped" in gr_slm("rx", "--iq", "air", "-o", "out").stderr
    assert Path("out").read_bytes() == DATA
    message = failure_of("rx", "--iq", "air", "-o", "out", "--constellation", "16qam")
    assert "I and Q swapped" in message and "11 bursts had errors" in message


def test_the_assembler_keeps_track_of_pieces_in_any_order():
    with open("in", "rb") as file, Output(Path("out")) as output:
        packets = list(transfer.packets(file, transfer.describe(file, 100)))
        assembler, seen = transfer.Assembler(output), set()
        for piece in np.random.default_rng(2).integers(0, 50, 500).tolist():
            assembler.add(packets[piece])
            assembler.add(packets[piece][:-1])
            seen.add(piece)
            assert assembler.pieces == seen and assembler.complete() == (len(seen) == 50)
            assert [n for gap in assembler.missing() for n in gap] == sorted({*range(50)} - seen)
        assert assembler.checks_out() and assembler.foreign_packets == 500
        output.commit()
    assert Path("out").read_bytes() == DATA


def test_a_file_that_shrinks_while_it_is_sent_is_an_error():
    received = []
    with open("in", "rb") as file:
        source = transfer.packet_source(file, transfer.describe(file, 1000), repeat=0)
        os.truncate("in", 2500)
        streams.run((source, streams.PacketSink(received.append, np.uint8)))
    assert len(received) == 2 and "became shorter" in source.error()


def test_neither_file_of_a_sigmf_pair_is_overwritten():
    gr_slm("tx", "in", "--iq", "a.sigmf-data")
    for arguments in (
        "tx a.sigmf-data --iq a.sigmf-meta",
        "rx --iq a.sigmf-data -o a.sigmf-meta",
        "papr a.sigmf-data --json a.sigmf-meta",
    ):
        assert "is the input as well" in failure_of(*arguments.split())


def test_the_standard_output_gets_the_file_alone():
    gr_slm("tx", "in", "--iq", "air")
    Path("log").write_bytes(b"before")
    with open("log", "ab") as log:
        subprocess.run([GR_SLM, "rx", "--iq", "air", "-o", "/dev/stdout"], stdout=log, timeout=60)
    assert Path("log").read_bytes() == b"before" + DATA


def lose(packets):
    samples = np.fromfile("air", np.complex64)
    for packet in packets:
        samples[packet * BURST + 1000:][:200] = 0
    samples.tofile("air")


def test_missing_packets_are_named_and_the_rest_is_kept():
    gr_slm("tx", "in", "--iq", "air")
    lose([0, 4, 5, 6])
    Path("out").write_text("older")
    message = failure_of("rx", "--iq", "air", "-o", "out")
    assert "4 of 11 packets are missing" in message and ": 0, 4-6." in message
    assert Path("out").read_text() == "older"
    wanted = bytes(475) + DATA[475:1900] + bytes(3 * 475) + DATA[3325:]
    assert Path("out.partial").read_bytes() == wanted


def test_a_repeat_fills_the_gaps():
    gr_slm("tx", "in", "--iq", "air", "--repeat", "2")
    lose([0, 4])
    gr_slm("rx", "--iq", "air", "-o", "out")
    assert Path("out").read_bytes() == DATA


def test_a_truncated_recording_gives_what_it_has():
    gr_slm("tx", "in", "--iq", "air")
    os.truncate("air", 8 * 3 * BURST + 3)
    message = failure_of("rx", "--iq", "air", "-o", "out")
    assert "truncated" in message and "3-10" in message
    assert Path("out.partial").read_bytes() == DATA[:3 * 475] and not Path("out").exists()


@pytest.mark.parametrize("code_rate", [None, "1/2"])
@pytest.mark.parametrize("cut, counts", [(0, (2, 0)), (40, (1, 1)), (2000, (1, 1))])
def test_a_burst_that_the_end_of_the_stream_cuts_off_has_failed(code_rate, cut, counts):
    bursts = bursts_of([DATA[:500]] * 2, bps_payload=2, code_rate=code_rate, tail=0)
    samples, modem = np.concatenate(bursts), slm.ofdm_rx(bps_payload=2)
    assert len(receive(samples[:len(samples) - cut], modem)) == counts[0]
    assert (modem.received_packets(), modem.failed_packets()) == counts


def test_a_manifest_still_serves_as_a_tuple():
    fields = b"12345678", 1000, 475
    manifest = transfer.Manifest(*fields)
    assert (manifest.pieces, manifest.length_of(2), *manifest) == (3, 50, *fields)
    assert manifest == fields and {manifest} == {fields} and manifest not in (None, (1, 2))
    assert transfer.file_packet_source.header(fields, 0)[3:11] == manifest.digest
    with pytest.raises(ValueError, match="piece_len is 1.*2\\^32 pieces"):
        transfer.Manifest(fields[0], 2**32 + 1, 1)


def test_other_traffic_is_ignored_and_a_wrong_file_is_caught():
    gr_slm("tx", "in", "--iq", "air")
    packets = receive(np.fromfile("air", np.complex64), bps_payload=2)
    other_file = packets[1][:3] + bytes(8) + packets[1][11:-1] + b"?"
    mixed = [b"hello", bytes(500), packets[0], other_file, *packets[:0:-1]]
    np.concatenate(bursts_of(mixed, bps_payload=2)).tofile("air")
    gr_slm("rx", "--iq", "air", "-o", "out")
    assert Path("out").read_bytes() == DATA

    packets[3] = packets[3][:-2] + b"??"
    np.concatenate(bursts_of(packets, bps_payload=2)).tofile("air")
    assert "checksum is wrong" in failure_of("rx", "--iq", "air", "-o", "bad")
    assert not Path("bad").exists()


def test_another_format_at_the_far_end():
    gr_slm("tx", "in", "--iq", "air", "--constellation", "16qam")
    assert "same format options" in failure_of("rx", "--iq", "air", "-o", "out")
    assert sorted(os.listdir()) == ["air", "in"]


@pytest.mark.parametrize("arguments", [
    ("tx", "in", "--iq", "out"),
    ("tx", "in", "--iq", "out.sigmf-data"),
    ("rx", "--iq", "air", "-o", "out"),
    ("ccdf", "--symbols", "1000", "--plot", "out.png"),
    ("ccdf", "--symbols", "1000", "--csv", "out"),
], ids=" ".join)
def test_a_full_disk_leaves_no_file(arguments):
    gr_slm("tx", "in", "--iq", "air")
    # GNU Radio's buffers are files too, so the limit starts once the output is being written.
    script = (
        "import resource, sys; from gnuradio.slm import cli; from gnuradio.slm.io import output\n"
        "write = output.Output.write\n"
        "def limited(*a, **k):\n"
        f"    resource.setrlimit({resource.RLIMIT_FSIZE}, (2000, 2000)); write(*a, **k)\n"
        "output.Output.write = limited; sys.exit(cli.main())"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, *arguments], capture_output=True, text=True, timeout=60
    )
    assert done.returncode == 1 and "cannot write out" in done.stderr
    kept = ["out.partial", "out.partial.record"] if arguments[0] == "rx" else []
    assert "Traceback" not in done.stderr and sorted(os.listdir()) == ["air", "in", *kept]
    if kept:
        gr_slm(*arguments)
        assert Path("out").read_bytes() == DATA


@pytest.mark.parametrize("arguments, message", [
    (("tx", "nothing", "--iq", "air"), "nothing: No such file"),
    (("tx", ".", "--iq", "air"), "Is a directory"),
    (("tx", "in", "--iq", "in"), "is the input as well"),
    (("tx", "in", "--iq", "no/folder"), "cannot write no/folder"),
    (("tx", "in", "--iq", "/dev/full"), "cannot write /dev/full: No space"),
    (("tx", "in", "--iq", "air.wav"), "would hold cf32"),
    (("tx", "in", "--iq", "air.ci16", "--type", "ci8"), "would hold ci8"),
    (("tx", "in", "--iq", "air", "--code-rate", "1/3"), "2/3"),
    (("tx", "in", "--iq", "air", "--evm-db", "low"), "must be auto, or dB"),
    (("tx", "in", "--iq", "air", "--lo-offset", "1M"), "are for a radio"),
    (("tx", "in", "--iq", "air", "--repeat"), "give it a count"),
    (("tx", "in", "--iq", "air", "--repair", "-5"), "repair is -5; it must be a percentage"),
    (("tx", "in", "--iq", "air", "--packet-size", "4001"), "from 26 to 4000"),
    (("tx", "in", "--usrp", "type=b200"), "needs --freq and --rate"),
    (("tx", "in", "--usrp", "type=b200", "--freq", "2.4GHz"), "not a number such as"),
    (("rx", "--iq", "in", "-o", "."), "it is a folder"),
    (("rx", "--iq", "nothing", "-o", "out"), "nothing: No such file"),
])
def test_mistakes_are_explained(arguments, message):
    assert message in failure_of(*arguments)
    assert os.listdir() == ["in"] and Path("in").read_bytes() == DATA
