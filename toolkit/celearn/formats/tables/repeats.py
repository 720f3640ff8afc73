"""Rows that may be one buyer's: a form that was sent again, namesakes, or one person under two names."""

import re
import warnings
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from celearn.formats.categorical import replaced_rows
from celearn.formats.options import cell_key
from celearn.formats.questions import flags
from celearn.formats.tables.roles import PASSED_OVER, Role
from celearn.formats.tables.table import BLANKS, Table
from celearn.formats.text.names import appearance, label_key
from noisy_markets.arrays import Bools, Ints, first_true

_cell_keys = np.frompyfunc(cell_key, 1, 1)
_STARTS_WITH_YEAR = re.compile(r"\d{4}")
_STARTS_WITH_YEAR_AND_MONTH = re.compile(r"\d{4}-\d\d")
_MOST_NAMES_LISTED = 20


def check_identities(table: Table) -> None:
    """Refuse an e-mail address or a buyer's ID with two names, and a name with two addresses or IDs."""
    table = table.only_buyers()
    for column in table.with_role(Role.ADDRESS, Role.BUYER_ID):
        label = table.label(column)
        identifiers = table.folded_cells(column)
        name_of: dict[str, str] = {}
        identifier_of: dict[str, str] = {}
        for row in table.first_mentions(column, table.buyers):
            name = table.buyers.cell(row)
            identifier = identifiers.cell(row)
            if identifier == "anonymous":
                continue
            first_name = name_of.setdefault(identifier, name)
            if label_key(first_name) != label_key(name):
                problem = f"{first_name!r} and {name!r} share {identifier!r}; if they are one buyer, give them one name"
            elif identifier_of.setdefault(name, identifier) != identifier:
                problem = f"{name!r} differs in {label!r} from an earlier row; give namesakes different names"
            else:
                continue
            table.source.fault(f"{problem}, or else pass {flags(skip_columns=label)}", table.lines[row])


def last_rows(table: Table, bid_columns: list[int]) -> Bools:
    """Which rows are their buyer's last. An earlier row may bid otherwise only under --keep last."""
    buyers = table.buyers.map(label_key if table.options.case == "ignore" else appearance)
    earlier, later = replaced_rows(buyers.codes)
    is_named = buyers.where(bool)[earlier]  # Rows without a name are not one buyer's.
    earlier = earlier[is_named]
    later = later[is_named]

    _check_differences(table, bid_columns, earlier, later, buyer_count=len(buyers.distinct))
    if table.options.keep:
        check_order(table, earlier, later)
    if len(earlier) > 0:
        names = table.buyers.take(earlier).distinct[:_MOST_NAMES_LISTED]
        table.source.notes.append(f"kept only the last row of {', '.join(map(repr, names))}")
    is_last = np.ones(len(table.lines), dtype=bool)
    is_last[earlier] = False
    return is_last


def _check_differences(table: Table, bid_columns: list[int], earlier: Ints, later: Ints, *, buyer_count: int) -> None:
    """Refuse an `earlier` row that differs from the `later` one with its name, in who the buyer is or what it bids."""
    has_times = bool(table.with_role(Role.TIME))
    if table.options.buyer_column:  # The user says that this column alone tells the buyers apart.
        personal = []
    elif has_times:  # Then an ID only counts the responses.
        personal = table.with_role(Role.DETAIL)
    else:
        personal = table.with_role(Role.DETAIL, Role.ID)
    stating_bids = bid_columns + table.with_role(Role.WINS)
    understood = {*stating_bids, *table.buyer_columns, *table.with_role(*PASSED_OVER, Role.ID)}
    # These include the skipped columns, which may tell namesakes apart.
    others = [column for column in range(table.cells.shape[1]) if column not in understood]

    differences = np.asarray(_cell_keys(table.cells[earlier]) != _cell_keys(table.cells[later]))
    for earlier_row, later_row, differs in zip(earlier, later, differences, strict=True):
        name = table.buyers.cell(later_row)
        problem = f"{name!r} is on {table.source.place(table.lines[earlier_row])} too, and differs in"
        telling_apart = [column for column in personal if differs[column]]
        changed = [column for column in stating_bids + others if differs[column]]
        if telling_apart:
            hint = "give namesakes different names, or delete the earlier row if the form was sent again"
            table.source.fault(f"{problem} {table.listing(telling_apart)}; {hint}", table.lines[later_row])
        elif changed and not table.options.keep:
            # Propose --keep last only if all the repeats look like forms that were sent again.
            are_few = has_times or len(earlier) <= buyer_count / 2
            later_rows_have_bids = (table.cells[later][:, bid_columns] != "").any(axis=1).all()
            only_bids_differ = not differences[:, others].any()
            answers = {"keep": "last"} if are_few and later_rows_have_bids and only_bids_differ else {}
            hint = "pass --keep last if the form was sent again, or give namesakes different names"
            raise table.error(f"{problem} {table.listing(changed)}; {hint}", later_row, **answers)


def check_order(table: Table, earlier: Ints, later: Ints) -> None:
    """Refuse a `later` row that is older, by the file's own times, than the `earlier` one that it would replace."""
    if len(earlier) == 0:
        return
    indexes = table.with_role(Role.INDEX)
    dated_indexes = [column for column in indexes if _STARTS_WITH_YEAR_AND_MONTH.match(table.cells[0, column])]
    for column in table.with_role(Role.TIME) + dated_indexes:
        cells = ["" if cell_key(cell) in BLANKS else cell.strip() for cell in table.cells[:, column]]
        readings = _readings_as_times(cells)
        if any(times.dropna().is_monotonic_increasing for times in readings):
            continue  # By one reading of the dates, the rows are in order.
        for times in readings:
            is_older = times[later] < times[earlier]
            if is_older.any():
                row = later[first_true(is_older)]
                problem = f"by {table.label(column)!r}, this row is older than one above that it would replace"
                table.source.fault(f"{problem}; sort the rows from oldest to newest", table.lines[row])
                return


def _readings_as_times(cells: list[str]) -> list[Any]:
    """A pandas Index for each way to read the cells as times. A date such as 1/2/26 may start with the day or month."""
    with suppress(ValueError):  # Seconds or days since some start.
        return [pd.Index([float(cell) if cell else np.nan for cell in cells])]

    first_cell = next(filter(None, cells), "")
    day_first_options = [False] if _STARTS_WITH_YEAR.match(first_cell) else [False, True]
    readings: list[pd.DatetimeIndex] = []
    with warnings.catch_warnings(action="ignore"):
        for day_first in day_first_options:
            with suppress(ValueError, OverflowError):
                readings.append(pd.to_datetime(cells, dayfirst=day_first, utc=True))
        if not readings:  # No one format fits all the cells, so each is read on its own.
            for day_first in day_first_options:
                readings.append(pd.to_datetime(cells, dayfirst=day_first, utc=True, format="mixed", errors="coerce"))
    return readings
