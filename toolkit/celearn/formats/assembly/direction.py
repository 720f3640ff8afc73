"""Whether the highest number is meant to win, and whether a 0 or a −1 is meant as a number."""

import re

import numpy as np

from celearn.formats.entries import Entries
from celearn.formats.questions import flags
from celearn.formats.sheets.sheet import HEAD_ROWS
from celearn.formats.tables.ranks import looks_like_ranks
from noisy_markets.arrays import Floats, Ints, first_true

_MOST_TIERS = 5
_MARK = re.compile("-1|-9+")
_LOWER_WINS = re.compile(
    r"(?<![a-z])(?:rank(?:s|ed|ings?)?|costs?|kosten|quotes?|priority|1 ?(?:=|is|being) ?(?:best|most|first))(?![a-z])"
)


def check_direction(entries: Entries, sizes: Ints) -> bool:
    """Ask unless the file or the user has said. Return whether the numbers are ranks, or look like them.

    `sizes` counts the units in each entry's bundle.
    """
    source, options, values = entries.source, entries.source.options, entries.values
    if entries.are_ranks and options.higher_is_better:
        raise source.error("it holds choices or ranks such as 2nd, of which the first is best; drop --higher-is-better")
    if options.higher_is_better or entries.heading is None:
        return False
    label = _LOWER_WINS.search(entries.heading.casefold())
    are_stated = entries.is_own or np.isin(values, list((options.scores or {}).values())).all()
    are_ranks = entries.are_ranks or (not are_stated and looks_like_ranks(_first_rows(entries, sizes)))
    if not (options.lower_is_better or entries.are_ranks):
        if label or are_ranks:
            problem = f"the numbers are labelled {label[0]!r}" if label else "the numbers look like ranks"
            cures = "pass --lower-is-better if the lowest is best, or else --higher-is-better"
            raise source.error(f"{problem}; {cures}", lower_is_better=True)
    elif not (options.as_written or are_stated):
        marks = negative_marks(values)
        tiers = range(min(len(entries.bundles.distinct), _MOST_TIERS) + 1)
        if ((values == 0) & (sizes > 0)).any() and (are_ranks or label or np.isin(values, tiers).all()):
            marks.append("0")
        for mark in marks:
            cures = f"pass {flags(no_bid=mark)} if it means not wanted, or else --as-written"
            line = entries.lines[first_true(values == float(mark))]
            raise source.error(f"{mark} would count as the best; {cures}", line, no_bid=[mark])
    return are_ranks


def negative_marks(values: Floats) -> list[str]:
    """The only negative number, if it is one that people write for no bid."""
    negatives = [f"{value:.15g}" for value in np.unique(values[values < 0])[:2]]
    return negatives if len(negatives) == 1 and _MARK.fullmatch(negatives[0]) else []


def _first_rows(entries: Entries, sizes: Ints) -> list[Floats]:
    """The numbers of the first buyers. There are none if any bid is for several goods, since nobody ranks those."""
    if sizes.max(initial=0) > 1:
        return []
    rows = entries.lines if entries.layout == "a value matrix" else entries.buyers.codes
    is_first = np.isin(rows, np.unique(rows)[:HEAD_ROWS]) & (sizes > 0)
    rows, values = rows[is_first], entries.values[is_first]
    return [values[rows == row] for row in np.unique(rows)]
