"""The `celearn` command. Results go to standard output; bad input gets status 2 and one message."""

import io
import os
import shlex
import signal
import sys
import threading
import time
from argparse import Namespace
from collections.abc import Sequence
from contextlib import suppress

from celearn.cli import examples, reproduce
from celearn.cli.notes import holding_notes, printable
from celearn.cli.parser import parse
from celearn.support.progress import begin, showing_progress
from noisy_markets.errors import InputError


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status. Without `arguments`, it is the whole process."""
    started = time.monotonic()
    is_whole_process = arguments is None
    words = list(sys.argv[1:] if arguments is None else arguments)
    options = parse(words)
    options.words = words
    options.started = started
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    if is_whole_process and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # So that a solver's process is ended too.
    if is_whole_process:
        sys.unraisablehook = _report_unraisable
    status = _run(options)
    from celearn.support.compiled import COMPILING, has_abandoned_calls  # Late, so that --help needs no NumPy.

    if is_whole_process and has_abandoned_calls():
        if status == 0:  # Let a compile reach the cache, or every run with a short limit would start it again.
            with suppress(KeyboardInterrupt):
                COMPILING.acquire()
        sys.stderr.flush()
        os._exit(status)  # An ordinary exit would wait for the solver that was given up on.
    return status


def _report_unraisable(failure: "sys.UnraisableHookArgs") -> None:
    """On a full disk, openpyxl's temporary file fails once more when it is collected. The user has been told."""
    if not isinstance(failure.exc_value, OSError):
        sys.__unraisablehook__(failure)


def _report(options: Namespace) -> str:
    """Run the command, and return what to print. Imports are late, so that --help needs no NumPy."""
    if options.command == "reproduce":
        reproduce.run(options)
    if options.command == "examples":
        return examples.run(options)
    if options.command == "show":
        from celearn.cli import show  # Apart from the others, which need no pandas.

        return show.run(options)
    from celearn.cli import certify, generate, simulate, solve

    commands = {"solve": solve, "certify": certify, "generate": generate, "simulate": simulate}
    return str(commands[options.command].run(options))


def _run(options: Namespace) -> int:
    """Print what the command returns, or the one message of its failure, and return the exit status."""
    try:
        with holding_notes(), showing_progress():
            begin("reading")
            report = _report(options)
        return _print(report)
    except InputError as error:
        print(_message(error, options), file=sys.stderr)
        return 2
    except ArithmeticError as error:
        print(f"celearn: {error}; try another --solver or --prices", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130


def _message(error: InputError, options: Namespace) -> str:
    """A reader's refusal has a line for each question, and ends in the command with its answers."""
    from celearn.formats.questions import Refusal, flag_words  # Late, so that --help needs no NumPy.

    if not isinstance(error, Refusal):
        return f"celearn: {printable(error)}"
    lines = [f"celearn: {printable(line)}" for line in error.listing]
    if "lower_is_better" in error.answers and options.command == "simulate":  # It has no such flag.
        return "\n".join(lines[:-1])
    if error.answers:
        end = options.words.index("--") if "--" in options.words else len(options.words)
        words = ["celearn", *options.words[:end], *flag_words(error.answers), *options.words[end:]]
        lines.append(printable(shlex.join(words)))
    return "\n".join(lines)


def _print(report: str) -> int:
    try:
        print(report, flush=True)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Or the flush at exit would fail again.
        if isinstance(error, BrokenPipeError):
            return 141
        raise InputError(f"standard output: cannot write it ({error.strerror}); check its space") from error
    return 0
