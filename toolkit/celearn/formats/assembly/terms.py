"""The terms of sale that files and flags state together, and the signs that one is missing."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from celearn.formats.entries import Entries, entry_error
from celearn.market import Name, Pairs
from celearn.market.stating import checked_reserve, checked_wins, with_terms
from noisy_markets.arrays import Floats, Ints, first_true
from noisy_markets.errors import InputError, require

_RANKING_SHARE = 0.75
"""Of the buyers. A few may have tied or skipped a rank."""


def with_stated_terms(pairs: Pairs, files: Sequence[Entries], reserves: dict[int, float], owners: Ints) -> Pairs:
    """The pairs under all the terms stated. `owners` has the buyer of each entry."""
    options = files[0].source.options
    wins = _wins(pairs, files, owners)
    try:
        return with_terms(
            pairs,
            _joined(
                options.reserve, {pairs.goods[k]: amount for k, amount in reserves.items()}, pairs.goods, "reserve"
            ),
            _joined(options.wins, wins, pairs.buyers, "wins"),
            place_all=options.place_all,
            lower_is_better=options.lower_is_better,
        )
    except InputError as error:
        raise files[0].source.error(str(error)) from error


def _wins(pairs: Pairs, files: Sequence[Entries], owners: Ints) -> dict[Name, float]:
    if all(entries.wins is None for entries in files):
        return {}
    stated = np.concatenate(
        [np.full(len(entries.lines), np.nan) if entries.wins is None else entries.wins for entries in files]
    )
    is_stated = ~np.isnan(stated)
    buyers, first = np.unique(owners[is_stated], return_index=True)
    wins = np.full(len(pairs.buyers), np.nan)
    wins[buyers] = stated[is_stated][first]
    differs = is_stated & (stated != wins[owners])
    if differs.any():
        buyer = pairs.buyers[owners[first_true(differs)]]
        raise entry_error(files, differs, f"buyer {buyer!r} has another number of wins on an earlier row; keep one")
    return {pairs.buyers[buyer]: float(wins[buyer]) for buyer in buyers}


def _joined(flag: Any, in_file: dict[Name, float], names: tuple[Name, ...], term: str) -> Any:
    """A figure for all applies where the file has none. One that would contradict the file is refused."""
    if not in_file:
        return flag
    if flag is None:
        return in_file
    flags = dict(flag.items()) if hasattr(flag, "items") else {None: flag}
    check = checked_wins if term == "wins" else checked_reserve
    by_text = {str(name): figure for name, figure in flags.items() if name is not None}
    for name, figure in in_file.items():
        other = by_text.get(str(name), flags.get(None) if len(in_file) == len(names) else None)
        require(other is None or check(other) == figure, f"the file and --{term} disagree about {name!r}; keep one")
    return flags | in_file


def note_ranks(entries: Entries, pairs: Pairs, positions: Ints) -> None:
    """Warn where the largest number will win, though the smallest seems to be meant to."""
    if pairs.terms.lower_is_better:
        return
    cure = "the highest number wins, unless you pass --lower-is-better"
    if entries.value_label.removesuffix("s") in ("cost", "rank"):
        entries.source.warn(f"the values stand under {entries.value_label!r}; {cure}")
        return
    answered = ~np.isnan(entries.values)
    if pairs.bundles.sole_goods is not None and _are_ranks(entries.values[answered], pairs.owners[positions][answered]):
        entries.source.warn(f"the rows look like ranks; {cure}")


def _are_ranks(values: Floats, owners: Ints) -> bool:
    """Whether most buyers' numbers are 1, 2, 3 and so on, in some order."""
    if len(values) == 0 or values.min() != 1 or (values % 1).any():
        return False
    counts = np.bincount(owners)
    order = np.lexsort((values, owners))
    places = np.arange(len(order)) - (np.cumsum(counts) - counts)[owners[order]] + 1
    misfits = np.bincount(owners[order], values[order] != places)
    ranking = np.count_nonzero((misfits == 0) & (counts > 1))
    return bool(ranking >= max(2, _RANKING_SHARE * np.count_nonzero(counts > 1)))
