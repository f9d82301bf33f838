# SPDX-License-Identifier: GPL-3.0-or-later
"""Receive a file from gr_slm tx through a USRP or out of an IQ recording.

The output appears only when the whole file has checked out. Otherwise the part that has
come is kept as FILE.partial, with zeros in its gaps, in place of any earlier one.
"""

import argparse
import sys
import time
from typing import Any

import numpy as np

from ..io import streams
from ..io.output import Output, check_distinct
from ..io.recording import open_recording
from ..io.transfer import Assembler
from ..ofdm_txrx import ofdm_rx
from . import results, transfer_options
from .values import file_name, whole

_MOST_RUNS_SHOWN = 40


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("-o", "--output", type=file_name, required=True, metavar="FILE", help="where it goes")
    transfer_options.add_arguments(parser)
    add("--type", help="of a raw recording: cf32, ci16, ci8, cu8... (by extension, else cf32)")
    add("--timeout", type=whole(0), default=30, metavar="SECONDS",
        help="give up when a USRP brings no packet for this long; 0 never does (30)")


def run(arguments: argparse.Namespace) -> None:
    modem = ofdm_rx(**transfer_options.modem_options(arguments))
    with Output(arguments.output) as output:
        source = _source(arguments)
        assembler = Assembler(output)
        try:
            _listen(source, modem, assembler, 0 if arguments.iq else arguments.timeout)
        except KeyboardInterrupt:
            print(f"gr_slm rx: {_salvage(assembler, modem, output)}", file=sys.stderr)
            raise
        if assembler.manifest is None or not assembler.checks_out():
            raise ValueError(_salvage(assembler, modem, output))
        output.commit()
    print(
        f"Received {assembler.manifest.size:,} bytes in {len(assembler.pieces):,} packets "
        f"as {arguments.output}; {modem.failed_packets():,} bursts had errors."
    )


def _source(arguments: argparse.Namespace) -> Any:
    if radio := transfer_options.radio(arguments):
        return radio.source()
    recording = open_recording(arguments.iq, arguments.type)
    check_distinct(recording.files, [arguments.output])
    if damage := recording.damage():
        print(f"gr_slm rx: {damage}; reading what there is", file=sys.stderr)
    return streams.Source(((chunk, {}) for chunk in recording.chunks()), np.complex64)


def _listen(source: Any, modem: ofdm_rx, assembler: Assembler, timeout: float) -> None:
    last_heard = time.monotonic()

    def receive(packet: np.ndarray) -> None:
        nonlocal last_heard
        foreign = assembler.foreign_packets
        assembler.add(packet.tobytes())
        if assembler.foreign_packets == foreign:
            last_heard = time.monotonic()

    with results.progress_bar(0, "packets") as bar:

        def finished() -> bool:
            bar.total = assembler.manifest.pieces if assembler.manifest else None
            bar.update(len(assembler.pieces) - bar.n)
            return assembler.complete() or 0 < timeout < time.monotonic() - last_heard

        streams.run((source, modem, streams.PacketSink(receive, np.uint8)), finished)


def _salvage(assembler: Assembler, modem: ofdm_rx, output: Output) -> str:
    """Keeps the part that has come, and says what is wrong with it."""
    foreign = assembler.foreign_packets
    others = f"; {foreign:,} packets were of something else" if foreign else ""
    if assembler.manifest is None:
        return (
            f"no packet of a file came ({modem.failed_packets():,} bursts had errors{others}); "
            "check the signal, a recording's --type, and that both ends have the same "
            "format options"
        )
    kept = output.keep_as(".partial")
    if assembler.complete():
        return f"all packets came, but the file's checksum is wrong; it is kept as {kept}"
    gaps = assembler.missing()
    runs = [f"{gap[0]}-{gap[-1]}" if len(gap) > 1 else f"{gap[0]}" for gap in gaps]
    if len(runs) > _MOST_RUNS_SHOWN:
        runs[_MOST_RUNS_SHOWN:] = [f"and {len(runs) - _MOST_RUNS_SHOWN:,} more runs"]
    return (
        f"{sum(map(len, gaps)):,} of {assembler.manifest.pieces:,} packets are missing "
        f"(counting from 0, {assembler.manifest.piece_len} bytes each): {', '.join(runs)}"
        f"{others}. The rest is kept as {kept}"
    )
