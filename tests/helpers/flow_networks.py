"""Random markets for single goods, and their networks."""

import pytest

from benchmark.singles import Shape
from celearn import Market
from celearn.market.side_constraints import with_side_constraints
from celearn.support import compiled
from celearn.support.deadline import NEVER
from celearn.welfare.network import Network

KINDS = ["whole", "quality_plus_taste", "weight_times_quality"]


@pytest.fixture(autouse=True)
def compiled_at_once(monkeypatch):
    monkeypatch.setattr(compiled, "_LOADING_SIZE", 0)


def drawn(rng, values, *, place_all=False):
    """Either side may be the larger, or have the more room. In a placing the values are costs."""
    buyers, goods = map(int, rng.integers(2, 60, 2))
    bids = goods if rng.random() < 0.3 else int(rng.integers(1, goods // 2 + 1))
    units, wins = map(int, rng.choice([1, 1, 2, 5, 40], 2))
    market = Shape(buyers, goods, bids, int(rng.choice([3, 1000])), units, wins, values).market(rng)
    return Market(
        with_side_constraints(market.pairs, place_all=place_all), -market.values if place_all else market.values
    )


def network_of(market):
    return Network(market, NEVER, goods_seek=False)


def by_shortest_paths(market):
    network = network_of(market)
    network.seat_all()
    return network
