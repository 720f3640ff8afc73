"""Running compiled code, be it HiGHS or our loops under Numba, so that Ctrl-C and deadlines still get through.

Numba is imported only here, and only for work that repays the second it takes.
"""

import atexit
import logging
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from functools import cache
from typing import Any, TypeVar

import numpy as np

from celearn.support.deadline import NEVER, Deadline, OutOfTimeError
from noisy_markets.linear_program import LinearProgram

T = TypeVar("T")

_POLL_SECONDS = 0.05
_workers: set[threading.Thread] = set()
COMPILING = threading.Lock()
_INSTANT_ENTRIES = 5000
"""A program with fewer entries ends before anyone could want to stop it."""
_INSTANT_SIZE, _LONG_SIZE, _LOADING_SIZE = 500, 25_000, 200_000
"""Bids, for `run_compiled`. Python gets through the last in about the time that Numba takes to load."""
_interpreted: float = 0


def interruptibly(call: Callable[[], T], deadline: Deadline = NEVER, stop: Callable[[], object] | None = None) -> T:
    """Run `call` in a thread, since Python sees no signal and no deadline while it waits for compiled code.

    On Ctrl-C, or once the deadline is overdue, `stop` asks the call to end and it is left behind.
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
        while not wait([future], _POLL_SECONDS).done:
            if deadline.overdue:
                raise OutOfTimeError
        worker.join()
        return future.result()
    finally:
        if stop is not None and not future.done():
            stop()


def has_abandoned_calls() -> bool:
    """Whether a call that was left behind is still running."""
    return bool(_workers)


@atexit.register
def _await_abandoned_calls() -> None:
    """Compiled code can crash if the interpreter is taken down around it."""
    for worker in list(_workers):
        worker.join()


class TimedProgram(LinearProgram):
    """A linear program that a time limit or Ctrl-C can end. Past the deadline, `solve` raises OutOfTimeError."""

    def __init__(self, deadline: Deadline = NEVER) -> None:
        super().__init__()
        self._deadline = deadline

    def _run(self) -> None:
        if self._deadline.overdue:
            raise OutOfTimeError
        if self._highs.getNumNz() < _INSTANT_ENTRIES:
            self._highs.run()
        else:
            interruptibly(self._highs.run, self._deadline, lambda: self._highs.setOptionValue("time_limit", 0.0))


def run_compiled(function: Callable[..., T], *arguments: Any, deadline: Deadline, size: int | None = None) -> T:
    """Call `function` as machine code. OutOfTimeError means that the deadline passed before it could run.

    Calls that state a `size` run as Python, with the same result, until they have cost as much as loading Numba.
    Python sees no Ctrl-C in machine code, so each call must do only a little work, and the caller loops.
    """
    global _interpreted
    if size is not None:
        (deadline if size > _INSTANT_SIZE else deadline.with_grace).check()
        if size > _INSTANT_SIZE:
            _interpreted += size if size < _LONG_SIZE else _LOADING_SIZE
        if _interpreted < _LOADING_SIZE:
            return function(*arguments)
    kernel = _kernel(function)
    if kernel is function:
        _say_once("NUMBA_DISABLE_JIT is set, so a solver runs slowly and may overrun a time limit")
    elif not kernel.signatures:
        interruptibly(lambda: _load(kernel, arguments), deadline)
    with np.errstate(over="ignore"):  # Arithmetic on bits wraps around on purpose.
        result: T = kernel(*arguments)
    return result


@cache
def _kernel(function: Callable[..., Any]) -> Any:
    import numba

    try:
        return numba.njit(cache=True, nogil=True)(function)
    except RuntimeError:  # Neither the installation nor the user's cache folder can be written.
        return numba.njit(nogil=True)(function)


def _load(kernel: Any, arguments: tuple[Any, ...]) -> None:
    """Take the machine code from the cache, or say that it must be made."""
    import numba
    from numba.core import event

    class Announcer(event.RecordingListener):  # type: ignore[misc]
        def on_start(self, started: Any) -> None:
            if started.data["dispatcher"] is kernel:
                _say_once("compiling a solver, which takes a few seconds the first time")

    signature = tuple(map(numba.typeof, arguments))
    with COMPILING, event.install_listener("numba:compile", Announcer()):
        try:
            kernel.compile(signature)
        except Exception:  # A damaged cache file can raise nearly anything.
            kernel.recompile()  # This empties the cache.
            kernel.compile(signature)


@cache
def _say_once(note: str) -> None:
    logging.getLogger("celearn").warning(note)
