"""A call that overruns its deadline is abandoned."""

import time

import pytest

from celearn.support.deadline import Deadline, OutOfTimeError
from celearn.support.interruptible import interruptibly


def test_a_call_that_overruns_is_abandoned():
    stopped = []
    with pytest.raises(OutOfTimeError):
        interruptibly(lambda: time.sleep(0.5), Deadline(time.monotonic() - 9), lambda: stopped.append(True))
    assert stopped == [True]
