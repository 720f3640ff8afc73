"""Rows that may be one buyer's: a form that was sent again, namesakes, or one person under two names."""

import re
import warnings
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from celearn.formats.entries import replaced_rows
from celearn.formats.options import cell_key
from celearn.formats.questions import flags
from celearn.formats.tables.table import GAPS, Table
from celearn.formats.tables.unused import PASSED_OVER
from celearn.formats.text.names import appearance, label_key
from noisy_markets.arrays import Bools, Ints

_cell_keys = np.frompyfunc(cell_key, 1, 1)


def check_identities(table: Table) -> None:
    """An address or a buyer's ID belongs to one name, and a name has only one."""
    table = table.take(~table.stating & ~table.summing)
    for k in table.with_role("address", "buyer id"):
        marks = table.marks(k)
        name_of: dict[str, str] = {}
        mark_of: dict[str, str] = {}
        for row in table.first_rows(k, table.buyers):
            name, mark = table.buyers.cell(row), marks.cell(row)
            if mark == "anonymous":
                continue
            if label_key(name_of.setdefault(mark, name)) != label_key(name):
                problem = f"{name_of[mark]!r} and {name!r} share {mark!r}; if they are one buyer, give them one name"
            elif mark_of.setdefault(name, mark) != mark:
                problem = f"{name!r} differs in {table.label(k)!r} from an earlier row; give namesakes different names"
            else:
                continue
            table.source.fault(f"{problem}, or else pass {flags(skip_columns=table.label(k))}", table.lines[row])


def last_rows(table: Table, columns: list[int]) -> Bools:
    """One row for each buyer. An earlier one goes if it says the same in `columns`, or if the user keeps the last."""
    buyers = table.buyers.map(label_key if table.options.case == "ignore" else appearance)
    earlier, later = replaced_rows(buyers.codes)
    is_named = buyers.where(bool)[earlier]
    earlier, later = earlier[is_named], later[is_named]
    is_timed = bool(table.with_role("time"))  # Then an ID only counts the responses.
    personal = [] if table.options.buyer_column else table.with_role("detail", *([] if is_timed else ["id"]))
    answering = columns + table.with_role("wins")
    may_differ = {*answering, *table.buyer_columns, *table.with_role(*PASSED_OVER, "id")}
    others = [k for k in range(table.cells.shape[1]) if k not in may_differ]  # Skipped ones may tell namesakes apart.
    differs = np.asarray(_cell_keys(table.cells[earlier]) != _cell_keys(table.cells[later]))
    for first, second, differing in zip(earlier, later, differs, strict=True):
        problem = f"{table.buyers.cell(second)!r} is on {table.source.place(table.lines[first])} too, and differs in"
        apart = [k for k in personal if differing[k]]
        changed = [k for k in answering + others if differing[k]]
        if apart:
            cures = "give namesakes different names, or delete the earlier row if the form was sent again"
            table.source.fault(f"{problem} {table.listing(apart)}; {cures}", table.lines[second])
        elif changed and not table.options.keep:
            cures = "pass --keep last if the form was sent again, or give namesakes different names"
            are_few = is_timed or 2 * len(earlier) <= len(buyers.distinct)
            are_filled = (table.cells[later][:, columns] != "").any(axis=1).all()
            answers = {"keep": "last"} if are_few and are_filled and not differs[:, others].any() else {}
            raise table.error(f"{problem} {table.listing(changed)}; {cures}", second, **answers)
    if table.options.keep:
        check_order(table, earlier, later)
    if len(earlier):
        names = ", ".join(map(repr, table.buyers.take(earlier).distinct[:20]))
        table.source.notes.append(f"kept only the last row of {names}")
    return ~np.isin(np.arange(len(table.lines)), earlier)


def check_order(table: Table, earlier: Ints, later: Ints) -> None:
    """A row may replace another only if it is no older. A date such as 1/2/26 may have the day or the month first."""
    if len(earlier) == 0:
        return
    dated_indexes = [k for k in table.with_role("index") if re.match(r"\d{4}-\d\d", table.cells[0, k])]
    for k in table.with_role("time") + dated_indexes:
        readings = _times([cell.strip() if cell_key(cell) not in GAPS else "" for cell in table.cells[:, k]])
        if any(times.dropna().is_monotonic_increasing for times in readings):
            continue
        for times in readings:
            for row in later[times[later] < times[earlier]][:1]:
                problem = f"by {table.label(k)!r}, this row is older than one above that it would replace"
                table.source.fault(f"{problem}; sort the rows from oldest to newest", table.lines[row])
                return


def _times(cells: list[str]) -> list[Any]:
    """Every reading that fits all the cells, by one format if there is one."""
    with suppress(ValueError):  # Seconds or days since some start.
        return [pd.Index([float(cell or "nan") for cell in cells])]
    day_first = [False] if re.match(r"\d{4}", next(filter(None, cells), "")) else [False, True]
    readings: list[pd.DatetimeIndex] = []
    with warnings.catch_warnings(action="ignore"):
        for order in day_first:
            with suppress(ValueError, OverflowError):
                readings.append(pd.to_datetime(cells, dayfirst=order, utc=True))
        return readings or [
            pd.to_datetime(cells, dayfirst=order, utc=True, format="mixed", errors="coerce") for order in day_first
        ]
