# SPDX-License-Identifier: GPL-3.0-or-later
"""Repair packets, and receptions that carry on from earlier ones."""

import contextlib
import functools
import hashlib
import math
import os
import signal
import struct
import subprocess
import zlib
from pathlib import Path

import numpy as np
import pytest
from gnuradio.slm.io import transfer
from gnuradio.slm.io.output import Output
from gnuradio.slm.io.partial import Partial

from flowgraphs import GR_SLM, failure_of, gr_slm, random_packets, size_of, wait_until

DATA, OTHER = random_packets([20_000, 20_000])


@contextlib.contextmanager
def source_of(data, repair=0, piece_len=475):
    Path("in").write_bytes(data)
    with open("in", "rb") as file:
        yield transfer.packet_source(file, transfer.describe(file, piece_len), 1, repair)


def packets_of(*arguments, **options):
    with source_of(*arguments, **options) as source:
        return list(iter(source.next_packet, b""))


@contextlib.contextmanager
def receiving(packets, messages):
    with Output(Path("out")) as output, Partial(output, messages.append) as partial:
        assembler = transfer.Assembler(output, partial)
        for packet in packets:
            assembler.sink.add(packet)
        assembler.flush()
        yield assembler, output, partial


def reception(packets):
    """Does what gr_slm rx does. Returns the file if it is whole, and the messages."""
    messages = []
    with receiving(packets, messages) as (assembler, output, partial):
        enough = assembler.sink.has_enough()
        assembler.restore()
        assert assembler.checks_out() == assembler.complete() >= enough
        if not assembler.complete():
            return None, "\n".join(messages)
        output.commit()
        partial.forget()
    return Path("out").read_bytes(), "\n".join(messages)


def times(a, b):
    product = 0
    for bit in range(8):
        product ^= a * (b >> bit & 1)
        a = a << 1 ^ 0x11D * (a >> 7)
    return product


@functools.lru_cache(None)
def quotients(divisor):
    """Each byte over `divisor` in GF(256)."""
    return np.argsort(times(np.arange(256), divisor)).astype(np.uint8)


@pytest.mark.parametrize("size, piece_len, repair, k, rows", [
    (0, 9, 25, 1, 5), (5, 9, 25, 1, 5), (20_000, 33, 25, 203, 51), (20_000, 475, 100, 43, 59),
    (19_000, 7, 1, 247, 3),
])
def test_the_packets_are_as_specified(size, piece_len, repair, k, rows):
    data = DATA[:size]
    plain, packets = packets_of(data, 0, piece_len), packets_of(data, repair, piece_len)
    groups, length = -(-len(plain) // k), min(size, piece_len)
    pieces = np.frombuffer(data.ljust(k * groups * length, b"\0"), np.uint8)
    pieces = pieces.reshape(k, groups, length)
    start = b"SF\x02" + hashlib.sha256(data).digest()[:8] + size.to_bytes(7, "little")
    wanted = []
    for position in range(k, k + rows):
        row = np.bitwise_xor.reduce([quotients(i ^ position)[pieces[i]] for i in range(k)])
        for piece in row:
            wanted.append(start + struct.pack("<BHI", k, piece_len, len(wanted)) + piece.tobytes())
    assert packets == plain + wanted


def test_the_example_of_the_specification():
    assert packets_of(b"SLM", 25, 2)[2].hex(" ") == (
        "53 46 02 64 7d 2e 83 3a 18 b1 3e 03 00 00 00 00 00 00 02 02 00 00 00 00 00 9c 26"
    )


@pytest.mark.parametrize("size, piece_len", [(0, 9), (1, 9), (476, 475), (20_000, 100), (9000, 7)])
def test_any_k_packets_of_each_group_are_enough_and_fewer_are_not(size, piece_len):
    packets = packets_of(DATA[:size], 25, piece_len)
    pieces, k = max(1, -(-size // piece_len)), packets[-1][18]
    groups, random = -(-pieces // k), np.random.default_rng(size)
    chosen = []
    for group in range(groups):
        own = packets[group:pieces:groups]
        members = own + packets[pieces + group::groups]
        chosen += [members[n] for n in random.permutation(len(members))[:len(own)]]
    assert reception(chosen[1:])[0] is None
    assert reception(chosen[:1])[0] == DATA[:size]
    assert sorted(os.listdir()) == ["in", "out"]


@pytest.mark.parametrize("size", [1, 500, 5000, 50_000, 100_000, 2_000_000])
def test_a_file_of_any_size_has_a_good_chance_at_a_loss_of_11_percent(size):
    packets = packets_of(bytes(size), 25)
    pieces, k = -(-size // 475), packets[-1][18]
    groups = -(-pieces // k)
    sent = k + (len(packets) - pieces) // groups

    def failure(n):
        return sum(math.comb(n, good) * 0.89**good * 0.11 ** (n - good) for good in range(k))

    assert failure(sent) < 1.2e-5 and failure(sent - 2) > 1e-5


@pytest.mark.parametrize("outage_start", [None, 0, 0.4, 0.75, 0.88])
def test_one_pass_delivers_2_mb(outage_start):
    (data,) = random_packets([2_000_000])
    packets = packets_of(data, 25)
    assert len(packets) < 1.27 * len(data) / 475
    if outage_start is None:
        lost = np.random.default_rng(1).random(len(packets)) < 0.11
    else:
        lost = abs(np.linspace(0, 1, len(packets)) - outage_start - 0.06) <= 0.0601
    assert reception([p for p, gone in zip(packets, lost) if not gone])[0] == data


def test_receptions_with_other_options_add_up():
    assert reception(packets_of(DATA, 25)[:15])[0] is None
    assert reception(packets_of(DATA, 100, 100)[70:120])[0] is None
    # The first 12,000 bytes have come, which leaves 18 of the 43 pieces. The last reception
    # restores the nine of one small group, and with those the one large group has enough.
    assert reception(packets_of(DATA, 25)[-9:])[0] is None
    file, messages = reception(packets_of(DATA, 1000)[-18::2])
    assert file == DATA and "carrying on from" in messages
    assert sorted(os.listdir()) == ["in", "out"]


def test_pieces_that_came_in_any_order_serve_another_packet_size():
    small = packets_of(DATA)
    assert reception(small[1:-1:2])[0] is reception(small[:-1:2])[0] is None
    assert reception(packets_of(DATA, piece_len=3975)[-1:])[0] == DATA


def test_the_pieces_of_two_simultaneous_receivers_add_up():
    packets = packets_of(DATA, 25)
    with receiving(packets[:20], []):
        assert reception(packets[30:-1])[0] is None
    Path("out.partial.repair-notes").write_text("mine")
    received, messages = reception(packets[-1:])
    assert received == DATA and "also taking the pieces of" in messages
    assert Path("out.partial.repair-notes").exists()


def test_two_files_under_one_name_both_keep_their_pieces():
    Path("out.partial").write_bytes(b"has no record")
    for data in DATA, OTHER:
        file, messages = reception(packets_of(data)[:30])
        assert file is None and "out.partial is left as it is" in messages
    for data in OTHER, DATA:
        assert reception(packets_of(data)[30:])[0] == data
    assert sorted(os.listdir()) == ["in", "out", "out.partial"]
    assert Path("out.partial").read_bytes() == b"has no record"


def test_a_partial_that_was_replaced_or_is_in_use_is_left_alone():
    packets = packets_of(DATA)
    with receiving(packets[:30], []):
        assert reception(packets[30:])[0] is None
    Path("out.partial").write_bytes(OTHER)
    assert reception(packets[:30])[0] == DATA
    assert Path("out.partial").read_bytes() == OTHER


@pytest.mark.parametrize("name", ["out.partial", "out.partial.record", "out.partial.repair-*"])
@pytest.mark.parametrize("damage", ["delete", "empty", "cut", "append", "start", "middle", "end"])
def test_damage_loses_pieces_but_invents_none(name, damage):
    packets = packets_of(DATA, 25)
    assert reception(packets[1::2])[0] is None
    (path,) = Path().glob(name)
    held = bytearray(path.read_bytes())
    if damage in ("start", "middle", "end"):
        held[{"start": 0, "middle": len(held) // 2, "end": -1}[damage]] ^= 1
    path.write_bytes({"empty": b"", "cut": held[:-3], "append": held + OTHER}.get(damage, held))
    if damage == "delete":
        path.unlink()
    # The lost pieces can come only from repair pieces, and a wrong one would spoil them.
    assert (reception(packets[12::2])[0] or reception(packets[:30])[0]) == DATA


@pytest.mark.parametrize("name, offset, lost", [
    ("out.partial", 7 * 475 + 3, [7]), ("out.partial.record", 32 + 7 * 19 + 4, [7]),
    ("out.partial.record", 20, []),
])
def test_one_damaged_byte_costs_at_most_one_piece_of_an_unbroken_run(name, offset, lost):
    packets = packets_of(DATA)
    assert reception(packets[:30])[0] is None
    flip(name, offset)
    with receiving(packets[30:], []) as (assembler, _, _):
        assert [n for gap in assembler.missing() for n in gap] == lost
    assert reception(packets[7:8])[0] == DATA and sorted(os.listdir()) == ["in", "out"]


def flip(name, offset):
    with open(name, "r+b") as file:
        os.pwrite(file.fileno(), bytes([os.pread(file.fileno(), 1, offset)[0] ^ 1]), offset)


def test_a_record_of_release_2_0_with_one_entry_for_many_pieces_still_counts():
    Path("out.partial").write_bytes(DATA[:30 * 475])
    entry = struct.pack("<BHQI", 0, 475, 0, 30 * 475)
    Path("out.partial.record").write_bytes(
        b"gr_slm pieces 1\n" + hashlib.sha256(DATA).digest()[:8] + struct.pack("<Q", len(DATA))
        + entry + struct.pack("<I", zlib.crc32(entry + DATA[:30 * 475]))
    )
    assert reception(packets_of(DATA)[30:])[0] == DATA


@pytest.mark.parametrize("removed", ["out.partial", "out.partial*"])
def test_a_receiver_whose_names_pass_to_another_delivers_its_own_file_and_spares_theirs(removed):
    mine, theirs = packets_of(DATA, 25), packets_of(OTHER, 25)
    with receiving(mine[:35], []) as (assembler, output, partial):
        for path in Path().glob(removed):
            path.unlink()
        assert reception(theirs[30:])[0] is None
        for packet in mine[-8:]:
            assembler.add(packet)
        assembler.restore()
        assert assembler.checks_out() and not partial.is_in_place()
        output.commit()
        partial.forget()
    assert Path("out").read_bytes() == DATA
    assert reception(theirs[:12])[0] == OTHER and sorted(os.listdir()) == ["in", "out"]


@pytest.mark.parametrize("harm, share, message", [
    (lambda: os.unlink("out.partial"), 0.8, "was removed or replaced during the reception"),
    (lambda: flip("out.partial", 3), 1, "has been damaged; the same command mends it"),
], ids=["removed", "damaged"])
def test_rx_says_what_became_of_its_partial_while_it_ran(harm, share, message):
    Path("in").write_bytes(DATA)
    gr_slm("tx", "in", "--iq", "air")
    samples = np.fromfile("air", np.complex64)
    words, half = (GR_SLM, "rx", "--iq", "-", "-o", "out"), len(samples) // 2
    with subprocess.Popen(words, stdin=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdin.write(samples[:half].tobytes())
        wait_until(lambda: size_of("out.partial") >= 475, process)
        harm()
        errors = process.communicate(samples[half:int(share * len(samples))].tobytes(), 60)[1]
    assert process.returncode == 1 and message in errors.decode()
    assert reception(packets_of(DATA)[:1])[0] == (DATA if share == 1 else None)


def test_a_wrong_file_does_not_spoil_the_next_reception():
    packets = packets_of(DATA)
    gr_slm("tx", "in", "--iq", "air")
    np.fromfile("air", np.complex64)[1000:].tofile("air")  # without the first packet
    assert reception([packets[0][:-2] + b"??"])[0] is None
    assert "checksum is wrong" in failure_of("rx", "--iq", "air", "-o", "out")
    assert reception(packets)[0] == DATA


def test_the_commands_carry_on_after_a_kill_and_repair_the_rest():
    Path("in").write_bytes(DATA)
    done = gr_slm("tx", "in", "--iq", "air", "--repair", "25%", "--rate", "100k", "--gap", "500")
    samples = np.fromfile("air", np.complex64)
    assert f"The air time is {len(samples) / 1e5:.2f} s." in done.stdout
    third = len(samples) // 3
    words = GR_SLM, "rx", "--iq", "-", "-o", "out"
    with subprocess.Popen(words, stdin=subprocess.PIPE, bufsize=0) as process:
        try:
            process.stdin.write(samples[:third].tobytes())
            wait_until(lambda: size_of("out.partial") >= 20 * 475, process)
        finally:
            process.send_signal(signal.SIGKILL)
    samples[third * 5 // 4:].tofile("air")
    done = gr_slm("rx", "--iq", "air", "-o", "out")
    assert "carrying on from" in done.stderr and "of them restored" in done.stdout
    assert Path("out").read_bytes() == DATA and sorted(os.listdir()) == ["air", "in", "out"]


def test_no_room_for_the_repair_pieces_is_an_error(monkeypatch):
    monkeypatch.setenv("TMPDIR", "nowhere")
    with source_of(DATA, 25) as source:
        assert source.next_packet() == b"" and "temporary file in nowhere" in source.error()
