"""Spell buyers and bundles for a file, so that they read back as the same names.

The readers trim, merge, split and question names. A name that any of those rules would touch is written in brackets
and quotes, as in `['Total']`, which the readers take as a `Verbatim` name.
"""

import re
from collections.abc import Callable, Iterator
from typing import Any

from celearn.formats.assembly.typos import typo_pairs
from celearn.formats.sheets.cells import cell_error
from celearn.formats.tables.labels import is_caption, side_constraint_of, statistic_of
from celearn.formats.text.bundles import enclosed_bundles, without_units
from celearn.formats.text.joiners import UnclearNameError, split_names
from celearn.formats.text.names import alike, appearance, quoted
from celearn.market import ExtendedPairs, Name
from celearn.market.units import spell
from noisy_markets.archive import PathLike
from noisy_markets.arrays import Ints
from noisy_markets.errors import require

_LIKE_BLANK = ("", "-", "–", "—", "*")
_OPENING_BRACKETS = ("[", "(", "{")
_WORKBOOK_CODE = re.compile(r"_x[0-9A-Fa-f]{4}_|x005F_")
"""A workbook reads text such as _x000D_ as the code of a character."""


class Speller:
    """The spellings of the buyers and the bundles of some pairs. The `path` is only for messages."""

    def __init__(self, pairs: ExtendedPairs, path: PathLike) -> None:
        buyers = [str(buyer) for buyer in pairs.buyers]
        goods = [str(good) for good in pairs.goods]
        are_distinct = len(set(buyers)) == len(buyers) and len(set(goods)) == len(goods)
        require(are_distinct, f"{path}: two names would be written alike; rename one")

        # A buyer's name also labels a row, so it must not read as a side constraint or a caption.
        unsafe_buyers = _unsafe_names(buyers) | {
            buyer for buyer in buyers if side_constraint_of(buyer) or is_caption(buyer)
        }
        has_unsafe_goods = bool(_unsafe_names(goods)) or _could_be_split(goods)

        self.pairs = pairs
        self.buyers: dict[Name, str] = {
            buyer: quoted([buyer]) if str(buyer) in unsafe_buyers else str(buyer) for buyer in pairs.buyers
        }
        """The spelling of each buyer."""
        self.bundle: Callable[[Any], str] = quoted if has_unsafe_goods else spell
        """The function that spells a bundle. If any good needs quotes, all bundles get them."""

    def rows(self, positions: Ints) -> Iterator[tuple[str, str]]:
        """Spell the buyer and the bundle of the pair at each position."""
        for buyer, goods in self.pairs.named(positions):
            yield self.buyers[buyer], self.bundle(goods)


def _unsafe_names(names: list[str]) -> set[str]:
    """The names that a reader would change or question, by themselves or for being like another of the `names`."""
    unsafe = {name for name in names if not _is_plain(name)}
    for similar_names in (*alike(names, appearance), *alike(names, str.casefold), *typo_pairs(names)):
        unsafe.update(similar_names)
    return unsafe


def _is_plain(name: str) -> bool:
    """Whether a reader would take this name as it stands, if it were the only one."""
    if not name.isprintable() or name != name.strip():
        return False
    if name in _LIKE_BLANK or name.startswith(_OPENING_BRACKETS) or _WORKBOOK_CODE.search(name):
        return False
    return not cell_error(name) and not statistic_of(name)  # As #N/A and Total would be.


def _could_be_split(goods: list[str]) -> bool:
    """Whether a reader could take any of these goods for several goods, or for several units."""
    if any("+" in good or without_units(good) != good for good in goods):
        return True
    if enclosed_bundles(goods):
        return True
    try:
        parts_of = split_names(goods, set(), uses_plus=False)
    except UnclearNameError:
        return True
    return any(len(parts) > 1 for parts in parts_of.values())
