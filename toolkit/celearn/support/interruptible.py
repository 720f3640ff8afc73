"""Long calls into compiled code, such as HiGHS, made so that Ctrl-C and deadlines still get through."""

import atexit
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

from celearn.support.deadline import NEVER, Deadline, OutOfTimeError

T = TypeVar("T")

_POLL_SECONDS = 0.05
_running_workers: set[threading.Thread] = set()


def interruptibly(call: Callable[[], T], deadline: Deadline = NEVER, stop: Callable[[], object] | None = None) -> T:
    """Run `call` in a thread, since Python sees no signal and no deadline while it waits for compiled code.

    On Ctrl-C, or once the deadline is overdue, the call is *abandoned*: `stop` asks it to end, and it is left to do
    so. KeyboardInterrupt or OutOfTimeError is then raised.
    """
    future: Future[T] = Future()

    def work() -> None:
        try:
            future.set_result(call())
        except Exception as error:
            future.set_exception(error)
        _running_workers.discard(worker)

    worker = threading.Thread(target=work, daemon=True)
    _running_workers.add(worker)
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
    """Whether a call that was abandoned is still running."""
    return bool(_running_workers)


@atexit.register
def _await_abandoned_calls() -> None:
    """Compiled code can crash if the interpreter shuts down while it runs."""
    for worker in list(_running_workers):
        worker.join()
