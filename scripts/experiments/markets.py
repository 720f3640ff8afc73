"""Stage 1: files of true markets."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from experiments import Row
from noisy_markets import archive
from noisy_markets.archive import PathLike
from noisy_markets.errors import require
from noisy_markets.markets import Market, Pairs

_GROUP_VALUES = 2**17
"""The most values in a group of several markets. A job holds one group in memory at a time."""


class NumberedMarket(NamedTuple):
    """The `number`-th true market of its `kind`, which gives its generator's name and parameters.

    The number and the kind together seed everything random about the market.
    """

    number: int
    kind: Row
    noise_width: float
    market: Market

    @property
    def labels(self) -> Row:
        """The columns that every row about this market carries."""
        pairs = self.market.pairs
        return {"market": self.number, "buyers": len(pairs.buyers), "goods": len(pairs.goods)}


Group = list[NumberedMarket]
"""Markets of one kind on the same pairs. They share a record in each stage's file, since small records are slow."""


def numbers(batch: PathLike) -> range:
    """Which markets the file `batch` holds, from its name."""
    start, end = map(int, Path(batch).stem.split("-"))
    require(start < end, f"{batch} would hold no market; 10-20.npz holds markets 10 to 19")
    return range(start, end)


def write_markets(
    path: PathLike,
    markets: Iterable[NumberedMarket],
    pairs_record: Callable[..., archive.Record] = archive.pairs_record,
) -> None:
    """Store a batch."""

    def record(group: Group) -> archive.Record:
        first = group[0]
        fields = {"number": [member.number for member in group], "kind": first.kind, "noise_width": first.noise_width}
        return pairs_record(first.market.pairs, fields, values=np.array([member.market.values for member in group]))

    archive.write(path, "markets", map(record, _grouped(markets)))


def read_markets(
    path: PathLike, stored_pairs: Callable[[archive.Record], Pairs] = archive.stored_pairs
) -> Iterator[Group]:
    """Load a batch, one record at a time."""
    for record in archive.read(path, "markets"):
        pairs = stored_pairs(record)
        kind = record.fields["kind"]
        # In version 1 of the format a record is one market, and only its kind may give a noise width.
        width = record.fields.get("noise_width", kind.get("noise_width"))
        market_numbers = np.atleast_1d(record.fields["number"]).tolist()
        value_rows = np.atleast_2d(record.arrays["values"])
        yield [
            NumberedMarket(number, kind, width, Market(pairs, values))
            for number, values in zip(market_numbers, value_rows, strict=True)
        ]


def _grouped(markets: Iterable[NumberedMarket]) -> Iterator[Group]:
    """The markets in order, with neighbours in one group wherever they can share a record."""
    group: Group = []
    for market in markets:
        if group and not _may_join(group, market):
            yield group
            group = []
        group.append(market)
    if group:
        yield group


def _may_join(group: Group, new: NumberedMarket) -> bool:
    first = group[0]
    has_room = (len(group) + 1) * len(first.market.pairs) <= _GROUP_VALUES
    is_alike = (new.kind, new.noise_width) == (first.kind, first.noise_width)
    return has_room and is_alike and first.market.pairs.is_same(new.market.pairs)
