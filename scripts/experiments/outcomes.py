"""Stage 3: the files of scored outcomes."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from experiments import Row
from noisy_markets.archive import Record
from noisy_markets.arrays import Floats
from noisy_markets.markets import Allocation

LOSS_COLUMNS = {
    ("truth", True): "um_loss",
    ("truth", False): "um_loss_staying",
    ("estimates", True): "reversed_loss",
    ("estimates", False): "reversed_loss_staying",
}
"""Where a run of Table 1 keeps its loss, by a convention's `scored_in` and `walk_away`."""


class Scored(NamedTuple):
    """An allocation and prices, with a row that names their run and gives their losses."""

    row: Row
    allocation: Allocation
    prices: Floats


def outcomes_record(outcomes: Iterable[Scored]) -> Record:
    """The record of one group of markets."""
    rows, allocations, prices = zip(*outcomes, strict=True)
    return Record({"rows": rows}, {"allocations": np.array(allocations), "prices": np.array(prices)})
