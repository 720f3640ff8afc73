"""Tables as CSV or xlsx. Names and numbers read back the same, and no name runs as a formula."""

import csv
import io
import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from celearn.formats.assembly.slips import slips
from celearn.formats.sheets.sheet import OWN_SHEET, fault
from celearn.formats.tables.labels import is_caption, statistic_of, term_of
from celearn.formats.text.bundles import UnclearNameError, enclosed_bundles, split_names, with_units
from celearn.formats.text.names import alike, appearance, escape, quoted
from celearn.formats.text.numbers import as_ordinal
from celearn.market import MAX_VALUE, ExtendedPairs
from celearn.market.units import spell
from celearn.market.values import checked_market
from noisy_markets import markets
from noisy_markets.archive import PathLike, atomic
from noisy_markets.arrays import Ints, first_true
from noisy_markets.errors import InputError, require

_MAX_CELL = 32_767
_MAX_LINES = 2**20
_UNSTORABLE = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_Line = Sequence[object]


def write_market(market: markets.Market, path: PathLike) -> None:
    """Write a market's bids, supply, reserves and wins in the form that `read_market` reads.

    A file cannot say `place_all` or `lower_is_better`, so pass those again when you read it. Choices and ordinals
    are written as ordinals, and need neither.

    Args:
        market: The market.
        path: The file. It is a workbook if its name ends in .xlsx, and otherwise CSV.

    Example:
        >>> celearn.write_market(celearn.generators.uniform(0), "market.csv")
        >>> celearn.read_market("market.csv")
        <Market: 25 bids by 5 buyers on 5 goods>
    """
    market = checked_market(market)
    pairs = market.pairs
    terms = pairs.side_constraints
    unreadable = ~((market.values >= (-MAX_VALUE if terms.place_all else 0)) & (market.values <= MAX_VALUE))
    if unreadable.any():
        problem = f"a file of bids holds only numbers from 0 to {MAX_VALUE:g}; drop that bid"
        raise InputError(f"{path}: {pairs.describe(first_true(unreadable))}: {problem}")
    speller = Speller(pairs, path)
    everything = np.arange(len(pairs))
    opening: list[_Line] = []
    if pairs.has_units or len(pairs.bundles.union(everything)) < len(pairs.goods):
        opening.append(("supply", speller.bundle(market.supply), ""))
    if terms.reserve is not None:
        for good in np.flatnonzero(terms.reserve):
            opening.append(("reserve", speller.bundle(pairs.frozen([pairs.goods[good]])), float(terms.reserve[good])))
    header = ["buyer", "bundle", "cost" if terms.lower_is_better else "value"]
    values = market.values.tolist()
    if terms.are_ranks:  # Plain numbers would read back as costs, under which some may go without.
        header[-1] = "rank"
        values = [as_ordinal(int(rank)) if rank >= 1 and rank.is_integer() else rank for rank in values]
    bids: Iterable[_Line] = ((*pair, value) for pair, value in zip(speller.rows(everything), values, strict=True))
    without_bids = [buyer for buyer, positions in zip(pairs.buyers, pairs.by_buyer, strict=True) if not len(positions)]
    closing = [(speller.buyers[buyer], "", "") for buyer in without_bids]
    if terms.wins is not None:
        header.append("wins")
        limits = ["any" if limit == np.inf else int(limit) for limit in terms.wins.tolist()]
        bids = ((*bid, limits[owner]) for bid, owner in zip(bids, pairs.owners.tolist(), strict=True))
    write_table(path, header, chain(opening, bids, closing))


def write_table(path: PathLike, header: Sequence[str], rows: Iterable[_Line]) -> None:
    """Write xlsx if the name ends so, and otherwise CSV. Whatever is a string stays text."""
    with atomic(path) as draft:
        if Path(path).suffix.lower() == ".xlsx":
            draft.write_bytes(_workbook(chain([header], rows), path))
        else:
            with draft.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
                escaped = ([escape(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
                csv.writer(file, lineterminator="\n").writerows(chain([header], escaped))


def _workbook(rows: Iterable[_Line], path: PathLike) -> bytes:
    from openpyxl import Workbook

    book = Workbook()
    page = book.worksheets[0]
    page.title = OWN_SHEET
    page.freeze_panes = "A2"
    page.column_dimensions["A"].width = 20
    page.column_dimensions["B"].width = 40
    for line, row in enumerate(rows, start=1):
        require(line <= _MAX_LINES, f"{path}: there are more rows than a workbook holds; write CSV instead")
        for column, content in enumerate(row, start=1):
            _store(page.cell(line, column), content, path)
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def _store(cell: Any, content: object, path: PathLike) -> None:
    """A workbook holds truth values, finite numbers and text. None and NaN are blank, and anything else is text."""
    if isinstance(content, np.bool_ | np.number):
        content = content.item()
    if isinstance(content, bool):
        cell.value = content
    elif isinstance(content, int | float) and math.isfinite(content):
        cell.value = repr(content)  # openpyxl itself would keep only 16 digits.
        cell.data_type = "n"
    elif content is not None and not (isinstance(content, float) and math.isnan(content)):
        text = escape(str(content)) if str(content).startswith("'") else str(content)
        text = _UNSTORABLE.sub(lambda char: ascii(char[0])[1:-1], text)
        require(len(text) <= _MAX_CELL, f"{path}: a workbook's cell holds {_MAX_CELL:,} characters; write CSV instead")
        if text:
            cell.value = text
            cell.data_type = "s"  # Otherwise a leading = makes a formula.
            cell.number_format = "@"


class Speller:
    """Spells the buyers and the bundles of some pairs. A name that any reading rule would touch goes in quotes."""

    def __init__(self, pairs: ExtendedPairs, path: PathLike) -> None:
        self.pairs = pairs
        buyers, goods = [str(buyer) for buyer in pairs.buyers], [str(good) for good in pairs.goods]
        distinct = len(set(buyers)) == len(buyers) and len(set(goods)) == len(goods)
        require(distinct, f"{path}: two names would be written alike; rename one")
        awkward = _awkward(buyers) | {buyer for buyer in buyers if term_of(buyer) or is_caption(buyer)}
        self.buyers = {buyer: quoted([buyer]) if str(buyer) in awkward else str(buyer) for buyer in pairs.buyers}
        self.bundle: Callable[[Any], str] = quoted if _awkward(goods) or _could_be_cut(goods) else spell

    def rows(self, positions: Ints) -> Iterator[tuple[str, str]]:
        """The buyer and the bundle of each of some pairs."""
        for buyer, goods in self.pairs.named(positions):
            yield self.buyers[buyer], self.bundle(goods)


def _awkward(names: list[str]) -> set[str]:
    awkward = {name for key in (appearance, str.casefold) for group in alike(names, key) for name in group}
    awkward |= set(chain.from_iterable(slips(names)))
    for name in names:
        is_plain = name.isprintable() and name == name.strip() and not re.match(r"[\[({]|$|[-–—*]$", name)
        has_code = re.search(r"_x[0-9A-Fa-f]{4}_|x005F_", name)
        if not is_plain or has_code or fault(name) or statistic_of(name):
            awkward.add(name)
    return awkward


def _could_be_cut(goods: list[str]) -> bool:
    if any("+" in good or with_units(good)[0] != good for good in goods) or enclosed_bundles(goods):
        return True
    try:
        parts_of = split_names(goods, set(), uses_plus=False)
    except UnclearNameError:
        return True
    return any(len(parts) > 1 for parts in parts_of.values())
