"""The rows and columns that sum up the others.

One is passed over if its label says so and its numbers agree. With only one of those, the user is asked.
"""

import math
import re
import warnings
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.special import gammaln

from celearn.formats.entries import Categorical
from celearn.formats.tables.buyers import role_by
from celearn.formats.tables.labels import ALSO_NAMES, plain, statistic_of, term_of
from celearn.formats.tables.table import Table
from celearn.formats.tables.terms import MATRIX_ROLES, ROW_ROLES, advice, answer, ask_about_term
from noisy_markets.arrays import Bools, Floats
from noisy_markets.errors import InputError

_STATISTICS: dict[str | None, list[Any]] = {
    "sum": [np.nansum],
    "mean": [np.nanmean],
    "median": [np.nanmedian],
    "max": [np.nanmax],
    "min": [np.nanmin],
    "deviation": [partial(np.nanstd, ddof=1), np.nanstd],
    "count": [lambda block, axis: np.sum(~np.isnan(block), axis=axis)],
}
_FEW = 20
_CHANCE = 0.002
"""Numbers that would agree less often than this are evidence of a summary."""


def summaries(table: Table, kind: str, numbers: Floats, labels: Categorical, has_goods: Bools | None = None) -> Bools:
    """Which rows of `numbers` to pass over. `kind` is what they are in the file: "row" or "column".

    In a list or among ticks, a row that `has_goods` may be a bid, and surely is one unless its numbers agree.
    """
    numbers = np.where(np.isinf(numbers), np.nan, numbers)
    is_labelled = table.summing
    if kind == "column":
        is_labelled = labels.where(lambda label: role_by(table.source, kind, label) == "summary")
    is_labelled &= ~np.isnan(numbers).all(axis=1)
    if not is_labelled.any():
        return is_labelled
    suspects = set(labels.take(is_labelled).distinct)
    could_be_name = labels.where(lambda label: label in suspects and plain(label) in ALSO_NAMES)
    is_term = labels.where(lambda label: label in suspects and term_of(label)) & ~could_be_name
    comes_again = np.bincount(labels.codes)[labels.codes] > 1
    if has_goods is None:
        is_labelled &= ~(could_be_name & comes_again)
    else:
        is_labelled &= is_term | ~(has_goods & (could_be_name | comes_again))
        could_be_name = has_goods & ~labels.where(lambda label: label in suspects and " " in plain(label)) & ~is_term

    agrees = np.zeros(len(numbers), dtype=bool)
    for row in np.flatnonzero(is_labelled).tolist():
        agrees[row] = _agrees(numbers[row], statistic_of(labels.cell(row)), numbers[~is_labelled])
        if not could_be_name[row]:  # A buyer called Max is among those added up.
            agrees[row] |= _agrees(numbers[row], statistic_of(labels.cell(row)), numbers[~is_labelled | could_be_name])
    could_be_limit = is_labelled & is_term
    passed = agrees & ~could_be_name & ~(could_be_limit & ~(numbers > _FEW).any(axis=1))  # Limits agree by chance.
    passed |= agrees & (np.roll(passed, 1) | np.roll(passed, -1))  # Max under Total is no person.

    for row in np.flatnonzero(is_labelled).tolist():
        label = labels.cell(row)
        line = table.lines[row] if kind == "row" else table.line
        if passed[row]:
            table.source.notes.append(f"passed over the {kind} {label!r}, which sums up the others")
        elif could_be_limit[row]:
            ask_about_term(table, kind, label, line, ROW_ROLES if kind == "row" else MATRIX_ROLES)
            passed[row] = True
        elif agrees[row]:
            raise summary_question(table, kind, label, line, "could be a summary of the others")
        elif not could_be_name[row]:
            raise summary_question(table, kind, label, line, "is labelled as a summary, but its numbers do not add up")
    return passed


def summary_question(table: Table, kind: str, label: str, line: int, doubt: str) -> InputError:
    """Ask whether to leave out a "row" or a "column"."""
    kept_as = ["buyer" if kind == "row" else "good"] if label else []
    cures = advice(kind, label, "skip", *kept_as)
    return table.source.error(f"the {kind} {label!r} {doubt}; {cures}", line, **answer(kind, label, "skip"))


def check_unlabelled(table: Table, kind: str, numbers: Floats, labels: Categorical) -> None:
    """Ask about a matrix's row, or column, whose numbers sum up others under a label that does not say so."""
    if len(numbers) < 3 or table.options.as_written:
        return
    numbers = np.where(np.isinf(numbers), np.nan, numbers)
    is_alone = np.bincount(labels.codes)[labels.codes] == 1
    for row, others in _places_of_summaries(labels):
        label = labels.cell(row)
        if table.source.role(kind, label) or "+" in label or not is_alone[row] or np.isnan(numbers[row]).all():
            continue
        is_stale = row == len(numbers) - 1 and _is_stale_total(label, numbers[row], numbers[others])
        if is_stale or _chance_of_agreeing(numbers[row], numbers[others]) < _CHANCE:
            line = table.lines[row] if kind == "row" else table.line
            raise summary_question(table, kind, label, line, "could be a summary of the others")


def _places_of_summaries(labels: Categorical) -> list[tuple[int, slice]]:
    """The rows that could sum up others, with those others: the first, the last three, and any "Total morning"."""
    count = len(labels.codes)
    places = [(row, slice(row)) for row in range(count - 1, max(count - 4, 1), -1)] + [(0, slice(1, count))]
    subtotals = np.flatnonzero(labels.where(lambda label: "total" in label.casefold())).tolist()
    blocks = [(row, slice(above + 1, row)) for above, row in pairwise([-1, *subtotals]) if row - above > 2]
    return places + blocks[::-1]


def _is_stale_total(label: str, shown: Floats, others: Floats) -> bool:
    """Such as "Total demand" after an edit: it is above every other, and near their sum."""
    if not re.search(r"\b(?:total|sum)\b", plain(label)):
        return False
    others = np.nan_to_num(others)
    return bool(((shown > others.max(axis=0)) & (shown >= 0.7 * others.sum(axis=0))).all())


def _chance_of_agreeing(shown: Floats, others: Floats) -> float:
    """Roughly how often a row would be the sum or the mean of the `others` by chance, or 1 if it is neither."""
    is_sum = _agrees(shown, "sum", others)
    if not (is_sum or _agrees(shown, "mean", others)):
        return 1.0
    shown, others = np.nan_to_num(shown), np.nan_to_num(others)
    step = math.gcd(*(round(100 * number) for number in [*shown.tolist(), *others[:_FEW].ravel().tolist()])) / 100
    if not is_sum:
        step = max(step, 2 * float(_rounding(shown, "mean", 1).min()))
        return float(np.prod(step / np.maximum(np.ptp(others, axis=0) / 2, step)))
    addends = np.count_nonzero(others, axis=0)
    totals = np.unique(np.abs(shown[addends > 1]))
    # One of k + 1 like numbers is as large as the sum of the others about once in k! times.
    return float(np.prod(step / np.maximum(totals, step or 1)) * np.exp(-gammaln(addends + 1).sum()))


def _agrees(shown: Floats, statistic: str | None, others: Floats) -> bool:
    """Whether a row holds this statistic of the `others`, up to rounding."""
    if len(others) == 0:
        return False
    filled = ~np.isnan(shown)
    tolerance = _rounding(shown[filled], statistic, len(others))
    for function in _STATISTICS[statistic]:
        with warnings.catch_warnings(action="ignore"):  # A column may be empty.
            expected = np.nan_to_num(function(others, axis=0))
        if (np.abs(shown - expected)[filled] <= tolerance).all() and not expected[~filled].any():
            return True
    return False


def _rounding(shown: Floats, statistic: str | None, count: int) -> Floats:
    """Half of the last digit shown. A sum of rounded numbers may be off by that for each."""
    steps = np.full(len(shown), 1e-9)
    for places in range(8, -1, -1):
        steps[np.abs(np.round(shown, places) - shown) <= 1e-12 * np.abs(shown)] = 10.0**-places
    if statistic == "sum":
        steps = np.where(steps < 1, steps * min(count, _FEW), 0.0)
    elif statistic in ("max", "min", "count"):
        steps[:] = 0.0
    return np.asarray(0.5001 * steps + 1e-9 * np.abs(shown))
