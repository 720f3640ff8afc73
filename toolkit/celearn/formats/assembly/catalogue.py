"""The goods of some files, their supply, and the goods in each bundle as it was spelled."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from difflib import get_close_matches

import numpy as np

from celearn.formats.assembly.spellings import respellings
from celearn.formats.input_file import Coded, Entries, InputFile, Spelling, entry_error, flag
from celearn.formats.text.bundles import UnclearNameError, enclosed_bundles, pieces, split_names, with_units
from celearn.formats.text.names import Verbatim
from celearn.market.naming import MAX_UNITS, checked_supply, natural_order
from celearn.market.units import bundles_of
from noisy_markets.arrays import Ints, first_true
from noisy_markets.bundles import Bundles
from noisy_markets.errors import InputError

Piece = str | tuple[str, float]
"""Text that may yet be cut or counted, or a whole good with its units."""
_FITTING = {"supply": f"a whole number from 1 to the limit of {MAX_UNITS:,}", "reserve": "a number from 0 up"}


class Catalogue:
    """The goods and the supply of some files, and the contents of each bundle that they spell.

    Bundle `rows[k]` holds `units[k]` of the good spelled `names[mentions[k]]`, whose position is `columns[k]`.
    """

    def __init__(self, files: Sequence[Entries]) -> None:
        self.files = files
        self.source = files[0].source
        self.spellings, self.bundle_of_entry = Coded.joined([entries.bundles for entries in files])
        self.terms = [(entries, term) for entries in files for term in entries.terms if term.role != "wins"]
        supply = self.source.options.supply
        flags = checked_supply({None: supply} if isinstance(supply, int | float | np.number) else supply)
        usual, named = flags.pop(None, 1), {str(good): units for good, units in flags.items()}
        self.declared = {good for entries in files for good in entries.goods}
        # What a supply or a reserve is stated for is a bundle too, and comes after the others.
        all_spellings = self.spellings + [term.subject for _, term in self.terms]
        counts_units = bool(supply) or any(term.role == "supply" for _, term in self.terms)
        self._cut(all_spellings, self.declared | named.keys(), counts_units=counts_units)
        names = list(dict.fromkeys([*self.names, *(good for entries in files for good in entries.goods)]))
        for name in names:
            if not isinstance(name, Verbatim) and (not name or "\n" in name) and name not in self.declared:
                other = "" if self.source.options.separator else ", or name another --separator"
                raise self._good_error(name, f"write a bundle as names of goods joined by +, such as A+B{other}")
        for good in sorted(named.keys() - names):
            self._check_unchosen(good, set(names) - named.keys())
            names.append(good)
        self.renamed = respellings(names, "good", files, self._known_apart, self._good_error)
        self.goods = sorted({self.renamed.get(name, name) for name in names}, key=lambda name: natural_order(str(name)))
        self.position = {good: j for j, good in enumerate(self.goods)}
        positions = [self.position[self.renamed.get(name, name)] for name in self.names]
        self.columns = np.array(positions, dtype=np.intp)[self.mentions]
        self.supply = self._supply(named, usual)

    def bundles(self) -> Bundles:
        """The bundle of each spelling."""
        in_bid = self.rows < len(self.spellings)
        rows, columns, units = self.rows[in_bid], self.columns[in_bid], self.units[in_bid]
        shape = (len(self.spellings), len(self.goods))
        self.source.check_size(bids=shape[0], goods=shape[1], singles=np.bincount(rows, units, 1).max() <= 1)
        if (units == 1).all():
            sets = bundles_of(rows, columns, shape=shape)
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
            cures = f"if it is named twice by mistake, correct that, or else pass {flag('supply', f'{good}=UNITS')}"
            raise self._error(rows[k], f"{problem}; {cures if supply == 1 else 'correct the bid or the supply'}")
        return bundles_of(rows, columns, units.astype(np.intp), shape=shape)

    def stated(self, role: str) -> dict[int, float]:
        """The "supply" or the "reserve" that the files state, by the good's position. Statements must agree."""
        terms = {row: term for row, (_, term) in enumerate(self.terms, len(self.spellings)) if term.role == role}
        if not terms:
            return {}
        for_sale = {*self.columns[~np.isin(self.rows, list(terms))].tolist(), *map(self.position.get, self.declared)}
        figures: dict[int, float] = {}
        for row, term in terms.items():
            mentions = slice(*np.searchsorted(self.rows, [row, row + 1]))
            columns, units = self.columns[mentions].tolist(), self.units[mentions].tolist()
            is_bundle = role == "supply" and np.isnan(term.figure)
            if not columns or not (is_bundle or units == [1]):
                raise self._error(row, f"the {role} must name one good; state it for each good by itself")
            for column, figure in zip(columns, units if is_bundle else [term.figure], strict=True):
                fits = figure >= 0 if role == "reserve" else 1 <= figure <= MAX_UNITS and figure % 1 == 0
                if not fits:
                    raise self._error(row, f"the {role} of {self.goods[column]!r} must be {_FITTING[role]}; correct it")
                if role == "reserve" and column not in for_sale:
                    raise self._error(row, f"nobody bids on {self.goods[column]!r}; check its spelling, or drop it")
                if figures.setdefault(column, float(figure)) != figure:
                    raise self._error(row, f"the {role} of {self.goods[column]!r} is stated twice; keep one")
        return figures

    def _cut(self, spellings: list[Spelling], declared: set[str], *, counts_units: bool) -> None:
        """Cut each bundle into pieces, and decide once for each distinct piece what it stands for.

        `declared` goods are never cut.
        """
        separator = self.source.options.separator
        texts = [spelling for spelling in spellings if isinstance(spelling, str) and spelling not in declared]
        enclosed = enclosed_bundles(texts) if separator in (None, ",") else {}
        are_bits = all(re.fullmatch(r"[\[(][01](?:[, ]+[01])+[])]", text) for text in enclosed)
        if len(enclosed) > 1 and are_bits and len(set(map(len, enclosed.values()))) == 1:
            raise self.source.error(f"{next(iter(enclosed))!r} looks like a row of ticks; give each good a column")
        index: dict[Piece, int] = defaultdict(lambda: len(index))
        whole = enclosed | {good: (good,) for good in declared}
        codes: list[int] = []
        sizes = []
        for spelling in spellings:
            listed = whole.get(spelling) if isinstance(spelling, str) else spelling
            if listed is None:
                cut: Sequence[Piece] = pieces(str(spelling), separator)
            else:
                cut = list(listed.items()) if isinstance(listed, Mapping) else [(good, 1) for good in listed]
            codes += map(index.__getitem__, cut)
            sizes.append(len(cut))
        piece_codes = np.array(codes, dtype=np.intp)
        rows = np.repeat(np.arange(len(spellings)), np.array(sizes, dtype=np.intp))
        uses_plus = any("+" in text and text not in enclosed for text in texts)
        try:
            meanings = _meanings(list(index), declared, self.source, uses_plus=uses_plus, counts_units=counts_units)
        except UnclearNameError as unclear:
            name, problem = unclear.args
            code = next(code for piece, code in index.items() if isinstance(piece, str) and name in piece)
            raise self._error(rows[first_true(piece_codes == code)], f"{name!r} {problem}") from None
        goods = Coded.of([good for meaning in meanings for good, _ in meaning])
        units = np.array([count for meaning in meanings for _, count in meaning], dtype=float)
        lengths = np.array([len(meaning) for meaning in meanings], dtype=np.intp)
        if (lengths > 1).any():  # Each mention of a piece becomes a mention of each of its goods.
            repeats = lengths[piece_codes]
            offsets = np.arange(repeats.sum()) - np.repeat(np.cumsum(repeats) - repeats, repeats)
            piece_codes = np.repeat((np.cumsum(lengths) - lengths)[piece_codes], repeats) + offsets
            rows = np.repeat(rows, repeats)
        self.names, self.mentions = goods.distinct, goods.codes[piece_codes]
        self.rows, self.units = rows, units[piece_codes]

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
        is_near = get_close_matches(good.casefold(), map(str.casefold, others), 1, 0.8) and not good[-1:].isdigit()
        if is_near or self.declared or not (self.source.options.lower_is_better or self.files[0].are_ranks):
            cure = f"check its spelling against the file's, such as {min(others, default=good)!r}, or leave it out"
            raise self.source.error(f"--supply names {good!r}, which is not a good here; {cure}")
        self.source.warn(f"nobody lists {good!r}, which --supply names")

    def _rows_with(self, name: str) -> Ints:
        return np.compress(Coded(self.names, self.mentions).where(name.__eq__), self.rows)

    def _known_apart(self, names: list[str]) -> bool:
        """Two columns are two goods, and so are two names in one bundle, or in two bids of one buyer."""
        first, second = self._rows_with(names[0]), self._rows_with(names[1])
        if set(names) <= self.declared or len(np.intersect1d(first, second)):
            return True
        if self.files[0].layout != "bids":
            return False
        alone, owners = np.flatnonzero(np.bincount(self.rows) == 1), self.files[0].buyers.codes
        buyers = [owners[np.isin(self.bundle_of_entry, np.intersect1d(rows, alone))] for rows in (first, second)]
        return bool(np.isin(buyers[0], buyers[1]).any())

    def _error(self, row: int, problem: str) -> InputError:
        """An error about a bundle, or about a row that states a supply or a reserve."""
        if row < len(self.spellings):
            return entry_error(self.files, self.bundle_of_entry == row, problem)
        entries, term = self.terms[row - len(self.spellings)]
        return entries.source.error(problem, term.line)

    def _good_error(self, name: str, problem: str) -> InputError:
        rows = self._rows_with(name)
        return self._error(rows[0], problem) if len(rows) else self.source.error(problem)


def _meanings(
    found: list[Piece], declared: set[str], source: InputFile, *, uses_plus: bool, counts_units: bool
) -> list[list[tuple[str, float]]]:
    """The goods and units that each piece stands for."""
    options = source.options
    known = declared | {piece[0] for piece in found if isinstance(piece, tuple)}
    typed = {piece.strip() for piece in found if isinstance(piece, str)} - declared
    parts_of: dict[str, list[str]] = {}
    if options.separator is None and not options.as_written:
        parts_of, notes = split_names(typed, known, uses_plus=uses_plus)
        for note in notes:
            source.warn(note)
        parts = set() if counts_units else {part for parts in parts_of.values() for part in parts}
        for name in sorted(name for name in parts if with_units(name)[0] != name):  # Without a supply, 2*A is a name.
            cure = "to count units, state the supply, as in --supply A=3"
            if with_units(name)[0] in parts or with_units(name)[0] in known:
                raise UnclearNameError(name, f"could be several units or one good; {cure}, or pass --separator +")
            source.warn(f"read {name!r} as one good ({cure})")

    def counted(part: str) -> tuple[str, float]:
        return with_units(part) if counts_units and part not in declared else (part, 1)

    return [
        [piece] if isinstance(piece, tuple) else list(map(counted, parts_of.get(piece.strip(), [piece.strip()])))
        for piece in found
    ]
