"""The rows of a list that are no bids: those that state a supply, and those that sum up the others."""

from collections import Counter
from itertools import islice
from operator import itemgetter

import numpy as np

from celearn.formats.layouts import SUPPLY_WORDS, Layout
from celearn.formats.totals import is_name, is_summary_word, summaries
from celearn.support.arrays import Bools, Floats, Ints

_EVERYTHING = frozenset({"all", "everything", "all goods", "all items", "all lots"})
_NO_GOODS = frozenset({"", "-", "–", "—", "*"})


def _rows_of(spellings: list[tuple[str, str]], rows: Ints, buyers: set[str], bundles: set[str]) -> Bools:
    if not (buyers or bundles):
        return np.zeros(len(rows), dtype=bool)
    return np.array([who in buyers or what in bundles for who, what in spellings], dtype=bool)[rows]


def supply_rows(layout: Layout, spellings: list[tuple[str, str]], rows: Ints, table: Floats, lines: Ints) -> Bools:
    """Row k of `table` is about `spellings[rows[k]]`. A buyer called Stock is told apart by having a value."""
    words = {who for who in set(map(itemgetter(0), spellings)) if who.casefold() in SUPPLY_WORDS}
    named = _rows_of(spellings, rows, words, set())
    valued = np.flatnonzero(named & ~np.isnan(table).all(axis=1))
    if len(valued) == 0:
        return named
    who, what = spellings[rows[valued[0]]]
    counts = all("+" not in spellings[rows[k]][1] and table[k, 0] % 1 == 0 for k in valued)
    if (counts or "*" in what or who.casefold() != "stock") and layout.sheet.source.options.layout is None:
        problem = f"a row for {who!r} states the supply, as a bundle such as 3*A+B with no value"
        cure = "write it so, or pass --layout bids if this is a buyer"
        raise layout.sheet.source.error(f"{problem}; {cure}", lines[valued[0]])
    return named & ~_rows_of(spellings, rows, {spellings[rows[k]][0] for k in valued}, set())


def summary_rows(layout: Layout, spellings: list[tuple[str, str]], rows: Ints, table: Floats, lines: Ints) -> Bools:
    """A row is suspect for its label or an empty name, and the last also if its buyer and bundle are new."""
    source, buyers = layout.sheet.source, Counter(map(itemgetter(0), spellings))
    labels = {who for who in buyers if not who or is_summary_word(who)}
    singles = Counter([what for _, what in spellings if "+" not in what])
    fillers = {what for what in islice(singles, 50_000) if what in _NO_GOODS or is_summary_word(what)} | {
        ""
    } & singles.keys()
    valued = np.asarray(np.nan_to_num(table).any(axis=1))
    suspects = {}
    for k in np.flatnonzero(_rows_of(spellings, rows, labels, fillers) & valued).tolist():
        who, what = spellings[rows[k]]
        suspects[k] = who if who and who in labels else what if is_summary_word(what) else ""
    if len(rows) > 2 and len(rows) - 1 not in suspects:
        who, what = spellings[rows[-1]]
        if (
            buyers[who] == singles[what] == np.count_nonzero(rows == rows[-1]) == 1
            and valued[-1]
            and not any(what in other for _, other in spellings[:1000] if other != what)
        ):
            suspects[len(rows) - 1] = who

    def could_bid(k: int) -> bool:
        who, what = spellings[rows[k]]
        return bool(who) and what not in fillers and not (what == str(k) and singles[what] == 1)

    counts = Counter(suspects.values())
    suspects = {k: label for k, label in suspects.items() if not (could_bid(k) and is_name(label, rows=counts[label]))}
    for k in (k for k, label in suspects.items() if label.casefold() in _EVERYTHING and label == spellings[rows[k]][1]):
        if spellings[rows[k]][0] and source.options.layout is None:
            cure = "list the goods, or pass --layout bids if one good has that name"
            raise source.error(f"{suspects[k]!r} could be every good, or one; {cure}", lines[k])
    suspects = {
        k: label
        for k, label in suspects.items()
        if label.casefold() not in _EVERYTHING or spellings[rows[k]][0] in labels
    }
    found = summaries(table, suspects, source, lambda k: source.place(lines[k]), layout="bids", could_bid=could_bid)
    empty = [k for k in np.flatnonzero(np.isnan(table).all(axis=1)).tolist() if spellings[rows[k]][0] in labels - {""}]
    found[[k for k in empty if not could_bid(k)]] = True
    return found
