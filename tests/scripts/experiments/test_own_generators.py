"""A researcher's own value model."""

import pytest

from celearn import InputError
from helpers.studies import MODEL, runs_of


def test_any_market_above_max_value_is_refused(study):
    """Only one market in ten passes the bound, so a trial of the first would not tell."""
    plan = study("""
    def model(rng):
        return celearn.Market.from_matrix([[12.0 if rng.random() < 0.1 else 10.0]])
    """)
    assert len(runs_of(plan, markets=1)) == 2
    with pytest.raises(InputError, match=f"^config learning.{MODEL}: it drew the value 12, above its max_value of 10"):
        runs_of(plan, markets=50)
