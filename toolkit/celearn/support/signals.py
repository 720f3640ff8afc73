"""A last step that is taken even if the process is told to end, as a scheduler or a closed terminal tells it."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_ENDING_SIGNALS = ("SIGTERM", "SIGHUP", "SIGQUIT", "SIGUSR1", "SIGUSR2", "SIGXCPU", "SIGBREAK")
"""Each system has only some of these. Python already turns Ctrl-C into an exception."""


@contextmanager
def ending_with(last_step: Callable[[], None]) -> Iterator[None]:
    """Call `last_step` however the block ends. After a signal that would have ended the process, it then does.

    Signals that the program ignores or handles stay its own. Python lets only the main thread catch any.
    """
    received: list[int] = []
    is_in_block = True

    def leave_block(number: int, _frame: object) -> None:
        received.append(number)
        if is_in_block:
            raise SystemExit(128 + number)

    caught = _fatal_signals() if threading.current_thread() is threading.main_thread() else []
    try:
        for number in caught:
            signal.signal(number, leave_block)
        yield
    finally:
        is_in_block = False
        try:
            last_step()
        finally:
            for number in caught:
                signal.signal(number, signal.SIG_DFL)
        if received:
            signal.raise_signal(received[0])


def _fatal_signals() -> list[signal.Signals]:
    known = [number for number in signal.Signals if number.name in _ENDING_SIGNALS]
    return [number for number in known if signal.getsignal(number) == signal.SIG_DFL]
