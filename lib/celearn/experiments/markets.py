"""Stage 1: batches of true markets."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from celearn.experiments.settings import Row
from celearn.market import Market
from celearn.market.storage import pairs_record, stored_pairs
from celearn.support import archive


class Numbered(NamedTuple):
    """The `number`-th market of its `kind`. Together the two seed everything random about it."""

    number: int
    kind: Row
    noise_width: float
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
        pairs_record(market.pairs, {"number": number, "kind": kind, "noise_width": width}, values=market.values)
        for number, kind, width, market in markets
    )
    archive.write(path, "markets", records)


def read_markets(path: Path) -> Iterator[Numbered]:
    """Load a batch, one market at a time."""
    pairs = None
    for record in archive.read(path, "markets"):
        stored = stored_pairs(record)
        # Markets of one shape share their pairs, and so all that is cached about them.
        pairs = pairs if pairs is not None and pairs.is_same(stored) else stored
        fields = record.fields
        width = fields.get(
            "noise_width", fields["kind"].get("noise_width")
        )  # Version 1 has it in the kind, or not at all.
        yield Numbered(fields["number"], fields["kind"], width, Market(pairs, record.arrays["values"]))
