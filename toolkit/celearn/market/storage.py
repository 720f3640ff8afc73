"""What the toolkit adds to pairs in the archive: names that are not text, units, and side constraints."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from celearn.market.pairs import ExtendedPairs, SideConstraints, extended
from celearn.market.units import UnitBundles
from noisy_markets import archive, markets
from noisy_markets.markets import Name


def extended_pairs_record(pairs: markets.Pairs, fields: dict[str, Any], **arrays: NDArray[Any]) -> archive.Record:
    """A record of these `fields` and `arrays`, and of `pairs`.

    Of the side constraints, `are_ranks`, `look_like_ranks` and `total` are not stored.
    """
    constraints = extended(pairs).side_constraints
    if constraints.place_all:
        fields = fields | {"place_all": True, "lower_is_better": constraints.lower_is_better}
    if constraints.reserve is not None:
        arrays["reserve"] = constraints.reserve
    if constraints.wins is not None:
        arrays["wins"] = constraints.wins
    if pairs.has_units:
        arrays["digits"] = (
            pairs.bundles.digits if isinstance(pairs.bundles, UnitBundles) else np.ones_like(pairs.supply)
        )
        arrays["supply"] = pairs.supply
    as_json = replace(pairs, buyers=tuple(map(stored_name, pairs.buyers)), goods=tuple(map(stored_name, pairs.goods)))
    return archive.pairs_record(as_json, fields, **arrays)


def stored_extended_pairs(record: archive.Record) -> ExtendedPairs:
    """The pairs of an `extended_pairs_record`."""
    pairs = archive.stored_pairs(record)
    bundles = pairs.bundles
    if "digits" in record.arrays and record.arrays["digits"].max() > 1:  # Some bundle has several units of a good.
        bundles = UnitBundles(bundles.bits, record.arrays["digits"])
    constraints = SideConstraints(
        reserve=record.arrays.get("reserve"),
        wins=record.arrays.get("wins"),
        place_all="place_all" in record.fields,
        lower_is_better=record.fields.get("lower_is_better", False),
    )
    return ExtendedPairs(
        buyers=tuple(map(restored_name, pairs.buyers)),
        goods=tuple(map(restored_name, pairs.goods)),
        owners=pairs.owners,
        bundles=bundles,
        supply=record.arrays.get("supply", pairs.supply),
        side_constraints=constraints,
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
