"""An assignment and its prices, against enumeration."""

import itertools
from collections import Counter

import pytest

from celearn import check_equilibrium, solve
from helpers.placings import placing


def placements(values, supply):
    people = sorted({person for person, _ in values})
    for chosen in itertools.product(*([None, *(pair for pair in values if pair[0] == person)] for person in people)):
        pairs = list(filter(None, chosen))
        if all(count <= supply.get(good, 1) for good, count in Counter(good for _, good in pairs).items()):
            yield len(pairs), sum(values[pair] for pair in pairs)


@pytest.mark.parametrize("sign", [1, -1])
def test_as_many_as_possible_are_placed_and_no_constant_shows(sign):
    for seed, rule in zip(range(60), itertools.cycle(["balanced", "min", "bundle"])):
        values, supply, market = placing(seed, place_all=True, lower_is_better=sign < 0)
        outcome = solve(market, rule)
        count, worth = max((count, sign * worth) for count, worth in placements(values, supply))
        assert (len(outcome.allocation) - len(outcome.unplaced), sign * outcome.welfare) == (count, worth)
        assert min(outcome.payments.values()) == pytest.approx(0, abs=1e-9)
        assert max((outcome.bundle_prices or outcome.prices).values()) <= 25 * count
        assert outcome.is_equilibrium
        assert check_equilibrium(market, outcome.allocation, prices=outcome.prices, bundle_prices=outcome.bundle_prices)
