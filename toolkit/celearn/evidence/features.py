"""The features φ(bundle) in which a buyer's values are assumed to be linear, as a matrix with a row for each bundle."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from celearn.evidence.least_squares import in_chunks
from celearn.market import Bundle, ExtendedPairs, Name
from celearn.support.deadline import Deadline
from noisy_markets.arrays import Floats, Ints, first_true
from noisy_markets.errors import InputError, require

FeatureFunction = Callable[[Name, Bundle], ArrayLike]
Features = str | FeatureFunction | Sequence[Floats]
"""One of NAMED_FEATURES, a function of a buyer and a bundle, or for each buyer a matrix with a row for each pair."""

NAMED_FEATURES = ("additive", "pairwise")
MAX_CELLS = 2**27
"""The most entries in one buyer's matrix, which then takes 1 GiB."""


def feature_matrix(features: Features, pairs: ExtendedPairs, buyer: int, positions: Ints, deadline: Deadline) -> Floats:
    """The features of the pairs at `positions`, which all belong to `buyer`."""
    if isinstance(features, str):
        require(
            features in NAMED_FEATURES, f"no features {features!r}; choose additive or pairwise, or give a function"
        )
        has_several_goods = pairs.sizes[positions].max() > 1
        if features == "pairwise" and has_several_goods:
            return _pairwise_features(pairs, buyer, positions, deadline)
        return _additive_features(pairs, buyer, positions)
    if callable(features):
        rows = _rows_from_function(features, pairs, buyer, positions)
        return _checked_matrix(rows, pairs, buyer, positions)
    given = features[buyer]
    _check_size(pairs.buyers[buyer], len(positions), feature_count=np.size(given[0]))
    row_numbers = np.searchsorted(pairs.by_buyer[buyer], positions)
    return _checked_matrix(given[row_numbers], pairs, buyer, positions)


def check_that_all_bundles_are_listed(pairs: ExtendedPairs) -> None:
    """Refuse a buyer who does not list every combination of its goods.

    A model gives a value to each of those, but a certificate covers only the listed ones.
    """
    for buyer, positions in zip(pairs.buyers, pairs.by_buyer, strict=True):
        listed = int(np.count_nonzero(pairs.sizes[positions]))
        if listed == 0:
            continue
        supplies = pairs.supply[pairs.bundles.union(positions)]
        combinations = math.prod((supplies + 1).tolist()) - 1  # The empty bundle does not count.
        require(
            listed >= combinations,
            f"buyer {buyer!r} does not list every combination of its goods, though the features give each a value, "
            "so it might prefer one that no guarantee would cover; list them all, with no sample if need be, or "
            "state that only listed bundles can be won, by only_listed=True (--only-listed)",
        )


def _additive_features(pairs: ExtendedPairs, buyer: int, positions: Ints) -> Floats:
    """The units in the bundle of each good that the buyer wants."""
    goods = pairs.bundles.union(positions)
    _check_size(pairs.buyers[buyer], len(positions), feature_count=len(goods))
    return _unit_matrix(pairs, positions, goods)


def _pairwise_features(pairs: ExtendedPairs, buyer: int, positions: Ints, deadline: Deadline) -> Floats:
    """The additive features, and their products two at a time."""
    goods = pairs.bundles.union(positions)
    most_products = len(goods) * (len(goods) + 1) // 2
    _check_size(pairs.buyers[buyer], len(positions), feature_count=len(goods) + most_products)
    units = _unit_matrix(pairs, positions, goods)
    first_diagonal = 0 if pairs.has_units else 1  # The square of 0 or 1 would only repeat an additive feature.
    first, second = np.triu_indices(len(goods), k=first_diagonal)
    chunks = [np.hstack([chunk, chunk[:, first] * chunk[:, second]]) for chunk in in_chunks(units, deadline)]
    return np.vstack(chunks)


def _unit_matrix(pairs: ExtendedPairs, positions: Ints, goods: Ints) -> Floats:
    """The units of each of `goods` in each bundle."""
    rows, entry_goods, entry_units = pairs.bundles.entries(positions)
    units = np.zeros((len(positions), len(goods)))
    units[rows, np.searchsorted(goods, entry_goods)] = entry_units
    return units


def _rows_from_function(function: FeatureFunction, pairs: ExtendedPairs, buyer: int, positions: Ints) -> list[Any]:
    """The user's vector for each bundle. The size is checked after the first, before the others can fill the memory."""
    vectors = (function(name, pairs.frozen(goods)) for name, goods in pairs.named(positions))
    first = next(vectors)
    _check_size(pairs.buyers[buyer], len(positions), feature_count=np.asarray(first, dtype=object).size)
    return [first, *vectors]


def _checked_matrix(rows: ArrayLike, pairs: ExtendedPairs, buyer: int, positions: Ints) -> Floats:
    try:
        matrix = np.asarray(rows, dtype=float).reshape(len(positions), -1)
    except (TypeError, ValueError) as error:
        problem = "features must give a vector of numbers, of one length for all of a buyer's bundles"
        raise InputError(f"buyer {pairs.buyers[buyer]!r}: {problem}") from error
    not_finite = ~np.isfinite(matrix).all(axis=1)
    if not_finite.any():
        raise InputError(f"{pairs.describe(positions[first_true(not_finite)])}: features must give finite numbers")
    return matrix


def _check_size(buyer: Name, bundle_count: int, *, feature_count: int) -> None:
    require(
        bundle_count * feature_count <= MAX_CELLS,
        f"buyer {buyer!r}: {bundle_count:,} bundles times {feature_count:,} features is more than the limit of "
        f"{MAX_CELLS:,}; use fewer features",
    )
