"""The checker's own bundles, which are plain sets, and their values and prices."""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping

Buyer = Hashable
Good = Hashable
Bundle = frozenset[tuple[Good, int]]
"""Each good of a bundle, with its number of units."""
Supply = Mapping[Good, int]
"""The units of each good. It must have an entry, or a default, for every good that is looked up."""

EMPTY: Bundle = frozenset()


def fits(bundle: Bundle, supply: Supply) -> bool:
    """Whether the supply has enough units of every good in the bundle."""
    return all(units <= supply[good] for good, units in bundle)


def combined(bundles: Iterable[Bundle]) -> Bundle:
    """One bundle with all the units of these bundles."""
    units = Counter[Good]()
    for bundle in bundles:
        units.update(dict(bundle))
    return frozenset(units.items())


def linear_price(prices: Mapping[Good, float], bundle: Bundle) -> float:
    """P(S) = Σ_j p_j, over the units in the bundle. A good without a price costs 0."""
    return sum(prices.get(good, 0.0) * units for good, units in bundle)


def amount_for(listed: Mapping[Bundle, float], bundle: Bundle) -> float:
    """The value or price of any bundle, given those of the `listed` bundles.

    A bundle that is not listed takes the largest of 0 and the amounts of its listed subsets (free disposal).
    """
    if bundle in listed:
        return listed[bundle]
    if not bundle:
        return 0.0
    units_held = dict(bundle)
    best = 0.0
    for other, amount in listed.items():
        is_subset = all(units <= units_held.get(good, 0) for good, units in other)
        if is_subset:
            best = max(best, amount)
    return best
