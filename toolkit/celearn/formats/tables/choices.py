"""A row for each buyer, which lists goods from best to worst: in a column for each choice, or all in one cell."""

import re
from collections import Counter
from dataclasses import replace
from itertools import combinations

import numpy as np

from celearn.formats.entries import Categorical, Entries
from celearn.formats.questions import flags
from celearn.formats.tables.labels import ALSO_NAMES, TIMES, choice_number, plain, stem
from celearn.formats.tables.repeats import last_rows
from celearn.formats.tables.roles import grid_parts
from celearn.formats.tables.table import GAPS, Table
from celearn.formats.tables.terms import advice
from celearn.formats.tables.unused import account_for
from celearn.formats.text.bundles import enclosed_bundles
from celearn.formats.text.names import Verbatim
from celearn.formats.text.numbers import ORDINAL, is_number, rank_in

_COULD_BE_CHOICES = (None, "good", "kind of good", "bundle", "kind of value")
_RANKING = re.compile(r"\b(?:rank|order|preferences|priorit|choices|wishes)")
_IN_ORDER = re.compile(r"\b(?:rank|order|priorit|first|best)")
_TICKING = re.compile(r"\b(?:tick|check|all that apply|(?:any|no particular) order)")
_JOINERS = ("\n", ";", ">", "|", ",")
_NO_CHOICE = ("-1", "-99")
_INDIFFERENT = re.compile(
    r"yes|maybe|no(?: (?:\w+ )?(?:preference|choice))?|any(?:thing)?|don.?t .*|not interested"
    r"|[?.-]+|(?:please )?select\W*"
)


def choice_columns(table: Table) -> list[int]:
    """The columns that hold choices, best first. There are none in another layout."""
    places = _places(table)
    labelled = sorted(places, key=places.__getitem__)
    unknown = table.with_role(*_COULD_BE_CHOICES)
    if not labelled:
        asking = [k for k in unknown if _RANKING.search(table.label(k).casefold()) and _joiner(table, [k])]
        only_column = [k for k in unknown if len(unknown) == 1 and not table.with_role("value")]
        asking = asking or [k for k in only_column if not table.holds_numbers(k) and _joiner(table, [k])]
        labelled = asking if len(asking) == 1 else []
    if table.options.layout == "choices":
        return labelled or _unlabelled(table, unknown)
    if not labelled or _says_choice(table, labelled[0]) or not all(_is_numbered(table, k) for k in labelled):
        return labelled
    if table.options.as_written:
        return []
    cures = "pass --layout choices for goods, or --layout matrix for values"
    problem = f"the numbers under {table.listing(labelled)} could be goods, or their values"
    raise table.error(f"{problem}; {cures}", layout="choices")


def _places(table: Table) -> dict[int, int]:
    grid = grid_parts(table)
    return {k: choice_number(grid[k][1] if k in grid else table.label(k)) or 0 for k in table.with_role("choice")}


def _is_numbered(table: Table, column: int) -> bool:
    return all(is_number(cell) or rank_in(cell) for cell in table.sample(column)[:5])


def _says_choice(table: Table, column: int) -> bool:
    return re.search(rf"(?:{ORDINAL}) (?:choice|preference)", plain(table.label(column))) is not None


def _unlabelled(table: Table, unknown: list[int]) -> list[int]:
    """Under --layout choices. If some labels are numbered, as "Project 1" is, only those count."""
    times = [k for k in table.with_role("time") if k > max(table.buyer_columns, default=0)]
    times = [k for k in times if stem(table.label(k)) or not TIMES.search(plain(table.label(k)))]
    columns = [k for k in sorted(unknown + times) if table.sample(k)]
    if not columns or any(table.roles[k] is None for k in table.buyer_columns):
        cures = "pass --no-header if this row is data, or else --buyer-column"
        answers = {} if table.source.is_frame else {"header": False}
        raise table.error(f"found no known labels; {cures}", None, **answers)
    if len(columns) == 1 and not _joiner(table, columns) and " " in "".join(table.sample(columns[0])):
        raise table.error("a cell could name one good or several; label it 'First choice', or pass --separator")
    numbered = [k for k in columns if stem(table.label(k))]
    return numbered if len(numbered) > 1 else columns


def read_choices(table: Table, columns: list[int]) -> Entries:
    """A choice's rank is its place in the row. Each names one good, whatever marks are in its name."""
    options = table.options
    for row in np.flatnonzero(table.stating | table.summing).tolist():
        name = table.buyers.cell(row)
        if plain(name) not in ALSO_NAMES or table.stating[row]:
            cure = f"state any supply with --supply, and {advice('row', name, 'skip', 'buyer')}"
            raise table.error(f"among choices every row is a buyer's, but {name!r} seems to be none; {cure}", row)
    latest = table.take(last_rows(table, columns))
    joiner = _joiner(table, columns)
    cells = [latest.names(k) for k in columns]
    gaps = GAPS | options.no_bids
    lists: list[dict[str, int]] = []  # Each buyer's goods with their ranks. A good that comes again counts once.
    for row in range(len(latest.lines)):
        texts = _split(cells[0].cell(row), joiner) if joiner else [column.cell(row) for column in cells]
        ranks: dict[str, tuple[str, int]] = {}
        for rank, text in enumerate(texts, start=1):
            # pandas writes project 7 as 7.0 in a column with a gap, and people number the goods in a cell.
            name = re.sub(rf"^{rank}[.)] (.+)" if joiner else r"^(\d+)\.0$", r"\1", text.strip())
            if name.casefold() not in gaps:
                ranks.setdefault(name.casefold() if options.case == "ignore" else name, (name, rank))
        lists.append(dict(ranks.values()))
    if not options.as_written:
        _check_places(latest, columns, lists)
        _check_names(latest, {name: row for row, ranked in enumerate(lists) for name in ranked})
    account_for(table, {"choices": columns}, ["wins"])
    if joiner and options.layout is None and options.header:
        _check_order_is_meant(table, columns[0], lists)
    rows = np.repeat(np.arange(len(lists)), [len(ranked) for ranked in lists])
    goods = Categorical.of([(name,) for ranked in lists for name in ranked])
    values = np.array([rank for ranked in lists for rank in ranked.values()], dtype=float)
    return replace(latest.entries("choices", rows, goods, values, []), are_ranks=True, heading="")


def _split(cell: str, joiner: str) -> list[str]:
    """A DataFrame's cell may hold a list."""
    if isinstance(cell, Verbatim):
        return [cell]
    listed = enclosed_bundles([cell]) if cell.startswith(("[", "(")) else {}
    return list(listed.get(cell, cell.split(joiner)))


def _joiner(table: Table, columns: list[int]) -> str | None:
    """What stands between the goods, if one column holds them all."""
    cells = table.sample(columns[0])
    if len(columns) > 1 or not cells:
        return None
    joiners = [joiner for joiner in _JOINERS if 2 * sum(joiner in cell for cell in cells) >= len(cells)]
    if table.roles[columns[0]] == "choice" and table.options.header:  # "Paris, Texas" may be one choice.
        later = {part.strip() for cell in cells for part in cell.split(",")[1:]}
        joiners = [mark for mark in joiners if mark != "," or any(cell.split(",")[0] in later for cell in cells)]
    only_numbers = all(re.fullmatch(r"[\d ]+", cell) for cell in cells) and " " in "".join(cells)
    return table.options.separator or next(iter(joiners), " " if only_numbers else None)


def _check_order_is_meant(table: Table, column: int, lists: list[dict[str, int]]) -> None:
    """A form lists ticked boxes in its own order, so no two goods ever change places."""
    label = table.label(column).casefold()
    orders = {pair for ranked in lists[:1000] for pair in combinations(list(ranked)[:30], 2)}
    could_be_ranked = any(pair[::-1] in orders for pair in orders) and not _TICKING.search(label)
    if (_IN_ORDER.search(label) and not _TICKING.search(label)) or (could_be_ranked and _RANKING.search(label)):
        return
    problem = f"the goods under {table.label(column)!r} could be a ranking, or ticked boxes"
    cures = "pass --layout choices if they go from best to worst, or else give each good a column of values"
    raise table.error(f"{problem}; {cures}", None, **({"layout": "choices"} if could_be_ranked else {}))


def _check_names(table: Table, row_of: dict[str, int]) -> None:
    """Refuse a choice that says that there is none, or that holds several goods. `row_of` has a row for each name."""
    for name, row in row_of.items():
        if table.options.names_good(name):
            continue
        if (
            _INDIFFERENT.fullmatch(name.casefold())
            or name in _NO_CHOICE
            or (name == "0" and not all(map(is_number, row_of)))
        ):
            problem = f"{name!r} seems not to name a good"
            if name.casefold() in ("yes", "maybe"):
                raise table.error(f"{problem}; pass --layout matrix if it rates one", row, layout="matrix")
            raise table.error(f"{problem}; pass {flags(no_bid=name)}, or list goods in its place", row, no_bid=[name])
        known = [part.strip() in row_of for part in re.split(r"[\n,=/+]| or | and ", name) if part != name]
        if re.search("[;>|]", name) or (any(known) and ("," in name or all(known))):
            cure = "give each a place of its own, or pass --as-written if it is one"
            table.source.fault(f"the choice {name!r} could be several goods; {cure}", table.lines[row])


def _check_places(table: Table, columns: list[int], lists: list[dict[str, int]]) -> None:
    """Refuse a column that names goods but is not among the choices, and two columns for one place."""
    chosen = [name for ranked in lists for name in ranked]
    words = {name.casefold() for name in set(chosen) if not is_number(name)}
    places = _places(table)
    unclear = [k for k in table.with_role(*_COULD_BE_CHOICES) if k not in columns and words & table.texts(k)]
    first_in_place = {place: k for k, place in reversed(places.items())}
    unclear += [k for k, place in places.items() if first_in_place[place] != k]
    if unclear:
        skip = flags(skip_columns=[table.label(k) for k in unclear])
        cures = f"label the choices 'Choice 1', 'Choice 2' and so on, or pass {skip}"
        raise table.error(f"there is no clear place for {table.listing(unclear)} among the choices; {cures}")
    if not (places and table.options.header):
        _check_overlap(table, columns, lists)


def _check_overlap(table: Table, columns: list[int], lists: list[dict[str, int]]) -> None:
    """Where no label marks the choices, refuse a column whose words are in no other, if the others share theirs."""
    by_place = [{name for ranked in lists for name in ranked if ranked[name] == k + 1} for k in range(len(columns))]
    uses = Counter(name for names in by_place for name in names)
    for k, names in zip(columns, by_place, strict=True):
        could_be_other = len(names) > 1 if table.options.header else len(names) == len(lists) > 2
        if could_be_other and max(uses[name] for name in names) == 1 < max(uses.values()):
            label = table.label(k) if table.options.header else f"column {k + 1}"
            cure = f"pass {flags(skip_columns=label)} if so, or --as-written"
            raise table.error(f"column {k + 1} could be names, or hold no choices, as no other has its words; {cure}")
