"""From the entries of some files to observations, with no answer lost and none counted twice."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from celearn.evidence.observations import Observations
from celearn.evidence.sufficient_statistics import Range
from celearn.formats.assembly.copies import first_copied, shared_answers
from celearn.formats.assembly.distinct import distinct_answers
from celearn.formats.assembly.pairs import indexed
from celearn.formats.entries import Entries, entry_error
from celearn.formats.questions import flags
from celearn.formats.text.names import label_key
from celearn.market import ExtendedPairs
from noisy_markets.arrays import Bools, Floats, Ints, first_true


class _Answers(NamedTuple):
    """One file's answers about non-empty bundles."""

    positions: Ints
    values: Floats
    held_out: Bools
    is_answer: Bools
    """For each of the file's entries, whether it is one of these."""


def as_observations(files: Sequence[Entries], value_range: Range | None, noise_scale: float | None) -> Observations:
    """The answers and the stated bounds of all the files."""
    _check_constants(files)
    pairs, files, listed = indexed(files)
    for entries in files:
        if entries.source.options.keep and entries.layout not in ("a value matrix", "choices"):
            raise entries.source.error("in a list of answers every row counts; delete those replaced, and drop --keep")
    by_file = [_answers(entries, pairs, own, value_range) for entries, own in zip(files, listed, strict=True)]
    if not files[0].source.options.as_written:
        _check_for_copies(files, by_file, pairs, noise_scale)
    positions, values, is_held_out, _ = (np.concatenate(column) for column in zip(*by_file, strict=True))
    held_out = None
    if is_held_out.any():
        held_out = np.array([np.bincount(positions, is_held_out * part, len(pairs)) for part in (1.0, values)], float)
    stated = _stated(files, listed, pairs)
    for entries, mentioned, answers in zip(files, listed, by_file, strict=True):
        _report(entries, pairs, mentioned, len(answers.values))
    observations = Observations.from_answers(pairs, value_range, positions, values)
    return replace(observations, noise_scale=noise_scale, held_out=held_out, stated=stated)


def _check_constants(files: Sequence[Entries]) -> None:
    """Files add up to one table, so a column such as a currency may not vary between them either."""
    said: dict[str, str] = {}
    for source in (entries.source for entries in files):
        for label, text in source.constants.items():
            earlier = said.setdefault(label_key(label), text)
            if earlier != text:
                problem = f"the column {label!r} holds {text!r} here, but {earlier!r} in an earlier file"
                raise source.error(f"{problem}; make the files agree, or pass {flags(skip_columns=label)}")


def _answers(entries: Entries, pairs: ExtendedPairs, positions: Ints, value_range: Range | None) -> _Answers:
    values = entries.values
    is_empty = pairs.sizes[positions] == 0
    for_nothing = is_empty & (np.nan_to_num(values) != 0)
    if for_nothing.any():
        raise entries.error(first_true(for_nothing), "the answer names no goods; fill in its bundle or drop the row")
    low, high = value_range or (-np.inf, np.inf)
    outside = ~is_empty & ((values < low) | (values > high))
    if outside.any():
        k = first_true(outside)
        raise entries.error(
            k,
            f"{pairs.describe(positions[k])}: the answer {values[k]:.15g} is outside the range [{low:.15g}, "
            f"{high:.15g}]. If it was mistyped, correct it. If not, keep it: the range was wrong, and one fitted to "
            "the answers guarantees nothing, so work out the range from what can be answered, or state a noise scale",
        )
    answered = ~is_empty & ~np.isnan(values)
    held_out = np.zeros(len(values), dtype=bool) if entries.held_out is None else entries.held_out
    return _Answers(positions[answered], values[answered], held_out[answered], answered)


def _check_for_copies(
    files: Sequence[Entries], by_file: list[_Answers], pairs: ExtendedPairs, noise_scale: float | None
) -> None:
    _check_for_copied_files(files, by_file)
    if noise_scale == 0:  # Exact answers must repeat, and a repeat narrows nothing.
        return
    for entries, answers in zip(files, by_file, strict=True):
        _check_for_copied_rows([entries], [answers], pairs)
    if len(files) > 1:
        _check_for_copied_rows(files, by_file, pairs)


def _check_for_copied_files(files: Sequence[Entries], by_file: list[_Answers]) -> None:
    for earlier, later in combinations(range(len(files)), 2):
        first, second = by_file[earlier], by_file[later]
        shared = shared_answers(first.positions, first.values, second.positions, second.values)
        if shared:
            raise files[later].source.error(
                f"{shared:,} of its answers are in {files[earlier].source.name} too, and would count twice; "
                "give each answer in one file only, or pass --as-written if they were truly asked again"
            )


def _check_for_copied_rows(files: Sequence[Entries], by_file: list[_Answers], pairs: ExtendedPairs) -> None:
    """Test these files' answers as one list."""
    positions, values, _, is_answer = (np.concatenate(column) for column in zip(*by_file, strict=True))
    if len(values) == 0:
        return
    start = first_copied(distinct_answers(positions, values, pairs.owners))
    if start is not None:
        raise entry_error(
            files,
            np.cumsum(is_answer) > start,
            "from here, answers repeat earlier ones as pasted rows do, and would count twice; delete the copy. "
            "If people gave the same answers again, their errors do not average out: state those as --bias B, "
            "with --noise-scale 0. If fresh answers agreed by chance, pass --as-written",
        )


def _stated(files: Sequence[Entries], listed: list[Ints], pairs: ExtendedPairs) -> Floats | None:
    """Every statement holds, so a pair's bounds are the tightest of them."""
    if all(entries.bounds is None for entries in files):
        return None
    stated = np.repeat([[0.0], [-np.inf], [np.inf]], len(pairs), axis=1)
    counts, lower, upper = stated
    for entries, positions in zip(files, listed, strict=True):
        if entries.bounds is None:
            continue
        low, high = entries.bounds.T
        malformed = (np.isnan(low) != np.isnan(high)) | (low > high)
        if malformed.any():
            problem = "bounds need a low and a high that is no smaller; correct them, or clear both"
            raise entries.error(first_true(malformed), problem)
        for_nothing = (pairs.sizes[positions] == 0) & ((low > 0) | (high < 0))
        if for_nothing.any():
            raise entries.error(first_true(for_nothing), "the bounds name no goods; fill in the bundle or drop the row")
        given = ~np.isnan(low)
        np.add.at(counts, positions[given], 1.0)
        np.maximum.at(lower, positions[given], low[given])
        np.minimum.at(upper, positions[given], high[given])
        contradicted = np.flatnonzero(given & (lower > upper)[positions])
        if len(contradicted):
            pair = positions[contradicted[-1]]
            problem = f"it is stated to be at least {lower[pair]:.15g} and at most {upper[pair]:.15g}"
            raise entries.error(contradicted[-1], f"{pairs.describe(pair)}: {problem}; drop the wrong statement")
    return stated


def _report(entries: Entries, pairs: ExtendedPairs, listed: Ints, answers: int) -> None:
    mentioned = np.flatnonzero(np.bincount(listed))
    bounds = "" if entries.bounds is None else f" and {np.count_nonzero(~np.isnan(entries.bounds[:, 0])):,} bounds"
    sizes = f"{len(np.unique(pairs.owners[mentioned])):,} buyers on {len(pairs.bundles.union(mentioned)):,} goods"
    entries.source.notes.insert(
        0, f"{entries.layout}: {answers:,} answers{bounds} for {len(mentioned):,} bids by {sizes}"
    )
