"""The one progress display: a line on standard error, once work has run for three seconds."""

import math
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

QUIET_SECONDS = 3.0
_TERMINAL_PAUSE = 0.5
_LONGEST_PAUSE = 30.0


@dataclass
class Status:
    """The stage of the work, and the best value and the bound of its current search."""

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
    """The status on show, or one that nobody watches."""
    return _shown.get() or Status()


def begin(stage: str) -> None:
    """Name the stage that starts now."""
    status = current_status()
    status.stage, status.detail = stage, ""
    status.best = status.bound = math.nan


@contextmanager
def showing_progress(enabled: bool = True) -> Iterator[None]:
    """Show the status while the block runs. Inside another such block, the outer one does."""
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
    """A terminal gets one line that is redrawn, and a log gets lines at growing intervals."""
    start = time.monotonic()

    def line() -> str:
        return f"celearn: {time.monotonic() - start:.0f} s: {status}"

    if done.wait(QUIET_SECONDS):
        return
    if sys.stderr.isatty():
        from tqdm import tqdm  # Only now, so that quick commands do not pay for the import.

        with tqdm(desc=line(), bar_format="{desc}", leave=False, dynamic_ncols=True) as bar:
            while not done.wait(_TERMINAL_PAUSE):
                bar.set_description_str(line())
        return
    pause = QUIET_SECONDS
    while not done.is_set():
        print(line(), file=sys.stderr, flush=True)
        pause = min(1.5 * pause, _LONGEST_PAUSE)
        done.wait(pause)
