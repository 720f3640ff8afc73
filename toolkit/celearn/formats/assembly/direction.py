"""Make sure whether the highest number or the lowest is meant to win, and that no sentinel is taken for a number.

A sentinel is a number such as 0, −1 or −99 that people write for "no bid". Where the lowest wins, it would be the best.
"""

import re

import numpy as np

from celearn.formats.entries import Entries
from celearn.formats.questions import flags
from celearn.formats.sheets.sheet import HEAD_ROWS
from celearn.formats.tables.ranks import looks_like_ranks
from noisy_markets.arrays import Floats, first_true

_MAX_TIERS = 5
"""Whole numbers from 0 up to this may be tiers of preference, even if they form no rankings."""
_NEGATIVE_SENTINEL = re.compile("-1|-9+")
_SAYS_LOWER_WINS = re.compile(
    r"(?<![a-z])"
    r"(?:rank(?:s|ed|ings?)?|costs?|kosten|quotes?|priority|1 ?(?:=|is|being) ?(?:best|most|first))"
    r"(?![a-z])"
)


def check_direction(entries: Entries, sizes: Floats) -> bool:
    """Raise an `InputError` if it is in doubt whether the highest number wins, or if a sentinel would win.

    Args:
        entries: One file.
        sizes: The number of units in each entry's bundle.

    Returns:
        Whether the numbers are ranks, or look like ranks. It is always False under --higher-is-better, and for CATS
        and SATS, whose numbers are not inspected.

    Raises:
        InputError: If the numbers may be ranks or costs and no flag says which way they run, if --higher-is-better
            contradicts the file's ordinals, or if the lowest wins and a number may be a sentinel.
    """
    options = entries.source.options
    if entries.are_ranks and options.higher_is_better:
        problem = "it holds choices or ranks such as 2nd, of which the first is best; drop --higher-is-better"
        raise entries.source.error(problem)
    if options.higher_is_better or entries.heading is None:  # Only a table has a heading.
        return False

    label = _SAYS_LOWER_WINS.search(entries.heading.casefold())
    are_deliberate = entries.is_own or _are_all_scores(entries)
    seem_ranks = entries.are_ranks or (not are_deliberate and _look_like_ranks(entries, sizes))
    if options.lower_is_better or entries.are_ranks:
        if not options.as_written and not are_deliberate:
            _check_for_sentinels(entries, sizes, are_ranks_or_costs=seem_ranks or label is not None)
    elif label or seem_ranks:
        problem = f"the numbers are labelled {label.group()!r}" if label else "the numbers look like ranks"
        hint = "pass --lower-is-better if the lowest is best, or else --higher-is-better"
        raise entries.source.error(f"{problem}; {hint}", lower_is_better=True)
    return seem_ranks


def negative_sentinel(values: Floats) -> str | None:
    """The text of a sentinel such as −1 or −99, if all the negative values are that one number. Otherwise None."""
    negatives = np.unique(values[values < 0])
    if len(negatives) != 1:
        return None
    text = f"{negatives[0]:.15g}"
    return text if _NEGATIVE_SENTINEL.fullmatch(text) else None


def _are_all_scores(entries: Entries) -> bool:
    """Whether every number is one that the user gave a word with --score."""
    scores = entries.source.options.scores or {}
    return bool(np.isin(entries.values, list(scores.values())).all())


def _look_like_ranks(entries: Entries, sizes: Floats) -> bool:
    """Whether the numbers of the first buyers look like rankings of goods."""
    if (sizes > 1).any():  # Bundles of several units are taken to have values, not ranks.
        return False
    # In a matrix of samples a buyer may have many rows, and each row would be a ranking.
    rankers = entries.lines if entries.is_matrix else entries.buyers.codes
    is_inspected = np.isin(rankers, np.unique(rankers)[:HEAD_ROWS]) & (sizes > 0)
    rankers = rankers[is_inspected]
    values = entries.values[is_inspected]
    return looks_like_ranks([values[rankers == ranker] for ranker in np.unique(rankers)])


def _check_for_sentinels(entries: Entries, sizes: Floats, *, are_ranks_or_costs: bool) -> None:
    """Where the lowest number wins, question a `negative_sentinel`, or else a 0 among ranks, costs or tiers."""
    values = entries.values
    sentinel = negative_sentinel(values)
    is_zero_bid = (values == 0) & (sizes > 0)  # The empty bundle is rightly worth 0.
    if sentinel is not None:
        entry = first_true(values == float(sentinel))
    elif is_zero_bid.any() and (are_ranks_or_costs or _could_be_tiers(entries)):
        sentinel = "0"
        entry = first_true(is_zero_bid)
    else:
        return
    hint = f"pass {flags(no_bid=sentinel)} if it means not wanted, or else --as-written"
    raise entries.error(entry, f"{sentinel} would count as the best; {hint}", no_bid=[sentinel])


def _could_be_tiers(entries: Entries) -> bool:
    last_tier = min(len(entries.bundles.distinct), _MAX_TIERS)
    return bool(np.isin(entries.values, range(last_tier + 1)).all())
