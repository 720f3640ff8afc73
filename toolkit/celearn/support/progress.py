"""The one progress display: a line on standard error, once work has run for three seconds."""

import math
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

QUIET_SECONDS = 3.0
"""Work that ends sooner than this shows nothing."""
_REDRAW_SECONDS = 0.5
_PAUSE_GROWTH = 1.5
_LONGEST_PAUSE_SECONDS = 30.0


@dataclass
class Status:
    """What the line says: the stage of the work, and the incumbent's value and the upper bound of its search."""

    stage: str = "starting"
    best: float = math.nan
    bound: float = math.nan
    detail: str = ""

    def __str__(self) -> str:
        words = f"{self.stage}, {self.detail}" if self.detail else self.stage
        if math.isfinite(self.best):
            words += f", best {self.best:.8g}"
        if math.isfinite(self.bound):
            words += f", bound {self.bound:.8g}"
        return words


_shown: ContextVar[Status | None] = ContextVar("status", default=None)


def current_status() -> Status:
    """The status that is being shown. If none is, the caller gets a new one, which it may update to no effect."""
    status = _shown.get()
    return Status() if status is None else status


def begin(stage: str) -> None:
    """Name the stage that starts now."""
    status = current_status()
    status.stage = stage
    status.detail = ""
    status.best = math.nan
    status.bound = math.nan


@contextmanager
def showing_progress(enabled: bool = True) -> Iterator[None]:
    """Show the status while the block runs. If such blocks are nested, only the outermost has a display."""
    if not enabled or _shown.get() is not None:
        yield
        return
    status = Status()
    done = threading.Event()
    token = _shown.set(status)
    display = threading.Thread(target=_display, args=(status, done), daemon=True)
    display.start()
    try:
        yield
    finally:
        done.set()
        display.join()
        _shown.reset(token)


def _display(status: Status, done: threading.Event) -> None:
    """Show the status from the end of the quiet time until the work is `done`."""
    start = time.monotonic()

    def line() -> str:
        return f"celearn: {time.monotonic() - start:.0f} s: {status}"

    if done.wait(QUIET_SECONDS):
        return
    if sys.stderr.isatty():
        _redraw_in_terminal(line, done)
    else:
        _append_to_log(line, done)


def _redraw_in_terminal(line: Callable[[], str], done: threading.Event) -> None:
    from tqdm import tqdm  # Only now, so that quick commands do not pay for the import.

    with tqdm(desc=line(), bar_format="{desc}", leave=False, dynamic_ncols=True) as bar:
        while not done.wait(_REDRAW_SECONDS):
            bar.set_description_str(line())


def _append_to_log(line: Callable[[], str], done: threading.Event) -> None:
    """Print lines at growing intervals, so that a long run does not flood its log."""
    pause = QUIET_SECONDS
    while not done.is_set():
        print(line(), file=sys.stderr, flush=True)
        pause = min(_PAUSE_GROWTH * pause, _LONGEST_PAUSE_SECONDS)
        done.wait(pause)
