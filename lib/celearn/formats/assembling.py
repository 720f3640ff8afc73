"""From entries to a checked market, or to a tally of answers."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from celearn.evidence.observations import Observations
from celearn.evidence.tally import Range
from celearn.formats.cells import first_of
from celearn.formats.entries import Entries
from celearn.formats.indexing import indexed
from celearn.market import Market, Pairs
from celearn.market.naming import describe
from celearn.support.arrays import Floats, Ints
from celearn.support.errors import InputError

log = logging.getLogger("celearn")
"""One line for each file says how it was read."""


def as_market(entries: Entries) -> Market:
    """The bids, keeping one of each that is repeated."""
    pairs, values = indexed([entries], answers=False).take(entries.listed), entries.values

    def error(k: int, problem: str) -> InputError:
        return _error(entries, k, f"{describe(pairs, k)}: {problem}")

    for k in first_of(values < 0):
        raise error(k, f"the bid {values[k]:g} is negative; correct it or drop it")
    for k in first_of((pairs.sizes == 0) & (values != 0)):
        raise error(k, "the bid names no goods; fill in its bundle or drop it")
    first = pairs.first_positions()
    for k in first_of(values != values[first]):
        clash = f"{values[k]:.15g} conflicts with {values[first[k]]:.15g} at {entries.place(entries.lines[first[k]])}"
        raise error(k, f"the bid {clash}; keep one (`celearn certify` takes noisy answers)")
    distinct = np.flatnonzero(first == np.arange(len(first)))
    if len(distinct) < len(first):
        entries.source.notes.append(f"skipped {len(first) - len(distinct):,} repeated bids")
    market = Market(pairs.take(distinct), values[distinct])
    _report(entries, market.pairs.summary)
    return market


def as_observations(files: Sequence[Entries], value_range: Range | None, noise_scale: float | None) -> Observations:
    """The answers and the stated bounds of all the files."""
    spelled = indexed(files, answers=True)
    distinct, merged = np.unique(spelled.first_positions(), return_inverse=True)
    pairs, starts = spelled.take(distinct), np.cumsum([0, *(len(entries.spellings) for entries in files)])
    own = [merged[start + entries.listed] for start, entries in zip(starts, files, strict=False)]
    answered = [
        _answered(entries, pairs, positions, value_range) for entries, positions in zip(files, own, strict=True)
    ]
    positions = np.concatenate([positions[rows] for positions, rows in zip(own, answered, strict=True)])
    answers = np.concatenate([entries.values[rows] for entries, rows in zip(files, answered, strict=True)])
    marks = [
        np.zeros(len(r), dtype=bool) if e.held_out is None else e.held_out[r]
        for e, r in zip(files, answered, strict=True)
    ]
    held = np.concatenate(marks)
    held_out = np.array([np.bincount(positions[held], w, len(pairs)) for w in (None, answers[held])], dtype=float)
    found = Observations.from_answers(pairs, value_range, positions, answers)
    stated = _stated(files, own, pairs)
    for k, (entries, listed, rows) in enumerate(zip(files, own, answered, strict=True)):
        _mention_new_pairs(entries, pairs, listed, own[:k])
        mine = np.flatnonzero(np.bincount(listed))
        bounds = "" if entries.bounds is None else f" and {np.count_nonzero(~np.isnan(entries.bounds[:, 0])):,} bounds"
        sizes = f"{len(np.unique(pairs.owners[mine])):,} buyers on {len(pairs.bundles.union(mine)):,} goods"
        _report(entries, f"{len(rows):,} answers{bounds} for {len(mine):,} bids by {sizes}")
    return replace(found, noise_scale=noise_scale, held_out=held_out if held.any() else None, stated=stated)


def _answered(entries: Entries, pairs: Pairs, positions: Ints, value_range: Range | None) -> Ints:
    """The entries that hold an answer about a bundle."""
    answers, empty = entries.values, pairs.sizes[positions] == 0
    for k in first_of(empty & (np.nan_to_num(answers) != 0)):
        raise _error(entries, k, "the answer names no goods; fill in its bundle or drop the row")
    low, high = value_range or (-np.inf, np.inf)
    for k in first_of(~empty & ((answers < low) | (answers > high))):
        raise _error(
            entries,
            k,
            f"{describe(pairs, positions[k])}: the answer {answers[k]:.15g} is outside the range [{low:.15g}, "
            f"{high:.15g}]. If it was mistyped, correct it. If not, keep it: the range was wrong, and one fitted to "
            "the answers guarantees nothing, so work out --range from what can be answered, or use --noise-scale",
        )
    return np.flatnonzero(~empty & ~np.isnan(answers))


def _stated(files: Sequence[Entries], own: list[Ints], pairs: Pairs) -> Floats | None:
    """Every statement holds, so a pair's bounds are the tightest of them."""
    if all(entries.bounds is None for entries in files):
        return None
    stated = np.repeat([[0.0], [-np.inf], [np.inf]], len(pairs), axis=1)
    for entries, positions in zip(files, own, strict=True):
        low, high = np.full((2, len(positions)), np.nan) if entries.bounds is None else entries.bounds.T
        for k in first_of((np.isnan(low) != np.isnan(high)) | (low > high)):
            raise _error(entries, k, "bounds need a low and a high that is no smaller; correct them, or clear both")
        for k in first_of((pairs.sizes[positions] == 0) & ((low > 0) | (high < 0))):
            raise _error(entries, k, "the bounds name no goods; fill in the bundle or drop the row")
        given = ~np.isnan(low)
        for row, merge, amounts in ((0, np.add, 1.0), (1, np.maximum, low[given]), (2, np.minimum, high[given])):
            merge.at(stated[row], positions[given], amounts)
        for k in first_of((given & (stated[1] > stated[2])[positions])[::-1]):
            k = len(positions) - 1 - k
            problem = "it is stated to be at least {:.15g} and at most {:.15g}".format(*stated[1:, positions[k]])
            raise _error(entries, k, f"{describe(pairs, positions[k])}: {problem}; drop the statement that is wrong")
    return stated


def _mention_new_pairs(entries: Entries, pairs: Pairs, listed: Ints, earlier: list[Ints]) -> None:
    """A spreadsheet may have changed a name on the way, as from 01 to 1."""
    if earlier:
        before = np.flatnonzero(np.bincount(np.concatenate(earlier)))
        if len(new := np.setdiff1d(listed, before)) and np.isin(pairs.owners[new], pairs.owners[before]).any():
            entries.source.doubt(f"{len(new):,} of its pairs are in no earlier file, such as {describe(pairs, new[0])}")


def _error(entries: Entries, k: int, problem: str) -> InputError:
    return InputError(f"{entries.source.name}, {entries.place(entries.lines[k])}: {problem}")


def _report(entries: Entries, sizes: str) -> None:
    notes = entries.source.notes
    shown = notes if len(notes) <= 12 else [*notes[:11], f"and {len(notes) - 11:,} more such notes"]
    log.info("%s", "; ".join([f"read {entries.source.name} as {entries.layout}: {sizes}", *shown]))
