"""Whether numbers look like ranks, and which rows or columns stand among rankings and do not fit.

A row's "ranks" are its positive numbers, sorted. The evidence that rows are rankings is counted in ranks: a row with
k ranks counts k − 1, since a lone 1 shows nothing.
"""

from collections.abc import Callable, Iterable
from itertools import combinations

import numpy as np

from celearn.formats.sheets.sheet import HEAD_ROWS
from celearn.formats.tables.hints import role_hint, role_keyword
from celearn.formats.tables.roles import Axis, Role
from celearn.formats.tables.table import Table
from celearn.formats.tables.values import no_bids_as_blanks
from noisy_markets.arrays import Floats

_MOST_ODD_ROWS = 3
"""More rows than this that are no rankings are likely mistakes. Then only a first or last row is questioned."""
_MOST_SUSPECT_COLUMNS = 4
_EVIDENCE_AGAINST_UNLIKE_COLUMN = 2
_EVIDENCE_AGAINST_LIKE_COLUMN = 5
"""The evidence that it takes to question a column, if its numbers are unlike the ranks or like them."""


def looks_like_ranks(rows: Iterable[Floats]) -> bool:
    """Whether rankings hold most of the evidence. With ties it takes more, since ratings have them too."""
    all_ranks = [ranks for ranks in map(_ranks, rows) if len(ranks) > 0]
    most_evidence = sum(len(ranks) - 1 for ranks in all_ranks)
    if most_evidence < 2:
        return False
    highest = max(ranks[-1] for ranks in all_ranks)
    if highest <= 2:  # Bids of 1 and 2 are as common as rankings of two, so every row must fit.
        return highest == 2 and all(map(_is_competition_ranking, all_ranks))
    if _evidence(all_ranks, _is_strict_ranking) > most_evidence / 2:
        return True
    return _evidence(all_ranks, _is_any_ranking) > 3 * most_evidence / 4


# Rows that do not fit.


def check_rows_are_rankings(table: Table, numbers: Floats) -> None:
    """Among rankings, ask about a row that is none, since it may be the supply."""
    if table.options.as_written or table.options.higher_is_better:
        return
    if len(numbers) < 3 or not looks_like_ranks(numbers[:HEAD_ROWS]):
        return
    for row in _odd_rows(numbers):
        name = table.buyers.cell(row)
        is_response_to_form = any(table.cells[row, table.with_role(Role.TIME, Role.ADDRESS)])
        if table.source.role(Axis.ROW, name) or is_response_to_form:
            continue
        likely_role = _likely_role(numbers, row)
        if likely_role == Role.SUPPLY:
            hint = role_hint(Axis.ROW, name, Role.SUPPLY, Role.BUYER, Role.SKIP)
        else:
            hint = role_hint(Axis.ROW, name, Role.BUYER, Role.SUPPLY, Role.SKIP)
        answers = {} if likely_role is None else role_keyword(Axis.ROW, name, likely_role)
        problem = f"the row {name!r} is no ranking like the others, and could state a limit"
        raise table.error(f"{problem}; {hint}", row, **answers)


def _odd_rows(numbers: Floats) -> list[int]:
    """The rows to question."""
    all_ranks = list(map(_ranks, numbers))
    not_strict = [row for row, ranks in enumerate(all_ranks) if not _is_strict_ranking(ranks)]
    if len(not_strict) == 1:  # If nobody else has ties, 1, 1, 2 may be a supply. Only 1, 1, 3 is plainly a tie.
        skips_a_rank = (np.diff(all_ranks[not_strict[0]]) > 1).any()
        if not skips_a_rank:
            return not_strict
    odd = [row for row in not_strict if not _is_any_ranking(all_ranks[row])]
    if len(odd) > _MOST_ODD_ROWS:
        return [row for row in odd if row in (0, len(numbers) - 1)]
    return odd


def _likely_role(numbers: Floats, row: int) -> Role | None:
    """A supply stands first or last, covers every good, and repeats its figures. With few ties it could be either."""
    is_filled = np.isfinite(numbers)
    covers_every_good = is_filled[row].sum() == is_filled.any(axis=0).sum()
    is_first_or_last = row in (0, len(numbers) - 1)
    if not (is_first_or_last and covers_every_good):
        return Role.BUYER
    ranks = _ranks(numbers[row])
    distinct_count = len(np.unique(ranks))
    if distinct_count == len(ranks) and ranks[0] == 1:  # A ranking that skips a number.
        return Role.BUYER
    if ranks[0] > 1 or distinct_count <= len(ranks) / 2:
        return Role.SUPPLY
    return None


# Columns that do not fit.


def columns_spoiling_rankings(rows: Floats, *, expects_ranks: bool) -> list[int]:
    """The positions of one or two columns without which the rows are rankings, and not by chance.

    In a small table of scores from 1 to 3, some rows are rankings by chance. So each column needs enough evidence
    against it, and more if its numbers are like the ranks. It takes twice as much unless the reader `expects_ranks`.
    """
    rows = no_bids_as_blanks(rows)
    if _net_evidence(rows, _is_competition_ranking) > 0:
        return []
    evidence_with_all_columns = _evidence(list(map(_ranks, rows)), _is_strict_ranking)
    for suspects in _suspect_columns(rows):
        rest = np.delete(rows, suspects, axis=1)
        are_unlike = [_is_unlike_ranks(rows[:, column], rest) for column in suspects]
        needed = 1
        for is_unlike in are_unlike:
            needed += _EVIDENCE_AGAINST_UNLIKE_COLUMN if is_unlike else _EVIDENCE_AGAINST_LIKE_COLUMN
        if not expects_ranks:
            needed *= 2
        evidence = _net_evidence(rest, _is_competition_ranking if all(are_unlike) else _is_strict_ranking)
        if evidence >= needed and evidence > evidence_with_all_columns:
            return sorted(suspects)
    return []


def _suspect_columns(rows: Floats) -> list[tuple[int, ...]]:
    """The few columns whose numbers most often fit no ranking of the rest, singly and then in pairs."""
    highest_rank_without_two = np.sum(rows > 0, axis=1, keepdims=True) - 2
    is_odd = (rows > highest_rank_without_two) | (rows % 1 > 0)
    for row, ordered in enumerate(np.sort(rows)):
        repeated = ordered[1:][ordered[1:] == ordered[:-1]]
        is_odd[row] |= np.isin(rows[row], repeated)
    oddest_first = np.argsort(-is_odd.sum(axis=0), kind="stable")
    suspects = oddest_first[:_MOST_SUSPECT_COLUMNS].tolist()
    return [*combinations(suspects, 1), *combinations(suspects, 2)]


def _is_unlike_ranks(column: Floats, rest: Floats) -> bool:
    is_mostly_above_rest = np.mean(column > np.nanmax(rest, initial=0)) >= 0.5
    is_constant = (column == column[0]).all()
    return bool(is_mostly_above_rest or is_constant)


# Kinds of rankings, under their usual names in statistics.


def _ranks(row: Floats) -> Floats:
    """A row's numbers in order, without those that may mean "not this one"."""
    return np.sort(row[(row > 0) & np.isfinite(row)])


def _is_strict_ranking(ranks: Floats) -> bool:
    """There are no ties: 1, 2, 3."""
    return bool((ranks == 1 + np.arange(len(ranks))).all())


def _is_competition_ranking(ranks: Floats) -> bool:
    """Tied goods share the best of their places: 1, 1, 3."""
    best_places = 1 + ranks.searchsorted(ranks)
    return bool((ranks == best_places).all())


def _is_fractional_ranking(ranks: Floats) -> bool:
    """Tied goods share the mean of their places: 1.5, 1.5, 3. A row such as 2, 2, 2 does not count."""
    best_places = 1 + ranks.searchsorted(ranks)
    worst_places = ranks.searchsorted(ranks, side="right")
    return bool((ranks == (best_places + worst_places) / 2).all() and ranks[0] < 2)


def _is_dense_ranking(ranks: Floats) -> bool:
    """No rank is skipped after a tie: 1, 1, 2. With under two thirds of the numbers distinct, it could be ratings."""
    distinct = np.unique(ranks)
    return _is_strict_ranking(distinct) and 3 * len(distinct) >= 2 * len(ranks)


def _is_any_ranking(ranks: Floats) -> bool:
    return _is_competition_ranking(ranks) or _is_fractional_ranking(ranks) or _is_dense_ranking(ranks)


def _evidence(all_ranks: list[Floats], fits: Callable[[Floats], bool]) -> int:
    """The evidence in the rows that fit."""
    return sum(len(ranks) - 1 for ranks in all_ranks if len(ranks) > 0 and fits(ranks))


def _net_evidence(rows: Floats, fits: Callable[[Floats], bool]) -> int:
    """The evidence in the rows that fit, less that in the others. It is 0 unless three quarters of it fits."""
    all_ranks = [ranks for ranks in map(_ranks, rows) if len(ranks) > 0 and ranks[-1] > 1]  # Only ones may be ticks.
    supporting = _evidence(all_ranks, fits)
    opposing = _evidence(all_ranks, lambda ranks: not fits(ranks))
    return supporting - opposing if supporting >= 3 * opposing else 0
