"""The `celearn` command. Results go to standard output; bad input gets status 2 and one message."""

import io
import os
import signal
import sys
import threading
import time
from collections.abc import Sequence

from celearn.cli.notes import holding_notes, printable
from celearn.cli.parser import build_parser
from celearn.cli.reproduce import reproduce
from celearn.support.clock import begin, has_stragglers, showing_progress
from celearn.support.errors import InputError


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    words, started = list(sys.argv[1:] if arguments is None else arguments), time.monotonic()
    if words[:1] == ["reproduce"] and words[1:] not in (["-h"], ["--help"]):
        return reproduce(words[1:])
    options = build_parser().parse_args(words)
    options.started = started
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    if arguments is None and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # So that a solver's process is ended too.
    status = 0
    try:
        with holding_notes(), showing_progress(options.command in ("solve", "certify")):
            from celearn.cli.commands import COMMANDS  # Late, so that --help needs no NumPy.

            begin("reading")
            report = COMMANDS[options.command](options)
        print(report, flush=True)
    except InputError as error:
        print(f"celearn: {printable(error)}", file=sys.stderr)
        status = 2
    except KeyboardInterrupt:
        status = 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 141
    if arguments is None and has_stragglers():
        sys.stderr.flush()
        os._exit(status)  # An ordinary exit would wait for the solver that was given up on.
    return status
