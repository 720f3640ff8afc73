"""Time limits."""

import math
import time
from dataclasses import dataclass

from noisy_markets.errors import require

GRACE_SECONDS = 0.5
"""Seconds after the deadline in which a result may still be put together."""


class OutOfTimeError(Exception):
    """Time ran out before a step could start, or a call was still running when its deadline was overdue."""


@dataclass(frozen=True)
class Deadline:
    """Searches stop `at` this moment. The quick steps that make a result of them may run until it is `overdue`."""

    at: float = math.inf
    """A reading of `time.monotonic`."""

    @classmethod
    def after(cls, seconds: float | None) -> "Deadline":
        """The deadline for a user's time limit. None means no limit."""
        if seconds is None:
            return cls()
        require(seconds > 0, f"the time limit must be above 0 seconds, not {seconds}")
        return cls(time.monotonic() + seconds)

    def share(self, fraction: float) -> "Deadline":
        """An earlier deadline, after this fraction of the time left. The rest is for later steps."""
        return Deadline(min(self.at, time.monotonic() + fraction * self.left))

    def check(self) -> None:
        """Raise OutOfTimeError if no time is left."""
        if self.left == 0:
            raise OutOfTimeError

    @property
    def with_grace(self) -> "Deadline":
        """The deadline at the end of the grace period, for a search that is itself one of the quick steps."""
        return Deadline(self.at + GRACE_SECONDS)

    @property
    def is_set(self) -> bool:
        """Whether there is a time limit at all."""
        return self.at < math.inf

    @property
    def left(self) -> float:
        """Seconds until the deadline, or 0."""
        return max(self.at - time.monotonic(), 0.0)

    @property
    def overdue(self) -> bool:
        """Whether the grace period after the deadline is spent too."""
        return time.monotonic() > self.at + GRACE_SECONDS


NEVER = Deadline()
