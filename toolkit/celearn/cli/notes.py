"""What a command says on standard error beside its result."""

import logging
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from celearn.support.progress import QUIET_SECONDS


def printable(text: object) -> str:
    """Text in which the control characters that a terminal would act on are spelled out."""
    shown = []
    for char in str(text):
        is_safe = char.isprintable() or char in "\xa0\u3000"
        shown.append(char if is_safe else ascii(char)[1:-1])
    return "".join(shown)


class _Notes(logging.Handler):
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
        waiting, self.waiting = self.waiting, []
        for note in waiting:
            print(f"celearn: {printable(note)}", file=sys.stderr, flush=True)


@contextmanager
def holding_notes() -> Iterator[None]:
    """Show how files were read, and warnings, once the command succeeds or runs long. A quick refusal stands alone."""
    notes = _Notes()
    log = logging.getLogger("celearn")
    level = log.level
    timer = threading.Timer(0.9 * QUIET_SECONDS, notes.show)
    log.addHandler(notes)
    log.setLevel(logging.INFO)
    timer.daemon = True
    timer.start()
    try:
        with warnings.catch_warnings(record=True) as caught:
            yield
        others = dict.fromkeys(str(w.message) for w in caught)
        notes.waiting += [f"note: {message}" for message in others]
        notes.show()
    finally:
        timer.cancel()
        log.removeHandler(notes)
        log.setLevel(level)
