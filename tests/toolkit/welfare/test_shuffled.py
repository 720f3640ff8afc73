"""A search in the lottery's order."""

import pytest

from celearn import Market
from celearn.side_constraints.search import search_for
from celearn.support.deadline import NEVER


@pytest.mark.parametrize("goods", [5, 8, 9, 53, 54])
def test_shuffling_keeps_every_bundle(rng, goods):
    """Up to 53 goods, a bundle is renumbered as one float."""
    market = Market.from_bids([(k, {k % goods, *rng.choice(goods, 3).tolist()}, 1) for k in range(2 * goods)])
    shuffled = search_for(market, deadline=NEVER)
    for place, position in enumerate(shuffled.order):
        numbers = shuffled.search.market.pairs.goods_at(place)
        assert {market.pairs.goods[shuffled.lottery.goods[k]] for k in numbers} == set(market.pairs.goods_at(position))
