# SPDX-License-Identifier: GPL-3.0-or-later
"""Receive a file from gr_slm tx through a radio, or out of an IQ recording or a pipe.

The output appears only when the whole file has checked out. Until then the part that has
come is kept as FILE.partial, with zeros in its gaps, and a later run carries on from it.
"""

import argparse
import functools
import math
from pathlib import Path
from typing import Any, Optional

import numpy as np
from gnuradio import gr

from ..io import interrupts, streams
from ..io.byte_source import STANDARD_STREAM
from ..io.listener import Branch, Listener
from ..io.output import Output, check_distinct
from ..io.partial import Partial
from ..io.radio import OverflowCounter
from ..io.recording import Recording, open_recording
from ..io.watchdog import RadioFailure
from . import results, transfer_options
from .transfer_options import Radio, tell
from .values import file_name, whole

_MOST_RUNS_SHOWN = 40


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("-o", "--output", type=file_name, required=True, metavar="FILE",
        help="where the file goes; - is the standard output")
    transfer_options.add_arguments(parser)
    add("--channel", type=whole(0), help="which one to read, from 0, if a recording has several")
    add("--timeout", type=whole(0), default=30, metavar="SECONDS",
        help="give up when a radio or a pipe brings no packet for this long; 0 never does (30)")


def run(arguments: argparse.Namespace) -> None:
    radio = transfer_options.radio(arguments)
    say = functools.partial(tell, arguments)
    with interrupts.fatal():
        chain = radio.receive_chain() if radio else []
    with Output(arguments.output) as output, Partial(output, say) as partial:
        recording = None if radio else _open(arguments)
        options = transfer_options.format_of(arguments, recording.options if recording else None)
        listener = Listener(options.modem_options(), output, partial)
        chain = chain or [_source_of(recording)]
        try:
            _listen(arguments, listener, chain, recording, radio)
        except KeyboardInterrupt:
            tell(arguments, _salvage(listener.branch, partial))
            raise
        except RadioFailure as error:
            if listener.branch.assembler.manifest is None:
                raise
            raise OSError(f"{error}; {_salvage(listener.branch, partial)}") from error
        modem, assembler, _ = listener.branch
        manifest = assembler.manifest
        if manifest is None or not assembler.checks_out():
            if recording and _is_checked_late(recording) and getattr(chain[0], "ended", True):
                _report_damage(arguments, recording)
            raise ValueError(_salvage(listener.branch, partial))
        output.commit()
        partial.forget()
    restored = f", {assembler.restored:,} of them restored," if assembler.restored else ""
    print(
        f"Received {manifest.size:,} bytes in {assembler.piece_count:,} packets{restored} "
        f"as {arguments.output}; {modem.failed_packets():,} bursts had errors. "
        f"The last burst had an SNR of {modem.snr_db():.1f} dB."
    )


def _open(arguments: argparse.Namespace) -> Recording:
    # Opening a pipe waits for its writer, and for the first bytes, which tell the kind of file.
    path = Path("/dev/stdin") if arguments.iq == STANDARD_STREAM else arguments.iq
    timeout = arguments.timeout if path.is_fifo() or path.is_socket() else 0
    silence = ValueError(
        f"no packet of a file came through the pipe in {timeout} s; "
        "check the program that writes to it, or raise --timeout"
    )
    with interrupts.time_limit(timeout, silence):
        recording = open_recording(arguments.iq, arguments.type, arguments.channel)
    check_distinct(recording.files, [arguments.output])
    if factor := (recording.options or {}).get("interpolation"):
        raise ValueError(
            f"{arguments.iq} is predistorted for an amplifier, at {factor} times the modem's rate; "
            "play it through that amplifier, or record it without --amplifier"
        )
    for warning in recording.warnings:
        tell(arguments, f"warning: {warning}")
    if not _is_checked_late(recording):
        _report_damage(arguments, recording)
    return recording


def _is_checked_late(recording: Recording) -> bool:
    """A pipe can be judged only at its end, and a recording's checksum takes long to compute.

    The file has a checksum of its own, so these are looked at only to explain a failure.
    """
    return recording.is_pipe or bool(recording.metadata and recording.metadata.sha512)


def _report_damage(arguments: argparse.Namespace, recording: Recording) -> None:
    if damage := recording.damage():
        tell(arguments, f"warning: {damage}")


def _source_of(recording: Any) -> Any:
    if recording.is_pipe:
        source: Any = streams.PipeSource(recording.chunks())
    else:
        chunks = recording.chunks(streams.LARGE_BUFFER // 2)
        source = streams.Source(((chunk, {}) for chunk in chunks), np.complex64)
    source.set_min_output_buffer(0, streams.LARGE_BUFFER)
    return source


def _listen(
    arguments: argparse.Namespace,
    listener: Listener,
    chain: list[Any],
    recording: Optional[Recording],
    radio: Optional[Radio],
) -> None:
    flowgraph, overflows = gr.top_block(), OverflowCounter()
    if recording is None:
        flowgraph.connect(chain[0], overflows.block)
    timeout = arguments.timeout if recording is None or recording.is_pipe else 0

    with results.progress_bar(0, "packets") as bar:
        bar.miniters = 0  # so that the figures also change while no packet comes

        def show() -> None:
            modem, assembler, _ = listener.branch
            figures = [f"{modem.failed_packets():,} bad bursts"]
            if math.isfinite(snr_db := modem.snr_db()):
                figures.insert(0, f"SNR {snr_db:.1f} dB")
            if count := overflows.count():
                figures.append(f"{count:,} overflows")
            bar.set_postfix_str(", ".join(figures), refresh=False)
            bar.total = assembler.manifest.pieces if assembler.manifest else None
            pieces = assembler.piece_count + assembler.repair_count
            bar.update(min(pieces, bar.total or 0) - bar.n)

        try:
            listener.run(chain, flowgraph, timeout, show, radio)
        finally:
            bar.close()
            if count := overflows.count():
                tell(
                    arguments,
                    f"warning: the radio had {count:,} overflow{'s' * (count > 1)}, in which it "
                    "lost samples because this computer did not keep up; lower --rate",
                )
            if listener.branch.swapped:
                tell(arguments, "the signal has I and Q swapped, so they were swapped back")


def _salvage(branch: Branch, partial: Partial) -> str:
    """Says what is wrong with the part that has come, and where it is."""
    modem, assembler, _ = branch
    manifest, foreign = assembler.manifest, assembler.foreign_packets
    others = f"; {foreign:,} packets were of something else" if foreign else ""
    if manifest is None:
        return (
            f"no packet of a file came ({modem.failed_packets():,} bursts had errors{others}); "
            "check the signal, a recording's --type, and that both ends have the same "
            "format options"
        )
    kept = partial.path
    if not partial.is_in_place():
        return (
            f"{kept} or its record was removed or replaced during the reception, so the "
            f"{assembler.piece_count:,} of {manifest.pieces:,} packets that came cannot be kept"
        )
    if assembler.checks_out():
        return f"the whole file had come; it is kept as {kept}"
    if assembler.complete() and partial.is_damaged():
        return f"all packets came, but {kept} has been damaged; the same command mends it"
    if assembler.complete():
        partial.forget()  # There is no telling which piece is wrong, so the next run starts afresh.
        return f"all packets came, but the file's checksum is wrong; it is kept as {kept}"
    if assembler.sink.has_enough():
        return f"enough packets had come; a run that hears one more finishes {kept}"
    gaps = assembler.missing(_MOST_RUNS_SHOWN + 1)
    runs = [f"{gap[0]}-{gap[-1]}" if len(gap) > 1 else f"{gap[0]}" for gap in gaps]
    if len(runs) > _MOST_RUNS_SHOWN:
        runs[_MOST_RUNS_SHOWN:] = ["and more"]
    return (
        f"{manifest.pieces - assembler.piece_count:,} of {manifest.pieces:,} packets are missing "
        f"(counting from 0, {manifest.piece_len} bytes each): {', '.join(runs)}"
        f"{others}. The rest is kept as {kept}, and the same command carries on from it"
    )
