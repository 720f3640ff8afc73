"""Bids, questions and results as CSV or xlsx. Names read back the same, and never run as formulas."""

from __future__ import annotations

import csv
import math
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, repeat
from pathlib import Path
from typing import Any

import numpy as np

from celearn.evidence.source import Questions
from celearn.formats.bundle_text import split_bundles
from celearn.formats.names import escape, lookalikes, quoted
from celearn.formats.supply import looks_counted
from celearn.market import Market, Pairs
from celearn.market.units import spell
from celearn.support.arrays import Ints
from celearn.support.errors import InputError, require
from celearn.support.files import PathLike, atomic

MAX_SHEET_ROWS = 1_000_000
_Line = Sequence[object]


def write_market(market: Market, path: PathLike) -> None:
    """Write a market's bids in the form that `read_market` reads.

    Args:
        market: The market.
        path: The file. It is a workbook if its name ends in .xlsx, and otherwise CSV.

    Example:
        >>> celearn.write_market(celearn.generators.uniform(0), "market.csv")
        >>> celearn.read_market("market.csv")
        <Market: 25 bids by 5 buyers on 5 goods>
    """
    pairs = market.pairs
    names = _spelled(pairs, np.arange(len(pairs)), path)
    supply = [("supply", _speller(pairs)(market.supply), "")] * pairs.has_units
    rows = ((*pair, value) for pair, value in zip(names, market.values.tolist(), strict=True))
    write_table(path, ["buyer", "bundle", "value"], chain(supply, rows))


def write_queries(pairs: Pairs, questions: Questions, path: PathLike) -> None:
    """Write `buyer,bundle,count`, one row per pair to ask about."""
    keys, firsts, which = np.unique(
        2 * questions.positions + questions.held_out, return_index=True, return_inverse=True
    )
    merged = questions.take(firsts)._replace(counts=np.bincount(which, questions.counts, len(keys)).astype(np.intp))
    merged = merged.take(np.argsort(firsts))
    labels, hints = _hints(merged)
    rows = zip(_spelled(pairs, merged.positions, path), merged.counts.tolist(), hints, strict=False)
    write_table(path, ["buyer", "bundle", "count", *labels], ((*pair, count, *hint) for pair, count, hint in rows))


def write_sheet(pairs: Pairs, questions: Questions, path: PathLike) -> None:
    """Write one blank row for each answer wanted."""
    require(
        questions.total <= MAX_SHEET_ROWS,
        f"{path}: {questions.total:,} answers are too many for a sheet; use --next, or a looser target",
    )
    stating = ~np.isnan(questions.widths)
    blanks = ["value"] * (not stating.all() or not stating.any()) + ["low", "high"] * bool(stating.any())
    labels, hints = _hints(questions)
    rows = zip(_spelled(pairs, questions.positions, path), hints, questions.counts.tolist(), strict=False)
    lines = (repeat((*pair, *[""] * len(blanks), *hint), count) for pair, hint, count in rows)
    write_table(path, ["buyer", "bundle", *blanks, *labels], chain.from_iterable(lines))


def write_table(path: PathLike, header: Sequence[str], rows: Iterable[_Line]) -> None:
    """Write xlsx if the name ends so, and otherwise CSV. Whatever is a string stays text."""
    with atomic(path) as draft:
        if Path(path).suffix.lower() == ".xlsx":
            _write_workbook(draft, chain([header], rows))
        else:
            with draft.open("w", encoding="utf-8", newline="") as file:
                escaped = ([escape(cell) if isinstance(cell, str) else cell for cell in row] for row in rows)
                csv.writer(file, lineterminator="\n").writerows(chain([header], escaped))


def _write_workbook(path: Path, rows: Iterable[_Line]) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book = Workbook(write_only=True)
    page = book.create_sheet("celearn")
    page.freeze_panes = "A2"
    page.column_dimensions["A"].width, page.column_dimensions["B"].width = 20, 40

    def text(content: str) -> object:
        printable = re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f]", lambda char: ascii(char[0])[1:-1], content)
        cell = WriteOnlyCell(page, escape(printable) if printable.startswith("'") else printable)
        cell.data_type, cell.number_format = "s", "@"  # Otherwise a leading = makes a formula.
        return cell if content else None

    with path.open("wb") as file:
        for count, row in enumerate(rows):
            require(count < 2**20, "there are more rows than a workbook holds; write CSV instead")
            page.append([text(cell) if isinstance(cell, str) else cell for cell in row])
        book.save(file)


def _hints(questions: Questions) -> tuple[list[str], Iterable[_Line]]:
    """The columns width and check, where any row needs them."""
    columns: dict[str, _Line] = {}
    if not np.isnan(questions.widths).all():
        columns["width"] = [
            "" if not 0 < width < math.inf else _rounded_down(width) for width in questions.widths.tolist()
        ]
    if questions.held_out.any():
        columns["check"] = np.where(questions.held_out, "x", "").tolist()
    return list(columns), zip(*columns.values(), strict=True) if columns else repeat(())


def _rounded_down(width: float) -> float:
    step = 10.0 ** (math.floor(math.log10(width)) - 1)
    return float(f"{math.floor(width / step) * step:.2g}")


def _spelled(pairs: Pairs, positions: Ints, path: PathLike) -> Iterator[tuple[str, str]]:
    _check_names(pairs, path)
    speller = _speller(pairs)
    return ((str(buyer), speller(goods)) for buyer, goods in pairs.named(positions))


def _speller(pairs: Pairs) -> Callable[[Any], str]:
    """Goods joined by +, unless a reader could take some name for a bundle; then every name is quoted."""
    goods, doubts = list(map(str, pairs.goods)), list[str]()
    try:
        split = split_bundles(goods, None, lambda *_: InputError(), doubts.append)
    except InputError:
        return quoted
    whole = all(split[good] == (good,) and good[0] not in "([{" for good in goods)
    return spell if whole and not looks_counted(goods) else quoted


def _check_names(pairs: Pairs, path: PathLike) -> None:
    buyers, goods = set(map(str, pairs.buyers)), set(map(str, pairs.goods))
    distinct = (len(buyers), len(goods)) == (len(pairs.buyers), len(pairs.goods))
    require(distinct, f"{path}: two names would be written alike; rename one")
    for complaint in (*lookalikes(sorted(buyers)), *lookalikes(sorted(goods))):
        raise InputError(f"{path}: {complaint}")
    for name in sorted(buyers | goods):
        split = name in goods and "+" in name
        writable = bool(name) and name == name.strip() and not split and not set(name) & set("\r\n\0")
        require(writable, f"{path}: the name {name!r} would not read back; remove its separators or outer space")
