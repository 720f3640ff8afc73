"""The goods of some files, their supply, and the goods in each bundle as it was spelled."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from celearn.formats.assembly.spellings import respellings
from celearn.formats.input_file import Coded, Entries, Goods, InputFile, Spelling, entry_error
from celearn.formats.text.bundles import UnclearNameError, enclosed_bundles, pieces, split_names, with_units
from celearn.formats.text.names import Verbatim, plain_text
from celearn.market.naming import MAX_UNITS, checked_supply, natural_order
from celearn.market.units import bundles_of
from noisy_markets.arrays import NO_POSITIONS, Floats, Ints, first_true
from noisy_markets.bundles import Bundles
from noisy_markets.errors import InputError

Piece = str | tuple[str, float]
"""Text that may yet be cut or counted, or a whole good with its units."""


class Catalogue:
    """The goods and the supply of some files, and the contents of each bundle that they spell."""

    def __init__(self, files: Sequence[Entries]) -> None:
        self.files = files
        self.source = files[0].source
        self.spellings, self.bundle_of_entry = Coded.joined([entries.bundles for entries in files])
        self.supply_rows = [(entries, line) for entries in files for line, _ in entries.supply]
        self.reserve_rows = [(entries, line) for entries in files for line, _, _ in entries.reserves]
        flags = {str(good): units for good, units in checked_supply(self.source.options.supply).items()}
        self.declared = {good for entries in files for good in entries.goods}
        # The rows that state a supply or a reserve are bundles too, and come after the others.
        all_spellings = self.spellings + [spelling for entries in files for _, spelling in entries.supply]
        all_spellings += [spelling for entries in files for _, spelling, _ in entries.reserves]
        counts_units = bool(flags or self.supply_rows)
        self.contents = self._cut(all_spellings, self.declared | flags.keys(), counts_units=counts_units)
        names = list(dict.fromkeys([*self.contents.names, *(good for entries in files for good in entries.goods)]))
        for name in names:
            if not isinstance(name, Verbatim) and (not name or "\n" in name) and name not in self.declared:
                other = "" if self.source.options.separator else ", or name another --separator"
                raise self._good_error(name, f"write a bundle as names of goods joined by +, such as A+B{other}")
        self.renamed = respellings(names, "good", files, self._known_apart, self._good_error)
        self.goods = sorted(
            {self.renamed.get(name, name) for name in names}, key=lambda name: natural_order(plain_text(name))
        )
        self.position = {good: j for j, good in enumerate(self.goods)}
        positions = [self.position[self.renamed.get(name, name)] for name in self.contents.names]
        self.columns = np.array(positions, dtype=np.intp)[self.contents.goods]
        self.supply = self._supply(flags)

    def bundles(self) -> Bundles:
        """The bundle of each spelling."""
        in_bid = self.contents.rows < len(self.spellings)
        rows, columns, units = self.contents.rows[in_bid], self.columns[in_bid], self.contents.units[in_bid]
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
            cure = f"its supply is {supply}; correct the bid or the supply"
            if supply == 1:
                cure = (
                    f"it has one; if it is named twice by mistake, correct that, or else pass --supply '{good}=UNITS'"
                )
            raise self._error(rows[k], f"the bid is for {units[k]:g} units of {good!r}, but {cure}")
        return bundles_of(rows, columns, units.astype(np.intp), shape=shape)

    def reserves(self) -> dict[int, float]:
        """The reserves that the files state, by the good's position. Files must agree."""
        first = len(self.spellings) + len(self.supply_rows)
        known = {*self.columns[self.contents.rows < first].tolist()}
        known |= {self.position[self.renamed.get(good, good)] for good in self.declared}
        amounts = [amount for entries in self.files for _, _, amount in entries.reserves]
        reserves: dict[int, float] = {}
        for row, amount in enumerate(amounts, start=first):
            mentions = slice(*np.searchsorted(self.contents.rows, [row, row + 1]))
            if self.contents.units[mentions].tolist() != [1]:
                raise self._error(row, "a reserve is for one unit of one good; state it for each good by itself")
            column = int(self.columns[mentions.start])
            good = self.goods[column]
            if column not in known:
                raise self._error(
                    row, f"the reserve is for {good!r}, which nobody bids on; check its spelling, or drop it"
                )
            if not amount >= 0:
                raise self._error(row, f"the reserve of {good!r} must be a number from 0 up; correct it")
            if reserves.setdefault(column, float(amount)) != amount:
                raise self._error(row, f"the reserve of {good!r} is stated twice; keep one")
        return reserves

    def _cut(self, spellings: list[Spelling], declared: set[str], *, counts_units: bool) -> "_Contents":
        """Cut each bundle into pieces, and decide once for each distinct piece what it stands for.

        `declared` goods are never cut.
        """
        separator = self.source.options.separator
        texts = [spelling for spelling in spellings if isinstance(spelling, str) and spelling not in declared]
        enclosed = enclosed_bundles(texts) if separator in (None, ",") else {}
        _check_not_ticks(enclosed, self.source)
        index: dict[Piece, int] = defaultdict(lambda: len(index))
        whole = enclosed | {good: (good,) for good in declared}
        codes: list[int] = []
        sizes = []
        for spelling in spellings:
            goods_listed = whole.get(spelling) if isinstance(spelling, str) else spelling
            cut = pieces(str(spelling), separator) if goods_listed is None else _listed(goods_listed)
            codes += map(index.__getitem__, cut)
            sizes.append(len(cut))
        piece_codes = np.array(codes, dtype=np.intp)
        rows = np.repeat(np.arange(len(spellings)), np.array(sizes, dtype=np.intp))
        uses_plus = any("+" in text and text not in enclosed for text in texts)
        try:
            meanings = _meanings(list(index), declared, self.source, uses_plus=uses_plus, counts_units=counts_units)
        except UnclearNameError as unclear:
            code = next(code for piece, code in index.items() if isinstance(piece, str) and unclear.name in piece)
            raise self._error(rows[first_true(piece_codes == code)], str(unclear)) from None
        goods = Coded.of([good for meaning in meanings for good, _ in meaning])
        units = np.array([count for meaning in meanings for _, count in meaning], dtype=float)
        lengths = np.array([len(meaning) for meaning in meanings], dtype=np.intp)
        if (lengths > 1).any():  # Each mention of a piece becomes a mention of each of its goods.
            repeats = lengths[piece_codes]
            offsets = np.arange(repeats.sum()) - np.repeat(np.cumsum(repeats) - repeats, repeats)
            piece_codes = np.repeat((np.cumsum(lengths) - lengths)[piece_codes], repeats) + offsets
            rows = np.repeat(rows, repeats)
        return _Contents(goods.distinct, rows, goods.codes[piece_codes], units[piece_codes])

    def _supply(self, flags: dict[str, int]) -> Ints:
        """Each file may state a good's supply once, and files must agree."""
        supply = np.ones(len(self.goods), dtype=np.intp)
        stated_by: dict[int, object] = {}
        for good, units in flags.items():
            column = self.position.get(self.renamed.get(good, good))
            if column is None:
                raise self.source.error(f"--supply names {good!r}, which is not a good here; check its spelling")
            supply[column], stated_by[column] = units, "flag"
        for row, (entries, _) in enumerate(self.supply_rows, start=len(self.spellings)):
            mentions = slice(*np.searchsorted(self.contents.rows, [row, row + 1]))
            if mentions.start == mentions.stop:
                raise self._error(row, "the supply is missing; write it as a bundle, such as 3*A+B")
            for column, count in zip(self.columns[mentions].tolist(), self.contents.units[mentions], strict=True):
                good = self.goods[column]
                if not (1 <= count <= MAX_UNITS and count % 1 == 0):
                    problem = f"the supply of {good!r} must be a whole number from 1 to the limit of {MAX_UNITS:,}"
                    raise self._error(row, f"{problem}; correct it, or pass --as-written if this row is a buyer's")
                if column in stated_by and (stated_by[column] in ("flag", id(entries)) or supply[column] != count):
                    raise self._error(row, f"the supply of {good!r} is stated twice; keep one")
                supply[column], stated_by[column] = count, id(entries)
        return supply

    def _rows_with(self, name: str) -> Ints:
        if name not in self.contents.names:
            return NO_POSITIONS
        return np.compress(self.contents.goods == self.contents.names.index(name), self.contents.rows)

    def _known_apart(self, names: list[str]) -> bool:
        """Two columns are two goods, and so are two names in one bundle, or in two bids of one buyer."""
        if set(names) <= self.declared:
            return True
        first, second = self._rows_with(names[0]), self._rows_with(names[1])
        if len(np.intersect1d(first, second)):
            return True
        entries = self.files[0]
        if entries.layout != "bids":
            return False
        alone = np.flatnonzero(np.bincount(self.contents.rows) == 1)
        buyers = [
            entries.buyers.codes[np.isin(self.bundle_of_entry, np.intersect1d(rows, alone))] for rows in (first, second)
        ]
        return bool(np.isin(buyers[0], buyers[1]).any())

    def _error(self, row: int, problem: str) -> InputError:
        """An error about a bundle, or about a row that states a supply or a reserve."""
        if row < len(self.spellings):
            return entry_error(self.files, self.bundle_of_entry == row, problem)
        entries, line = [*self.supply_rows, *self.reserve_rows][row - len(self.spellings)]
        return entries.source.error(problem, line)

    def _good_error(self, name: str, problem: str) -> InputError:
        rows = self._rows_with(name)
        return self._error(rows[0], problem) if len(rows) else self.source.error(problem)


class _Contents(NamedTuple):
    """Bundle `rows[k]` holds `units[k]` of the good `names[goods[k]]`. A good may come twice in a bundle."""

    names: list[str]
    rows: Ints
    goods: Ints
    units: Floats


def _listed(goods: Goods) -> list[Piece]:
    return list(goods.items()) if isinstance(goods, Mapping) else [(good, 1) for good in goods]


def _check_not_ticks(enclosed: dict[str, Goods], source: InputFile) -> None:
    sizes = {len(goods) for goods in enclosed.values()}
    are_bits = all(re.fullmatch(r"[\[(][01, ]+[])]", text) for text in enclosed)
    if len(enclosed) > 1 and are_bits and len(sizes) == 1 and sizes != {1}:
        raise source.error(f"{next(iter(enclosed))!r} looks like a row of ticks; give each good a column")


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
        if not counts_units:
            _check_uncounted({part for parts in parts_of.values() for part in parts}, known, source)
    meanings = []
    for piece in found:
        if isinstance(piece, tuple):
            meanings.append([piece])
        else:
            parts = parts_of.get(piece.strip(), [piece.strip()])
            meanings.append(
                [with_units(part) if counts_units and part not in declared else (part, 1) for part in parts]
            )
    return meanings


def _check_uncounted(names: set[str], known: set[str], source: InputFile) -> None:
    """Without a supply, 2*A is a name. Beside A it could as well be two units."""
    cure = "to count units, state the supply, as in --supply A=3"
    for name in sorted(names):
        good, _ = with_units(name)
        if good != name:
            if good in names or good in known:
                problem = f"could be several units or one good; {cure}, or pass --separator + for a name"
                raise UnclearNameError(name, problem)
            source.warn(f"read {name!r} as one good ({cure})")
