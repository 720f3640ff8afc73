"""Bundles as users see them: a frozenset of goods, or Units where some good has several."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping

from noisy_markets.markets import Name


class Units(Mapping[Name, int]):
    """How many units of each good a bundle holds. It is hashable, and equals a dict with the same items."""

    __slots__ = ("_units",)

    def __init__(self, units: Mapping[Name, int] | Iterable[Name] = ()) -> None:
        counted = units if type(units) is dict else Counter(units)
        self._units = {good: count for good, count in counted.items() if count}

    def __getitem__(self, good: Name) -> int:
        return self._units[good]

    def __iter__(self) -> Iterator[Name]:
        return iter(self._units)

    def __len__(self) -> int:
        return len(self._units)

    def __hash__(self) -> int:
        return hash(frozenset(self._units.items()))

    def __repr__(self) -> str:
        return repr(self._units)


Bundle = frozenset[Name] | Units


def units_of(bundle: Iterable[Name]) -> Mapping[Name, int]:
    """Any bundle as a mapping. In a plain list, each mention is one unit."""
    return bundle if isinstance(bundle, Mapping) else Counter(bundle)


def spell(bundle: Iterable[Name], separator: str = "+") -> str:
    """A bundle as files write it, such as 2*A+B, with its goods in the order given."""
    if isinstance(bundle, Mapping):
        bundle = [good if count == 1 else f"{count}*{good}" for good, count in bundle.items()]
    return separator.join(map(str, bundle))
