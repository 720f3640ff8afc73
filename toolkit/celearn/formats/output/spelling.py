"""How to write a market's names so that they read back the same. A name that any rule would touch goes in quotes."""

import re
from collections.abc import Callable, Iterator
from typing import Any

from celearn.formats.sheets.cells import fault
from celearn.formats.tables.labels import is_near_supply
from celearn.formats.tables.summaries import suspect
from celearn.formats.text.bundles import enclosed_bundles, with_units
from celearn.formats.text.joiners import UnclearNameError, split_names
from celearn.formats.text.names import alike, appearance, quoted
from celearn.market import Pairs
from celearn.market.units import spell
from noisy_markets.arrays import Ints
from noisy_markets.errors import require
from noisy_markets.files import PathLike


class Speller:
    """Spells the buyers and the bundles of some pairs."""

    def __init__(self, pairs: Pairs, path: PathLike) -> None:
        self.pairs = pairs
        buyers, goods = [str(buyer) for buyer in pairs.buyers], [str(good) for good in pairs.goods]
        distinct = len(set(buyers)) == len(buyers) and len(set(goods)) == len(goods)
        require(distinct, f"{path}: two names would be written alike; rename one")
        awkward = _awkward(buyers) | set(filter(is_near_supply, buyers))
        self.buyers = {
            buyer: quoted([text]) if text in awkward else text for buyer, text in zip(pairs.buyers, buyers, strict=True)
        }
        self.bundle: Callable[[Any], str] = quoted if _awkward(goods) or _could_be_cut(goods) else spell

    def rows(self, positions: Ints) -> Iterator[tuple[str, str]]:
        """The buyer and the bundle of each of some pairs."""
        for buyer, goods in self.pairs.named(positions):
            yield self.buyers[buyer], self.bundle(goods)


def _awkward(names: list[str]) -> set[str]:
    awkward = {name for key in (appearance, str.casefold) for group in alike(names, key) for name in group}
    texts = set(names)
    for name in names:
        is_plain = name.isprintable() and name == name.strip() and not re.match(r"[\[({]|$|[-–—*]$", name)
        has_twin = name.endswith((".", ",", ";", ":")) and name[:-1] in texts
        if not is_plain or has_twin or fault(name) or suspect(name) or re.search(r"_x[0-9A-Fa-f]{4}_|x005F_", name):
            awkward.add(name)
    return awkward


def _could_be_cut(goods: list[str]) -> bool:
    if any("+" in good or with_units(good)[0] != good for good in goods) or enclosed_bundles(goods):
        return True
    try:
        parts_of, notes = split_names(goods, set(), uses_plus=False)
    except UnclearNameError:
        return True
    return bool(notes) or any(len(parts) > 1 for parts in parts_of.values())
