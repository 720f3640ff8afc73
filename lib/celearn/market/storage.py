"""Pairs in the archive."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from celearn.market.bundles import Bundles
from celearn.market.pairs import Pairs
from celearn.support.archive import Record


def pairs_record(pairs: Pairs, fields: dict[str, Any], **arrays: NDArray[Any]) -> Record:
    """A record that holds `pairs` beside its own content. Names are stored as text."""
    names = {"buyer_names": list(map(str, pairs.buyers)), "good_names": list(map(str, pairs.goods))}
    owners = pairs.owners.astype(np.min_scalar_type(len(pairs.buyers)))
    units = {"digits": pairs.bundles.digits, "supply": pairs.supply} if pairs.has_units else {}
    return Record(fields | names, {"owners": owners, "bits": pairs.bundles.bits, **units, **arrays})


def stored_pairs(record: Record) -> Pairs:
    """The pairs of a `pairs_record`."""
    fields, arrays = record
    ones = np.ones(len(fields["good_names"]), dtype=np.intp)
    return Pairs(
        tuple(fields["buyer_names"]),
        tuple(fields["good_names"]),
        arrays["owners"].astype(np.intp),
        Bundles(arrays["bits"], arrays.get("digits", ones)),
        arrays.get("supply", ones),
    )
