"""Number the goods of some files, and build each bundle from the goods that it mentions."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from celearn.formats.assembly.good_names import good_names
from celearn.formats.assembly.listing import Listing
from celearn.formats.entries import Entries
from celearn.formats.questions import flags
from celearn.market.naming import natural_order
from celearn.market.units import bundles_of
from noisy_markets.arrays import Bools, Floats, Ints, first_true
from noisy_markets.bundles import Bundles


@dataclass(frozen=True)
class Catalogue:
    """The goods of some files. Elsewhere in this package, a good is its position in `goods`."""

    listing: Listing
    goods: list[str]
    """The names, in natural order, so that lot 2 comes before lot 10."""
    position_of: dict[str, int]
    """The good that each spelling of a name stands for."""
    good_of_mention: Ints
    """The good of each of `listing.mentions`."""

    def rows_off_sale(self, supply: Ints) -> Bools:
        """For each row of the listing, whether it needs a good whose supply is 0."""
        return self.listing.rows_with(supply[self.good_of_mention] == 0)

    def bundles(self, supply: Ints) -> Bundles:
        """The bundle in each of the listing's rows for bids, over the goods that are on sale.

        A bundle that needs a good whose supply is 0 comes out empty.
        """
        listing = self.listing
        mentions = listing.mentions
        is_kept = (mentions.rows < listing.bid_rows) & ~self.rows_off_sale(supply)[mentions.rows]
        rows = mentions.rows[is_kept]
        goods = self.good_of_mention[is_kept]
        units = mentions.units[is_kept]
        on_sale = np.flatnonzero(supply)
        shape = (listing.bid_rows, len(on_sale))

        # `Bundles.are_singletons` would come too late: this limit is what keeps the bundles from filling the memory.
        largest_size = np.bincount(rows, weights=units, minlength=1).max()
        listing.source.check_size(bids=listing.bid_rows, goods=len(on_sale), singles=largest_size <= 1)

        if (units == 1).all():  # The usual case, which needs no sorting.
            sets = bundles_of(rows, on_sale.searchsorted(goods), shape=shape)
            names_no_good_twice = sets.sizes.sum() == len(rows)
            if names_no_good_twice:
                return sets
        self._check_whole_units(rows, goods, units)
        rows, goods, units = _summed(rows, goods, units, len(self.goods))
        self._check_within_supply(rows, goods, units, supply)
        return bundles_of(rows, on_sale.searchsorted(goods), units.astype(np.intp), shape=shape)

    def _check_whole_units(self, rows: Ints, goods: Ints, units: Floats) -> None:
        is_malformed = units < 1  # `with_units` gives −1 for a fraction.
        if is_malformed.any():
            k = first_true(is_malformed)
            raise self.listing.error(rows[k], f"the units of {self.goods[goods[k]]!r} must be a whole number from 1 up")

    def _check_within_supply(self, rows: Ints, goods: Ints, units: Floats, supply: Ints) -> None:
        exceeds_supply = units > supply[goods]
        if not exceeds_supply.any():
            return
        k = first_true(exceeds_supply)
        name = self.goods[goods[k]]
        available = supply[goods[k]]
        if available == 1:
            hint = f"if it is named twice by mistake, correct that, or else pass {flags(supply={name: 'UNITS'})}"
        else:
            hint = "correct the bid or the supply"
        problem = f"the bid is for {units[k]:g} units of {name!r}, but its supply is {available}"
        raise self.listing.error(rows[k], f"{problem}; {hint}")


def catalogue_of(files: Sequence[Entries], supplied: Collection[str]) -> Catalogue:
    """The goods that the files mention or declare, those that --goods names, and those that --supply has `supplied`."""
    if files[0].is_matrix:  # Here --goods only chooses among the columns.
        offered = []
    else:
        offered = [name for name in files[0].source.options.patterns.values() if "*" not in name]
    listing = Listing(files, whole_names={*offered, *supplied})
    good_of_spelling = good_names(listing, offered, supplied)

    goods = sorted(set(good_of_spelling.values()), key=lambda name: natural_order(str(name)))
    position_of_good = {good: position for position, good in enumerate(goods)}
    position_of = {spelling: position_of_good[good] for spelling, good in good_of_spelling.items()}
    names = listing.mentions.names
    position_of_code = np.array([position_of[name] for name in names.distinct], dtype=np.intp)
    return Catalogue(listing, goods, position_of, position_of_code[names.codes])


def _summed(rows: Ints, goods: Ints, units: Floats, good_count: int) -> tuple[Ints, Ints, Floats]:
    """Add up the mentions of one good in one row, so that A+A becomes 2*A."""
    flat_indices = rows * good_count + goods  # As in a dense table of rows by goods.
    cells, cell_of_mention = np.unique(flat_indices, return_inverse=True)
    cell_rows, cell_goods = np.divmod(cells, good_count)
    return cell_rows, cell_goods, np.bincount(cell_of_mention, weights=units).astype(float)
