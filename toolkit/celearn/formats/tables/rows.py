"""The rows that are not a buyer's: those that state a supply or a reserve, and those that sum up the others.

A summary, which may also be a column, is skipped only if its whole label says so and its numbers agree.
"""

import re
import warnings
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from celearn.formats.input_file import Coded, InputFile
from celearn.formats.tables.labels import is_near_supply, states_reserve, states_supply
from celearn.formats.tables.table import Table
from celearn.formats.text.names import Verbatim
from noisy_markets.arrays import Bools, Floats, first_true

_WORDS = {
    "sum": "total, totals, sum, sums, subtotal, totaal, totale, totalt, summe, summa, suma, somme, somma, soma, "
    "gesamt, gesamtsumme, insgesamt, razem, celkem, toplam, yhteensä, "
    "итого, всего, сумма, 合计, 总计, 合計, 総計, 합계, "
    "σ, ∑, all, overall, everyone, combined",
    "mean": "average, averages, avg, mean, means, mittelwert, durchschnitt, moyenne, media, média, promedio, "
    "gemiddelde, среднее, 平均, 平均值, 평균",
    "median": "median",
    "max": "max, maximum, highest, best",
    "min": "min, minimum, lowest",
    "deviation": "std, sd, stdev, st dev, std dev, standard deviation",
    "count": "count",
}
_STATISTIC_OF = {word: statistic for statistic, words in _WORDS.items() for word in words.split(", ")}
_ALSO_NAMES = frozenset({"max", "min", "best", "all", "everyone", "count", "sd", "media", "soma", "suma"})
_QUALIFIED = re.compile(r"(?:(?:grand|sub|row|column|col|overall) )?(.+?)(?: (?:bids?|values?|row|column))?")
_STATISTICS: dict[str, list[Any]] = {
    "sum": [np.nansum],
    "mean": [np.nanmean],
    "median": [np.nanmedian],
    "max": [np.nanmax],
    "min": [np.nanmin],
    "deviation": [partial(np.nanstd, ddof=1), np.nanstd],
    "count": [lambda block, axis: np.sum(~np.isnan(block), axis=axis)],
}
_FEW = 20


class Suspect(NamedTuple):
    """A row whose label names a statistic."""

    label: str
    statistic: str
    could_be_data: bool
    """Whether it reads as well as a buyer or a good, even if its numbers agree."""


def supply_rows(table: Table, buyers: Coded) -> Bools:
    """The rows whose label says that they state the supply. A label that is only close to that is refused."""
    if table.source.options.as_written:
        return np.zeros(len(table.lines), dtype=bool)
    stating = buyers.where(states_supply)
    close = buyers.where(is_near_supply) & ~stating & ~buyers.where(states_reserve)
    if close.any():
        label = buyers.cell(first_true(close))
        cures = f"label it supply or reserve, or pass --as-written if it is a buyer, or --skip-row {label!r}"
        raise table.error(first_true(close), f"the row {label!r} could state a supply or a reserve; {cures}")
    return stating


def reserve_rows(table: Table, buyers: Coded) -> Bools:
    """The rows whose label says that they state reserves."""
    stating = buyers.where(states_reserve) & (not table.source.options.as_written)
    if stating.any():
        place = table.source.place(table.lines[first_true(stating)])
        table.source.notes.append(f"{place} states a reserve (--as-written makes it a buyer)")
    return stating


def summary_rows(
    table: Table,
    numbers: Floats,
    buyers: Coded,
    has_goods: Bools | None = None,
    others: Iterable[tuple[int, Suspect]] = (),
) -> Bools:
    """The rows to skip. In a list or among ticks, a row that `has_goods` reads as well as a bid.

    `others` are the rows that a label outside the buyers' column makes suspect.
    """
    by_buyer = [suspect(name) for name in buyers.distinct]
    is_labelled = np.array([found is not None for found in by_buyer], dtype=bool)[buyers.codes]
    rows = np.flatnonzero(is_labelled & ~np.isnan(numbers).all(axis=1))
    bid_rows = rows if has_goods is None else rows[has_goods[rows]]
    bids_of_buyer = np.bincount(buyers.codes[bid_rows], minlength=len(by_buyer))
    suspects = dict(others)
    for row in rows.tolist():
        found = by_buyer[buyers.codes[row]]
        assert found is not None
        bids_again = bids_of_buyer[buyers.codes[row]] > 1
        if has_goods is None:
            if not (found.could_be_data and bids_again):
                suspects[row] = found
        elif not has_goods[row]:
            suspects[row] = found._replace(could_be_data=False)
        elif not (found.could_be_data or bids_again):
            suspects[row] = found._replace(could_be_data=" " not in found.label)
    return find_summaries(numbers, suspects, table.source, "row", lambda row: table.lines[row])


def check_named(table: Table, buyers: Coded) -> None:
    """Refuse a row without a buyer. It may be a total, or belong to the buyer above, so nothing is guessed."""
    nameless = buyers.where(lambda name: not isinstance(name, Verbatim) and (not name or "\n" in name))
    if nameless.any():
        label = buyers.cell(first_true(nameless))
        problem = f"every row needs its buyer's name, on one line; fill it in, or pass --skip-row {label!r}"
        raise table.error(first_true(nameless), problem)


def suspect(label: str) -> Suspect | None:
    """What a label says, if the whole of it names a summary."""
    words = "" if isinstance(label, Verbatim) or len(label) > 30 else _words(label)
    match = _QUALIFIED.fullmatch(words)
    if not match or match[1] not in _STATISTIC_OF:
        return None
    return Suspect(label, _STATISTIC_OF[match[1]], words in _ALSO_NAMES)


def find_summaries(
    table: Floats, suspects: dict[int, Suspect], source: InputFile, kind: str, line_of: Callable[[int], int]
) -> Bools:
    """Which rows of `table` to skip. `kind` is what they are in the file: "row" or "column"."""
    skipped = np.zeros(len(table), dtype=bool)
    if source.options.as_written or not suspects:
        return skipped
    evidence = _agreement(table, suspects)
    for row, (label, _, could_be_data) in suspects.items():
        cures = f"pass --skip-{kind} {label!r} to leave it out, or --as-written to keep it"
        if evidence[row] == "plain" and (not could_be_data or _beside_summary(row, suspects, evidence)):
            skipped[row] = True
            source.warn(f"skipped the {kind} {label!r}, which sums up the others (--as-written keeps it)")
        elif evidence[row] != "none":
            source.two_readings(f"the {kind} {label!r} could be a summary of the others, or not", cures, line_of(row))
        elif " " in _words(label):
            problem = f"the {kind} {label!r} is labelled as a summary, but its numbers do not add up"
            source.two_readings(problem, cures, line_of(row))
        elif not could_be_data:
            source.notes.append(f"kept the {kind} {label!r}, as it sums up nothing (--skip-{kind} leaves it out)")
    return skipped


def note_unlabelled_total(table: Floats, label: str, source: InputFile, kind: str) -> None:
    """Arithmetic alone is no proof, but a last row that equals the sum of the others is worth a word."""
    if len(table) < 3 or np.nansum(table[-1]) == 0 or source.options.as_written:
        return
    if np.allclose(np.nansum(table[:-1], axis=0), np.nan_to_num(table[-1]), rtol=1e-9, atol=0):
        source.notes.append(f"kept the {kind} {label!r}, though it equals the others' sum (--skip-{kind} drops it)")


def _words(label: str) -> str:
    return " ".join(label.casefold().replace("_", " ").replace(".", " ").strip(" :*").split("(")[0].split())


def _beside_summary(row: int, suspects: dict[int, Suspect], evidence: dict[int, str]) -> bool:
    """Max under Total and Average is no person."""
    return any(evidence.get(other) == "plain" and not suspects[other].could_be_data for other in (row - 1, row + 1))


def _agreement(table: Floats, suspects: dict[int, Suspect]) -> dict[int, str]:
    """Whether each suspect agrees with the other rows in a "plain" or a "partial" way, or in "none"."""
    ordinary = np.ones(len(table), dtype=bool)
    ordinary[[row for row, found in suspects.items() if not found.could_be_data]] = False
    with_doubtful = _Others(table[ordinary])  # A buyer called Max is among the rows that a total adds up.
    ordinary[list(suspects)] = False
    without = _Others(table[ordinary])
    evidence = {}
    for row, found in suspects.items():
        evidence[row] = without.agreement(table[row], found.statistic)
        if not found.could_be_data and with_doubtful.agreement(table[row], found.statistic) == "plain":
            evidence[row] = "plain"
    return evidence


class _Others:
    """Some rows, with each statistic worked out at most once."""

    def __init__(self, rows: Floats) -> None:
        self.rows = rows
        self.results: dict[str, list[Floats]] = {}

    def agreement(self, row: Floats, statistic: str) -> str:
        filled = ~np.isnan(row)
        if len(self.rows) == 0 or not filled.any():
            return "none"
        if statistic not in self.results:
            with warnings.catch_warnings(action="ignore"):  # A column may be empty.
                self.results[statistic] = [
                    np.nan_to_num(function(self.rows, axis=0)) for function in _STATISTICS[statistic]
                ]
        shown = row[filled]
        for result in self.results[statistic]:
            misses = np.abs(shown - result[filled])
            agrees = misses <= self._rounding(shown, statistic)
            if agrees.all() and not result[~filled].any():
                return "plain"
        # A total that a later edit left behind is nearly right in most columns, or too large.
        is_stale = (
            statistic == "sum"
            and min(len(self.rows), len(shown)) > 1
            and (np.median(misses - 0.05 * np.abs(shown)) <= 0 or bool((shown >= result[filled]).all()))
        )
        return "partial" if is_stale else "none"

    def _rounding(self, shown: Floats, statistic: str) -> Floats:
        """Half of the last digit shown. A sum of rounded numbers may be off by that for each."""
        steps = np.full(len(shown), 1e-9)
        for places in range(8, -1, -1):
            steps[np.abs(np.round(shown, places) - shown) <= 1e-12 * np.abs(shown)] = 10.0**-places
        if statistic == "sum":
            steps = np.where(steps < 1, steps * min(len(self.rows), _FEW), 0.0)
        elif statistic in ("max", "min", "count"):
            steps[:] = 0.0
        return np.asarray(0.5001 * steps + 1e-9 * np.abs(shown))
