"""Random auctions in the styles of CATS (Leyton-Brown, Pearson and Shoham 2000), though not its distributions."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from celearn.market import Market
from noisy_markets.arrays import Floats

_Bids = Iterator[tuple[frozenset[int], float]]
"""One buyer's bundles and values, given the goods' common values."""


def auction(rng: np.random.Generator, style: str, *, goods: int, bids: int) -> Market:
    """Buyers join until there are about this many bids."""
    common, listed = rng.uniform(1, 100, goods), list[tuple[int, frozenset[int], float]]()
    links = rng.random((goods, goods))
    if style == "regions":
        rows, columns = np.divmod(np.arange(goods), math.isqrt(goods))
        links = 1.0 * (abs(rows - rows[:, None]) + abs(columns - columns[:, None]) == 1)
    while len(listed) < bids:
        buyer = len(listed)
        listed += [(buyer, bundle, value) for bundle, value in dict(STYLES[style](rng, common, links)).items()]
    return Market.from_bids(listed)


def hard_auction(rng: np.random.Generator, *, goods: int, bids: int) -> Market:
    """Large bundles of unrelated goods, worth about the sum of their parts, in the style of Lau and Goh (2002).

    A bundle holds about 1.2 √goods of them, so that about three in four pairs of bids conflict, at any size.
    """
    common, listed = rng.uniform(1, 100, goods), []
    for buyer in range(bids):
        bundle = rng.choice(goods, min(round(rng.uniform(0.6, 1.8) * math.sqrt(goods)), goods), replace=False)
        listed.append((buyer, frozenset(bundle.tolist()), float(common[bundle].sum() * rng.uniform(0.8, 1.5))))
    return Market.from_bids(listed)


def adjacent_auction(rng: np.random.Generator, *, goods: int, buyers: int) -> Market:
    """Each buyer bids on one, two and three goods in a row, from a random start. The gaps leave many small parts."""
    listed = []
    for buyer, start in enumerate(rng.integers(goods - 2, size=buyers).tolist()):
        listed += [(buyer, frozenset(range(start, start + size)), size * rng.uniform(1, 10)) for size in (1, 2, 3)]
    return Market.from_bids(listed)


def _related(rng: np.random.Generator, common: Floats, links: Floats) -> _Bids:
    """Bundles of one size that grow along links between goods, and are worth more than their parts."""
    size, own = min(rng.geometric(0.1), len(common) // 2), common + rng.uniform(0, 100, len(common))
    for _ in range(rng.integers(1, 7)):
        bundle = [int(rng.integers(len(common)))]
        while len(bundle) < size:
            weights = (links[bundle].sum(axis=0) + 1e-3) * own
            weights[bundle] = 0.0
            bundle.append(rng.choice(len(common), p=weights / weights.sum()))
        yield frozenset(map(int, bundle)), float(own[bundle].sum() + size**1.2)


def _matching(rng: np.random.Generator, common: Floats, _links: Floats) -> _Bids:
    """A take-off slot and a landing slot, each worth less the later it is."""
    half, top = len(common) // 2, rng.uniform(5, 10)
    first, second = rng.integers(half - 2, size=2).tolist()
    for leaving, landing in ((0, 0), (0, 1), (1, 1), (0, 2), (1, 2), (2, 2)):
        yield frozenset({first + leaving, half + second + landing}), top * 0.9**leaving * 0.75**landing


def _scheduling(rng: np.random.Generator, common: Floats, _links: Floats) -> _Bids:
    """A job needs consecutive hours, and is worth less after its deadline."""
    length = int(rng.integers(1, min(10, len(common) // 2) + 1))
    due, value = int(rng.integers(length, len(common) + 1)), length**1.2 * rng.uniform(0.5, 1.5)
    for end in range(length, min(len(common), 2 * due) + 1):
        yield frozenset(range(end - length, end)), value * min(1.0, due / end)


def _decay(rng: np.random.Generator, common: Floats, _links: Floats) -> _Bids:
    """One bundle of unrelated goods."""
    size = min(rng.geometric(0.45), len(common))
    yield frozenset(rng.choice(len(common), size, replace=False).tolist()), size * rng.uniform(1, 1000)


STYLES: dict[str, Callable[[np.random.Generator, Floats, Floats], _Bids]] = {
    "regions": _related,
    "arbitrary": _related,
    "matching": _matching,
    "scheduling": _scheduling,
    "decay": _decay,
}
