"""The library's linear program, with a time limit."""

from celearn.support.deadline import NEVER, Deadline, OutOfTimeError
from celearn.support.interruptible import interruptibly
from noisy_markets.linear_program import LinearProgram

_INSTANT_ENTRIES = 5000
"""A program with fewer entries is solved before anyone could want to stop it."""


class TimedProgram(LinearProgram):
    """A linear program that Ctrl-C can end. Once the deadline's grace period is over, `solve` raises OutOfTimeError."""

    def __init__(self, deadline: Deadline = NEVER) -> None:
        super().__init__()
        self._deadline = deadline

    def _run(self) -> None:
        if self._deadline.overdue:
            raise OutOfTimeError
        if self._highs.getNumNz() < _INSTANT_ENTRIES:
            self._highs.run()
        else:
            interruptibly(self._highs.run, self._deadline, stop=lambda: self._highs.setOptionValue("time_limit", 0.0))
