"""The market that users see: the library's, made from and read by their own names, under their side constraints."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from celearn.market.bid_sets import best_set_value, capacity_among
from celearn.market.naming import NamedAllocation, Supply, distinct_pairs, held_units
from celearn.market.pairs import ExtendedPairs, extended
from celearn.market.side_constraints import Reserve, Wins, with_side_constraints
from celearn.market.units import Bundle
from noisy_markets import markets
from noisy_markets.arrays import Ints, first_true
from noisy_markets.errors import InputError
from noisy_markets.markets import MAX_VALUE, Allocation, Name


@dataclass(frozen=True, eq=False, repr=False)
class Market(markets.Market):
    """Buyers' bids for bundles of goods.

    Unless `wins` says otherwise, a buyer wins at most one of its bids, so these are XOR bids. A bundle without a bid
    is worth as much as the best bid inside it, and the empty bundle is worth 0. Make a market with `from_bids`,
    `from_matrix` or `read_market`.

    Attributes:
        pairs: The (buyer, bundle) pairs that have a bid. Iterate over them, or read their `buyers` and `goods`.
        values: An array with the value of each pair. A negative value, as an estimate may be, wins only
            in an assignment.

    Example:
        >>> celearn.Market.from_bids([("Ana", {"attic"}, 50), ("Ben", {"attic", "cellar"}, 70)])
        <Market: 2 bids by 2 buyers on 2 goods>
    """

    pairs: ExtendedPairs

    def __post_init__(self) -> None:
        object.__setattr__(self, "pairs", extended(self.pairs))

    @classmethod
    def from_bids(
        cls,
        bids: Iterable[tuple[Name, Iterable[Name], float]],
        *,
        supply: Supply = None,
        reserve: Reserve = None,
        wins: Wins = None,
        place_all: bool = False,
        lower_is_better: bool = False,
    ) -> Self:
        """Make a market from a list of bids.

        Args:
            bids: One (buyer, bundle, value) for each bid. A bundle is a set of goods. For several units of a
                good, give a mapping such as `{"A": 2}`, or list the good once for each unit.
            supply: The units of each good that has more than one.
            reserve: The least that the seller takes for a unit: one figure for all goods, or a mapping by good.
            wins: A buyer's capacity: how many of its bids it may win, whose values then add, as OR bids do. It is a
                whole number or "any", for all buyers or as a mapping by buyer.
            place_all: Whether the market is an assignment: everyone gets one of the goods that they listed, if that
                is possible. Each bid must then be for one good, and may be negative. With `wins`, as many matches as
                possible are made.
            lower_is_better: Whether the numbers are ranks or costs. It implies `place_all`.

        Returns:
            The market, with the bids in the order given.

        Example:
            >>> celearn.Market.from_bids([("north", {"A": 2}, 10), ("south", {"A"}, 3)], supply={"A": 3})
            <Market: 2 bids by 2 buyers on 1 goods with 3 units>
        """
        listed = list(bids)
        for bid in listed:
            if isinstance(bid, str) or not hasattr(bid, "__len__") or len(bid) != 3:
                raise InputError(f"a bid is (buyer, bundle, value), not {bid!r}; for a table, use read_market")
        pairs = distinct_pairs(((buyer, bundle) for buyer, bundle, _ in listed), supply)
        pairs = with_side_constraints(pairs, reserve, wins, place_all=place_all, lower_is_better=lower_is_better)
        values = np.array([_number_or_nan(value) for _, _, value in listed])
        return cls(pairs, values)._checked()

    def _checked(self) -> Self:
        least = max(self.pairs.outside_option, -MAX_VALUE)  # A bid below the outside option would be a mistake.
        out_of_range = ~((self.values >= least) & (self.values <= MAX_VALUE))
        if out_of_range.any():
            problem = f"a bid must be a number from {least:g} to {MAX_VALUE:g}"
            if least == 0 and (self.values < 0).any():
                problem += "; with place_all (--place-all) it may be negative"
            raise InputError(f"{self.pairs.describe(first_true(out_of_range))}: {problem}")
        is_for_nothing = (self.pairs.sizes == 0) & (self.values != 0)
        if is_for_nothing.any():
            pair = self.pairs.describe(first_true(is_for_nothing))
            raise InputError(f"{pair}: the empty bundle is worth 0; name its goods")
        return self

    @property
    def supply(self) -> dict[Name, int]:
        """The units of each good."""
        return dict(zip(self.pairs.goods, self.pairs.supply.tolist(), strict=True))

    def bids(self) -> Iterator[tuple[Name, Bundle, float]]:
        """List each (buyer, bundle, value).

        A bundle is a frozenset of goods, or a mapping from goods to units if any good has several.

        Example:
            >>> list(celearn.Market.from_matrix([[5]]).bids())
            [('0', frozenset({'0'}), 5.0)]
        """
        for (buyer, bundle), value in zip(self.pairs, self.values.tolist(), strict=True):
            yield buyer, bundle, value

    def welfare(self, allocation: NamedAllocation | Allocation) -> float:
        """Add up what an allocation is worth to the buyers.

        Args:
            allocation: Each buyer's bundle, as in `outcome.allocation`. An array with the position of each
                buyer's winning pair, or −1 for none, also works.

        Returns:
            The total value.

        Example:
            >>> market = celearn.Market.from_bids([("Ana", {"attic"}, 50), ("Ben", {"cellar"}, 20)])
            >>> market.welfare(celearn.solve(market).allocation)
            70.0
        """
        if not isinstance(allocation, Mapping):
            return float(markets.won(self.values, np.asarray(allocation)).sum())
        total = 0.0
        for buyer, units in held_units(self.pairs, allocation):
            total += self._value_of(buyer, units)
        return total

    def _value_of(self, buyer: int, units: Ints) -> float:
        """What these units of each good are worth to a buyer: its bid for just those, or else its best within them."""
        within = self.pairs.bids_within(buyer, units)
        exact = within[self.pairs.sizes[within] == units.sum()]
        if len(exact) > 0 and capacity_among(self.pairs, within) == 1:
            return float(self.values[exact[0]])
        return best_set_value(self.pairs, within, self.values, units)


def _number_or_nan(value: float) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


def checked_market(market: object) -> Market:
    """A market of either package as the toolkit's. A list of bids or a file name is refused."""
    if not isinstance(market, markets.Market):
        kind = type(market).__name__
        raise InputError(f"a Market is needed, not a {kind}; make one with Market.from_bids or read_market")
    if isinstance(market, Market):
        return market
    return Market(extended(market.pairs), market.values)
