"""Running plain loops under Numba. It is imported only here, and only for work that repays the second it takes."""

import logging
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

from celearn.support.deadline import NEVER, Deadline
from celearn.support.interrupts import interruptibly

T = TypeVar("T")


def run_compiled(function: Callable[..., T], *arguments: Any, deadline: Deadline = NEVER) -> T:
    """Call `function` as machine code. OutOfTimeError means that the deadline passed while it was being compiled.

    Python sees no Ctrl-C during the call, so each call must do only a little work, and the caller loops.
    """
    kernel = _kernel(function)
    if not kernel.signatures:
        interruptibly(lambda: _load(kernel, arguments), deadline)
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

    class Announcer(event.Listener):  # type: ignore[misc]
        def on_start(self, started: Any) -> None:
            if started.data["dispatcher"] is kernel:
                _say_once("compiling a solver, which takes a few seconds the first time")

        def on_end(self, ended: Any) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        kernel.compile(tuple(map(numba.typeof, arguments)))


@cache
def _say_once(note: str) -> None:
    logging.getLogger("celearn").warning(note)
