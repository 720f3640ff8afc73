"""What a command says on standard error beside its result."""

import logging
import sys
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from celearn.support.clock import QUIET_SECONDS


def printable(text: object) -> str:
    """Text without the control characters that a terminal would act on."""
    return "".join(char if char.isprintable() or char in "\xa0\u3000" else ascii(char)[1:-1] for char in str(text))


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
        self.holding, waiting, self.waiting = False, self.waiting, []
        for note in waiting:
            print(f"celearn: {printable(note)}", file=sys.stderr, flush=True)


@contextmanager
def holding_notes() -> Iterator[None]:
    """Show how files were read, and warnings, once the command succeeds or runs long. A quick refusal stands alone."""
    notes, log = _Notes(), logging.getLogger("celearn")
    timer, level = threading.Timer(0.9 * QUIET_SECONDS, notes.show), log.level
    log.addHandler(notes)
    log.setLevel(logging.INFO)
    timer.daemon = True
    timer.start()
    try:
        with warnings.catch_warnings(record=True) as caught:
            yield
        # A reader's doubts are in its line already.
        others = dict.fromkeys(str(w.message) for w in caught if w.category.__name__ != "ReadingWarning")
        notes.waiting += [f"note: {message}" for message in others]
        notes.show()
    finally:
        timer.cancel()
        log.removeHandler(notes)
        log.setLevel(level)
