"""The library's markets: what they accept and what they refuse."""

from math import inf, nan

import numpy as np
import pytest

import celearn
from noisy_markets import noise, prices, welfare
from noisy_markets.errors import InputError
from noisy_markets.markets import Market, from_valuations


@pytest.mark.parametrize("package", [Market, celearn.Market])
@pytest.mark.parametrize(
    "matrix", [[[1, 2], [3]], [[1, [2]]], [["five", 3]], [[None]], [[nan]], [[10**400]], np.array([[1j]]), {"a": 1}]
)
def test_a_matrix_must_be_a_table_of_numbers(package, matrix):
    with pytest.raises(InputError, match="number"):
        package.from_matrix(matrix)


@pytest.mark.parametrize(
    "valuations",
    [
        *([{(0,): value}] for value in [nan, inf, -1, "five", None, [1, 2], 1j, 10**400]),
        *([{bundle: 1}] for bundle in [(0, 0), (0.5,), (True,), (10**30,)]),
        [[(0,)]],
        {(0,): 1},
        None,
    ],
)
def test_valuations_must_give_sets_of_goods_a_number(valuations):
    with pytest.raises(InputError):
        from_valuations(valuations)


@pytest.mark.parametrize(
    "valuations", [[], [{0: 1}], [{("A",): 1}], [{(0,): -1}], [{(0,): 1, (): 1}], [{(0, 1): 1, (1, 0): 2}]]
)
def test_bad_valuations_are_refused(valuations):
    with pytest.raises(InputError):
        from_valuations(valuations)


def test_pairs_iterate_as_a_buyer_and_a_frozenset_of_goods():
    pairs = list(from_valuations([{(0,): 3, (1, 0): 7}, {(): 0, (1,): 5}]).pairs)
    assert pairs == [("0", {"0"}), ("0", {"0", "1"}), ("1", set()), ("1", {"1"})]
    assert {type(goods) for _, goods in pairs} == {frozenset}
    assert list(Market.from_matrix([[5, 3]]).pairs) == [("0", frozenset({"0"})), ("0", frozenset({"1"}))]


def test_an_allocation_may_be_a_list():
    market = Market.from_matrix([[9, 1], [2, 8]])
    assert (market.welfare([0, -1]), prices.um_loss(market, [0, -1], [0, 0])) == (9, 8)
    assert celearn.Market.from_matrix([[9, 1], [2, 8]]).welfare([0, -1]) == 9


@pytest.mark.parametrize("side_constraints", [{"reserve": 4}, {"wins": 2}, {"place_all": True}])
def test_the_library_refuses_side_constraints_that_it_would_ignore(side_constraints):
    market = celearn.Market.from_bids([("a", {"A"}, 3), ("a", {"B"}, 5)], **side_constraints)
    with pytest.raises(InputError, match="takes no reserves"):
        welfare.solver_for(market)
    with pytest.raises(InputError, match="takes no reserves"):
        prices.um_loss(market, np.array([1]), np.zeros(2))
    with pytest.raises(InputError, match="width"):
        noise.uniform_oracle(market, -1, 0)
