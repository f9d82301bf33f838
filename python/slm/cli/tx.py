# SPDX-License-Identifier: GPL-3.0-or-later
"""Send a file through a USRP or into an IQ recording."""

import argparse
import contextlib
import itertools
import shutil
import tempfile
import time
from pathlib import Path
from typing import IO, Any, Iterable, Iterator

import numpy as np
import pmt

from ..io import sigmf, streams, transfer
from ..io.output import check_distinct
from ..io.recorder import recorder
from ..io.usrp import Radio
from ..ofdm_txrx import ofdm_tx
from ..slm_python import frame_format
from . import results, transfer_options
from .values import number, whole

# The seconds that a USRP gets to fill its buffers before a timed start, and to empty them.
_LATENCY = 0.25


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, help="what to send")
    transfer_options.add_arguments(parser)
    add("--repeat", type=whole(0), nargs="?", const=0, default=1, metavar="COUNT",
        help="send the file COUNT times; 0 or no COUNT goes on until Ctrl-C (1)")
    add("--packet-size", type=whole(transfer.HEADER_LEN + 1, frame_format.max_packet_len),
        default=500, metavar="BYTES", help="with the packet's own header (500)")
    add("--gap", type=whole(0, 10**7), default=0, metavar="SAMPLES",
        help="silence after each burst; a USRP then gets a time for each (0)")
    add("--backoff-db", type=number, help="mean power below full scale (the highest safe one)")


def run(arguments: argparse.Namespace) -> None:
    radio = transfer_options.radio(arguments)
    if radio is None and arguments.repeat == 0:
        raise ValueError("--repeat without end would fill the disk; give it a count with --iq")
    modem = ofdm_tx(backoff_db=arguments.backoff_db, **transfer_options.modem_options(arguments))
    with _seekable(arguments.file) as file:
        check_distinct([arguments.file], sigmf.files_of(arguments.iq) if arguments.iq else ())
        manifest = transfer.describe(file, arguments.packet_size - transfer.HEADER_LEN)
        with results.progress_bar(manifest.pieces * arguments.repeat, "packets") as bar:

            def packets() -> Iterator[bytes]:
                for _ in range(arguments.repeat) if arguments.repeat else itertools.count():
                    for packet in transfer.packets(file, manifest):
                        bar.update()
                        yield packet

            if radio is None:
                _record(packets(), modem, arguments)
            else:
                _transmit(packets(), modem, radio, arguments.gap)
    print(
        f"Sent {manifest.size:,} bytes in {manifest.pieces * arguments.repeat:,} packets, "
        f"{modem.backoff_db():.1f} dB below full scale; "
        f"{modem.limited_samples():,} samples were limited."
    )


@contextlib.contextmanager
def _seekable(path: Path) -> Iterator[IO[bytes]]:
    """The file is read twice, so what comes from a pipe is kept."""
    with path.open("rb") as file:
        if path.is_file():
            yield file
        elif path.is_fifo():
            with tempfile.TemporaryFile() as copy:
                shutil.copyfileobj(file, copy)
                yield copy
        else:
            raise ValueError(f"{path} is a device; send a file or a pipe")


def _record(packets: Iterable[bytes], modem: ofdm_tx, arguments: argparse.Namespace) -> None:
    silence = np.zeros(arguments.gap, np.complex64)
    with recorder(arguments.iq, arguments.rate, arguments.freq) as append:

        def add_burst(burst: np.ndarray) -> None:
            append(burst)
            append(silence)

        source = streams.Source(map(streams.tagged, packets), np.uint8)
        streams.run((source, modem, streams.PacketSink(add_burst, np.complex64)))


def _transmit(packets: Iterable[bytes], modem: ofdm_tx, radio: Radio, gap: int) -> None:
    sink = radio.sink()
    end = 0.0

    def timed() -> Iterator[Any]:
        nonlocal end
        end = sink.get_time_now().get_real_secs() + _LATENCY
        for packet in packets:
            when = pmt.make_tuple(pmt.from_uint64(int(end)), pmt.from_double(end % 1))
            yield streams.tagged(packet, tx_time=when)
            symbols = modem.format.frame_symbols(len(packet))
            end += (symbols * (modem.fft_len + modem.cp_len) + gap) / radio.rate

    source = streams.Source(timed() if gap else map(streams.tagged, packets), np.uint8)
    streams.run((source, modem, sink))
    # Closing the device would cut off the bursts that it still holds.
    time.sleep(_LATENCY + max(0, end - sink.get_time_now().get_real_secs()) if gap else _LATENCY)
