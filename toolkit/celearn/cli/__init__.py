"""The `celearn` command. Results go to standard output; bad input gets status 2 and one message."""

import io
import os
import runpy
import signal
import sys
import threading
import time
from argparse import Namespace
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

from celearn.cli.notes import holding_notes, printable
from celearn.cli.parser import WORKFLOW_COMMANDS, build_parser
from celearn.support.progress import begin, showing_progress
from noisy_markets.errors import InputError


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status. Without `arguments`, it is the whole process."""
    started = time.monotonic()
    is_whole_process = arguments is None
    words = list(sys.argv[1:] if arguments is None else arguments)
    if words and words[0] in WORKFLOW_COMMANDS:
        package = Path(__file__).resolve().parents[1]
        workflow = package / "packaged" if (package / "packaged").is_dir() else package.parents[1]
        return int(runpy.run_path(str(workflow / "scripts" / "commands" / f"{words[0]}.py"))["main"](words[1:]))
    options = build_parser().parse_args(words)
    options.started = started
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    if is_whole_process and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # So that a solver's process is ended too.
    status = run_command(_market_command, options)
    from celearn.support.compiled import COMPILING, has_abandoned_calls  # Late, so that --help needs no NumPy.

    if is_whole_process and has_abandoned_calls():
        if status == 0:  # Let a compile reach the cache, or every run with a short limit would start it again.
            with suppress(KeyboardInterrupt):
                COMPILING.acquire()
        sys.stderr.flush()
        os._exit(status)  # An ordinary exit would wait for the solver that was given up on.
    return status


def _market_command(options: Namespace) -> str:
    from celearn.cli import certify, generate, simulate, solve  # Late, so that --help needs no NumPy.

    commands = {"solve": solve, "certify": certify, "generate": generate, "simulate": simulate}
    return str(commands[options.command].run(options))


def run_command(run: Callable[[Namespace], str], options: Namespace) -> int:
    """Print what `run` returns, or the one message of its failure, and return the exit status."""
    try:
        with holding_notes(), showing_progress():
            begin("reading")
            report = run(options)
        return _print(report)
    except InputError as error:
        print(f"celearn: {printable(error)}", file=sys.stderr)
        return 2
    except ArithmeticError as error:
        print(f"celearn: {error}; try another --solver or --prices", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130


def _print(report: str) -> int:
    try:
        print(report, flush=True)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Or the flush at exit would fail again.
        if isinstance(error, BrokenPipeError):
            return 141
        raise InputError(f"standard output: cannot write it ({error.strerror}); check its space") from error
    return 0
