"""Subset tables: the best welfare of a group of buyers, as a function of the set of goods that they may use.

A table has one axis of length 2 for each good that it depends on, and never falls when a good is added. Flattened, its
index is a bit mask in which the first good is the highest bit. So reversing a flat table complements each subset.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from noisy_markets.arrays import Floats, Ints, short_buffers
from noisy_markets.bundles import subset_sums
from noisy_markets.markets import Pairs
from noisy_markets.welfare.convolution import convolve

Goods = frozenset[int]

_CACHED_TRANSPOSES = range(12, 20)
"""For tables of this many goods, a cached index is quicker than NumPy's transpose, and small enough to keep."""


@dataclass(frozen=True)
class SubsetTable:
    """`values[x]` is the best welfare from the goods `goods[k]` with `x[k]` = 1."""

    goods: tuple[int, ...]
    values: Floats

    @property
    def with_all_goods(self) -> float:
        """The best welfare when every good is available."""
        return float(self.values.flat[-1])

    def fixed(self, goods: Goods, *, available: bool) -> "SubsetTable":
        """The table of the other goods, once `goods` are given or withheld."""
        index = tuple(int(available) if good in goods else slice(None) for good in self.goods)
        other_goods = tuple(good for good in self.goods if good not in goods)
        return SubsetTable(other_goods, self.values[(*index, ...)])  # With `...`, even a single value is an array.

    def only(self, goods: Goods) -> "SubsetTable":
        """The table of these goods, with all the others available."""
        return self.fixed(frozenset(self.goods) - goods, available=True)

    def grouped(self, *groups: Sequence[int]) -> Floats:
        """The values with one axis per group, in contiguous memory. A group's first good is its axis's highest bit."""
        axes = [self.goods.index(good) for group in groups for good in group]
        shape = [1 << len(group) for group in groups]
        if len(axes) in _CACHED_TRANSPOSES and axes != sorted(axes):
            return self.values.reshape(-1).take(_transposed(tuple(axes))).reshape(shape)
        return np.ascontiguousarray(self.values.transpose(axes)).reshape(shape)

    def without(self, pairs: Pairs, positions: Ints | None = None) -> Floats:
        """For every pair, or those at `positions`, the best welfare from all the goods outside its bundle."""
        flat_values = self.values.reshape(-1)
        if positions is None or 2 * len(positions) > len(pairs):  # The indices of all pairs are cached across solves.
            welfare = flat_values.take(pairs.derived(_complements, self.goods))
            return welfare if positions is None else welfare.take(positions)
        return flat_values.take(_complements(pairs, self.goods, positions))


NOBODY = SubsetTable((), np.zeros(()))
"""The table of a group with no buyers."""


def flat_index(goods: tuple[int, ...], pairs: Pairs, positions: Ints | None) -> Ints:
    """Where each bundle at `positions` lies in a flattened table of `goods`, ignoring its other goods."""
    bit_of_good = np.zeros(len(pairs.goods))
    bit_of_good[list(goods)] = 2.0 ** np.arange(len(goods))[::-1]
    return pairs.bundles.costs(bit_of_good, positions).astype(np.intp)  # At these prices, a bundle costs its bit mask.


def _complements(pairs: Pairs, goods: tuple[int, ...], positions: Ints | None = None) -> Ints:
    """The `flat_index` of the goods outside each bundle."""
    all_goods = (1 << len(goods)) - 1
    return all_goods - flat_index(goods, pairs, positions)


@lru_cache(maxsize=12)
def _transposed(axes: tuple[int, ...]) -> Ints:
    """Where each entry of a transposed table comes from. NumPy's own transpose is slow on many short axes."""
    old_strides = np.exp2(len(axes) - 1.0 - np.array(axes))
    return subset_sums(old_strides[::-1]).astype(np.intp)


def best_subsets(goods: tuple[int, ...], index: Ints, values: Floats) -> SubsetTable:
    """One buyer's table, from its bids' `values` and their flat `index`. A set is worth its best bid inside, or 0."""
    table = np.zeros(1 << len(goods))
    table[index] = np.maximum(values, 0.0)
    with short_buffers():
        for bit in range(len(goods)):  # With a good, a set is worth at least as much as without it.
            halves = table.reshape(-1, 2, 1 << bit)
            without_good = halves[:, 0]
            with_good = halves[:, 1]
            # NumPy is slow on short inner loops, so for the low bits it runs down the columns.
            np.maximum(with_good, without_good, out=with_good, order="F" if bit < 4 else "C")
    return SubsetTable(goods, table.reshape((2,) * len(goods)))


def combine(first: SubsetTable, second: SubsetTable, keep: Goods) -> SubsetTable:
    """The best welfare of two groups of buyers who share the goods, as a table of the goods in `keep`.

    Every other good is available. Z(T) = max over A ⊆ T of first(T − A) + second(A).
    """
    if len(first.goods) < len(second.goods):
        first, second = second, first
    both = frozenset(first.goods) & frozenset(second.goods)
    first = first.only(both | keep)
    second = second.only(both | keep)

    # The four axes of `convolve`.
    both_kept = [good for good in first.goods if good in both and good in keep]
    both_dropped = [good for good in first.goods if good in both and good not in keep]
    only_second = [good for good in second.goods if good not in both]
    only_first = [good for good in first.goods if good not in both]
    first_values = first.grouped(both_kept, both_dropped, only_first)[:, :, None, :]
    # Reversing an axis complements its goods: of the dropped goods, the second group gets those that the first lacks.
    second_values = second.grouped(both_kept, both_dropped, only_second)[:, ::-1, :, None]

    goods = (*both_kept, *only_second, *only_first)
    return SubsetTable(goods, convolve(first_values, second_values).reshape((2,) * len(goods)))


def combine_steps(first: Goods, second: Goods, keep: Goods) -> float:
    """How many additions `combine` needs at most for tables of these goods."""
    both = first & second
    involved = both | ((first | second) & keep)
    # Each good doubles the work. One that both want and that is kept triples it: it goes to either group, or neither.
    return 1.5 ** len(both & keep) * 2.0 ** len(involved)


def goods_left_to_others(buyer: SubsetTable, others: SubsetTable, withheld: Goods) -> Goods:
    """The goods that `buyer` leaves to `others` when the two split all but `withheld` at their best."""
    buyer = buyer.fixed(withheld, available=False)
    others = others.fixed(withheld, available=False)
    contested = [good for good in buyer.goods if good in others.goods]
    buyer_values = buyer.only(Goods(contested)).grouped(contested)
    others_values = others.only(Goods(contested)).grouped(contested)
    best_split = int(np.argmax(buyer_values[::-1] + others_values))  # Reversing complements the subset.
    return _subset_at(contested, best_split)


def _subset_at(goods: Sequence[int], index: int) -> Goods:
    """The subset at this `index` of a flattened table of `goods`."""
    return Goods(good for bit, good in enumerate(reversed(goods)) if index >> bit & 1)
