"""Running the solvers' inner loops under Numba, or as plain Python where that is quicker than loading Numba.

Numba is imported only here. "Compiled code" in docs/performance.md describes what a user sees.
"""

import logging
import threading
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

import numpy as np

from celearn.support.deadline import Deadline
from celearn.support.interruptible import interruptibly

T = TypeVar("T")

INSTANT_SIZE = 500
"""A loop over no more bids than this takes no time to speak of, even as Python."""
LOADING_SIZE = 200_000
"""Python gets through loops over this many bids in about the time that Numba takes to load."""
_LONG_SIZE = 25_000
"""One loop over this many bids is enough reason to load Numba."""

COMPILING = threading.Lock()
"""It is held while a loop is compiled, or loaded from Numba's cache.

A command that succeeds waits for it before exiting, so that code whose compilation outlasted the time limit is cached.
"""

_work_so_far: float = 0
"""The work that `_runs_as_python` has counted in this process, in bids."""


def run_compiled(function: Callable[..., T], *arguments: Any, deadline: Deadline, size: int | None = None) -> T:
    """Call `function` as machine code, or as Python with the same result.

    Python sees no Ctrl-C in machine code, so each call must do only a little work, and the caller must loop.

    Args:
        function: A function that Numba can compile.
        arguments: Its arguments.
        deadline: OutOfTimeError is raised if it is overdue while the function is being compiled or loaded. With a
            `size`, the deadline is also checked before the call.
        size: How many bids the function loops over, from which `_runs_as_python` decides. With None, the function is
            always compiled.
    """
    if size is not None and _runs_as_python(size, deadline):
        return function(*arguments)

    compiled = _jitted(function)
    if compiled is function:
        _warn_once("NUMBA_DISABLE_JIT is set, so a solver runs slowly and may overrun a time limit")
    elif not compiled.signatures:  # This process has no machine code for it yet.
        interruptibly(lambda: _compile_or_load(compiled, arguments), deadline)
    with np.errstate(over="ignore"):  # Arithmetic on bits wraps around on purpose.
        result: T = compiled(*arguments)
    return result


def _runs_as_python(size: int, deadline: Deadline) -> bool:
    """Check the deadline, count the work of a loop over `size` bids, and say whether Python is still the quicker way.

    Once the count reaches LOADING_SIZE, this loop and all later ones are compiled, however short they are.
    """
    global _work_so_far
    if size <= INSTANT_SIZE:  # It counts as no work, and may still start in the grace period.
        deadline.with_grace.check()
    else:
        deadline.check()
        _work_so_far += size if size < _LONG_SIZE else LOADING_SIZE
    return _work_so_far < LOADING_SIZE


@cache
def _jitted(function: Callable[..., Any]) -> Any:
    """Numba's wrapper of a function, which is not yet compiled."""
    import numba

    try:
        return numba.njit(cache=True, nogil=True)(function)
    except RuntimeError:  # Neither the installation nor the user's cache folder can be written.
        return numba.njit(nogil=True)(function)


def _compile_or_load(jitted: Any, arguments: tuple[Any, ...]) -> None:
    """Load the machine code for these arguments from Numba's cache, or else compile it and tell the user so."""
    import numba
    from numba.core import event

    class Announcer(event.RecordingListener):  # type: ignore[misc]
        def on_start(self, started: Any) -> None:
            if started.data["dispatcher"] is jitted:
                _warn_once("compiling a solver, which takes a few seconds the first time")

    signature = tuple(map(numba.typeof, arguments))
    with COMPILING, event.install_listener("numba:compile", Announcer()):
        try:
            jitted.compile(signature)
        except Exception:  # A damaged cache file can raise nearly anything.
            jitted.recompile()  # This empties the cache.
            jitted.compile(signature)


@cache
def _warn_once(message: str) -> None:
    logging.getLogger("celearn").warning(message)
