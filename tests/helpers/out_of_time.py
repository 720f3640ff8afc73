"""A clock that leaves no time, and a market that needs some."""

import itertools
from types import SimpleNamespace

import pytest

from celearn import (
    Market,
)


@pytest.fixture
def no_time(monkeypatch):
    """Each reading of the clock is a minute after the last."""
    monkeypatch.setattr("celearn.support.deadline.time", SimpleNamespace(monotonic=itertools.count(0, 60).__next__))


def students(rng, count, courses, **terms):
    """Everyone fits, since each lists the course whose turn it is, but taking the best seats in turn strands some."""
    bids = [
        (student, {course}, float(rng.integers(1, 100)))
        for student in range(count)
        for course in {student % courses, *rng.integers(courses, size=2).tolist()}
    ]
    return Market.from_bids(bids, supply=dict.fromkeys(range(courses), count // courses), **terms)
