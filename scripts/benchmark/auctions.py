"""Random auctions in the styles of CATS (Leyton-Brown, Pearson and Shoham 2000), though not its distributions."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from celearn.market import Market
from noisy_markets.arrays import Floats

_Bids = Iterator[tuple[frozenset[int], float]]
"""One buyer's bundles and values."""


def auction(rng: np.random.Generator, style: str, *, goods: int, bids: int) -> Market:
    """An auction in one of STYLES. Buyers join until there are about this many bids."""
    common_values = rng.uniform(1, 100, goods)
    links = rng.random((goods, goods))  # How likely each two goods are to share a bundle.
    if style == "regions":
        links = _grid_neighbours(goods)
    listed: list[tuple[int, frozenset[int], float]] = []
    while len(listed) < bids:
        buyer = len(listed)  # Any unused number serves as a name.
        values = dict(STYLES[style](rng, common_values, links))  # A bundle that is drawn twice is one bid.
        listed += [(buyer, bundle, value) for bundle, value in values.items()]
    return Market.from_bids(listed)


def _grid_neighbours(goods: int) -> Floats:
    """The adjacency matrix of goods that lie on a square grid."""
    rows, columns = np.divmod(np.arange(goods), math.isqrt(goods))
    distances = abs(rows - rows[:, None]) + abs(columns - columns[:, None])
    return np.where(distances == 1, 1.0, 0.0)


def hard_auction(rng: np.random.Generator, *, goods: int, bids: int) -> Market:
    """Large bundles of unrelated goods, worth about the sum of their parts, in the style of Lau and Goh (2002).

    A bundle holds about 1.2 √goods of them, so that about three in four pairs of bids conflict, at any size.
    """
    common_values = rng.uniform(1, 100, goods)
    listed = []
    for buyer in range(bids):
        size = min(round(rng.uniform(0.6, 1.8) * math.sqrt(goods)), goods)
        bundle = rng.choice(goods, size, replace=False)
        value = float(common_values[bundle].sum() * rng.uniform(0.8, 1.5))
        listed.append((buyer, frozenset(bundle.tolist()), value))
    return Market.from_bids(listed)


def adjacent_auction(rng: np.random.Generator, *, goods: int, buyers: int) -> Market:
    """Each buyer bids on one, two and three goods in a row, from a random start. That makes many independent parts."""
    listed = []
    for buyer, start in enumerate(rng.integers(goods - 2, size=buyers).tolist()):
        listed += [(buyer, frozenset(range(start, start + size)), size * rng.uniform(1, 10)) for size in (1, 2, 3)]
    return Market.from_bids(listed)


def _related(rng: np.random.Generator, common_values: Floats, links: Floats) -> _Bids:
    """Bundles of one size that grow along links between goods, and are worth more than their parts."""
    goods = len(common_values)
    size = min(rng.geometric(0.1), goods // 2)
    private_values = common_values + rng.uniform(0, 100, goods)
    for _ in range(rng.integers(1, 7)):
        bundle = [int(rng.integers(goods))]
        while len(bundle) < size:
            weights = (links[bundle].sum(axis=0) + 1e-3) * private_values
            weights[bundle] = 0.0
            bundle.append(rng.choice(goods, p=weights / weights.sum()))
        yield frozenset(map(int, bundle)), float(private_values[bundle].sum() + size**1.2)


def _matching(rng: np.random.Generator, common_values: Floats, _links: Floats) -> _Bids:
    """A take-off slot from the first half of the goods and a landing slot from the second. Delays lower the value."""
    half = len(common_values) // 2
    top_value = rng.uniform(5, 10)
    take_off, landing = rng.integers(half - 2, size=2).tolist()
    for take_off_delay, landing_delay in ((0, 0), (0, 1), (1, 1), (0, 2), (1, 2), (2, 2)):
        slots = frozenset({take_off + take_off_delay, half + landing + landing_delay})
        yield slots, top_value * 0.9**take_off_delay * 0.75**landing_delay


def _scheduling(rng: np.random.Generator, common_values: Floats, _links: Floats) -> _Bids:
    """A job needs consecutive hours, and is worth less after its deadline."""
    hours = len(common_values)
    length = int(rng.integers(1, min(10, hours // 2) + 1))
    deadline = int(rng.integers(length, hours + 1))
    value = length**1.2 * rng.uniform(0.5, 1.5)
    for end in range(length, min(hours, 2 * deadline) + 1):
        yield frozenset(range(end - length, end)), value * min(1.0, deadline / end)


def _decay(rng: np.random.Generator, common_values: Floats, _links: Floats) -> _Bids:
    """One bundle of unrelated goods."""
    goods = len(common_values)
    size = min(rng.geometric(0.45), goods)
    bundle = rng.choice(goods, size, replace=False)
    yield frozenset(bundle.tolist()), size * rng.uniform(1, 1000)


STYLES: dict[str, Callable[[np.random.Generator, Floats, Floats], _Bids]] = {
    "regions": _related,
    "arbitrary": _related,
    "matching": _matching,
    "scheduling": _scheduling,
    "decay": _decay,
}
"""For each style, the function that draws one buyer's bids, given the goods' common values and their links."""
