"""The goods of some files, their supply, and the goods in each bundle."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from celearn.formats.assembly.good_names import good_names
from celearn.formats.assembly.listing import Listing
from celearn.formats.entries import Entries
from celearn.formats.questions import flags
from celearn.market.naming import MAX_UNITS, checked_supply, natural_order
from celearn.market.units import bundles_of
from noisy_markets.arrays import Ints, first_true
from noisy_markets.bundles import Bundles

_FITTING = {"supply": f"a whole number from 0 to the limit of {MAX_UNITS:,}", "reserve": "a number from 0 up"}


class Catalogue:
    """The `goods` in their order, with their `supply`. The k-th mention in the `listing` is of good `columns[k]`."""

    def __init__(self, files: Sequence[Entries]) -> None:
        options = files[0].source.options
        usual_supply, supplied = _stated_supply(options.supply)
        is_matrix = files[0].layout == "a value matrix"
        offered = [] if is_matrix else [good for good in options.patterns.values() if "*" not in good]
        self.listing = Listing(files, {*offered, *supplied})
        good_of = good_names(self.listing, offered, supplied)
        self.goods = sorted(set(good_of.values()), key=lambda name: natural_order(str(name)))
        positions = {good: j for j, good in enumerate(self.goods)}
        self.position = {name: positions[good] for name, good in good_of.items()}
        names = self.listing.names
        self.columns = np.array([self.position[name] for name in names.distinct], dtype=np.intp)[names.codes]
        self.supply = self._supply(supplied, usual_supply)

    def bundles(self) -> Bundles:
        """The bundle of each spelling, among the goods that are on sale. It is empty if it needs another."""
        listing = self.listing
        on_sale = np.flatnonzero(self.supply)
        needs_other = np.isin(listing.rows, listing.rows[self.supply[self.columns] == 0])
        in_bid = (listing.rows < len(listing.spellings)) & ~needs_other
        rows, columns, units = listing.rows[in_bid], self.columns[in_bid], listing.units[in_bid]
        shape = (len(listing.spellings), len(on_sale))
        listing.source.check_size(bids=shape[0], goods=shape[1], singles=np.bincount(rows, units, 1).max() <= 1)
        if (units == 1).all():
            sets = bundles_of(rows, on_sale.searchsorted(columns), shape=shape)
            if sets.sizes.sum() == len(rows):  # No good is named twice.
                return sets
        if (units < 1).any():
            k = first_true(units < 1)
            raise listing.error(rows[k], f"the units of {self.goods[columns[k]]!r} must be a whole number from 1 up")
        cells, which = np.unique(rows * len(self.goods) + columns, return_inverse=True)
        rows, columns = np.divmod(cells, len(self.goods))
        units = np.bincount(which, units).astype(float)
        if (units > self.supply[columns]).any():
            k = first_true(units > self.supply[columns])
            good, supply = self.goods[columns[k]], self.supply[columns[k]]
            problem = f"the bid is for {units[k]:g} units of {good!r}, but its supply is {supply}"
            cures = f"if it is named twice by mistake, correct that, or else pass {flags(supply={good: 'UNITS'})}"
            raise listing.error(rows[k], f"{problem}; {cures if supply == 1 else 'correct the bid or the supply'}")
        return bundles_of(rows, on_sale.searchsorted(columns), units.astype(np.intp), shape=shape)

    def stated(self, role: str) -> dict[int, float]:
        """The "supply" or the "reserve" that the files state, by the good's position. Statements must agree."""
        listing = self.listing
        terms = {row: term for row, (_, term) in enumerate(listing.terms, len(listing.spellings)) if term.role == role}
        if not terms:
            return {}
        mentioned = self.columns[~np.isin(listing.rows, list(terms))].tolist()
        for_sale = {*mentioned, *map(self.position.get, listing.declared)}
        figures: dict[int, float] = {}
        for row, term in terms.items():
            own = slice(*np.searchsorted(listing.rows, [row, row + 1]))
            columns, units = self.columns[own].tolist(), listing.units[own].tolist()
            is_bundle = role == "supply" and np.isnan(term.figure)
            if not columns or not (is_bundle or units == [1]):
                raise listing.error(row, f"the {role} must name one good; state it for each good by itself")
            for column, figure in zip(columns, units if is_bundle else [term.figure], strict=True):
                good = self.goods[column]
                fits = figure >= 0 if role == "reserve" else 0 <= figure <= MAX_UNITS and figure % 1 == 0
                if not fits:
                    raise listing.error(row, f"the {role} of {good!r} must be {_FITTING[role]}; correct it")
                if role == "reserve" and column not in for_sale:
                    raise listing.error(row, f"nobody bids on {good!r}; check its spelling, or drop it")
                if figures.setdefault(column, float(figure)) != figure:
                    raise listing.error(row, f"the {role} of {good!r} is stated twice; keep one")
        return figures

    def _supply(self, supplied: dict[str, int], usual: int) -> Ints:
        supply = np.full(len(self.goods), usual, dtype=np.intp)
        stated = self.stated("supply")
        for good, units in supplied.items():
            if stated.setdefault(self.position[good], units) != units:
                raise self.listing.source.error(f"the file and --supply disagree about {good!r}; keep one")
        supply[list(stated)] = list(stated.values())
        return supply


def _stated_supply(supply: Any) -> tuple[int, dict[str, int]]:
    """The units of most goods, and of those that `supply` names. A good with 0 is not on sale."""
    stated: Any = {None: supply} if isinstance(supply, int | float | np.number) else supply
    off_sale = [good for good, units in stated.items() if units == 0] if hasattr(stated, "items") else []
    units = checked_supply({**stated, **dict.fromkeys(off_sale, 1)} if off_sale else stated)
    units |= dict.fromkeys(off_sale, 0)
    return units.pop(None, 1), {str(good): count for good, count in units.items()}
