"""Turn a file's entries into a checked market."""

import numpy as np

from celearn.formats.assembly.direction import negative_sentinel
from celearn.formats.assembly.pairs import index_pairs
from celearn.formats.categorical import replaced_rows
from celearn.formats.entries import Entries
from celearn.formats.questions import flags
from celearn.market import ExtendedPairs, Market
from noisy_markets.arrays import Bools, Ints, first_true


def as_market(entries: Entries) -> Market:
    """The market with these bids. Of several bids for one pair, the last is kept.

    Without --keep last, such bids are refused if they differ, or if their buyer could win more than one of them.
    """
    pairs, [(entries, positions)] = index_pairs([entries])
    _check_not_below_outside_option(entries, pairs, positions)
    _check_empty_bundles(entries, pairs, positions)

    replaced, replacing = replaced_rows(positions)
    if len(replaced) > 0:
        if not entries.source.options.keep:
            _check_repeats(entries, pairs, positions, replaced, replacing)
        entries.source.notes.append(f"skipped the bids that a later row repeats or replaces: {len(replaced):,}")
    entries.source.notes.insert(0, f"{entries.layout}: {pairs.summary}")

    values = np.empty(len(pairs))
    values[np.delete(positions, replaced)] = np.delete(entries.values, replaced)
    return Market(pairs, values)


def _check_not_below_outside_option(entries: Entries, pairs: ExtendedPairs, positions: Ints) -> None:
    """Refuse a negative bid, unless the market is an assignment, whose outside option is −∞."""
    is_too_low = entries.values < pairs.outside_option
    if not is_too_low.any():
        return
    entry = first_true(is_too_low)
    problem = f"{pairs.describe(positions[entry])}: the bid {entries.values[entry]:g} is negative"
    other_hint = "or pass --place-all if all must take a good"
    sentinel = negative_sentinel(entries.values)
    if sentinel is None:
        raise entries.error(entry, f"{problem}; correct it, {other_hint}")
    hint = f"pass {flags(no_bid=sentinel)} if it means no bid"
    raise entries.error(entry, f"{problem}; {hint}, {other_hint}", no_bid=[sentinel])


def _check_empty_bundles(entries: Entries, pairs: ExtendedPairs, positions: Ints) -> None:
    """The empty bundle is worth 0, so any other bid for it is a mistake."""
    is_for_nothing = (pairs.sizes[positions] == 0) & (entries.values != 0)
    if is_for_nothing.any():
        entry = first_true(is_for_nothing)
        problem = "the bid names no goods; fill in its bundle, or delete the row if it is a total"
        raise entries.error(entry, f"{pairs.describe(positions[entry])}: {problem}")


def _check_repeats(entries: Entries, pairs: ExtendedPairs, positions: Ints, replaced: Ints, replacing: Ints) -> None:
    """Refuse to drop the entry `replaced[k]` if `replacing[k]` has another value, or if its buyer could win both."""
    bids = entries.values
    could_win_both = _could_win_twice(pairs, positions[replaced])
    matters = could_win_both | (bids[replaced] != bids[replacing])
    if not matters.any():
        return
    k = first_true(matters)
    earlier = replaced[k]
    later = replacing[k]
    pair = pairs.describe(positions[later])
    earlier_place = entries.source.place(entries.lines[earlier])
    problem = f"{pair}: the bid {bids[later]:.15g} follows {bids[earlier]:.15g} at {earlier_place}"
    if could_win_both[k]:
        hint = "if it is for further units, give it another buyer's name; if not, delete one"
        raise entries.error(later, f"{problem}; {hint}")
    hint = "pass --keep last if it replaces that, or rename a namesake (`celearn certify` takes noisy samples)"
    if 2 * len(replaced) > len(pairs):  # So many repeats are likely samples, which --keep last would throw away.
        raise entries.error(later, f"{problem}; {hint}")
    raise entries.error(later, f"{problem}; {hint}", keep="last")


def _could_win_twice(pairs: ExtendedPairs, positions: Ints) -> Bools:
    """For the pair at each position, whether its buyer's capacity and the supply allow two copies of its bundle."""
    could_win_twice: Bools = (pairs.wins[pairs.owners[positions]] > 1) & (pairs.sizes[positions] > 0)
    rows, goods, units = pairs.bundles.entries(positions)
    is_short = 2 * units > pairs.supply[goods]
    could_win_twice[rows[is_short]] = False
    return could_win_twice
