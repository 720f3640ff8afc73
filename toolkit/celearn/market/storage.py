"""What the toolkit adds to pairs in the archive: names that are not text, units, and terms of sale."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from celearn.market.pairs import ExtendedPairs, SideConstraints, extended
from celearn.market.units import UnitBundles
from noisy_markets import archive, markets
from noisy_markets.markets import Name


def extended_pairs_record(pairs: markets.Pairs, fields: dict[str, Any], **arrays: NDArray[Any]) -> archive.Record:
    """A record that holds `pairs` beside its own content."""
    terms = extended(pairs).side_constraints
    if terms.place_all:
        fields = fields | {"place_all": True, "lower_is_better": terms.lower_is_better}
    for name, figures in (("reserve", terms.reserve), ("wins", terms.wins)):
        if figures is not None:
            arrays[name] = figures
    if pairs.has_units:
        arrays |= {"digits": getattr(pairs.bundles, "digits", np.ones_like(pairs.supply)), "supply": pairs.supply}
    buyers, goods = tuple(map(stored_name, pairs.buyers)), tuple(map(stored_name, pairs.goods))
    return archive.pairs_record(replace(pairs, buyers=buyers, goods=goods), fields, **arrays)


def stored_extended_pairs(record: archive.Record) -> ExtendedPairs:
    """The pairs of a `extended_pairs_record`."""
    (fields, arrays), pairs = record, archive.stored_pairs(record)
    has_lots = "digits" in arrays and arrays["digits"].max() > 1
    return ExtendedPairs(
        tuple(map(restored_name, pairs.buyers)),
        tuple(map(restored_name, pairs.goods)),
        pairs.owners,
        UnitBundles(pairs.bundles.bits, arrays["digits"]) if has_lots else pairs.bundles,
        arrays.get("supply", pairs.supply),
        SideConstraints(
            arrays.get("reserve"), arrays.get("wins"), "place_all" in fields, fields.get("lower_is_better", False)
        ),
    )


def stored_name(name: Name) -> object:
    """A name as JSON. Text, numbers, None and tuples of those keep their type, and anything else becomes text."""
    if isinstance(name, np.number | np.bool_):
        name = name.item()
    if isinstance(name, tuple):
        return [stored_name(part) for part in name]
    if name is None or isinstance(name, str | int | float):
        return name
    return str(name)


def restored_name(stored: Any) -> Name:
    """The inverse of `stored_name`."""
    name: Name = tuple(map(restored_name, stored)) if isinstance(stored, list) else stored
    return name


def stored_spelling(name: Name) -> str:
    """Text that is the same for a name before and after it is stored, and differs between 1 and "1"."""
    return repr(stored_name(name))
