"""Whether numbers look like ranks, and what stands among rankings and is none."""

from collections.abc import Callable, Iterable
from itertools import combinations

import numpy as np

from celearn.formats.sheets.sheet import HEAD_ROWS
from celearn.formats.tables.table import Table
from celearn.formats.tables.terms import advice, answer
from noisy_markets.arrays import Floats

_MOST_ODD_ROWS = 3
_NEEDED_IF_UNLIKE = 2
_NEEDED_IF_LIKE = 5
"""How many ranks must fit without a column, if its numbers are unlike ranks or like them."""


def looks_like_ranks(rows: Iterable[Floats]) -> bool:
    """Whether most rows are rankings, as a few may slip. Ties are weaker evidence, since ratings have them too."""
    rankings = [ranks for ranks in map(_ranks, rows) if len(ranks)]
    total = sum(len(ranks) - 1 for ranks in rankings)
    if total < 2:
        return False
    highest = max(ranks[-1] for ranks in rankings)
    if highest <= 2:  # Bids of 1 and 2 are as common as rankings of two.
        return highest == 2 and all(map(_skips_after_ties, rankings))
    return _evidence(rankings, _is_strict) > total / 2 or _evidence(rankings, _is_ranking) > 3 * total / 4


def check_odd_rows(table: Table, numbers: Floats) -> None:
    """Among rankings, a row that is none may be the supply. A row with the time of a response is a buyer's."""
    if table.options.as_written or table.options.higher_is_better:
        return
    if len(numbers) < 3 or not looks_like_ranks(numbers[:HEAD_ROWS]):
        return
    rankings = list(map(_ranks, numbers))
    not_strict = [row for row, ranks in enumerate(rankings) if not _is_strict(ranks)]
    odd = [row for row in not_strict if not _is_ranking(rankings[row])]
    if len(not_strict) == 1 and (np.diff(rankings[not_strict[0]]) <= 1).all():  # Only 1, 1, 3 is plainly a tie.
        odd = not_strict
    for row in odd if len(odd) <= _MOST_ODD_ROWS else [row for row in odd if row in (0, len(numbers) - 1)]:
        name = table.buyers.cell(row)
        if table.source.role("row", name) or any(table.cells[row, table.with_role("time", "address")]):
            continue
        problem = f"the row {name!r} is no ranking like the others, and could state a limit"
        role = _likely_role(numbers, row)
        cures = advice("row", name, *(("supply", "buyer") if role == "supply" else ("buyer", "supply")), "skip")
        raise table.error(f"{problem}; {cures}", row, **(answer("row", name, role) if role else {}))


def _likely_role(numbers: Floats, row: int) -> str | None:
    """A supply stands first or last, covers every good, and repeats its figures. With few ties it could be either."""
    ranks = _ranks(numbers[row])
    distinct = len(np.unique(ranks))
    is_full = np.isfinite(numbers[row]).sum() == np.isfinite(numbers).any(axis=0).sum()
    if row not in (0, len(numbers) - 1) or not is_full or (distinct == len(ranks) and ranks[0] == 1):
        return "buyer"
    return "supply" if ranks[0] > 1 or 2 * distinct <= len(ranks) else None


def spoilers(rows: Floats, *, expected: bool) -> list[int]:
    """One or two columns without which the rows are rankings, and not by chance. `expected` ranks need less proof.

    In a small table of scores from 1 to 3, some rows are rankings by chance. So each column needs enough ranks that
    fit without it, and more if its numbers are like theirs.
    """
    rows = np.where(np.isinf(rows), np.nan, rows)
    if _net_evidence(rows, _skips_after_ties):
        return []
    fitting_already = _evidence(list(map(_ranks, rows)), _is_strict)
    for extra in _suspects(rows):
        rest = np.delete(rows, extra, axis=1)
        stand_out = [_stands_out(rows[:, k], rest) for k in extra]
        needed = 1 + sum(_NEEDED_IF_UNLIKE if stands_out else _NEEDED_IF_LIKE for stands_out in stand_out)
        evidence = _net_evidence(rest, _skips_after_ties if all(stand_out) else _is_strict)
        if evidence >= max(needed if expected else 2 * needed, fitting_already + 1):
            return sorted(extra)
    return []


def _suspects(rows: Floats) -> list[tuple[int, ...]]:
    """The four columns whose numbers most often fit no ranking of the rest, singly and then in pairs."""
    misfits = (rows > np.sum(rows > 0, axis=1, keepdims=True) - 2) | (rows % 1 > 0)  # Too large without two columns.
    for row, ranks in enumerate(np.sort(rows)):
        misfits[row] |= np.isin(rows[row], ranks[1:][ranks[1:] == ranks[:-1]])  # Repeated.
    likeliest = np.argsort(-misfits.sum(axis=0), kind="stable")[:4].tolist()
    return [*combinations(likeliest, 1), *combinations(likeliest, 2)]


def _stands_out(column: Floats, rest: Floats) -> bool:
    return bool(np.mean(column > np.nanmax(rest, initial=0)) >= 0.5 or (column == column[0]).all())


def _ranks(row: Floats) -> Floats:
    """A row's numbers in order, without those that may mean "not this one"."""
    return np.sort(row[(row > 0) & np.isfinite(row)])


def _is_strict(ranks: Floats) -> bool:
    return bool((ranks == 1 + np.arange(len(ranks))).all())


def _skips_after_ties(ranks: Floats) -> bool:
    """Such as 1, 1, 3."""
    return bool((ranks == 1 + ranks.searchsorted(ranks)).all())


def _is_ranking(ranks: Floats) -> bool:
    """Such as 1, 1, 3, or 1.5, 1.5, 3, or, with few ties, 1, 1, 2."""
    distinct = np.unique(ranks)
    are_averaged = (2 * ranks == 1 + ranks.searchsorted(ranks) + ranks.searchsorted(ranks, "right")).all()
    return (
        _skips_after_ties(ranks)
        or bool(are_averaged and ranks[0] < 2)
        or (_is_strict(distinct) and 3 * len(distinct) >= 2 * len(ranks))
    )


def _evidence(rankings: list[Floats], fits: Callable[[Floats], bool]) -> int:
    """How many ranks are in rows that fit. A lone 1 counts for nothing."""
    return sum(len(ranks) - 1 for ranks in rankings if len(ranks) and fits(ranks))


def _net_evidence(rows: Floats, fits: Callable[[Floats], bool]) -> int:
    """How many more ranks fit than do not, if three quarters do."""
    rankings = [ranks for ranks in map(_ranks, rows) if len(ranks) and ranks[-1] > 1]
    fitting = _evidence(rankings, fits)
    others = _evidence(rankings, lambda ranks: not fits(ranks))
    return fitting - others if fitting >= 3 * others else 0
