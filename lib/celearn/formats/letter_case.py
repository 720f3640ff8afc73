"""Names that differ only in case: one name typed two ways, or two names?"""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from celearn.formats.entries import Goods


def twins(names: Iterable[str]) -> list[list[str]]:
    """The groups of distinct names that are equal but for case, each in the order given."""
    groups = defaultdict(list)
    for name in dict.fromkeys(names):
        groups[name.casefold()].append(name)
    return [group for group in groups.values() if len(group) > 1]


def shown_distinct(rows: Sequence[tuple[str, Goods]], values: Sequence[float] | None) -> tuple[set[str], set[str]]:
    """The folded buyers and goods that merging would spoil: by a good twice in a bundle, or two values for a bid."""
    buyers, goods, seen = set(), set(), dict[tuple[str, frozenset[str]], int]()
    for k, (buyer, bundle) in enumerate(rows):
        goods |= {group[0].casefold() for group in twins(bundle)}
        first = seen.setdefault((buyer.casefold(), frozenset(map(str.casefold, bundle))), k)
        if values is not None and values[first] != values[k]:
            other, differing = rows[first][0], set(rows[first][1]) - set(bundle)
            # If buyer and goods both differ, either could be the slip.
            buyers |= {buyer.casefold()} if other != buyer and not differing else set()
            goods |= set(map(str.casefold, differing)) if other == buyer else set()
    return buyers, goods
