"""A call that overruns its deadline is left behind."""

import time

import pytest

from celearn.support.compiled import interruptibly
from celearn.support.deadline import Deadline, OutOfTimeError


def test_a_call_that_overruns_is_left_behind():
    stopped = []
    with pytest.raises(OutOfTimeError):
        interruptibly(lambda: time.sleep(0.5), Deadline(time.monotonic() - 9), lambda: stopped.append(True))
    assert stopped == [True]
