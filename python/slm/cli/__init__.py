# SPDX-License-Identifier: GPL-3.0-or-later
"""The command gr_slm. Each subcommand is a module with add_arguments() and run().

A module's OUTPUTS names its arguments in which "-" is the standard output, if it has others
than the usual ones.
"""

import argparse
import contextlib
import importlib
import os
import re
import signal
import sys
from pathlib import Path
from typing import Optional, Sequence

from .. import __version__
from ..io import interrupts, streams
from ..io.byte_source import STANDARD_STREAM
from ..io.output import is_stdout

_COMMANDS = "demo", "ccdf", "ber", "amplifier", "link", "paper", "papr", "reduce", "tx", "rx"
_USUAL_OUTPUTS = "output", "csv", "json"

# The statuses with which a shell reports these signals.
_INTERRUPTED = 128 + signal.SIGINT
_PIPE_CLOSED = 128 + signal.SIGPIPE


def _parser(words: Sequence[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="gr_slm", description="Lower the PAPR of OFDM by selected mapping (SLM)."
    )
    parser.add_argument("--version", action="version", version=f"gr_slm {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    # Loading only the subcommand that runs shortens the start.
    for name in words[:1] if words and words[0] in _COMMANDS else _COMMANDS:
        module = importlib.import_module(f".{name}", __name__)
        summary = str(module.__doc__).splitlines()[0]
        command = commands.add_parser(name, help=summary, description=module.__doc__)
        module.add_arguments(command)
        outputs = (*_USUAL_OUTPUTS, *getattr(module, "OUTPUTS", ()))
        command.set_defaults(run=module.run, outputs=outputs)
    return parser


def _with_ranges_attached(words: Sequence[str]) -> list[str]:
    """argparse would take a range such as -0.3:0.1 for an option, unless it follows an "="."""
    joined: list[str] = []
    for word in words:
        if joined and re.fullmatch(r"--[\w-]+ -[\d.].*:.*", f"{joined[-1]} {word}"):
            word = f"{joined.pop()}={word}"
        joined.append(word)
    return joined


def _writes_a_file_to_stdout(arguments: argparse.Namespace) -> bool:
    return any(
        name in arguments.outputs if value == STANDARD_STREAM else is_stdout(value)
        for name, value in vars(arguments).items()
        if isinstance(value, Path)
    )


def main(argv: Optional[Sequence[str]] = None) -> int:
    words = sys.argv[1:] if argv is None else list(argv)
    message: Optional[str] = None
    try:
        try:
            arguments = _parser(words).parse_args(_with_ranges_attached(words))
        finally:
            sys.stdout.flush()  # the help, before argparse exits
        messages = sys.stderr if _writes_a_file_to_stdout(arguments) else sys.stdout
        # So that `kill` also keeps a part received.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        with interrupts.persistent(), contextlib.redirect_stdout(messages):
            arguments.run(arguments)
        sys.stdout.flush()
        status = 0
    except KeyboardInterrupt:
        message, status = "interrupted", _INTERRUPTED
    except MemoryError:
        message, status = "out of memory; use smaller sizes", 1
    except (ValueError, OSError) as error:
        if isinstance(error.__cause__ or error, BrokenPipeError):
            status = _PIPE_CLOSED
        elif isinstance(error, OSError) and error.filename:
            message, status = f"{error.filename}: {error.strerror}", 1
        else:
            message, status = str(error), 1
    if message is not None:
        print(f"{' '.join(['gr_slm', *words[:1]])}: {message}", file=sys.stderr)
    try:
        sys.stdout.flush()
    except OSError:
        # Or Python would try again on its way out, and print a second error.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    if streams.abandoned:
        os._exit(status)
    return status
