"""The paper's four distributions over unit-demand markets."""

import numpy as np

from celearn.market import Market
from celearn.market.naming import check_size
from celearn.support.arrays import Ints
from celearn.support.errors import require

TOP_VALUE = 10.0


def uniform(rng: np.random.Generator, *, buyers: int = 5, goods: int = 5) -> Market:
    """Every value is U[0, 10]."""
    _check(buyers, goods)
    return Market.from_matrix(rng.uniform(0, TOP_VALUE, (buyers, goods)))


def preferred_good(rng: np.random.Generator, *, buyers: int = 5, goods: int = 5) -> Market:
    """A buyer values one random good at v ~ U[0, 10], and the k-th good otherwise at v / 2^k."""
    _check(buyers, goods)
    return _with_favourites(rng, rng.integers(goods, size=buyers), goods)


def preferred_good_distinct(rng: np.random.Generator, *, buyers: int = 5, goods: int = 5) -> Market:
    """As `preferred_good`, but no two buyers prefer the same good."""
    _check(buyers, goods)
    require(buyers <= goods, f"distinct preferred goods need goods ≥ buyers, not {goods} < {buyers}")
    return _with_favourites(rng, rng.permutation(goods)[:buyers], goods)


def preferred_subset(
    rng: np.random.Generator, *, buyers: int = 5, goods: int = 5, with_replacement: bool = False
) -> Market:
    """Wanted goods are U[0, 10] and the rest 0. Each good is wanted with probability ½.

    `with_replacement` draws a count k from 1..m−1 and then k goods, as the published numbers did.
    """
    _check(buyers, goods)
    if with_replacement:
        wanted = np.zeros((buyers, goods), dtype=bool)
        for row in wanted:
            row[rng.integers(goods, size=rng.integers(1, max(goods, 2)))] = True
    else:
        wanted = rng.random((buyers, goods)) < 0.5
    return Market.from_matrix(wanted * rng.uniform(0, TOP_VALUE, (buyers, goods)))


def _with_favourites(rng: np.random.Generator, favourites: Ints, goods: int) -> Market:
    tops = rng.uniform(0, TOP_VALUE, len(favourites))
    values = np.outer(tops, 0.5 ** np.arange(1, goods + 1))
    values[np.arange(len(favourites)), favourites] = tops
    return Market.from_matrix(values)


def _check(buyers: int, goods: int) -> None:
    require(buyers >= 1 and goods >= 1, f"buyers and goods must be at least 1, not {buyers} and {goods}")
    check_size(pairs=buyers * goods, goods=goods)
