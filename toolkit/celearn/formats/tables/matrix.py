"""A row for each buyer, with its value or rank in a column for each good."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace
from itertools import compress, takewhile

import numpy as np

from celearn.formats.entries import Categorical, Entries
from celearn.formats.questions import flags
from celearn.formats.sheets.sheet import HEAD_ROWS
from celearn.formats.tables.goods import columns_of_goods, goods_in
from celearn.formats.tables.ranks import check_odd_rows, looks_like_ranks, spoilers
from celearn.formats.tables.repeats import last_rows
from celearn.formats.tables.roles import grid_parts
from celearn.formats.tables.summaries import check_unlabelled, summaries
from celearn.formats.tables.table import Table
from celearn.formats.tables.terms import MATRIX_ROLES, advice, row_terms
from celearn.formats.tables.unused import account_for
from noisy_markets.arrays import Floats
from noisy_markets.errors import InputError

_JOINS = re.compile(r"\s*[+&,;|/]\s*| and ")
_NO_GOODS = ("buyer", "bundle", "value", "kind of value", "quantity", "detail", "id", "buyer id")
_FAR = 10


def read_matrix(table: Table) -> Entries:
    """An empty cell is no bid, or a pair with no answer yet; N/A is neither. Only answers may repeat a buyer."""
    source, options = table.source, table.options
    bids = table.take(~table.stating)
    goods = columns_of_goods(bids)
    source.check_size(bids=0, goods=sum("+" not in table.label(k) for k in goods))
    numbers = bids.without_no_bids(bids.numbers(goods, gap=np.inf))

    is_bid = ~summaries(bids, "row", numbers, bids.buyers)
    bids, numbers = bids.take(is_bid), numbers[is_bid]
    is_good = ~summaries(bids, "column", numbers.T, Categorical.of([table.label(k) for k in goods]))
    summed = list(compress(goods, ~is_good))
    goods, numbers = list(compress(goods, is_good)), numbers[:, is_good]
    labels = table.good_names(goods)
    bundles = _bundles(table, labels, numbers)
    ordinal = list(filter(bids.holds_ordinals, goods))
    account_for(table, {"goods": goods, "summaries": summed}, MATRIX_ROLES, ask=not options.patterns)
    if not (options.patterns or options.as_written):
        _check_goods(bids, goods, numbers, ordinal)
    check_unlabelled(bids, "row", numbers, bids.buyers)
    check_odd_rows(bids, numbers)

    if options.keep or not source.holds_answers:
        is_last = last_rows(bids, goods)
        bids, numbers = bids.take(is_last), numbers[is_last]
        if not is_last.all():  # A total may count a repeated row once.
            check_unlabelled(bids, "row", numbers, bids.buyers)
    listed = ~np.isinf(numbers) if source.holds_answers else np.isfinite(numbers)
    owners, places = np.nonzero(listed)
    terms = row_terms(table, goods, bundles)
    entries = bids.entries("a value matrix", owners, Categorical(bundles, places), numbers[listed], terms)
    source.matrix_columns = [table.label(k) for k in goods]
    single = [label for label, bundle in zip(labels, bundles, strict=True) if bundle == {label: 1}]
    return replace(entries, goods=single, are_ranks=bool(ordinal), heading=_heading(table, labels))


def _heading(table: Table, goods: list[str]) -> str:
    """What is said of all the numbers: in a title, above the buyers, and at either end of every good's label."""
    titles = [cell for line, cells in table.header.sheet.head if line < table.line for cell in cells]
    end = _shared_start([good[::-1] for good in goods])[::-1]
    return " ".join([*titles, *map(table.label, table.buyer_columns), _shared_start(goods), end])


def _shared_start(texts: list[str]) -> str:
    places = takewhile(lambda letters: len(set(letters)) == 1, zip(*texts, strict=False))
    return "".join(letters[0] for letters in places)


def _check_goods(table: Table, goods: list[int], numbers: Floats, ordinal: list[int]) -> None:
    """Ask about the columns of numbers that are likely no goods."""
    if len(numbers) == 0:
        return
    head = numbers[:HEAD_ROWS]
    filled = np.compress((np.isfinite(numbers) & (numbers > 0)).any(axis=0), goods).tolist()
    plain_numbers = sorted(set(filled) - set(ordinal))
    expected = table.options.lower_is_better or bool(ordinal)
    doubts = {
        "seem not to be bids, by their label": [k for k in filled if table.roles[k] in _NO_GOODS],
        "stand outside the form's grid": _outside_grid(table, filled),
        "could be serial numbers": [goods[k] for k in _serial_columns(head)],
        "are unlike the others, of which only some are ranks": min(plain_numbers, ordinal, key=len),
        "keep the rows from being rankings": [goods[k] for k in spoilers(head, expected=expected)],
    }
    for doubt, suspects in doubts.items():
        if columns := [k for k in suspects if table.roles[k] != "good"]:
            raise _column_question(table, columns, doubt, are_all=len(columns) == len(filled))
    if not looks_like_ranks(head):  # Among rankings of three, a good that all put last is the sum of the others.
        check_unlabelled(table, "column", numbers.T, Categorical.of([table.label(k) for k in goods]))


def _column_question(table: Table, columns: list[int], doubt: str, *, are_all: bool) -> InputError:
    """The likeliest answer leaves them out, unless that could drop bids."""
    labels = [table.label(k) for k in columns]
    problem = f"the numbers under {table.listing(columns)} {doubt}"
    if are_all:
        cures = "name them as goods, or pass --bundle-column and --value-column for a list of bids"
        return table.error(f"{problem}; {cures}", roles=dict.fromkeys(labels, "good"))
    if any(table.roles[k] in ("value", "kind of value") for k in columns):
        cures = "pass --bundle-column and --value-column for a list of bids, --layout ticks for units, or else --goods"
        return table.error(f"{problem}; {cures}")
    if any(table.roles[k] == "buyer" for k in columns) or not grid_parts(table).keys().isdisjoint(columns):
        return table.error(f"{problem}; name the goods with --goods, in which * stands for any text")
    cures = f"leave them out, or {advice('column', labels[0], 'good', 'wins')}"
    return table.error(f"{problem}; {cures}", skip_columns=labels)


def _outside_grid(table: Table, columns: list[int]) -> list[int]:
    """A form may ask for other numbers beside its grid, or have several grids."""
    grid = {k: title for k, (title, _) in grid_parts(table).items() if not table.label(k).endswith(")")}
    titles = Counter(grid[k] for k in columns if k in grid)
    return [k for title, _ in titles.most_common(1) for k in columns if grid.get(k) != title]


def _serial_columns(rows: Floats) -> list[int]:
    """Whole numbers that are far above the other columns and not round, or that count the rows."""
    rows = np.where(np.isinf(rows), np.nan, np.abs(rows))
    tops = np.nanmax(rows, axis=0, initial=0)
    sizes = np.sort(tops[tops > 0])
    if len(sizes) < 2 or len(rows) < 2:
        return []
    are_whole = ~(rows % 1 > 0).any(axis=0)
    are_round = ~(rows % 10 > 0).any(axis=0) | (np.mean(rows % 100 == 0, axis=0) >= 0.5)
    are_large = np.nanmin(rows, axis=0, initial=np.inf) > _FAR * sizes[(len(sizes) - 1) // 2]
    are_small = _FAR * tops < sizes[len(sizes) // 2]
    counts = (np.diff(rows, axis=0) == 1).all(axis=0) & (rows[0] <= 1)
    is_telling = len(rows) > 3 and counts.sum() == 1 and not looks_like_ranks(rows)
    counts &= (are_small & (len(rows) > 2)) | is_telling
    return np.flatnonzero((are_whole & are_large & ~are_round) | counts).tolist()


def _bundles(table: Table, labels: list[str], numbers: Floats) -> list[Mapping[str, float]]:
    """A column is one good, unless it joins other columns by + or by a stated separator."""
    options = table.options
    if options.as_written:
        return [{label: 1} for label in labels]
    cuts = {label: goods_in(label, options.separator) for label in labels}
    uses = Counter(good for cut in cuts.values() for good, _ in cut)
    values = dict(zip(labels, np.where(np.isinf(numbers), np.nan, numbers).T, strict=True))
    bundles: list[Mapping[str, float]] = []
    for label, cut in cuts.items():
        units: dict[str, float] = defaultdict(float)
        for good, count in cut:
            units[good] += count
        joins_columns = all(good in cuts and good != label for good in units)
        shares_goods = len(cut) > 1 and all(units) and any(uses[good] > 1 for good in units)
        is_bundle = joins_columns or (shares_goods and options.separator is not None)
        bundles.append(units if is_bundle else {label: 1})
        joiner = _JOINS.search(label)
        if is_bundle or not joiner or options.separator is not None or options.names_good(label):
            continue
        # Nobody values a bundle below one of its goods, so "Law & Economics" is a course of its own if anybody does.
        parts = _JOINS.split(label)
        is_worth_parts = all(part in values and not (values[part] > values[label]).any() for part in parts)
        if (shares_goods or is_worth_parts) and not table.source.role("column", label):
            separator = joiner[0].strip()
            cures = f"pass {flags(separator=separator)} if so, or {flags(roles={label: 'good'})} if it is one good"
            raise table.error(f"the column {label!r} could be a bundle; {cures}", separator=separator)
    return bundles
