"""Stage 1: batches of true markets."""

from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np

from celearn.market import Market, Pairs
from celearn.market.storage import pairs_record, stored_pairs
from celearn.support import archive
from celearn.support.arrays import Floats
from experiments.settings import Row

_STACK_VALUES = 2**17
"""Markets share a record, and each call of NumPy, until they have this many values."""


class Numbered(NamedTuple):
    """The `number`-th market of its `kind`. Together the two seed everything random about it."""

    number: int
    kind: Row
    noise_width: float
    market: Market


class Stack(NamedTuple):
    """Markets of one kind on the same pairs, with a row of `values` each."""

    numbers: list[int]
    kind: Row
    noise_width: float
    pairs: Pairs
    values: Floats

    @property
    def labels(self) -> list[Row]:
        """The columns that every row about each market carries."""
        return [{"market": n, "buyers": len(self.pairs.buyers), "goods": len(self.pairs.goods)} for n in self.numbers]


def numbers(batch: Path) -> range:
    """Which markets the file `batch` holds, from its name."""
    return range(*map(int, batch.stem.split("-")))


def write_markets(path: Path, markets: Iterable[Numbered]) -> None:
    """Store a batch."""
    records = (
        pairs_record(pairs, {"number": numbers, "kind": kind, "noise_width": width}, values=values)
        for numbers, kind, width, pairs, values in stacked(markets)
    )
    archive.write(path, "markets", records)


def read_markets(path: Path) -> Iterator[Stack]:
    """Load a batch, one stack at a time. In version 1 a record is one market, and only its kind may give a width."""
    for record in archive.read(path, "markets"):
        fields, values = record.fields, np.atleast_2d(record.arrays["values"])
        width = fields.get("noise_width", fields["kind"].get("noise_width"))
        yield Stack(np.atleast_1d(fields["number"]).tolist(), fields["kind"], width, stored_pairs(record), values)


def stacked(markets: Iterable[Numbered]) -> Iterator[Stack]:
    """Neighbours that can share a stack."""
    run: list[Numbered] = []
    for market in chain(markets, [None]):
        if run and not (market and _may_join(run, market)):
            _, kind, width, first = run[0]
            yield Stack([m.number for m in run], kind, width, first.pairs, np.array([m.market.values for m in run]))
            run = []
        run += [market] if market else []


def _may_join(run: list[Numbered], new: Numbered) -> bool:
    pairs = run[0].market.pairs
    return (len(run) + 1) * len(pairs) <= _STACK_VALUES and new[1:3] == run[0][1:3] and pairs.is_same(new.market.pairs)
