"""The `celearn` command. Results go to standard output; bad input gets status 2 and one message.

Each command has a module of its own, whose `run` takes the parsed options and returns the text to print. Here, whatever
needs NumPy is imported inside a function, so that `--help` is instant.
"""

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

_SUCCESS = 0
_SOLVER_FAILED = 1
_BAD_INPUT = 2
_INTERRUPTED = 130
_BROKEN_PIPE = 141
"""The last two are what a shell reports for a process that SIGINT or SIGPIPE ended."""

_HINT_ON_RANKS = "pass --lower-is-better if the lowest is best, or else --higher-is-better"
"""What `formats.assembly.direction` advises when the numbers look like ranks or costs."""
_SIMULATE_HINT_ON_RANKS = "simulate takes no ranks or costs, so use solve, or pass --higher-is-better for values"


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status.

    Without `arguments`, the command is the whole process: it reads `sys.argv`, handles signals, and may exit by itself.
    """
    started = time.monotonic()
    is_whole_process = arguments is None
    words = list(sys.argv[1:] if arguments is None else arguments)
    options = parse(words)
    options.words = words
    options.started = started
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # A name may have letters that the terminal lacks.
    if is_whole_process:
        _install_handlers()
    status = _run(options)
    if is_whole_process:
        _exit_if_a_solver_still_runs(status)
    return status


def _install_handlers() -> None:
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, signal.default_int_handler)  # As for Ctrl-C, so a solver's process is ended too.
    sys.unraisablehook = _report_unraisable


def _report_unraisable(failure: "sys.UnraisableHookArgs") -> None:
    """On a full disk, openpyxl's temporary file fails once more when it is collected. The user has been told."""
    if not isinstance(failure.exc_value, OSError):
        sys.__unraisablehook__(failure)


def _exit_if_a_solver_still_runs(status: int) -> None:
    """An ordinary exit would wait for the thread of a solver that the time limit gave up on."""
    from celearn.support.compiled import COMPILING
    from celearn.support.interruptible import has_abandoned_calls

    if not has_abandoned_calls():
        return
    if status == _SUCCESS:  # Let Numba finish and cache its code, or every run with a short limit would compile again.
        with suppress(KeyboardInterrupt):
            COMPILING.acquire()  # It is never released, as the process exits next.
    sys.stderr.flush()
    os._exit(status)


def _run(options: Namespace) -> int:
    """Print what the command returns, or the one message of its failure, and return the exit status."""
    try:
        with holding_notes(), showing_progress():
            begin("reading")
            text = _run_command(options)
        return _print(text)
    except InputError as error:
        print(_error_message(error, options), file=sys.stderr)
        return _BAD_INPUT
    except ArithmeticError as error:
        print(f"celearn: {error}; try another --solver or --prices", file=sys.stderr)
        return _SOLVER_FAILED
    except KeyboardInterrupt:
        return _INTERRUPTED


def _run_command(options: Namespace) -> str:
    if options.command == "reproduce":
        reproduce.run(options)  # This never returns.
    if options.command == "examples":
        return examples.run(options)
    if options.command == "show":
        from celearn.cli import show  # Imported apart from the other commands, which need no pandas.

        return show.run(options)
    from celearn.cli import certify, generate, simulate, solve

    commands = {"solve": solve.run, "certify": certify.run, "generate": generate.run, "simulate": simulate.run}
    return commands[options.command](options)


def _error_message(error: InputError, options: Namespace) -> str:
    """One line, unless a file is unclear. Then each doubt gets a line, and the last is a command that settles them."""
    from celearn.formats.questions import Refusal, flag_words

    if not isinstance(error, Refusal):
        return f"celearn: {printable(error)}"
    lines = [f"celearn: {printable(line)}" for line in error.listing]
    if options.command == "simulate" and "lower_is_better" in error.answers:
        # simulate has no such flag. So reword the hint, and drop the last line, which introduces the command.
        return "\n".join(lines[:-1]).replace(_HINT_ON_RANKS, _SIMULATE_HINT_ON_RANKS)
    if error.answers:
        lines.append(printable(_command_with(options.words, flag_words(error.answers))))
    return "\n".join(lines)


def _command_with(words: list[str], flags: list[str]) -> str:
    """The command line with some more flags, which must come before any `--`."""
    end = words.index("--") if "--" in words else len(words)
    return shlex.join(["celearn", *words[:end], *flags, *words[end:]])


def _print(text: str) -> int:
    """Print to standard output, which may be a closed pipe or a full disk, and return the exit status."""
    try:
        print(text, flush=True)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Or the flush at exit would fail again.
        if isinstance(error, BrokenPipeError):
            return _BROKEN_PIPE
        raise InputError(f"standard output: cannot write it ({error.strerror}); check its space") from error
    return _SUCCESS
