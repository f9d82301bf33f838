# SPDX-License-Identifier: GPL-3.0-or-later
"""The command gr_slm. Each subcommand is a module with add_arguments() and run()."""

import argparse
import contextlib
import os
import signal
import sys
from pathlib import Path
from typing import Optional, Sequence

from ..io.output import is_stdout
from . import ber, ccdf, demo, paper, papr, rx, tx

_INTERRUPTED = 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="gr_slm", description="Lower the PAPR of OFDM by selected mapping (SLM)."
    )
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for module in demo, ccdf, ber, paper, papr, tx, rx:
        summary = str(module.__doc__).splitlines()[0]
        name = module.__name__.rpartition(".")[2]
        command = commands.add_parser(name, help=summary, description=module.__doc__)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def main(argv: Optional[Sequence[str]] = None) -> int:
    arguments = _parser().parse_args(argv)
    # So that `kill` also removes scratch files and keeps a part received.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        # If a file goes to the standard output, the words must keep out of it.
        taken = any(isinstance(v, Path) and is_stdout(v) for v in vars(arguments).values())
        with contextlib.redirect_stdout(sys.stderr if taken else sys.stdout):
            arguments.run(arguments)
        sys.stdout.flush()
        return 0
    except KeyboardInterrupt:
        message, status = "interrupted", _INTERRUPTED
    except MemoryError:
        message, status = "out of memory; use smaller sizes", 1
    except (ValueError, OSError) as error:
        named = isinstance(error, OSError) and error.filename
        message = f"{error.filename}: {error.strerror}" if named else str(error)  # type: ignore
        status = 1
    print(f"gr_slm {arguments.command}: {message}", file=sys.stderr)
    try:
        sys.stdout.flush()
    except OSError:
        # Or Python would try again on its way out, and print a second error.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return status
