"""The rows and columns that hold no bids: those that state terms of sale, and those that sum up the others.

A term needs an exact label, and one that is only close is refused. A summary needs numbers that agree as well.
"""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from celearn.formats.input_file import Coded, Stated
from celearn.formats.tables.header import MATRIX_ROLES, ROW_ROLES, TERMS, advice
from celearn.formats.tables.labels import ALSO_NAMES, plain, statistic_of, term_of
from celearn.formats.tables.table import UNTICKED, Table
from celearn.formats.text.numbers import NO_BID
from noisy_markets.arrays import Bools, Floats, Ints

_STATISTICS: dict[str, list[Any]] = {
    "sum": [np.nansum],
    "mean": [np.nanmean],
    "median": [np.nanmedian],
    "max": [np.nanmax],
    "min": [np.nanmin],
    "deviation": [partial(np.nanstd, ddof=1), np.nanstd],
    "count": [lambda block, axis: np.sum(~np.isnan(block), axis=axis)],
}
_NONE, _PARTIAL, _PLAIN = range(3)
_FEW = 20


def row_terms(table: Table, goods: list[int], bundles: Sequence[Mapping[str, float]], figures: Floats) -> list[Stated]:
    """What the rows that state terms say in their `figures` for the `goods`. One without a figure has no reserve."""
    terms = []
    for row, own in zip(np.flatnonzero(table.stating).tolist(), figures, strict=True):
        role = table.row_roles.cell(row)
        for k, bundle, figure in zip(goods, bundles, own, strict=True):
            if role == "supply" and sum(bundle.values()) > 1:
                continue
            if np.isfinite(figure):
                terms.append(Stated(role, table.lines[row], bundle, figure))
            elif role == "supply" and table.options.supply is None and table.sample(k):
                cure = "give its units, or pass --supply 1 for all such goods"
                raise table.row_error(row, f"the supply of {table.label(k)!r} is missing; {cure}")
    return terms


def check_columns(table: Table, columns: Iterable[int], possible: Sequence[str]) -> None:
    """Refuse any of the `columns` that states a term but has none of the `possible` roles. A good may be called Max."""
    for k in sorted(columns):
        is_name = "good" in possible and table.cells[k].casefold() in ALSO_NAMES and table.has_numbers(k)
        is_unread = table.roles[k] in TERMS and table.roles[k] not in possible
        if is_unread and not (is_name or table.texts(k) <= UNTICKED | NO_BID):
            raise table.unclear_term(table.label(k), table.line, possible)


def summaries(table: Table, kind: str, numbers: Floats, labels: Coded, has_goods: Bools | None = None) -> Bools:
    """Which rows of `numbers` to skip. `kind` is what they are in the file: "row" or "column".

    In a list or among ticks, a row that `has_goods` reads as well as a bid, and surely is one if its buyer has others.
    """
    source, numbers = table.source, np.where(np.isinf(numbers), np.nan, numbers)
    suspect = table.summing if kind == "row" else labels.where(lambda label: table.role_by(kind, label) == "summary")
    suspect &= ~np.isnan(numbers).all(axis=1)
    is_name, is_term, is_phrase = np.zeros((3, len(numbers)), dtype=bool)
    for row in np.flatnonzero(suspect).tolist():
        is_name[row], is_phrase[row] = plain(labels.cell(row)) in ALSO_NAMES, " " in plain(labels.cell(row))
        is_term[row] = bool(term_of(labels.cell(row))) and not is_name[row]
    could_be_bid = suspect if has_goods is None else suspect & has_goods
    bids_again = np.bincount(labels.codes[could_be_bid], minlength=len(labels.distinct))[labels.codes] > 1
    if has_goods is None:
        suspect, doubtful = suspect & ~(is_name & bids_again), is_name
    else:
        suspect, doubtful = suspect & ~(has_goods & (is_name | bids_again) & ~is_term), has_goods & ~is_phrase
    statistics = {row: str(statistic_of(labels.cell(row))) for row in np.flatnonzero(suspect).tolist()}
    evidence = _agreement(numbers, statistics, ~suspect)
    with_doubtful = _agreement(numbers, statistics, ~suspect | doubtful)  # A buyer called Max is among those added up.
    evidence[~doubtful & (with_doubtful == _PLAIN)] = _PLAIN
    skipped = (evidence == _PLAIN) & ~doubtful & ~(is_term & ~(numbers > _FEW).any(axis=1))  # Limits agree by chance.
    skipped |= (evidence == _PLAIN) & (np.roll(skipped, 1) | np.roll(skipped, -1))  # Max under Total is no person.
    for row in statistics:
        label, line = labels.cell(row), table.lines[row] if kind == "row" else table.line
        keep = "buyer" if kind == "row" else "good"
        if skipped[row]:
            source.warn(f"skipped the {kind} {label!r}, which sums up the others ({advice(kind, [label], keep)})")
        elif is_term[row]:
            raise table.unclear_term(label, line, ROW_ROLES if kind == "row" else MATRIX_ROLES)
        elif evidence[row] or is_phrase[row]:
            doubt = "could be a summary of the others" if evidence[row] else "is a summary whose numbers do not add up"
            source.two_readings(f"the {kind} {label!r} {doubt}", advice(kind, [label], "skip", keep), line)
        elif not doubtful[row]:
            source.notes.append(f"kept the {kind} {label!r}, as it sums up nothing (--skip-{kind} leaves it out)")
    # Arithmetic alone is no proof, but a last row that equals the sum of the others is worth a word.
    sums = np.nansum(numbers[:-1], axis=0)
    could_be_sum = len(numbers) > 2 and sums.any() and not (skipped[-1] or table.options.lower_is_better)
    if could_be_sum and np.allclose(sums, np.nan_to_num(numbers[-1]), 1e-9, 0):
        source.notes.append(f"kept the {kind} {labels.cell(-1)!r}, the others' sum (--skip-{kind} leaves it out)")
    return np.asarray(skipped)


def _agreement(numbers: Floats, statistics: dict[int, str], others: Bools) -> Ints:
    """How well each row that is to hold a statistic agrees with that of the `others`."""
    evidence, count = np.full(len(numbers), _NONE), int(others.sum())
    with warnings.catch_warnings(action="ignore"):  # A column may be empty.
        results = {
            statistic: [np.nan_to_num(function(numbers[others], axis=0)) for function in _STATISTICS[statistic]]
            for statistic in set(statistics.values() if count else ())
        }
    for row, statistic in statistics.items():
        filled = ~np.isnan(numbers[row])
        shown = numbers[row, filled]
        for result in results.get(statistic, ()):
            misses = np.abs(shown - result[filled])
            # A total that a later edit left behind is nearly right in most columns, or too large.
            is_stale = np.median(misses - 0.05 * np.abs(shown)) <= 0 or (shown >= result[filled]).all()
            if (misses <= _rounding(shown, statistic, count)).all() and not result[~filled].any():
                evidence[row] = _PLAIN
            elif is_stale and statistic == "sum" and min(count, len(shown)) > 1:
                evidence[row] = _PARTIAL
    return evidence


def _rounding(shown: Floats, statistic: str, count: int) -> Floats:
    """Half of the last digit shown. A sum of rounded numbers may be off by that for each."""
    steps = np.full(len(shown), 1e-9)
    for places in range(8, -1, -1):
        steps[np.abs(np.round(shown, places) - shown) <= 1e-12 * np.abs(shown)] = 10.0**-places
    if statistic == "sum":
        steps = np.where(steps < 1, steps * min(count, _FEW), 0.0)
    elif statistic in ("max", "min", "count"):
        steps[:] = 0.0
    return np.asarray(0.5001 * steps + 1e-9 * np.abs(shown))
