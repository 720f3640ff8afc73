"""The paper's four distributions over unit-demand markets."""

import numpy as np

from celearn.market import Market
from celearn.market.naming import check_size
from celearn.support.arrays import Ints
from celearn.support.errors import require
from celearn.support.seeds import Seed

TOP_VALUE = 10.0


def uniform(rng: Seed, *, buyers: int = 5, goods: int = 5) -> Market:
    """Draw a unit-demand market in which every value is uniform from 0 to 10.

    Args:
        rng: A NumPy generator, or a seed for one.
        buyers: The number of buyers.
        goods: The number of goods.

    Returns:
        A market with a bid by each buyer for each good.

    Example:
        >>> celearn.generators.uniform(0, buyers=3)
        <Market: 15 bids by 3 buyers on 5 goods>
    """
    _check(buyers, goods)
    rng = np.random.default_rng(rng)
    return Market.from_matrix(rng.uniform(0, TOP_VALUE, (buyers, goods)))


def preferred_good(rng: Seed, *, buyers: int = 5, goods: int = 5) -> Market:
    """Draw a unit-demand market in which each buyer prefers one random good.

    That good's value v is uniform from 0 to 10. Any other good, the k-th, is worth v / 2^k.

    Args:
        rng: A NumPy generator, or a seed for one.
        buyers: The number of buyers.
        goods: The number of goods.

    Returns:
        A market with a bid by each buyer for each good.

    Example:
        >>> celearn.generators.preferred_good(0)
        <Market: 25 bids by 5 buyers on 5 goods>
    """
    _check(buyers, goods)
    rng = np.random.default_rng(rng)
    return _with_favourites(rng, rng.integers(goods, size=buyers), goods)


def preferred_good_distinct(rng: Seed, *, buyers: int = 5, goods: int = 5) -> Market:
    """Draw a market as `preferred_good` does, but in which no two buyers prefer the same good.

    Args:
        rng: A NumPy generator, or a seed for one.
        buyers: The number of buyers.
        goods: The number of goods, which must be at least the number of buyers.

    Returns:
        A market with a bid by each buyer for each good.

    Example:
        >>> celearn.generators.preferred_good_distinct(0, goods=6)
        <Market: 30 bids by 5 buyers on 6 goods>
    """
    _check(buyers, goods)
    rng = np.random.default_rng(rng)
    require(buyers <= goods, f"distinct preferred goods need goods ≥ buyers, not {goods} < {buyers}")
    return _with_favourites(rng, rng.permutation(goods)[:buyers], goods)


def preferred_subset(rng: Seed, *, buyers: int = 5, goods: int = 5, with_replacement: bool = False) -> Market:
    """Draw a unit-demand market in which each buyer wants only some of the goods.

    A wanted good's value is uniform from 0 to 10, and the others are worth 0.

    Args:
        rng: A NumPy generator, or a seed for one.
        buyers: The number of buyers.
        goods: The number of goods.
        with_replacement: If false, each good is wanted with probability ½. If true, a buyer draws a count below
            `goods` and then that many goods with replacement, which is how the paper's figures were made.

    Returns:
        A market with a bid by each buyer for each good.

    Example:
        >>> celearn.generators.preferred_subset(0)
        <Market: 25 bids by 5 buyers on 5 goods>
    """
    _check(buyers, goods)
    rng = np.random.default_rng(rng)
    if with_replacement:
        wanted = np.zeros((buyers, goods), dtype=bool)
        for row in wanted:
            row[rng.integers(goods, size=rng.integers(1, max(goods, 2)))] = True
    else:
        wanted = rng.random((buyers, goods)) < 0.5
    return Market.from_matrix(np.where(wanted, rng.uniform(0, TOP_VALUE, (buyers, goods)), 0.0))


def _with_favourites(rng: np.random.Generator, favourites: Ints, goods: int) -> Market:
    tops = rng.uniform(0, TOP_VALUE, len(favourites))
    values = np.outer(tops, 0.5 ** np.arange(1, goods + 1))
    values[np.arange(len(favourites)), favourites] = tops
    return Market.from_matrix(values)


def _check(buyers: int, goods: int) -> None:
    require(buyers >= 1 and goods >= 1, f"buyers and goods must be at least 1, not {buyers} and {goods}")
    check_size(pairs=buyers * goods, goods=goods)
