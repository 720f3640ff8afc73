"""Pairs in the archive."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from celearn.market.bundles import Bundles
from celearn.market.pairs import Pairs
from celearn.market.terms import Terms
from celearn.market.units import Name
from celearn.support.archive import Record


def pairs_record(pairs: Pairs, fields: dict[str, Any], **arrays: NDArray[Any]) -> Record:
    """A record that holds `pairs` beside its own content."""
    names = {
        "buyer_names": [stored_name(buyer) for buyer in pairs.buyers],
        "good_names": [stored_name(good) for good in pairs.goods],
    }
    if pairs.terms.place_all:
        fields = fields | {"place_all": True, "lower_is_better": pairs.terms.lower_is_better}
    for name, figures in (("reserve", pairs.terms.reserve), ("wins", pairs.terms.wins)):
        if figures is not None:
            arrays[name] = figures
    owners = pairs.owners.astype(np.min_scalar_type(len(pairs.buyers)))
    units = {"digits": pairs.bundles.digits, "supply": pairs.supply} if pairs.has_units else {}
    return Record(fields | names, {"owners": owners, "bits": pairs.bundles.bits, **units, **arrays})


def stored_pairs(record: Record) -> Pairs:
    """The pairs of a `pairs_record`."""
    fields, arrays = record
    ones = np.ones(len(fields["good_names"]), dtype=np.intp)
    return Pairs(
        tuple(map(restored_name, fields["buyer_names"])),
        tuple(map(restored_name, fields["good_names"])),
        arrays["owners"].astype(np.intp),
        Bundles(arrays["bits"], arrays.get("digits", ones)),
        arrays.get("supply", ones),
        Terms(arrays.get("reserve"), arrays.get("wins"), "place_all" in fields, fields.get("lower_is_better", False)),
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
