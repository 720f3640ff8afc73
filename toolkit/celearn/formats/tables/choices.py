"""A row for each buyer, which lists goods from best to worst: in a column for each choice, or all in one cell."""

import re
from dataclasses import replace

import numpy as np

from celearn.formats.input_file import Coded, Entries, flag
from celearn.formats.tables.extras import check_columns
from celearn.formats.tables.header import advice
from celearn.formats.tables.labels import ALSO_NAMES, REMARKS, choice_number, plain, role_of, stem
from celearn.formats.tables.table import Table, last_rows
from celearn.formats.text.numbers import NO_BID, ORDINAL, is_number, rank_in

_COULD_BE_CHOICES = (None, "good", "kind of good", "bundle", "kind of value")
_RANKING = re.compile(r"\b(?:rank|order|preferences|priorit|choices|wishes)")
_JOINERS = ("\n", ";", ">", "|", ",")
_INDIFFERENT = re.compile(r"yes|maybe|no(?: (?:\w+ )?(?:preference|choice))?|any(?:thing)?|don.?t .*|not interested")


def choice_columns(table: Table, columns: list[int]) -> list[int]:
    """The columns that hold choices, best first. There are none in another layout."""
    is_named = table.options.layout == "choices"
    labelled = sorted(table.with_role("choice"), key=lambda k: choice_number(table.cells[k]) or 0)
    unknown = [k for k in columns if table.roles[k] in _COULD_BE_CHOICES and table.sample(k)]
    unknown = [k for k in unknown if not REMARKS.search(plain(table.cells[k]))]
    numbered = [k for k in unknown if stem(table.cells[k])]  # As "Project 1" and "Project 2" are.
    numeric = {k for k in labelled + unknown if all(is_number(cell) or rank_in(cell) for cell in table.sample(k)[:5])}
    asking = [k for k in unknown if _RANKING.search(table.cells[k].casefold()) and _joiner(table, [k])]
    labelled = labelled or (asking if len(asking) == 1 else [])
    if labelled and (is_named or len(labelled) > 1 or numeric.issubset(labelled)):
        says_choices = re.search(rf"(?:{ORDINAL}) (?:choice|preference)", plain(table.cells[labelled[0]]))
        if is_named or says_choices or not numeric.issuperset(labelled):
            return labelled
        if not table.options.as_written:
            problem = f"the numbers under {table.listing(labelled)} could be goods, or their values"
            raise table.error(f"{problem}; pass --layout choices for goods, or --layout matrix for values")
    if is_named and not (unknown and table.roles[table.buyer_columns[0]]):
        raise table.error("found no known labels; pass --no-header if this row is data, or else --buyer-column")
    if is_named and len(unknown) == 1 and not _joiner(table, unknown) and " " in "".join(table.sample(unknown[0])):
        raise table.error("a cell could name one good or several; label it 'First choice', or pass --separator")
    return (numbered if len(numbered) > 1 else unknown) if is_named else []


def read_choices(table: Table, columns: list[int]) -> Entries:
    """A choice's rank is its place in the row. Each names one good, whatever marks are in its name."""
    options = table.options
    table.note_columns({"choices": columns})
    check_columns(table, table.roles, ["wins"])
    for row in np.flatnonzero(table.stating | table.summing).tolist():
        name = table.buyers.cell(row)
        if plain(name) not in ALSO_NAMES or table.stating[row]:
            cure = f"state any supply with --supply, and {advice('row', [name], 'skip', 'buyer')}"
            raise table.row_error(row, f"among choices every row is a buyer's, but {name!r} seems to be none; {cure}")
    table = table.take(last_rows(table, columns))
    cells, joiner = [table.names(k) for k in columns], _joiner(table, columns)
    gaps = NO_BID | options.no_bids | {""}
    listed: dict[tuple[int, str], tuple[str, int]] = {}
    for row in range(len(table.lines)):
        texts = cells[0].cell(row).split(joiner) if joiner else [column.cell(row) for column in cells]
        for rank, text in enumerate(texts, start=1):
            # pandas writes project 7 as 7.0 in a column with a gap, and people number the goods in a cell.
            name = re.sub(rf"^{rank}[.)] (.+)" if joiner else r"^(\d+)\.0$", r"\1", text.strip())
            key = (row, name.casefold() if options.case == "ignore" else name)
            if name.casefold() not in gaps and listed.setdefault(key, (name, rank))[1] < rank:
                table.source.notes.append("a good that a buyer lists again counts once, in its first place")
    rows, ranks = np.array([row for row, _ in listed], np.intp), np.array([rank for _, rank in listed.values()], float)
    goods = Coded.of([name for name, _ in listed.values()])
    if listed and not options.as_written:
        _check_names(table, {name: row for (row, _), (name, _) in listed.items()})
        _check_columns(table, columns, goods, goods.codes[ranks == 1].tolist())
    bundles = Coded([(good,) for good in goods.distinct], goods.codes)
    return replace(table.entries("choices", rows, bundles, ranks, []), are_ranks=True)


def _joiner(table: Table, columns: list[int]) -> str | None:
    """What stands between the goods, if one column holds them all."""
    cells = table.sample(columns[0])
    joiners = [joiner for joiner in _JOINERS if 2 * sum(joiner in cell for cell in cells) >= len(cells)]
    if table.roles[columns[0]] == "choice" and table.options.header:  # "Paris, Texas" may be one choice.
        later = {part.strip() for cell in cells for part in cell.split(",")[1:]}
        joiners = [mark for mark in joiners if mark != "," or any(cell.split(",")[0] in later for cell in cells)]
    only_numbers = all(re.fullmatch(r"[\d ]+", cell) for cell in cells) and " " in "".join(cells)
    joiner = table.options.separator or next(iter(joiners), " " if only_numbers else None)
    return joiner if len(columns) == 1 else None


def _check_names(table: Table, row_of: dict[str, int]) -> None:
    """Refuse a choice that says that there is none, or that holds several goods. `row_of` has a row for each name."""
    for name, row in row_of.items():
        parts = [part.strip() for part in re.split(r"[\n,=/+]| or | and ", name)]
        if _INDIFFERENT.fullmatch(name.casefold()) or (name == "0" and not all(map(is_number, row_of))):
            raise table.row_error(row, f"{name!r} seems to be no good; list goods, or pass {flag('no-bid', name)}")
        known = [part in row_of for part in parts if part != name]
        if re.search("[;>|]", name) or (any(known) and ("," in name or all(known))):
            cure = "give each a place of its own, or pass --as-written if it is one"
            raise table.row_error(row, f"the choice {name!r} could be several goods; {cure}")


def _check_columns(table: Table, columns: list[int], goods: Coded, firsts: list[int]) -> None:
    """Refuse a column that seems to be left out by mistake, or to be taken for choices by mistake."""
    chosen = {good.casefold() for good in goods.distinct if not is_number(good)}
    places = [choice_number(table.cells[k]) for k in columns]
    left_out = [k for k in table.with_role(*_COULD_BE_CHOICES) if k not in (*columns, *table.buyer_columns)]
    bids = [k for k in table.roles if role_of(stem(table.cells[k]) or table.cells[k]) == "value"]
    unclear = [k for k in left_out if chosen & table.texts(k)] + list(filter(table.is_numeric, bids))
    unclear += [k for n, k in enumerate(columns) if places[n] is not None and places[n] in places[:n]]
    if unclear:
        cure = f"label the choices 'Choice 1', 'Choice 2' and so on, or {table.advise(unclear, 'skip')}"
        raise table.error(f"there is no clear place for {table.listing(unclear)} among the choices; {cure}")
    counts = np.bincount(goods.codes)
    if (None in places or not table.options.header) and len(firsts) > 2 and counts[firsts].max() == 1 < counts.max():
        cure = "leave out the column that holds no choices with --skip-column, or pass --as-written"
        raise table.error(f"the first choices could be names, since nobody else lists them; {cure}")
