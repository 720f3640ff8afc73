"""Turn the entries of some files into observations, and refuse samples that seem to have been pasted twice."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from celearn.evidence.observations import Observations
from celearn.evidence.sufficient_statistics import Range
from celearn.formats.assembly.copies import count_copied_between, first_copied
from celearn.formats.assembly.distinct_samples import distinct_samples
from celearn.formats.assembly.pairs import IndexedFile, index_pairs
from celearn.formats.assembly.stated_bounds import stated_bounds
from celearn.formats.entries import Entries, entry_error
from celearn.formats.questions import flags
from celearn.formats.text.names import label_key
from celearn.market import ExtendedPairs
from noisy_markets.arrays import Bools, Floats, Ints, first_true


class _Samples(NamedTuple):
    """The samples among some entries. An entry is no sample if it has no value, or is for the empty bundle."""

    positions: Ints
    """The pair of each sample."""
    values: Floats
    is_held_out: Bools
    is_sample: Bools
    """For each entry, whether it is one of these samples."""


def as_observations(files: Sequence[Entries], value_range: Range | None, noise_scale: float | None) -> Observations:
    """The samples and the stated bounds of all the files."""
    _check_constant_columns(files)
    pairs, indexed_files = index_pairs(files)
    files = [file.entries for file in indexed_files]
    for entries in files:
        if entries.source.options.keep and not entries.has_row_per_buyer:
            raise entries.source.error("in a list of samples every row counts; delete those replaced, and drop --keep")
    samples_by_file = [_samples_in(file, pairs, value_range) for file in indexed_files]
    if not files[0].source.options.as_written:
        _check_for_copied_files(files, samples_by_file)
        if noise_scale != 0:  # Exact samples must repeat, and a repeat narrows no bound.
            _check_for_copied_rows(files, samples_by_file, pairs)
    stated = stated_bounds(indexed_files, pairs)
    for file, own_samples in zip(indexed_files, samples_by_file, strict=True):
        file.entries.source.notes.insert(0, _summary(file, pairs, len(own_samples.values)))

    samples = _concatenated(samples_by_file)
    observations = Observations.from_answers(pairs, value_range, samples.positions, samples.values)
    return replace(observations, noise_scale=noise_scale, held_out=_held_out_statistics(samples, pairs), stated=stated)


def _check_constant_columns(files: Sequence[Entries]) -> None:
    """The files add up to one table, so an unused column such as a currency may not vary between them either."""
    first_texts: dict[str, str] = {}
    for entries in files:
        for label, text in entries.source.constants.items():
            earlier = first_texts.setdefault(label_key(label), text)
            if earlier != text:
                problem = f"the column {label!r} holds {text!r} here, but {earlier!r} in an earlier file"
                raise entries.source.error(f"{problem}; make the files agree, or pass {flags(skip_columns=label)}")


def _samples_in(file: IndexedFile, pairs: ExtendedPairs, value_range: Range | None) -> _Samples:
    entries, positions = file
    values = entries.values
    has_value = ~np.isnan(values)
    is_empty = pairs.sizes[positions] == 0
    is_for_nothing = is_empty & has_value & (values != 0)
    if is_for_nothing.any():
        raise entries.error(first_true(is_for_nothing), "the sample names no goods; fill in its bundle or drop the row")
    is_sample = has_value & ~is_empty
    if value_range is not None:
        _check_range(file, is_sample, pairs, value_range)
    is_held_out = np.zeros(len(values), dtype=bool) if entries.held_out is None else entries.held_out
    return _Samples(positions[is_sample], values[is_sample], is_held_out[is_sample], is_sample)


def _check_range(file: IndexedFile, is_sample: Bools, pairs: ExtendedPairs, value_range: Range) -> None:
    low, high = value_range
    values = file.entries.values
    is_outside = is_sample & ((values < low) | (values > high))
    if is_outside.any():
        k = first_true(is_outside)
        raise file.entries.error(
            k,
            f"{pairs.describe(file.positions[k])}: the sample {values[k]:.15g} is outside the range [{low:.15g}, "
            f"{high:.15g}]. If it was mistyped, correct it. If not, keep it: the range was wrong, and one fitted to "
            "the samples guarantees nothing, so work out the range from what can be answered, or state a noise scale",
        )


def _concatenated(parts: list[_Samples]) -> _Samples:
    return _Samples(
        positions=np.concatenate([part.positions for part in parts]),
        values=np.concatenate([part.values for part in parts]),
        is_held_out=np.concatenate([part.is_held_out for part in parts]),
        is_sample=np.concatenate([part.is_sample for part in parts]),
    )


def _held_out_statistics(samples: _Samples, pairs: ExtendedPairs) -> Floats | None:
    """The count and the sum of each pair's held-out samples, as the two rows of `Observations.held_out`."""
    if not samples.is_held_out.any():
        return None
    positions = samples.positions[samples.is_held_out]
    counts = np.bincount(positions, minlength=len(pairs))
    sums = np.bincount(positions, weights=samples.values[samples.is_held_out], minlength=len(pairs))
    return np.array([counts, sums], dtype=float)


def _check_for_copied_files(files: Sequence[Entries], samples_by_file: list[_Samples]) -> None:
    for earlier, later in combinations(range(len(files)), 2):
        first = samples_by_file[earlier]
        second = samples_by_file[later]
        copied = count_copied_between(first.positions, first.values, second.positions, second.values)
        if copied > 0:
            raise files[later].source.error(
                f"{copied:,} of its samples are in {files[earlier].source.name} too, and would count twice; "
                "give each sample in one file only, or pass --as-written if they were truly asked again"
            )


def _check_for_copied_rows(files: Sequence[Entries], samples_by_file: list[_Samples], pairs: ExtendedPairs) -> None:
    """Test each file by itself, and then all as one list, which finds a block that was copied from another file."""
    for entries, samples in zip(files, samples_by_file, strict=True):
        _check_one_list([entries], samples, pairs)
    if len(files) > 1:
        _check_one_list(files, _concatenated(samples_by_file), pairs)


def _check_one_list(files: Sequence[Entries], samples: _Samples, pairs: ExtendedPairs) -> None:
    if len(samples.values) == 0:
        return
    start = first_copied(distinct_samples(samples.positions, samples.values, pairs.owners))
    if start is None:
        return
    samples_so_far = np.cumsum(samples.is_sample)  # `start` counts samples, but the error needs an entry.
    raise entry_error(
        files,
        samples_so_far > start,
        "from here, samples repeat earlier ones as pasted rows do, and would count twice; delete the copy. "
        "If people gave the same values again, their errors do not average out: state those as --bias B, "
        "with --noise-scale 0. If fresh samples agreed by chance, pass --as-written",
    )


def _summary(file: IndexedFile, pairs: ExtendedPairs, sample_count: int) -> str:
    """What the user is told that a file holds."""
    entries, positions = file
    content = f"{sample_count:,} samples"
    if entries.bounds is not None:
        lows, _ = entries.bounds.T
        content += f" and {np.count_nonzero(~np.isnan(lows)):,} bounds"
    own_pairs = np.flatnonzero(np.bincount(positions))
    buyers = len(np.unique(pairs.owners[own_pairs]))
    goods = len(pairs.bundles.union(own_pairs))
    return f"{entries.layout}: {content} for {len(own_pairs):,} bids by {buyers:,} buyers on {goods:,} goods"
