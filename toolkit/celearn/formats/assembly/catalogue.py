"""The goods of some files, their supply, and the goods in each bundle as it was spelled."""

from collections.abc import Sequence
from difflib import get_close_matches
from itertools import islice
from typing import Any

import numpy as np

from celearn.formats.assembly.mentions import mentions
from celearn.formats.assembly.slips import slips
from celearn.formats.assembly.spellings import respellings
from celearn.formats.entries import Coded, Entries, entry_error
from celearn.formats.questions import flags
from celearn.formats.text.names import Verbatim, label_key
from celearn.market.naming import MAX_UNITS, checked_supply, natural_order
from celearn.market.units import bundles_of
from noisy_markets.arrays import Bools, Ints, first_true
from noisy_markets.bundles import Bundles
from noisy_markets.errors import InputError

_MOST_PAIRS = 1000
_FITTING = {"supply": f"a whole number from 0 to the limit of {MAX_UNITS:,}", "reserve": "a number from 0 up"}


class Catalogue:
    """The goods and the supply of some files, and the contents of each bundle that they spell.

    Bundle `rows[k]` holds `units[k]` of the good spelled `names[mentions[k]]`, whose position is `columns[k]`.
    """

    def __init__(self, files: Sequence[Entries]) -> None:
        self.files = files
        self.source = files[0].source
        self.spellings, self.bundle_of_entry = Coded.joined([entries.bundles for entries in files])
        self.terms = [(entries, term) for entries in files for term in entries.terms if term.role != "wins"]
        options = self.source.options
        usual, named = _stated_supply(options.supply)
        self.declared = {good for entries in files for good in entries.goods}
        # What a supply or a reserve is stated for is a bundle too, and comes after the others.
        all_spellings = self.spellings + [term.subject for _, term in self.terms]
        counts_units = bool(options.supply) or any(term.role == "supply" for _, term in self.terms)
        is_matrix = files[0].layout == "a value matrix"
        offered = [] if is_matrix else [good for good in options.patterns.values() if "*" not in good]
        whole = self.declared | named.keys() | set(offered)
        found = mentions(self.source, all_spellings, whole, self._error, counts_units=counts_units)
        self.rows, (self.names, self.mentions), self.units = found
        names = list(dict.fromkeys([*self.names, *(good for entries in files for good in entries.goods)]))
        for name in names:
            if not isinstance(name, Verbatim) and (not name or "\n" in name) and name not in self.declared:
                other = "" if options.separator else ", or name another --separator"
                raise self._good_error(name, f"write a bundle as names of goods joined by +, such as A+B{other}")
        listed = set(map(label_key, names)) if offered or named else set()
        names += [good for good in offered if label_key(good) not in listed]
        for good in sorted(named.keys() - names):
            if label_key(good) not in listed and not options.names_good(good):
                self._check_unchosen(good, set(names) - named.keys())
            names.append(good)
        self.renamed = respellings(names, "good", files, self._known_apart, self._good_error)
        self.goods = sorted({self.renamed.get(name, name) for name in names}, key=lambda name: natural_order(str(name)))
        self.position = {good: j for j, good in enumerate(self.goods)}
        positions = [self.position[self.renamed.get(name, name)] for name in self.names]
        self.columns = np.array(positions, dtype=np.intp)[self.mentions]
        self.supply = self._supply(named, usual)
        self.sizes = np.bincount(self.rows, self.units, len(all_spellings)).astype(np.intp)
        self.is_on_sale: Bools = np.bincount(self.rows, self.supply[self.columns] == 0, len(all_spellings)) == 0
        if not is_matrix:
            self._check_names()

    def bundles(self) -> Bundles:
        """The bundle of each spelling, among the goods that are on sale. It is empty if it needs another."""
        in_bid = (self.rows < len(self.spellings)) & self.is_on_sale[self.rows]
        on_sale = np.flatnonzero(self.supply)
        rows, columns, units = self.rows[in_bid], self.columns[in_bid], self.units[in_bid]
        shape = (len(self.spellings), len(on_sale))
        self.source.check_size(bids=shape[0], goods=shape[1], singles=np.bincount(rows, units, 1).max() <= 1)
        if (units == 1).all():
            sets = bundles_of(rows, on_sale.searchsorted(columns), shape=shape)
            if sets.sizes.sum() == len(rows):  # No good is named twice.
                return sets
        if (units < 1).any():
            k = first_true(units < 1)
            raise self._error(rows[k], f"the units of {self.goods[columns[k]]!r} must be a whole number from 1 up")
        cells, which = np.unique(rows * len(self.goods) + columns, return_inverse=True)
        rows, columns = np.divmod(cells, len(self.goods))
        units = np.bincount(which, units).astype(float)
        if (units > self.supply[columns]).any():
            k = first_true(units > self.supply[columns])
            good, supply = self.goods[columns[k]], self.supply[columns[k]]
            problem = f"the bid is for {units[k]:g} units of {good!r}, but its supply is {supply}"
            cures = f"if it is named twice by mistake, correct that, or else pass {flags(supply={good: 'UNITS'})}"
            raise self._error(rows[k], f"{problem}; {cures if supply == 1 else 'correct the bid or the supply'}")
        return bundles_of(rows, on_sale.searchsorted(columns), units.astype(np.intp), shape=shape)

    def stated(self, role: str) -> dict[int, float]:
        """The "supply" or the "reserve" that the files state, by the good's position. Statements must agree."""
        terms = {row: term for row, (_, term) in enumerate(self.terms, len(self.spellings)) if term.role == role}
        if not terms:
            return {}
        for_sale = {*self.columns[~np.isin(self.rows, list(terms))].tolist(), *map(self.position.get, self.declared)}
        figures: dict[int, float] = {}
        for row, term in terms.items():
            own = slice(*np.searchsorted(self.rows, [row, row + 1]))
            columns, units = self.columns[own].tolist(), self.units[own].tolist()
            is_bundle = role == "supply" and np.isnan(term.figure)
            if not columns or not (is_bundle or units == [1]):
                raise self._error(row, f"the {role} must name one good; state it for each good by itself")
            for column, figure in zip(columns, units if is_bundle else [term.figure], strict=True):
                fits = figure >= 0 if role == "reserve" else 0 <= figure <= MAX_UNITS and figure % 1 == 0
                if not fits:
                    raise self._error(row, f"the {role} of {self.goods[column]!r} must be {_FITTING[role]}; correct it")
                if role == "reserve" and column not in for_sale:
                    raise self._error(row, f"nobody bids on {self.goods[column]!r}; check its spelling, or drop it")
                if figures.setdefault(column, float(figure)) != figure:
                    raise self._error(row, f"the {role} of {self.goods[column]!r} is stated twice; keep one")
        return figures

    def _supply(self, named: dict[str, int], usual: int) -> Ints:
        supply = np.full(len(self.goods), usual, dtype=np.intp)
        stated = self.stated("supply")
        for good, units in named.items():
            if stated.setdefault(self.position[self.renamed.get(good, good)], units) != units:
                raise self.source.error(f"the file and --supply disagree about {good!r}; keep one")
        supply[list(stated)] = list(stated.values())
        return supply

    def _check_unchosen(self, good: str, others: set[str]) -> None:
        """Only --supply names this good. Rankings need not mention every good, but a near miss is a slip."""
        lowered = [other.casefold() for other in others]
        is_near = get_close_matches(good.casefold(), lowered, 1, 0.7) or any(
            good.casefold() in name for name in lowered
        )
        are_ranked = self.source.options.lower_is_better or self.files[0].are_ranks
        if (is_near and not good[-1:].isdigit()) or self.declared or not are_ranked:
            cure = f"check its spelling against the file's, such as {min(others, default=good)!r}, or leave it out"
            raise self.source.error(f"--supply names {good!r}, which is not a good here; {cure}")
        self.source.notes.append(f"nobody lists {good!r}, which --supply names")

    def _check_names(self) -> None:
        """Where buyers type the names of goods, refuse one that is not on offer, or that may be a slip for another."""
        options = self.source.options
        typed = [name for name in self.names if name not in self.renamed]
        strangers = [name for name in typed if not options.patterns_for(name)] if options.patterns else []
        for name in strangers[:_MOST_PAIRS]:
            problem = f"{name!r} is not among the --goods; correct it, or name it too"
            self.source.faults.append(self._good_error(name, problem))
        if strangers or options.as_written or "*" in options.patterns or self.files[0].heading is None:
            return
        for pair in islice(slips(name for name in typed if not isinstance(name, Verbatim)), _MOST_PAIRS):
            if not (all(map(options.names_good, pair)) or self._known_apart(list(pair))):
                name, slip = sorted(pair, key=lambda name: -len(self._rows_with(name)))
                problem = f"{slip!r} could be a slip for {name!r}; correct it, or list the --goods if both are goods"
                self.source.faults.append(self._good_error(slip, problem))

    def _rows_with(self, name: str) -> Ints:
        return self.rows[self.mentions == self.names.index(name)] if name in self.names else self.rows[:0]

    def _known_apart(self, names: list[str]) -> bool:
        """Two columns are two goods, and so are two names in one bundle, or among one buyer's bids in one file.

        Answers repeat a pair, so there it takes two buyers.
        """
        first, second = self._rows_with(names[0]), self._rows_with(names[1])
        if set(names) <= self.declared or len(np.intersect1d(first, second)):
            return True
        owners = Coded.joined([entries.buyers for entries in self.files]).codes
        buyers = [owners[np.isin(self.bundle_of_entry, rows)] for rows in (first, second)]
        return len(np.intersect1d(buyers[0], buyers[1])) > self.source.holds_answers

    def _error(self, row: int, problem: str, **answers: Any) -> InputError:
        """An error about a bundle, or about a row that states a supply or a reserve."""
        if row < len(self.spellings):
            return entry_error(self.files, self.bundle_of_entry == row, problem, **answers)
        entries, term = self.terms[row - len(self.spellings)]
        return entries.source.error(problem, term.line, **answers)

    def _good_error(self, name: str, problem: str, **answers: Any) -> InputError:
        rows = self._rows_with(name)
        return self._error(rows[0], problem, **answers) if len(rows) else self.source.error(problem, None, **answers)


def _stated_supply(supply: Any) -> tuple[int, dict[str, int]]:
    """The units of most goods, and of those that `supply` names. A good with 0 is not on sale."""
    stated: Any = {None: supply} if isinstance(supply, int | float | np.number) else supply
    off_sale = [good for good, units in stated.items() if units == 0] if hasattr(stated, "items") else []
    units = checked_supply({**stated, **dict.fromkeys(off_sale, 1)} if off_sale else stated)
    units |= dict.fromkeys(off_sale, 0)
    return units.pop(None, 1), {str(good): count for good, count in units.items()}
