"""From a file's entries to a checked market."""

from typing import Any

import numpy as np

from celearn.formats.assembly.direction import negative_marks
from celearn.formats.assembly.pairs import indexed
from celearn.formats.entries import Entries, replaced_rows
from celearn.formats.questions import flags
from celearn.market import ExtendedPairs, Market
from noisy_markets.arrays import Bools, Ints, first_true
from noisy_markets.errors import InputError


def as_market(entries: Entries) -> Market:
    """The bids, keeping one of each that is repeated."""
    pairs, [entries], [positions] = indexed([entries])
    bids = entries.values

    def error(is_faulty: Bools, problem: str, **answers: Any) -> InputError:
        entry = first_true(is_faulty)
        return entries.source.error(f"{pairs.describe(positions[entry])}: {problem}", entries.lines[entry], **answers)

    if (bids < 0).any() and not pairs.side_constraints.place_all:
        marks = negative_marks(bids)
        cures = [f"pass {flags(no_bid=mark)} if it means no bid" for mark in marks] or ["correct it"]
        problem = f"the bid {bids[bids < 0][0]:g} is negative; {cures[0]}, or pass --place-all if all must take a good"
        raise error(bids < 0, problem, **({"no_bid": marks} if marks else {}))
    for_nothing = (pairs.sizes[positions] == 0) & (bids != 0)
    if for_nothing.any():
        raise error(for_nothing, "the bid names no goods; fill in its bundle, or delete the row if it is a total")
    repeated, last = replaced_rows(positions)
    if len(repeated):
        if not entries.source.options.keep:
            _check_repeats(entries, pairs, positions, repeated, last)
        entries.source.notes.append(f"skipped the bids that a later row repeats or replaces: {len(repeated):,}")
    entries.source.notes.insert(0, f"{entries.layout}: {pairs.summary}")
    values = np.empty(len(pairs))
    values[np.delete(positions, repeated)] = np.delete(bids, repeated)
    return Market(pairs, values)


def _check_repeats(entries: Entries, pairs: ExtendedPairs, positions: Ints, repeated: Ints, last: Ints) -> None:
    """A `repeated` entry may go only if its pair's `last` one has the same value, and its buyer could not win both."""
    bids = entries.values
    rows, goods, units = pairs.bundles.entries(positions[repeated])
    could_win_both = (pairs.wins[pairs.owners[positions[repeated]]] > 1) & (pairs.sizes[positions[repeated]] > 0)
    could_win_both[rows[2 * units > pairs.supply[goods]]] = False
    for k in np.flatnonzero(could_win_both | (bids[repeated] != bids[last])):
        earlier, later = repeated[k], last[k]
        problem = f"{bids[later]:.15g} follows {bids[earlier]:.15g} at {entries.source.place(entries.lines[earlier])}"
        problem = f"{pairs.describe(positions[later])}: the bid {problem}"
        if could_win_both[k]:
            cures = "if it is for further units, give it another buyer's name; if not, delete one"
            raise entries.error(later, f"{problem}; {cures}")
        cures = "pass --keep last if it replaces that, or rename a namesake (`celearn certify` takes noisy answers)"
        answers = {"keep": "last"} if 2 * len(repeated) <= len(pairs) else {}
        raise entries.source.error(f"{problem}; {cures}", entries.lines[later], **answers)
