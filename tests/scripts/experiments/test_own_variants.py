"""A researcher's bound and price rule, and how their faults are found."""

import numpy as np
import pytest

from celearn import InputError
from experiments.backends import backend
from experiments.own_variants import BoundChecks, OwnBound, own_price_rule
from noisy_markets.markets import Market, from_valuations
from noisy_markets.welfare import solver_for


@pytest.mark.parametrize(
    ("make", "name", "message"),
    [
        (OwnBound, "short", "a number for each of the 4 positions"),
        (OwnBound, "unknown", "no NaN"),
        (OwnBound, "broken", r"mine.py, line \d+: ZeroDivisionError"),
        (own_price_rule, "short", "an array of 4 prices"),
        (own_price_rule, "unknown", "each finite"),
        (own_price_rule, "negative", "from 0 up"),
    ],
)
def test_a_faulty_function_is_named(mine, make, name, message):
    with pytest.raises(InputError, match=f"^config entry: .*{message}"):
        make(mine(name))(Market.from_matrix([[1, 2, 3, 4]]), np.arange(4))


@pytest.mark.parametrize("needs_toolkit", [False, True])
@pytest.mark.parametrize(("shift", "failures"), [(0, 0), (-1e-9, 0), (5, 0), (-0.01, 1)])
def test_a_bound_that_is_too_low_for_a_single_pair_is_found(mine, tmp_path, rng, needs_toolkit, shift, failures):
    bundles = [(0,), (1,), (2,), (0, 1), (1, 2), (0, 1, 2)]
    market = from_valuations([dict(zip(bundles, rng.uniform(0, 10, 6), strict=True)) for _ in range(3)])
    bounds = solver_for(market).submarkets(np.arange(18)) + shift * (np.arange(18) == 7)
    (tmp_path / "mine.py").write_text(f"def listed(market, positions): return {bounds.tolist()}")
    bound = OwnBound(mine("listed"), backend(needs_toolkit).solver_for)
    bound(market, np.arange(18))
    assert bound.take_checks().failures == failures
    assert bound.take_checks() == BoundChecks(failures=0, seconds=0)
