"""Terms of sale for the independent checker, on plain sets and numbers. It shares no logic with their rewrites."""

from collections import Counter
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np

from celearn.market import Pairs
from celearn.market.naming import index_pairs
from celearn.market.stating import Reserve, Wins, with_terms
from noisy_markets.errors import require

Goods = frozenset[tuple[Hashable, int]]
"""Each good of a bundle with its units."""
_MOST_SETS = 4096


@dataclass(frozen=True)
class NamedTerms:
    """The goods that have a reserve, and the buyers who may win several bids."""

    reserve: dict[Hashable, float] = field(default_factory=dict)
    wins: dict[Hashable, float] = field(default_factory=dict)
    place_all: bool = False
    lower_is_better: bool = False

    @classmethod
    def of(cls, pairs: Pairs) -> "NamedTerms":
        """The terms of a market."""
        terms = pairs.terms
        reserve = {} if terms.reserve is None else dict(zip(pairs.goods, terms.reserve.tolist(), strict=True))
        wins = {} if terms.wins is None else dict(zip(pairs.buyers, terms.wins.tolist(), strict=True))
        several = {buyer: limit for buyer, limit in wins.items() if limit > 1}
        return cls(reserve, several, terms.place_all, terms.lower_is_better)

    @classmethod
    def stated(
        cls,
        bids: Sequence[tuple[Hashable, Collection[Hashable], float]],
        supply: Mapping[Any, int] | None,
        reserve: Reserve,
        wins: Wins,
    ) -> "NamedTerms":
        """The terms that come with a list of bids."""
        if reserve is None and wins is None:
            return cls()
        return cls.of(
            with_terms(index_pairs(((buyer, bundle) for buyer, bundle, _ in bids), supply=supply), reserve, wins)
        )

    def signed(self, value: Any) -> Any:
        """A buyer's number, turned so that more is better."""
        return -value if self.lower_is_better and isinstance(value, Real) else value

    def due(self, bundle: Goods) -> float:
        """A bundle's reserve."""
        return sum(self.reserve.get(good, 0.0) * units for good, units in bundle)


def sets_as_bundles(
    bids: Mapping[Goods, float],
    wins: float,
    stock: Mapping[Hashable, int],
    held: Goods,
    prices: Mapping[Hashable, float] | None,
) -> dict[Goods, float]:
    """One buyer's value for the goods of each set of its bids. At `prices`, only its own and its best set matter."""
    if prices is not None:
        utilities = {
            bid: value - sum(prices.get(good, 0.0) * units for good, units in bid) for bid, value in bids.items()
        }
        best = _best_set(utilities, wins, stock)
        found = {_union(best): sum(bids[bid] for bid in best)}
        return found | {held: sum(bids[bid] for bid in _best_set(bids, wins, Counter(dict(held))))}
    sets: list[list[Goods]] = [[]]
    for bid in bids:
        larger = [[*smaller, bid] for smaller in sets if len(smaller) < wins]
        sets += [fit for fit in larger if all(units <= stock[good] for good, units in _union(fit))]
        require(
            len(sets) <= _MOST_SETS + 1,
            "a buyer has too many sets of bids to check bundle prices; check prices per good",
        )
    values: dict[Goods, float] = {}
    for chosen in sets:
        values[_union(chosen)] = max(values.get(_union(chosen), -np.inf), sum(bids[bid] for bid in chosen))
    return values


def _union(bundles: list[Goods]) -> Goods:
    return frozenset(sum((Counter(dict(bundle)) for bundle in bundles), Counter()).items())


def _best_set(amounts: Mapping[Goods, float], wins: float, available: Mapping[Hashable, int]) -> list[Goods]:
    """Up to `wins` bundles that fit together, with the largest total."""
    fitting = [
        bid for bid, amount in amounts.items() if amount > 0 and all(units <= available[good] for good, units in bid)
    ]
    limit = int(min(wins, len(fitting)))
    best = sorted(fitting, key=amounts.__getitem__, reverse=True)[:limit]
    if all(units <= available[good] for good, units in _union(best)):
        return best
    from scipy.optimize import Bounds, LinearConstraint, milp

    goods = list(dict.fromkeys(good for bid in fitting for good, _ in bid))
    rows = np.array([[dict(bid).get(good, 0) for bid in fitting] for good in goods] + [[1] * len(fitting)])
    within = LinearConstraint(rows, ub=np.array([*(available[good] for good in goods), limit]))
    costs = -np.array([amounts[bid] for bid in fitting]) * (1e6 / amounts[best[0]])
    whole = np.ones(len(fitting), dtype=int)
    result = milp(costs, integrality=whole, bounds=Bounds(0, 1), constraints=within, options={"mip_rel_gap": 0})
    assert result.x is not None
    return [bid for bid, share in zip(fitting, result.x, strict=True) if share > 0.5]
