"""The Multi-Region Value Model of SATS (Weiss, Lubin and Seuken), whose bundles are too many to list.

A bundle is worth a sum over regions, times a factor for the regions in which it has nothing. So demand and the best
welfare can be worked out from the 36 ways of holding licences in one region.
"""

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from celearn.market.naming import checked_bundle
from celearn.market.units import Units
from celearn.support.compiled import interruptibly
from noisy_markets.arrays import Floats, Ints, unit_for
from noisy_markets.errors import checked_count, is_between, require
from noisy_markets.markets import MAX_VALUE, Name
from noisy_markets.seeds import Seed
from noisy_markets.welfare.assignment import shortest_paths

_POPULATIONS = np.array(
    [514711, 1061900, 749623, 1668504, 5683127, 2347556, 190271,
     10091045, 773104, 1208253, 2059248, 7297342, 4399805, 104625]
)  # fmt: skip
_BORDERS = {
    0: (1, 3, 6), 1: (2,), 2: (3, 4), 3: (4, 6), 4: (6,), 5: (7, 8), 6: (8,),
    7: (8,), 8: (9,), 9: (10,), 10: (11, 13), 11: (12, 13), 12: (13,),
}  # fmt: skip
"""Each border once, under its lower region."""
_REGIONS = len(_POPULATIONS)
_BANDS = {"unpaired": (2, 0.5, 1.0), "low": (2, 3.0, 4.0), "high": (3, 1.5, 2.5)}
"""Each band's units in a region, and the range of its base capacity."""
_UNITS = np.array([units for units, _, _ in _BANDS.values()])
_SYNERGY = np.array([0.0, 1.0, 2.4, 3.3])
"""The capacity of 0 to 3 units of a band, in multiples of its base."""
_HOLDINGS = np.array(list(itertools.product(*(range(units + 1) for units in _UNITS))))
"""Every way of holding units in one region. The first holds nothing."""
_KINDS = {
    "local": (3, (60, 100), (0.05, 0.12)),
    "regional": (4, (500, 840), (0.04, 0.1)),
    "national": (3, (700, 1200), (0.08, 0.22)),
}
"""Each kind's number of buyers, and its ranges of α and β."""
_GOODS = tuple(f"{band}-{region}" for region in range(_REGIONS) for band in _BANDS)
_MULTIPLIER = 0x5DEECE66D
_MODULUS = 2**48


@dataclass(frozen=True, eq=False, repr=False)
class RegionalMarket:
    """A market from `mrvm`. It answers questions about any bundle, since it cannot list them.

    Attributes:
        buyers: The names of the three local, four regional and three national buyers.
        goods: The names of the 42 goods, such as "low-7" for the low band in region 7.
        supply: The units of each good, 98 in all.

    Example:
        >>> len(celearn.generators.mrvm(101).goods)
        42
    """

    buyers: tuple[str, ...]
    goods: tuple[str, ...]
    supply: dict[str, int]
    _worth: Floats
    """By buyer, region and holding."""
    _factors: Floats
    """By buyer, for a bundle that leaves out no region, one region, and more."""

    def __repr__(self) -> str:
        return f"<MRVM: {len(self.buyers)} buyers, {len(self.goods)} goods with {sum(self.supply.values())} units>"

    def value(self, buyer: str, bundle: Iterable[Name]) -> float:
        """Answer a value question exactly.

        Args:
            buyer: One of `buyers`.
            bundle: A mapping from goods to units, or a set of goods for one unit of each.

        Returns:
            The bundle's value, in SATS's units.

        Example:
            >>> celearn.generators.mrvm(101).value("national-0", {"low-7": 2}) > 0
            True
        """
        row = self._row(buyer)
        units = checked_bundle(buyer, bundle, dict(self.supply.items()))
        for good in units:
            require(good in self.supply, f"MRVM has no good {good!r}; choose from its `goods`")
        by_region = np.array([units.get(good, 0) for good in self.goods]).reshape(_REGIONS, -1)
        return self._value(row, np.ravel_multi_index(tuple(by_region.T), tuple(_UNITS + 1)))

    def demand(self, buyer: str, prices: Mapping[Name, float]) -> Units:
        """Answer a demand question exactly.

        Args:
            buyer: One of `buyers`.
            prices: The price of a unit of each good.

        Returns:
            A bundle with the most value less price, as a mapping from goods to units.

        Example:
            >>> model = celearn.generators.mrvm(101)
            >>> model.demand("local-0", dict.fromkeys(model.goods, 1e12))
            {}
        """
        row = self._row(buyer)
        are_priced = all(good in prices and is_between(prices[good], -MAX_VALUE, MAX_VALUE) for good in self.goods)
        require(are_priced, "prices must give a finite price for each of `goods`")
        costs = np.array([prices[good] for good in self.goods]).reshape(_REGIONS, -1) @ _HOLDINGS.T
        candidates = [
            _best_holdings(factor * self._worth[row] - costs, gaps) for gaps, factor in enumerate(self._factors[row])
        ]
        utilities = [self._value(row, held) - costs[np.arange(_REGIONS), held].sum() for held in candidates]
        units = _HOLDINGS[candidates[int(np.argmax(utilities))]].ravel()
        return Units(dict(zip(self.goods, units.tolist(), strict=True)))

    def best_welfare(self) -> float:
        """Solve the market exactly, by an integer program. It takes a few seconds.

        Returns:
            The most welfare that any allocation has.

        Example:
            >>> round(celearn.generators.mrvm(101).best_welfare())
            8545716199
        """
        from scipy import sparse
        from scipy.optimize import Bounds, LinearConstraint, milp

        # A mode is a buyer with the regions that it may leave out. A column is a mode, or its holding in one region.
        modes = [
            (row, gaps)
            for row, factors in enumerate(self._factors)
            for gaps in range(3)
            if gaps == 2 or factors[gaps] > factors[2]
        ]
        worth = np.array([self._factors[row, gaps] * self._worth[row] for row, gaps in modes])
        owners, allowed_gaps = np.array(modes).T
        each_mode, each_holding = sparse.eye(len(modes)), np.ones((1, len(_HOLDINGS)))
        in_regions = sparse.kron(sparse.eye(len(modes) * _REGIONS), each_holding)
        left_out = sparse.kron(each_mode, np.tile(np.eye(1, len(_HOLDINGS)), _REGIONS))
        taken = sparse.kron(np.ones((1, len(modes))), sparse.kron(sparse.eye(_REGIONS), _HOLDINGS.T))
        in_force = sparse.kron(each_mode, np.ones((_REGIONS, 1)))
        most_left_out = sparse.diags(np.where(allowed_gaps == 2, float(_REGIONS), allowed_gaps))
        of_buyer = sparse.coo_matrix(np.equal.outer(np.arange(len(self.buyers)), owners), dtype=float)
        blocks: list[list[Any]] = [
            [in_regions, -in_force],
            [-in_regions, in_force],
            [left_out, -most_left_out],
            [None, of_buyer],
            [taken, None],
        ]
        limits = np.concatenate(
            [np.zeros((2 * _REGIONS + 1) * len(modes)), np.ones(len(self.buyers)), np.tile(_UNITS, _REGIONS)]
        )
        values = np.append(worth, np.zeros(len(modes)))
        constraints, whole = LinearConstraint(sparse.bmat(blocks), ub=limits), np.ones(len(values), dtype=int)
        costs = -values / unit_for(values)
        found = interruptibly(
            lambda: milp(
                costs, constraints=constraints, integrality=whole, bounds=Bounds(0, 1), options={"mip_rel_gap": 0}
            )
        )
        assert found.x is not None
        return float(values[found.x > 0.5].sum())

    def _row(self, buyer: str) -> int:
        require(buyer in self.buyers, f"MRVM has no buyer {buyer!r}; choose from its `buyers`")
        return self.buyers.index(buyer)

    def _value(self, row: int, held: Ints | np.intp) -> float:
        gaps = min(int(np.count_nonzero(held == 0)), 2)
        return float(self._factors[row, gaps] * self._worth[row, np.arange(_REGIONS), held].sum())


def _best_holdings(utilities: Floats, gaps: int) -> Ints:
    """The best holding in each region, if at most `gaps` regions may be left out; 2 stands for any number."""
    if gaps == 2:
        return np.asarray(utilities.argmax(axis=1))
    held = 1 + utilities[:, 1:].argmax(axis=1)
    gains = utilities[np.arange(_REGIONS), held]
    if gaps == 1 and gains.min() < 0:
        held[gains.argmin()] = 0
    return np.asarray(held)


class _JavaRandom:
    """`java.util.Random`, a linear congruential generator of 48 bits, which the literature's seeds refer to."""

    def __init__(self, seed: int) -> None:
        self._state = (seed ^ _MULTIPLIER) % _MODULUS

    def _bits(self, count: int) -> int:
        self._state = (self._state * _MULTIPLIER + 11) % _MODULUS
        return self._state >> (48 - count)

    def child(self) -> "_JavaRandom":
        """A new stream, seeded by `nextLong`. That adds two signed halves."""
        high, low = self._bits(32), self._bits(32)
        if low >= 2**31:
            low -= 2**32
        return _JavaRandom((high << 32) + low)

    def uniform(self, low: float, high: float) -> float:
        """`nextDouble`, stretched over a range."""
        share = ((self._bits(26) << 27) + self._bits(27)) / 2**53
        return low + (high - low) * share

    def below(self, bound: int) -> int:
        """`nextInt(bound)`."""
        draw = self._bits(31)
        if bound.bit_count() == 1:
            return (bound * draw) >> 31
        while draw - draw % bound + bound > 2**31:
            draw = self._bits(31)
        return draw % bound

    def shuffled(self, count: int) -> list[int]:
        """The numbers below `count`, as `Collections.shuffle` orders them."""
        order = list(range(count))
        for last in range(count - 1, 0, -1):
            other = self.below(last + 1)
            order[last], order[other] = order[other], order[last]
        return order


def mrvm(rng: Seed) -> RegionalMarket:
    """Draw a market from the Multi-Region Value Model: 10 buyers and 98 licences, for `learn_from_demand`.

    Args:
        rng: A whole number, for the market that SATS and the literature make from that seed, or a NumPy generator.

    Returns:
        A `RegionalMarket`.

    Example:
        >>> celearn.generators.mrvm(101)
        <MRVM: 10 buyers, 42 goods with 98 units>
    """
    seed = int(rng.integers(2**48)) if isinstance(rng, np.random.Generator) else rng
    root = _JavaRandom(checked_count("rng", seed, least=-(2**63), most=2**64))
    root.child()  # SATS spends two streams, and a draw for each band, on what is fixed here.
    root.child()
    world = root.child()
    bases = []
    for _, low, high in _BANDS.values():
        world.below(1)
        bases.append(world.uniform(low, high))
    capacities = _SYNERGY[_HOLDINGS] @ bases
    buyers, worth, factors = [], [], []
    for kind, (count, alphas, betas) in _KINDS.items():
        for number in range(count):
            own = root.child()
            alpha = own.uniform(*alphas)
            shares = np.array([own.uniform(*betas) for _ in range(_REGIONS)])
            quality = [
                np.interp(capacities / capacities.max(), [0, 0.01, share + 0.3, 1], [0, 0.27, 0.73, 1])
                for share in shares
            ]
            by_region, by_gaps = _discounts(kind, own)
            buyers.append(f"{kind}-{number}")
            worth.append((alpha * by_region * shares * _POPULATIONS)[:, None] * np.array(quality))
            factors.append(by_gaps)
    supply = dict(zip(_GOODS, np.tile(_UNITS, _REGIONS).tolist(), strict=True))
    return RegionalMarket(tuple(buyers), _GOODS, supply, np.array(worth), np.array(factors))


def _discounts(kind: str, own: _JavaRandom) -> tuple[Floats, Floats]:
    """A buyer's γ, as one factor for each region and one for leaving out 0, 1 or more regions."""
    by_region, by_gaps = np.ones(_REGIONS), np.ones(3)
    if kind == "national":
        by_gaps -= (own.uniform(0.1, 0.3) * np.arange(3)) ** 2
    elif kind == "regional":
        by_region = 2.0 ** (-1.25 * _borders_crossed(own.below(_REGIONS)))
    else:
        count = 3 + own.below(5)
        by_region[own.child().shuffled(_REGIONS)[count:]] = 0.0
    return by_region.round(5), by_gaps.round(5)


def _borders_crossed(home: int) -> Floats:
    edges = np.full((_REGIONS, _REGIONS), np.inf)
    for region, neighbours in _BORDERS.items():
        edges[region, neighbours] = edges[neighbours, region] = 1.0
    return shortest_paths(edges, np.where(np.arange(_REGIONS) == home, 0.0, np.inf), tolerance=0.0)
