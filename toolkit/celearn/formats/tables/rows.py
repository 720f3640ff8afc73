"""The rows that are not a buyer's: those that state a supply or a reserve, and those that sum up the others."""

from collections.abc import Iterable

import numpy as np

from celearn.formats.entries import Coded
from celearn.formats.tables.labels import is_near_supply, states_reserve, states_supply
from celearn.formats.tables.summaries import Suspect, find_summaries, suspect
from celearn.formats.tables.table import Table
from celearn.formats.text.names import Verbatim
from noisy_markets.arrays import Bools, Floats, first_true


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
