"""What a command says on standard error beside its result."""

import logging
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from celearn.support.progress import QUIET_SECONDS

_HARMLESS_SPACES = "\xa0\u3000"
"""The no-break space and the ideographic space. Names hold them, and `str.isprintable` rejects them."""


def printable(text: object) -> str:
    """Text in which the control characters that a terminal would act on are spelled out."""
    shown = []
    for char in str(text):
        if char.isprintable() or char in _HARMLESS_SPACES:
            shown.append(char)
        else:
            shown.append(char.encode("unicode_escape").decode())
    return "".join(shown)


class _Notes(logging.Handler):
    """Holds back the log's messages until `show` is called. From then on it prints each at once."""

    def __init__(self) -> None:
        super().__init__()
        self.waiting: list[str] = []
        self.holding = True

    def emit(self, record: logging.LogRecord) -> None:
        self.waiting.append(record.getMessage())
        if not self.holding:
            self.show()

    def show(self) -> None:
        self.holding = False
        waiting, self.waiting = self.waiting, []  # Swapped first, since the timer's thread calls this too.
        for note in waiting:
            print(f"celearn: {printable(note)}", file=sys.stderr, flush=True)


@contextmanager
def holding_notes() -> Iterator[None]:
    """Show how files were read once the command succeeds or runs long, and show warnings only if it succeeds.

    So if it fails quickly, only its error is printed.
    """
    notes = _Notes()
    log = logging.getLogger("celearn")
    earlier_level = log.level
    log.addHandler(notes)
    log.setLevel(logging.INFO)
    timer = threading.Timer(0.9 * QUIET_SECONDS, notes.show)  # Just before the first line of progress.
    timer.daemon = True
    timer.start()
    try:
        with warnings.catch_warnings(record=True) as caught:
            yield
        distinct_warnings = dict.fromkeys(str(warning.message) for warning in caught)
        notes.waiting += [f"note: {message}" for message in distinct_warnings]
        notes.show()
    finally:
        timer.cancel()
        log.removeHandler(notes)
        log.setLevel(earlier_level)
