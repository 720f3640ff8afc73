"""Random markets for single goods, and their networks."""

import pytest

from benchmark.singles import Shape
from celearn import Market
from celearn.market.side_constraints import with_side_constraints
from celearn.support import compiled
from celearn.support.deadline import NEVER
from celearn.welfare.network import Network
from celearn.welfare.shortest_paths import solve_by_shortest_paths

KINDS = ["whole", "quality_plus_taste", "weight_times_quality"]


@pytest.fixture(autouse=True)
def compiled_at_once(monkeypatch):
    """Even the smallest markets run the compiled loops."""
    monkeypatch.setattr(compiled, "LOADING_SIZE", 0)


def drawn(rng, values, *, place_all=False):
    """Either side may be the larger, or have the more room. In a forced assignment the values are costs."""
    buyers, goods = map(int, rng.integers(2, 60, 2))
    bids = goods if rng.random() < 0.3 else int(rng.integers(1, goods // 2 + 1))
    units, wins = map(int, rng.choice([1, 1, 2, 5, 40], 2))
    top = int(rng.choice([3, 1000]))
    market = Shape(buyers, goods, bids, top, units, wins, values).market(rng)
    pairs = with_side_constraints(market.pairs, place_all=place_all)
    return Market(pairs, -market.values if place_all else market.values)


def network_of(market):
    return Network(market, NEVER)


def by_shortest_paths(market):
    """The market's network, with its optimal flow."""
    network = network_of(market)
    solve_by_shortest_paths(network)
    return network
