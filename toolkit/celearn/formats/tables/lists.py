"""A list with a buyer and a bundle on each row, and a bid, some answers or two bounds."""

import numpy as np

from celearn.formats.input_file import Coded, Entries
from celearn.formats.tables.header import Header, ListColumns
from celearn.formats.tables.labels import plain
from celearn.formats.tables.rows import (
    check_named,
    note_unlabelled_total,
    reserve_rows,
    summary_rows,
    supply_rows,
    suspect,
)
from celearn.formats.tables.table import TICKED, Table, buyer_column
from celearn.formats.text.names import unescape
from noisy_markets.arrays import Bools, Floats, first_true

_NO_GOODS = frozenset({"", "-", "–", "—", "*"})


def read_list(header: Header, columns: ListColumns, *, answers: bool) -> Entries:
    """With `answers`, an empty value only declares its pair."""
    bundle = header.the_column("bundle", columns.bundles)
    value_columns = columns.values if answers else [header.the_column("value", columns.values)]
    bound_columns = [columns.extras[role] for role in ("low", "high") if role in columns.extras]
    table = Table(header, *header.sheet.columns((header.line, header.cells)))
    buyer = buyer_column(table, {bundle, *columns.values, *columns.extras.values()}, one_row_each=False)
    table = table.without_skipped_rows(buyer)
    _check_quantities(table)
    extras = {role: [k] for role, k in columns.extras.items()}
    table.note_columns({"buyer": [buyer], "bundle": [bundle], "value": value_columns, **extras})

    buyers, bundles = table.names(buyer), table.names(bundle, unescape)
    numbers = table.numbers([*value_columns, *bound_columns], gaps=answers, buyers=buyers)
    is_blank = np.isnan(numbers).all(axis=1)
    is_supply = _supply_rows(table, buyers, numbers)
    supply = [(table.lines[row], bundles.cell(row)) for row in np.flatnonzero(is_supply).tolist()]
    is_reserve = reserve_rows(table, buyers)
    reserves = [(table.lines[row], bundles.cell(row), numbers[row, 0]) for row in np.flatnonzero(is_reserve).tolist()]
    numbers[is_reserve] = np.nan  # A total need not count them.
    kept = ~(is_supply | is_reserve | _summary_rows(table, numbers, buyers, bundles))
    # A row with only a name declares a buyer.
    is_entry = ~(is_blank & bundles.where(_NO_GOODS.__contains__))
    kept &= is_entry | ~buyers.where(suspect)
    check_named(table.take(kept), buyers.take(kept))
    if not answers and (kept & is_entry & is_blank).any():
        row = first_true(kept & is_entry & is_blank)
        raise table.error(row, "the value '' is not a finite number; fill it in, or drop the row")
    if kept.any() and not answers:
        note_unlabelled_total(numbers[kept], buyers.cell(np.flatnonzero(kept)[-1]), table.source, "row")

    buyers = buyers.take(kept)
    per_row = max(len(value_columns), 1)
    rows = np.repeat(np.flatnonzero(kept & is_entry), per_row)
    numbers = numbers[kept & is_entry]
    bounds = None
    if bound_columns:
        bounds = np.full((len(rows), 2), np.nan)
        bounds[::per_row] = numbers[:, -2:]
    held_out = None
    if "check" in columns.extras:
        held_out = Coded.of(table.columns[columns.extras["check"]]).where(
            lambda mark: mark.strip().casefold() in TICKED
        )
    return Entries(
        source=table.source,
        layout="answers" if answers else "bids",
        buyers=Coded(buyers.distinct, np.repeat(buyers.codes[is_entry[kept]], per_row)),
        bundles=bundles.take(rows),
        values=numbers[:, :per_row].ravel() if value_columns else np.full(len(rows), np.nan),
        lines=table.lines[rows],
        supply=supply,
        reserves=reserves,
        wins=table.wins(rows),
        value_label=plain(header.cells[value_columns[0]]) if value_columns else "",
        bounds=bounds,
        held_out=None if held_out is None else held_out[rows],
    )


def _check_quantities(table: Table) -> None:
    for k in table.header.with_role("quantity"):
        if table.has_numbers(k) and any(cell.strip() not in ("", "1", "1.0") for cell in table.columns[k]):
            label = table.header.label(k)
            cures = f"write the units in the bundle, as 2*A, with its whole value; or pass --skip-column {label!r}"
            raise table.source.error(
                f"the column {label!r} could count the units of each bid; {cures}", table.header.line
            )


def _supply_rows(table: Table, buyers: Coded, numbers: Floats) -> Bools:
    """A list states its supply as a bundle with no value. A whole number there could be the units, or a bid."""
    stating = supply_rows(table, buyers)
    unclear = stating & (numbers[:, 0] % 1 == 0)
    if unclear.any():
        row = first_true(unclear)
        cures = "write a supply as a bundle such as 3*A+B with no value, or pass --as-written if this is a buyer"
        problem = f"the row {buyers.cell(row)!r} could state a supply, or be a bid"
        table.source.two_readings(problem, cures, table.lines[row])
    return np.asarray(stating & np.isnan(numbers).all(axis=1))


def _summary_rows(table: Table, numbers: Floats, buyers: Coded, bundles: Coded) -> Bools:
    """In a row without a buyer, the label may stand in the bundle's column."""
    says_summary = bundles.where(lambda text: "+" not in text and suspect(text))
    has_goods = ~bundles.where((_NO_GOODS | {"all"}).__contains__)
    others = []
    for row in np.flatnonzero(says_summary & buyers.where(lambda name: not name)).tolist():
        found = suspect(bundles.cell(row))
        assert found is not None
        others.append((row, found._replace(could_be_data=False)))
    skipped = summary_rows(table, numbers, buyers, has_goods, others)
    if not table.source.options.as_written:
        _check_goods_called_total(table, numbers, buyers, bundles, says_summary & ~skipped)
    return skipped


def _check_goods_called_total(table: Table, numbers: Floats, buyers: Coded, bundles: Coded, rows: Bools) -> None:
    """A buyer's bid for "Total" or "All" that equals the sum of its other bids may be no bid."""
    if not rows.any():
        return
    values = np.nan_to_num(numbers[:, 0])
    sums = np.bincount(buyers.codes[~rows], values[~rows], len(buyers.distinct))[buyers.codes]
    counts = np.bincount(buyers.codes[~rows], minlength=len(buyers.distinct))[buyers.codes]
    doubtful = rows & (counts > 1) & (values != 0) & np.isclose(values, sums, rtol=1e-9, atol=0)
    doubtful |= rows & bundles.where(lambda text: text.casefold() == "all")
    if doubtful.any():
        row = first_true(doubtful)
        problem = f"{bundles.cell(row)!r} could be one good, or stand for every good"
        table.source.two_readings(problem, "list the goods or drop the row, or pass --as-written", table.lines[row])
