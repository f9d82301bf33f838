# SPDX-License-Identifier: GPL-3.0-or-later
"""Send a file through a radio, or into an IQ recording or a pipe."""

import argparse
import collections
import contextlib
import os
import shutil
import stat
import tempfile
import warnings
from pathlib import Path
from typing import IO, Any, Iterator, Optional, Union

import numpy as np
from tqdm import tqdm

from ..analysis import MeasuredAmplifier, read_amplifier
from ..analysis.amplifier import OVERSAMPLE
from ..io import interrupts, sigmf, soapy, streams, transfer, usrp
from ..io.byte_source import STANDARD_STREAM
from ..io.output import check_distinct, is_special
from ..io.radio import LATENCY
from ..io.recorder import recorder
from ..ofdm_txrx import ofdm_tx
from ..slm_python import file_packet_source, frame_format, predistorter
from . import results, transfer_options
from .transfer_options import Radio, tell
from .values import number, whole

OUTPUTS = ("iq",)

_MOST_ZEROS = 10**7


def _evm_db(text: str) -> Union[float, str]:
    try:
        return "auto" if text.lower() == "auto" else number(text)
    except argparse.ArgumentTypeError:
        raise argparse.ArgumentTypeError(f"'{text}' must be auto, or dB such as -25") from None


def _percent(text: str) -> float:
    return number(text.removesuffix("%"))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="what to send; - is the standard input")
    transfer_options.add_arguments(parser)
    add = parser.add_argument_group("transmitter").add_argument
    add("--code-rate", metavar="RATE",
        help="1/2, 2/3 or 3/4 sends the coded format 2, which is recommended (uncoded format 1)")
    add("--evm-db", type=_evm_db, metavar="DB",
        help="let peak cancellation add this much distortion, such as -25, for more power; "
        "auto suits the mode (none)")
    add("--backoff-db", type=number,
        help="mean power below full scale (the least at which samples are seldom limited)")
    add("--repair", type=_percent, default=0, metavar="PERCENT",
        help="add this share of repair packets, which stand in for any that are lost; "
        "25 is recommended, and makes up for a loss of 11%% (0)")
    add("--repeat", type=whole(0), nargs="?", const=0, default=1, metavar="COUNT",
        help="send the file COUNT times; 0 or no COUNT goes on until Ctrl-C (1)")
    add("--packet-size", type=whole(transfer.HEADER_LEN + 1, frame_format.max_packet_len),
        default=500, metavar="BYTES", help="with the packet's own header (500)")
    add("--tail", type=whole(0, _MOST_ZEROS), metavar="SAMPLES",
        help="zeros that end each burst, as a radio loses its last samples "
        f"({ofdm_tx.usrp_tail} on a radio or with --code-rate, else 0)")
    add("--lead", type=whole(0, _MOST_ZEROS), default=0, metavar="SAMPLES",
        help="zeros that start each burst, for a radio that is mute while it switches on (0)")
    add("--gap", type=whole(0, _MOST_ZEROS), default=0, metavar="SAMPLES",
        help="silence after each burst and its tail; a USRP then gets a time for each (0)")
    add = parser.add_argument_group(
        "predistortion", "A table holds for one gain, frequency and temperature."
    ).add_argument
    add("--amplifier", type=Path, metavar="TABLE.csv",
        help="undo the distortion in this table, such as one from gr_slm amplifier; the radio or "
        f"the recording then has {OVERSAMPLE} times --rate")
    add("--full-scale-db", type=number, metavar="DB",
        help="the table's input for a sample of magnitude 1; a table from elsewhere needs it (0)")


def run(arguments: argparse.Namespace) -> None:
    amplifier = _amplifier(arguments)
    radio = transfer_options.radio(arguments, OVERSAMPLE if amplifier else 1)
    if radio is None and arguments.repeat == 0 and not _goes_to_a_pipe(arguments.iq):
        raise ValueError("--repeat without end would fill the disk; give it a count with --iq")
    modem = _modem(arguments, radio)
    with _seekable(arguments.file) as file:
        inputs = [path for path in (arguments.file, arguments.amplifier) if path]
        check_distinct(inputs, sigmf.files_of(arguments.iq) if arguments.iq else ())
        before = _version_of(file)
        manifest = transfer.describe(file, arguments.packet_size - transfer.HEADER_LEN)
        source = transfer.packet_source(file, manifest, arguments.repeat, arguments.repair)
        packets = (manifest.pieces + source.repair_packets()) * arguments.repeat
        with results.progress_bar(packets, "packets") as bar:
            sender = _Sender(arguments, modem, amplifier, source, manifest, bar)
            if radio is None:
                sender.record()
            elif isinstance(radio, soapy.Radio):
                sender.stream(radio)
            else:
                sender.send_bursts(radio)
        if _version_of(file) != before and transfer.describe(file, manifest.piece_len) != manifest:
            raise OSError(
                f"{arguments.file} changed while it was being sent, so a receiver may find its "
                "checksum wrong; send a copy that stays as it is"
            )
    if not sender.reader_left:
        repair = source.repair_packets() * arguments.repeat
        share = f"{repair:,} of them for repair, " if repair else ""
        print(
            f"Sent {manifest.size:,} bytes in {packets:,} packets, {share}"
            f"{modem.backoff_db():.1f} dB below full scale; "
            f"{modem.limited_samples():,} samples were limited."
        )


def _amplifier(arguments: argparse.Namespace) -> Optional[MeasuredAmplifier]:
    if arguments.amplifier is None:
        if arguments.full_scale_db is not None:
            raise ValueError("--full-scale-db is for a table; give --amplifier, or leave it out")
        return None
    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always")
        amplifier = read_amplifier(arguments.amplifier)
    for doubt in doubts:
        tell(arguments, f"warning: {doubt.message}")
    return amplifier


def _version_of(file: IO[bytes]) -> tuple[int, int]:
    status = os.fstat(file.fileno())
    return status.st_size, status.st_mtime_ns


def _goes_to_a_pipe(path: Path) -> bool:
    actual = Path("/dev/stdout") if path == STANDARD_STREAM else path
    return is_special(path) and not actual.is_file() and path.suffix.lower() not in sigmf.SUFFIXES


def _tail_of(arguments: argparse.Namespace, radio: Optional[Radio]) -> int:
    tail = arguments.tail
    if tail is None:
        tail = ofdm_tx.usrp_tail if radio or arguments.code_rate else 0
    # A USRP waits out the gap between timed bursts. Anywhere else the gap is more zeros.
    return int(tail if isinstance(radio, usrp.Radio) else tail + arguments.gap)


def _modem(arguments: argparse.Namespace, radio: Optional[Radio]) -> ofdm_tx:
    return ofdm_tx(
        backoff_db=arguments.backoff_db,
        code_rate=arguments.code_rate,
        tail=_tail_of(arguments, radio),
        lead=arguments.lead,
        evm_db=arguments.evm_db,
        **transfer_options.modem_options(arguments),
    )


@contextlib.contextmanager
def _seekable(path: Path) -> Iterator[IO[bytes]]:
    """The file is read twice, so what comes from a pipe is kept in a temporary file."""
    name = "the standard input" if path == STANDARD_STREAM else path
    with open(os.dup(0) if path == STANDARD_STREAM else path, "rb") as file:
        mode = os.fstat(file.fileno()).st_mode
        if stat.S_ISCHR(mode) or stat.S_ISBLK(mode):
            raise ValueError(f"{name} is a device; send a file or a pipe")
        if stat.S_ISREG(mode) and file.tell() == 0:
            yield file
        else:
            with tempfile.TemporaryFile() as copy:
                shutil.copyfileobj(file, copy)
                copy.flush()
                yield copy


class _Sender:
    """Takes the file's packets through the modem and any predistorter, to an output."""

    def __init__(
        self,
        arguments: argparse.Namespace,
        modem: ofdm_tx,
        amplifier: Optional[MeasuredAmplifier],
        source: file_packet_source,
        manifest: transfer.Manifest,
        bar: tqdm,
    ) -> None:
        self.reader_left = False
        self._arguments, self._modem, self._bar = arguments, modem, bar
        self._source, self._manifest, self._amplifier = source, manifest, amplifier
        self._stages: list[Any] = [modem]
        self._interpolation = 1  # the output's rate over the modem's
        if amplifier:
            self._interpolation = OVERSAMPLE
            full_scale_db = amplifier.full_scale(arguments.full_scale_db)
            self._stages.append(
                predistorter(*amplifier.columns, full_scale_db, OVERSAMPLE, streams.LENGTH_KEY)
            )

    def _samples(self, more_packets: int, gap: int = 0) -> int:
        """The modem's samples for the file's own packets, and for that many more."""
        pieces = self._manifest.pieces
        full, last = (
            self._modem.burst_length(transfer.HEADER_LEN + self._manifest.length_of(piece)) + gap
            for piece in (0, pieces - 1)
        )
        return int((pieces - 1 + more_packets) * full + last)

    def _samples_per_pass(self, gap: int = 0) -> int:
        return self._samples(self._source.repair_packets(), gap)

    def record(self) -> None:
        arguments = self._arguments
        options = transfer_options.format_of(arguments).stored()
        if arguments.code_rate:
            options["code_rate"] = arguments.code_rate
        if self._amplifier:
            options["interpolation"] = self._interpolation
        rate = arguments.rate and arguments.rate * self._interpolation
        with recorder(arguments.iq, rate, arguments.freq, arguments.type, options) as append:
            offered = 0

            def write(samples: np.ndarray) -> None:
                nonlocal offered
                offered += len(samples)
                append(samples)
                self._show_progress()

            self._advise()
            if self._amplifier:
                print(f"The recording must be played at {OVERSAMPLE} times the receiver's --rate.")
            try:
                streams.drain((self._source, *self._stages), write)
            except OSError as error:
                # A receiver closes the pipe as soon as it has the file, and that is no failure.
                needed = self._samples(0) - _tail_of(arguments, None)
                whole_file = offered >= needed * self._interpolation
                if not (whole_file and isinstance(error.__cause__, BrokenPipeError)):
                    raise
                self.reader_left = True
            self._check_source()

    def stream(self, radio: soapy.Radio) -> None:
        total = self._arguments.repeat * self._samples_per_pass() * self._interpolation
        with interrupts.fatal():
            chain = radio.transmit_chain(total or None)
        self._advise(radio, chain[-1])
        radio.send((self._source, *self._stages), chain, self._show_progress)
        self._check_source()

    def send_bursts(self, radio: usrp.Radio) -> None:
        with interrupts.fatal():
            sink = radio.sink()
        gap, rate = self._arguments.gap, self._arguments.rate
        self._advise(radio, sink, gap)
        period = (self._modem.burst_length(self._arguments.packet_size) + gap) / rate
        end = 0.0  # of the last timed burst, on the USRP's clock
        starts: collections.deque[float] = collections.deque()

        def timed_packets() -> Iterator[Any]:
            nonlocal end
            start, samples = sink.get_time_now().get_real_secs() + LATENCY, 0
            end = start
            while packet := self._source.next_packet():
                starts.append(end)
                yield streams.tagged(packet, tx_time=usrp.time_tag(end))
                samples += self._modem.burst_length(len(packet)) + gap
                end = start + samples / rate

        source = streams.Source(timed_packets(), np.uint8) if gap else self._source
        late = radio.send((source, *self._stages, sink), self._show_progress,
                          self._source.sent_packets, period, (lambda: end) if gap else None, starts)
        self._check_source()
        if (left := max(0, self._source.sent_packets() - late)) < self._manifest.pieces:
            raise OSError(
                f"only {left:,} bursts left the USRP in time, and the file needs "
                f"{self._manifest.pieces:,}; raise --gap, or add --repair"
            )

    def _advise(self, radio: Optional[Radio] = None, sink: Any = None, gap: int = 0) -> None:
        if rate := self._arguments.rate:
            passes = self._arguments.repeat
            seconds = self._samples_per_pass(gap) * (passes or 1) / rate
            figure = f"{seconds:,.0f}" if seconds >= 100 else f"{seconds:.3g}"
            print(f"The air time is {figure} s{'' if passes else ' for each pass'}.")
        doubts = [radio.gain_warning(sink) if radio else None]
        if self._amplifier:
            gain = sink.get_gain(0) if radio else None
            doubts += self._amplifier.warnings(gain, self._arguments.freq)
        for doubt in filter(None, doubts):
            tell(self._arguments, f"warning: {doubt}")
        if self._arguments.code_rate is None:
            tell(
                self._arguments,
                "sending uncoded; --code-rate 1/2 is recommended, as it needs far less signal",
            )

    def _show_progress(self) -> bool:
        """Returns False, so that it can serve as the condition that ends a flowgraph."""
        self._bar.update(self._source.sent_packets() - self._bar.n)
        return False

    def _check_source(self) -> None:
        if reason := self._source.error():
            raise OSError(f"cannot send {self._arguments.file}: {reason}")
