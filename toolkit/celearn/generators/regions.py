"""The Multi-Region Value Model of SATS (Weiss, Lubin and Seuken), whose bundles are too many to list.

A buyer's value for a bundle is Γ Σ_r γ_r α β_r p_r q(c_r). In region r, p_r is the population, β_r the buyer's market
share, and q(c_r) the quality of service at the capacity c_r that the bundle has there. α is the value of a subscriber.
The discount γ_r depends on the region, and Γ on how many regions the bundle leaves uncovered.

A holding is the units of each band that a bundle has in one region, and a region with none is uncovered. Demand and the
best welfare can be worked out from the 36 possible holdings.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from celearn.generators.java_random import JavaRandom
from celearn.generators.regional_licences import (
    BANDS,
    EMPTY_HOLDING,
    GOODS,
    HOLDINGS,
    MANY_UNCOVERED,
    POPULATIONS,
    REGIONS,
    SUPPLY,
    UNITS_PER_REGION,
    borders_crossed,
)
from celearn.generators.regional_welfare import best_regional_welfare
from celearn.market.naming import checked_bundle
from celearn.market.units import Units
from noisy_markets.arrays import Floats, Ints
from noisy_markets.errors import checked_count, is_between, require
from noisy_markets.markets import MAX_VALUE, Name
from noisy_markets.seeds import Seed

_SYNERGY = np.array([0.0, 1.0, 2.4, 3.3])
"""The capacity of 0 to 3 units of a band, in multiples of its base capacity."""


@dataclass(frozen=True, eq=False, repr=False)
class RegionalMarket:
    """A market from `mrvm`. It answers value queries and demand queries, since it cannot list its bundles.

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
    _regional_values: Floats
    """γ_r α β_r p_r q(c_r), by buyer, region and holding."""
    _coverage_factors: Floats
    """Γ, by buyer and by the number of uncovered regions, up to MANY_UNCOVERED."""

    def __repr__(self) -> str:
        return f"<MRVM: {len(self.buyers)} buyers, {len(self.goods)} goods with {sum(self.supply.values())} units>"

    def value(self, buyer: str, bundle: Iterable[Name]) -> float:
        """Answer a value query exactly.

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
        units_by_region = np.array([units.get(good, 0) for good in self.goods]).reshape(REGIONS, len(BANDS))
        holdings = np.ravel_multi_index(tuple(units_by_region.T), tuple(UNITS_PER_REGION + 1))  # Rows of HOLDINGS.
        return self._value(row, holdings)

    def demand(self, buyer: str, prices: Mapping[Name, float]) -> Units:
        """Answer a demand query exactly.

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
        prices_by_region = np.array([prices[good] for good in self.goods]).reshape(REGIONS, len(BANDS))
        costs = prices_by_region @ HOLDINGS.T  # By region and holding.

        def utility(holdings: Ints) -> float:
            return self._value(row, holdings) - float(costs[np.arange(REGIONS), holdings].sum())

        # Once Γ is fixed, utility is a sum over the regions. So find the best bundle for each Γ, and compare those.
        candidates = [
            _best_holdings(factor * self._regional_values[row] - costs, uncovered)
            for uncovered, factor in enumerate(self._coverage_factors[row])
        ]
        units = HOLDINGS[max(candidates, key=utility)].ravel()
        return Units(dict(zip(self.goods, units.tolist(), strict=True)))

    def best_welfare(self) -> float:
        """Solve the market exactly, by an integer program. It takes a few seconds.

        Returns:
            The most welfare that any allocation has.

        Example:
            >>> round(celearn.generators.mrvm(101).best_welfare())
            8545716199
        """
        return best_regional_welfare(self._regional_values, self._coverage_factors)

    def _row(self, buyer: str) -> int:
        require(buyer in self.buyers, f"MRVM has no buyer {buyer!r}; choose from its `buyers`")
        return self.buyers.index(buyer)

    def _value(self, row: int, holdings: Ints | np.intp) -> float:
        """The value to the buyer in this `row` of the bundle that has these `holdings` in the regions."""
        uncovered = min(int(np.count_nonzero(holdings == EMPTY_HOLDING)), MANY_UNCOVERED)
        undiscounted = self._regional_values[row, np.arange(REGIONS), holdings].sum()
        return float(self._coverage_factors[row, uncovered] * undiscounted)


def _best_holdings(utilities: Floats, uncovered: int) -> Ints:
    """The best holding in each region, if at most this many regions are `uncovered`, or any at MANY_UNCOVERED."""
    if uncovered == MANY_UNCOVERED:
        return np.asarray(utilities.argmax(axis=1))
    holdings = 1 + utilities[:, 1:].argmax(axis=1)  # The best but for the empty holding, which is the first.
    regional_utilities = utilities[np.arange(REGIONS), holdings]
    if uncovered == 1 and regional_utilities.min() < 0:
        holdings[regional_utilities.argmin()] = EMPTY_HOLDING
    return np.asarray(holdings)


class _Discounts(NamedTuple):
    """A buyer's γ_r for each region, and its Γ for 0, 1 and more uncovered regions."""

    by_region: Floats
    by_uncovered: Floats


def _local_discounts(random: JavaRandom) -> _Discounts:
    """A local buyer values only 3 to 7 random regions."""
    wanted_count = 3 + random.below(5)
    unwanted = random.child().shuffled(REGIONS)[wanted_count:]
    by_region = np.ones(REGIONS)
    by_region[unwanted] = 0.0
    return _Discounts(by_region, np.ones(MANY_UNCOVERED + 1))


def _regional_discounts(random: JavaRandom) -> _Discounts:
    """A regional buyer's values fall with each border between a region and its home."""
    home = random.below(REGIONS)
    return _Discounts(2.0 ** (-1.25 * borders_crossed(home)), np.ones(MANY_UNCOVERED + 1))


def _national_discounts(random: JavaRandom) -> _Discounts:
    """A national buyer's values fall with the number of regions that it leaves uncovered."""
    uncovered = np.arange(MANY_UNCOVERED + 1)
    return _Discounts(np.ones(REGIONS), 1 - (random.uniform(0.1, 0.3) * uncovered) ** 2)


class _BuyerType(NamedTuple):
    """How many buyers of a type there are, and how their α, their β_r and their discounts are drawn."""

    name: str
    buyers: int
    alpha_range: tuple[float, float]
    beta_range: tuple[float, float]
    draw_discounts: Callable[[JavaRandom], _Discounts]


_BUYER_TYPES = (
    _BuyerType("local", 3, (60, 100), (0.05, 0.12), _local_discounts),
    _BuyerType("regional", 4, (500, 840), (0.04, 0.1), _regional_discounts),
    _BuyerType("national", 3, (700, 1200), (0.08, 0.22), _national_discounts),
)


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
    root = JavaRandom(checked_count("rng", seed, least=-(2**63), most=2**64))
    root.child()  # SATS spends two generators on what is fixed here.
    root.child()
    capacities = _draw_capacities(root.child())

    buyers = []
    regional_values = []
    coverage_factors = []
    for buyer_type in _BUYER_TYPES:
        for number in range(buyer_type.buyers):
            values, factors = _draw_buyer(buyer_type, capacities, root.child())
            buyers.append(f"{buyer_type.name}-{number}")
            regional_values.append(values)
            coverage_factors.append(factors)
    supply = dict(zip(GOODS, SUPPLY.tolist(), strict=True))
    return RegionalMarket(tuple(buyers), GOODS, supply, np.array(regional_values), np.array(coverage_factors))


def _draw_capacities(random: JavaRandom) -> Floats:
    """The capacity c of each holding, as a share of the capacity of all the licences in a region."""
    base_capacities = []
    for band in BANDS:
        random.below(1)  # SATS spends a draw for each band on what is fixed here.
        base_capacities.append(random.uniform(*band.base_capacity))
    capacities = _SYNERGY[HOLDINGS] @ base_capacities
    return np.asarray(capacities / capacities.max())


def _draw_buyer(buyer_type: _BuyerType, capacities: Floats, random: JavaRandom) -> tuple[Floats, Floats]:
    """One buyer's values by region and holding, and its Γ by the number of uncovered regions."""
    alpha = random.uniform(*buyer_type.alpha_range)
    betas = np.array([random.uniform(*buyer_type.beta_range) for _ in range(REGIONS)])
    discounts = buyer_type.draw_discounts(random)
    # The quality q is piecewise linear in the capacity. A larger market share needs more capacity for the same quality.
    qualities = np.array([np.interp(capacities, [0, 0.01, beta + 0.3, 1], [0, 0.27, 0.73, 1]) for beta in betas])
    values_at_full_quality = alpha * discounts.by_region.round(5) * betas * POPULATIONS  # SATS rounds its discounts.
    return values_at_full_quality[:, None] * qualities, discounts.by_uncovered.round(5)
