"""Capped prices when time runs out."""

import pytest

from celearn import solve
from helpers.out_of_time import (
    no_time,  # noqa: F401
    students,
)


@pytest.mark.parametrize("grace", [0, 10**9])
@pytest.mark.usefixtures("no_time")
def test_capped_prices_overcharge_nobody_when_the_seats_are_cut_short(rng, monkeypatch, grace):
    monkeypatch.setattr("celearn.support.deadline._GRACE", grace)
    outcome = solve(students(rng, 300, 10, wins=2), "capped", time_limit=1)
    assert outcome.gap > 0
    assert all(outcome.payments[student] <= value for student, value in outcome.values.items())
