"""The `celearn` command. Results go to standard output; bad input gets status 2 and one message."""

import io
import os
import sys
import warnings
from collections.abc import Sequence

from celearn.cli.parser import build_parser
from celearn.cli.reproduce import reproduce
from celearn.support.errors import InputError


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    if words[:1] == ["reproduce"] and words[1:] not in (["-h"], ["--help"]):
        return reproduce(words[1:])
    options = build_parser().parse_args(words)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        from celearn.cli.commands import COMMANDS  # Late, so that --help needs no NumPy.

        with warnings.catch_warnings(record=True) as notes:
            report = COMMANDS[options.command](options)
        for note in notes:
            print(f"celearn: note: {note.message}", file=sys.stderr)
        print(report, flush=True)
    except InputError as error:
        print(f"celearn: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    return 0
