"""Stage 1: batches of true markets."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from celearn import archive
from celearn.experiments.job import Row
from celearn.market import Market


class Numbered(NamedTuple):
    """The `number`-th market of its `kind`. Together the two seed everything random about it."""

    number: int
    kind: Row
    market: Market

    @property
    def labels(self) -> Row:
        """The columns that every row about this market carries."""
        return {"market": self.number, "buyers": len(self.market.pairs.buyers), "goods": len(self.market.pairs.goods)}


def numbers(batch: Path) -> range:
    """Which markets the file `batch` holds, from its name."""
    return range(*map(int, batch.stem.split("-")))


def write_markets(path: Path, markets: Iterable[Numbered]) -> None:
    """Store a batch."""
    records = (
        archive.pairs_record(market.pairs, {"number": number, "kind": kind}, values=market.values)
        for number, kind, market in markets
    )
    archive.write(path, "markets", records)


def read_markets(path: Path) -> Iterator[Numbered]:
    """Load a batch, one market at a time."""
    pairs = None
    for record in archive.read(path, "markets"):
        stored = archive.stored_pairs(record)
        # Markets of one shape share their pairs, and so all that is cached about them.
        pairs = pairs if pairs is not None and pairs.is_same(stored) else stored
        yield Numbered(record.fields["number"], record.fields["kind"], Market(pairs, record.arrays["values"]))
