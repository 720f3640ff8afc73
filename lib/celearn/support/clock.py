"""Long work that behaves: it has a deadline, says what it is doing, and yields to Ctrl-C."""

import atexit
import math
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import TypeVar

from celearn.support.errors import require

T = TypeVar("T")

QUIET_SECONDS = 3.0
_GRACE = 0.5
_POLL = 0.05
_workers: set[threading.Thread] = set()


class OutOfTimeError(Exception):
    """A call was still running when its deadline was overdue."""


@dataclass(frozen=True)
class Deadline:
    """Searches stop `at` this moment. The quick steps that make a result of them may run until it is `overdue`."""

    at: float = math.inf

    @classmethod
    def after(cls, seconds: float | None) -> "Deadline":
        """The deadline for a user's time limit."""
        require(seconds is None or seconds > 0, f"the time limit must be above 0 seconds, not {seconds}")
        return cls(math.inf if seconds is None else time.monotonic() + seconds)

    def share(self, fraction: float) -> "Deadline":
        """An earlier deadline, which leaves time for later steps."""
        return Deadline(self.at - (1 - fraction) * self.left) if self.at < math.inf else self

    @property
    def left(self) -> float:
        """Seconds until the deadline, or 0."""
        return max(self.at - time.monotonic(), 0.0)

    @property
    def overdue(self) -> bool:
        """Whether the grace after the deadline is spent too."""
        return time.monotonic() > self.at + _GRACE


NEVER = Deadline()


@dataclass
class Status:
    """The stage of the work, and the best value and the bound of its current search."""

    stage: str = "starting"
    best: float = math.nan
    bound: float = math.nan

    def __str__(self) -> str:
        amounts = {"best": self.best, "bound": self.bound}
        return ", ".join([self.stage, *(f"{name} {x:.8g}" for name, x in amounts.items() if math.isfinite(x))])


_status: ContextVar[Status | None] = ContextVar("status", default=None)


def status() -> Status:
    """The status on show, or one that nobody watches."""
    return _status.get() or Status()


def begin(stage: str) -> None:
    """Name the stage that starts now."""
    vars(status()).update(vars(Status(stage)))


@contextmanager
def showing_progress(enabled: bool = True) -> Iterator[None]:
    """Once the block has run for three seconds, keep its status on standard error."""
    if not enabled or _status.get() is not None:
        yield
        return
    token, done = _status.set(Status()), threading.Event()
    ticker = threading.Thread(target=_tick, args=(status(), done), daemon=True)
    ticker.start()
    try:
        yield
    finally:
        done.set()
        ticker.join()
        _status.reset(token)


def _tick(current: Status, done: threading.Event) -> None:
    start, pause, terminal, line = time.monotonic(), QUIET_SECONDS, sys.stderr.isatty(), ""
    while not done.wait(pause):
        line = f"celearn: {time.monotonic() - start:.0f} s: {current}".ljust(len(line) * terminal)
        print(line, end="\r" if terminal else "\n", file=sys.stderr, flush=True)
        pause = 0.5 if terminal else min(1.5 * pause, 30.0)
    if terminal and line:
        print(" " * len(line), end="\r", file=sys.stderr, flush=True)


def interruptibly(call: Callable[[], T], deadline: Deadline = NEVER, stop: Callable[[], object] | None = None) -> T:
    """Run compiled code in a thread, since Python sees no signal and no deadline while it waits for such code.

    On the way out, `stop` asks a call that is still running to end.
    """
    future: Future[T] = Future()

    def work() -> None:
        try:
            future.set_result(call())
        except Exception as error:
            future.set_exception(error)
        _workers.discard(worker)

    worker = threading.Thread(target=work, daemon=True)
    _workers.add(worker)
    worker.start()
    try:
        while not wait([future], _POLL).done:
            if deadline.overdue:
                raise OutOfTimeError
        worker.join()
        return future.result()
    finally:
        if stop is not None and not future.done():
            stop()


def has_stragglers() -> bool:
    """Whether a call that was given up on is still running."""
    return bool(_workers)


@atexit.register
def _await_stragglers() -> None:
    """Compiled code can crash if the interpreter is taken down around it."""
    for worker in list(_workers):
        worker.join()
