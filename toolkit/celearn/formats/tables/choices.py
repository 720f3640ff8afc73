"""Reading choices: a row for each buyer, which lists goods from best to worst, in a column each or all in one cell."""

import re
from collections import Counter
from dataclasses import replace
from itertools import combinations

import numpy as np

from celearn.formats.categorical import Categorical
from celearn.formats.entries import Entries
from celearn.formats.questions import flags
from celearn.formats.tables.choice_columns import (
    ASKS_FOR_RANKING,
    COULD_HOLD_CHOICES,
    places_of_choices,
    separator_of_choices,
)
from celearn.formats.tables.hints import role_hint
from celearn.formats.tables.labels import ALSO_NAMES, plain
from celearn.formats.tables.repeats import last_rows
from celearn.formats.tables.roles import Axis, Role
from celearn.formats.tables.table import BLANKS, Table
from celearn.formats.tables.unused import account_for_columns
from celearn.formats.text.bundles import enclosed_bundles
from celearn.formats.text.names import Verbatim
from celearn.formats.text.numbers import is_number

Ranking = dict[str, int]
"""One buyer's rank for each good that it lists, with the best first."""

_SAYS_IN_ORDER = re.compile(r"\b(?:rank|order|priorit|first|best)")
_SAYS_TO_TICK = re.compile(r"\b(?:tick(?!et)|check|all that apply|(?:any|no particular) order)")
_CODES_FOR_NO_CHOICE = ("-1", "-99")
_WORDS_FOR_NO_CHOICE = re.compile(
    r"yes|maybe"
    r"|no(?: (?:\w+ )?(?:preference|choice))?"  # "no", "no second choice"
    r"|any(?:thing)?|don.?t .*|not interested"
    r"|[?.-]+"
    r"|(?:please )?select\W*"  # A menu that was left untouched.
)
_SURE_SEPARATOR = re.compile("[;>|]")
_POSSIBLE_SEPARATOR = re.compile(r"[\n,=/+]| or | and ")
_RANKINGS_COMPARED = 1000
_GOODS_COMPARED = 30


def read_choices(table: Table, columns: list[int]) -> Entries:
    """A choice's rank is its place in the row. Each choice names one good, whatever marks are in its name."""
    options = table.options
    _check_every_row_is_a_buyer(table)
    latest = table.take(last_rows(table, columns))
    separator = separator_of_choices(table, columns)
    rankings = _rankings(latest, columns, separator)
    if not options.as_written:
        _check_places(latest, columns, rankings)
        _check_names(latest, rankings)
    account_for_columns(table, {"choices": columns}, [Role.WINS])
    if separator and options.layout is None and options.header:
        _check_order_is_meant(table, columns[0], rankings)

    rows = np.repeat(np.arange(len(rankings)), [len(ranking) for ranking in rankings])
    bundles = Categorical.of([(good,) for ranking in rankings for good in ranking])
    ranks = np.array([rank for ranking in rankings for rank in ranking.values()], dtype=float)
    return replace(latest.entries("choices", rows, bundles, ranks), are_ranks=True, heading="")


def _check_every_row_is_a_buyer(table: Table) -> None:
    is_constraint = table.is_constraint_row
    for row in np.flatnonzero(is_constraint | table.has_summary_label).tolist():
        name = table.buyers.cell(row)
        if is_constraint[row] or plain(name) not in ALSO_NAMES:
            hint = f"state any supply with --supply, and {role_hint(Axis.ROW, name, Role.SKIP, Role.BUYER)}"
            raise table.error(f"among choices every row is a buyer's, but {name!r} seems to be none; {hint}", row)


def _rankings(table: Table, columns: list[int], separator: str | None) -> list[Ranking]:
    """Each row's ranking. A blank keeps its place, and a good that comes again counts once."""
    names = [table.names(column) for column in columns]
    blanks = BLANKS | table.options.no_bids
    ignores_case = table.options.case == "ignore"
    rankings = []
    for row in range(len(table.lines)):
        if separator:
            goods = _goods_in_cell(names[0].cell(row), separator)
        else:
            goods = [_without_zero_decimal(column.cell(row)) for column in names]
        ranking = {}
        seen = set()
        for rank, good in enumerate(goods, start=1):
            identity = good.casefold() if ignores_case else good
            is_blank = good.casefold() in blanks and not isinstance(good, Verbatim)
            if not is_blank and identity not in seen:
                seen.add(identity)
                ranking[good] = rank
        rankings.append(ranking)
    return rankings


def _without_zero_decimal(name: str) -> str:
    """pandas writes project 7 as 7.0 in a column that has a blank."""
    if isinstance(name, Verbatim):
        return name
    return re.sub(r"^(\d+)\.0$", r"\1", name.strip())


def _goods_in_cell(cell: str, separator: str) -> list[str]:
    """The goods in a cell such as "Art; Band", or "1. Art; 2. Band"."""
    parts = _split(cell, separator)
    return [re.sub(rf"^{place}[.)] (.+)", r"\1", part.strip()) for place, part in enumerate(parts, start=1)]


def _split(cell: str, separator: str) -> list[str]:
    if isinstance(cell, Verbatim):
        return [cell]
    if cell.startswith(("[", "(")):  # A DataFrame's cell may hold a list.
        enclosed = enclosed_bundles([cell])
        if cell in enclosed:
            return list(enclosed[cell])
    return cell.split(separator)


def _check_order_is_meant(table: Table, column: int, rankings: list[Ranking]) -> None:
    """Refuse a column that could list ticked boxes. A form lists those in its own order, so none change places."""
    label = table.label(column).casefold()
    says_to_tick = _SAYS_TO_TICK.search(label) is not None
    says_in_order = not says_to_tick and _SAYS_IN_ORDER.search(label) is not None
    could_be_ranked = not says_to_tick and _some_goods_change_places(rankings)
    if says_in_order or (could_be_ranked and ASKS_FOR_RANKING.search(label)):
        return
    problem = f"the goods under {table.label(column)!r} could be a ranking, or ticked boxes"
    hint = "pass --layout choices if they go from best to worst, or else give each good a column of values"
    if could_be_ranked:
        raise table.error(f"{problem}; {hint}", layout="choices")
    raise table.error(f"{problem}; {hint}")


def _some_goods_change_places(rankings: list[Ranking]) -> bool:
    ordered_pairs: set[tuple[str, str]] = set()
    for ranking in rankings[:_RANKINGS_COMPARED]:
        ordered_pairs.update(combinations(list(ranking)[:_GOODS_COMPARED], 2))
    return any((worse, better) in ordered_pairs for better, worse in ordered_pairs)


def _check_names(table: Table, rankings: list[Ranking]) -> None:
    """Refuse a choice that says that there is none, or that could be several goods."""
    row_of = {name: row for row, ranking in enumerate(rankings) for name in ranking}
    for name, row in row_of.items():
        if table.options.names_good(name):
            continue
        problem = f"{name!r} seems not to name a good"
        if name.casefold() in ("yes", "maybe"):
            raise table.error(f"{problem}; pass --layout matrix if it rates one", row, layout="matrix")
        is_zero_among_words = name == "0" and not all(map(is_number, row_of))
        if _WORDS_FOR_NO_CHOICE.fullmatch(name.casefold()) or name in _CODES_FOR_NO_CHOICE or is_zero_among_words:
            raise table.error(f"{problem}; pass {flags(no_bid=name)}, or list goods in its place", row, no_bid=[name])
        if _could_be_several_goods(name, row_of):
            hint = "give each a place of its own, or pass --as-written if it is one"
            table.source.fault(f"the choice {name!r} could be several goods; {hint}", table.lines[row])


def _could_be_several_goods(name: str, chosen: dict[str, int]) -> bool:
    """Whether a name has a sure separator, or joins other `chosen` names. Beside a comma, one of those is enough."""
    if _SURE_SEPARATOR.search(name):
        return True
    parts = _POSSIBLE_SEPARATOR.split(name)
    if len(parts) == 1:
        return False
    are_chosen = [part.strip() in chosen for part in parts]
    return any(are_chosen) if "," in name else all(are_chosen)


def _check_places(table: Table, columns: list[int], rankings: list[Ranking]) -> None:
    """Refuse a column that names goods but is not among the choices, and a second column for one place."""
    chosen = {good for ranking in rankings for good in ranking}
    chosen_words = {good.casefold() for good in chosen if not is_number(good)}
    others = [column for column in table.with_role(*COULD_HOLD_CHOICES) if column not in columns]
    unclear = [column for column in others if chosen_words & table.distinct_cells(column)]

    places = places_of_choices(table)
    taken = set()
    for column, place in places.items():
        if place in taken:
            unclear.append(column)
        taken.add(place)
    if unclear:
        hint = (
            f"label the choices 'Choice 1', 'Choice 2' and so on, or pass {flags(skip_columns=table.labels(unclear))}"
        )
        raise table.error(f"there is no clear place for {table.listing(unclear)} among the choices; {hint}")
    if not places or not table.options.header:
        _check_columns_share_goods(table, columns, rankings)


def _check_columns_share_goods(table: Table, columns: list[int], rankings: list[Ranking]) -> None:
    """Where no label marks the choices, refuse a column whose words are in no other, if the others share theirs."""
    goods_by_column = []
    for place in range(1, len(columns) + 1):
        goods_by_column.append({good for ranking in rankings for good, rank in ranking.items() if rank == place})
    column_counts = Counter(good for goods in goods_by_column for good in goods)
    shared = {good for good, count in column_counts.items() if count > 1}
    if not shared:
        return

    has_header = table.options.header
    for column, goods in zip(columns, goods_by_column, strict=True):
        differs_in_every_row = len(goods) == len(rankings) > 2  # As names do.
        is_suspect = len(goods) > 1 if has_header else differs_in_every_row
        if is_suspect and goods.isdisjoint(shared):
            label = table.label(column) if has_header else f"column {column + 1}"
            problem = f"column {column + 1} could be names, or hold no choices, as no other has its words"
            raise table.error(f"{problem}; pass {flags(skip_columns=label)} if so, or --as-written")
