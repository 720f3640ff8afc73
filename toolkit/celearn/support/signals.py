"""Cleanup that runs even if a signal ends the process, such as one from a scheduler or a closed terminal."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_ENDING_SIGNALS = ("SIGTERM", "SIGHUP", "SIGQUIT", "SIGUSR1", "SIGUSR2", "SIGXCPU", "SIGBREAK")
"""Each system has only some of these. Python already turns Ctrl-C into an exception."""


@contextmanager
def ending_with(last_step: Callable[[], None]) -> Iterator[None]:
    """Call `last_step` however the block ends.

    A signal that would end the process leaves the block instead, and is raised again after `last_step`. Signals that
    the program ignores or handles itself are left alone.
    """
    received: list[int] = []
    is_in_block = True

    def leave_block(number: int, _frame: object) -> None:
        received.append(number)
        if is_in_block:  # After the block, these signals wait until the last step is done.
            raise SystemExit(128 + number)  # A shell reports this status for a process that the signal ended.

    is_main_thread = threading.current_thread() is threading.main_thread()
    caught = _fatal_signals() if is_main_thread else []  # Python lets only the main thread catch signals.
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
    """The ending signals of this system that still have their default action."""
    known = [number for number in signal.Signals if number.name in _ENDING_SIGNALS]
    return [number for number in known if signal.getsignal(number) == signal.SIG_DFL]
