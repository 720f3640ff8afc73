"""Max-plus arithmetic on functions of a set of goods.

A table has one axis of length 2 for each good it depends on, and never falls when a good is added.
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

_REMEMBERED_SIZES = range(12, 20)


@dataclass(frozen=True)
class Table:
    """`values[x]` is the best welfare from the goods `goods[k]` with `x[k]` = 1."""

    goods: tuple[int, ...]
    values: Floats

    def fixed(self, goods: Goods, *, available: bool) -> "Table":
        """The table of the other goods, once `goods` are given or withheld."""
        index = tuple(int(available) if good in goods else slice(None) for good in self.goods)
        return Table(tuple(good for good in self.goods if good not in goods), self.values[(*index, ...)])

    def only(self, goods: Goods) -> "Table":
        """The table of these goods, with all the others available."""
        return self.fixed(frozenset(self.goods) - goods, available=True)

    def grouped(self, *groups: Sequence[int]) -> Floats:
        """The values with one axis per group of goods, in contiguous memory."""
        axes = [self.goods.index(good) for group in groups for good in group]
        shape = [1 << len(group) for group in groups]
        if len(axes) in _REMEMBERED_SIZES and axes != sorted(axes):
            return self.values.reshape(-1).take(_transposed(tuple(axes))).reshape(shape)
        return np.ascontiguousarray(self.values.transpose(axes)).reshape(shape)

    def without(self, pairs: Pairs, positions: Ints | None = None) -> Floats:
        """For every pair, or those at `positions`, the best welfare from all the goods outside its bundle."""
        if positions is None or 2 * len(positions) > len(pairs):  # The same indices serve each solve.
            welfare = self.values.reshape(-1).take(pairs.derived(_complements, self.goods))
            return welfare if positions is None else welfare.take(positions)
        return self.values.reshape(-1).take(self.values.size - 1 - flat_index(self.goods, pairs, positions))


NOBODY = Table((), np.zeros(()))


def flat_index(goods: tuple[int, ...], pairs: Pairs, positions: Ints | None) -> Ints:
    """Where each bundle at `positions` lies in a flattened table of `goods`, ignoring its other goods."""
    places = np.zeros(len(pairs.goods))
    places[list(goods)] = 2.0 ** np.arange(len(goods))[::-1]
    return pairs.bundles.costs(places, positions).astype(np.intp)


def _complements(pairs: Pairs, goods: tuple[int, ...]) -> Ints:
    return (1 << len(goods)) - 1 - flat_index(goods, pairs, None)


@lru_cache(maxsize=12)
def _transposed(axes: tuple[int, ...]) -> Ints:
    """Where each entry of a transposed table comes from. NumPy's own transpose is slow on many short axes."""
    return subset_sums(np.exp2(len(axes) - 1.0 - np.array(axes[::-1]))).astype(np.intp)


def best_subsets(goods: tuple[int, ...], index: Ints, values: Floats) -> Table:
    """One buyer's table: the best of 0 and of the `values` whose `index` is a subset."""
    table = np.zeros(1 << len(goods))
    table[index] = np.maximum(values, 0.0)
    with short_buffers():
        for bit in range(len(goods)):  # With a good, a set is worth at least as much as without it.
            halves = table.reshape(-1, 2, 1 << bit)
            # NumPy is slow on short inner loops, so for the low bits it runs down the columns.
            np.maximum(halves[:, 1], halves[:, 0], out=halves[:, 1], order="F" if bit < 4 else "C")
    return Table(goods, table.reshape((2,) * len(goods)))


def combine(first: Table, second: Table, keep: Goods) -> Table:
    """The best welfare of two groups of buyers who share the goods, as a table of the goods in `keep`.

    Every other good is available. Z(T) = max over A ⊆ T of first(T − A) + second(A).
    """
    if len(first.goods) < len(second.goods):
        first, second = second, first
    both = frozenset(first.goods) & frozenset(second.goods)
    first, second = first.only(both | keep), second.only(both | keep)
    shared = [good for good in first.goods if good in both and good in keep]
    split = [good for good in first.goods if good in both and good not in keep]
    only_first = [good for good in first.goods if good not in both]
    only_second = [good for good in second.goods if good not in both]
    # Reversing an axis complements its goods: what the second group takes, the first lacks.
    large = first.grouped(shared, split, only_first)[:, :, None, :]
    small = second.grouped(shared, split, only_second)[:, ::-1, :, None]
    goods = (*shared, *only_second, *only_first)
    return Table(goods, convolve(large, small).reshape((2,) * len(goods)))


def combine_steps(first: Goods, second: Goods, keep: Goods) -> float:
    """How many additions `combine` needs at most for tables of these goods."""
    both = first & second
    return 1.5 ** len(both & keep) * 2.0 ** len(both | ((first | second) & keep))


def best_share(buyer: Table, others: Table, withheld: Goods) -> Goods:
    """The goods that `buyer` leaves to `others` when the two split all but `withheld` at their best."""
    buyer = buyer.fixed(withheld, available=False)
    others = others.fixed(withheld, available=False)
    contested = [good for good in buyer.goods if good in others.goods]
    buyer_values = buyer.only(Goods(contested)).grouped(contested)
    others_values = others.only(Goods(contested)).grouped(contested)
    left_bits = int(np.argmax(buyer_values[::-1] + others_values))  # Reversing complements the subset.
    return Goods(good for bit, good in enumerate(reversed(contested)) if left_bits >> bit & 1)
