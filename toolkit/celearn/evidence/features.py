"""The features φ(bundle) of a linear value model, as a matrix for each buyer."""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from celearn.evidence.least_squares import in_chunks
from celearn.market import Bundle, Name, Pairs
from celearn.support.deadline import NEVER, Deadline
from noisy_markets.arrays import Floats, Ints, first_true
from noisy_markets.errors import InputError, require

Features = str | Callable[[Name, Bundle], ArrayLike] | Sequence[Floats]
""""additive", "pairwise", a function of a buyer and a bundle, or each buyer's matrix with a row per pair of its own."""

NAMED = ("additive", "pairwise")
MAX_CELLS = 2**27


def feature_matrix(features: Features, pairs: Pairs, buyer: int, positions: Ints, deadline: Deadline = NEVER) -> Floats:
    """A row for each of the buyer's pairs at `positions`."""
    if isinstance(features, str):
        require(features in NAMED, f"no features {features!r}; choose additive or pairwise, or give a function")
        return _products(pairs, buyer, positions, deadline, pairwise=features == "pairwise")
    if callable(features):
        rows = [features(name, pairs.frozen(goods)) for name, goods in pairs.named(positions)]
    else:
        rows = features[buyer][np.searchsorted(pairs.by_buyer[buyer], positions)]  # type: ignore[assignment]
    try:
        matrix = np.asarray(rows, dtype=float).reshape(len(positions), -1)
    except (TypeError, ValueError) as error:
        problem = "features must give a vector of numbers, of one length for all of a buyer's bundles"
        raise InputError(f"buyer {pairs.buyers[buyer]!r}: {problem}") from error
    not_finite = ~np.isfinite(matrix).all(axis=1)
    if not_finite.any():
        raise InputError(f"{pairs.describe(positions[first_true(not_finite)])}: features must give finite numbers")
    return matrix


def _products(pairs: Pairs, buyer: int, positions: Ints, deadline: Deadline, *, pairwise: bool) -> Floats:
    """The units of each wanted good and, if `pairwise`, their products two at a time."""
    goods = pairs.bundles.union(positions)
    pairwise = pairwise and pairs.sizes[positions].max() > 1
    width = len(goods) * (len(goods) + 3) // 2 if pairwise else len(goods)
    require(
        len(positions) * width <= MAX_CELLS,
        f"buyer {pairs.buyers[buyer]!r}: {len(positions):,} bundles times {width:,} features is more than the limit "
        f"of {MAX_CELLS:,}; use fewer features",
    )
    rows, columns, amounts = pairs.bundles.entries(positions)
    units = np.zeros((len(positions), len(goods)))
    units[rows, np.searchsorted(goods, columns)] = amounts
    if not pairwise:
        return units
    first, second = np.triu_indices(len(goods), k=0 if pairs.has_units else 1)  # With units, squares count too.
    return np.vstack([np.hstack([chunk, chunk[:, first] * chunk[:, second]]) for chunk in in_chunks(units, deadline)])
