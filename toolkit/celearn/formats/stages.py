"""Open the `.npz` files that the workflow's stages write, as tables."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from celearn.market import Market
from celearn.market.storage import stored_extended_pairs
from noisy_markets import archive
from noisy_markets.errors import InputError, require

_COLUMN_OF_ARRAY = {"values": "means", "rounds": "rounds", "allocations": "allocation", "prices": "good_prices"}
"""The stored arrays that have one row for each run, and the column in which each is shown."""


def read_stage(path: archive.PathLike) -> pd.DataFrame:
    """Open any `.npz` file that the workflow wrote.

    Args:
        path: The file.

    Returns:
        A DataFrame with a row for each market, run or line of a table. Markets have their `Market` in the column
        `bids`. `attrs["record"]` has the seed, settings, code and versions that made the file, if it records them.

    Example:
        >>> celearn.read_stage("examples/markets.npz").bids[0]
        <Market: 16 bids by 4 buyers on 4 goods>
    """
    try:
        with archive.opened(path) as file:
            kind = json.loads(file.read("header.json"))["kind"]
            provenance = json.loads(file.read("record.json")) if "record.json" in file.namelist() else None
    except InputError as error:
        raise InputError(f"{path} is missing, damaged or not the workflow's; give one of its .npz files") from error
    require(kind != "observations", f"{path} holds saved samples; open it with Observations.load")
    frames = [_as_frame(record, kind) for record in archive.read(path, kind)]
    table = pd.concat(frames, ignore_index=True)
    table.attrs["record"] = provenance
    return table


def _as_frame(record: archive.Record, kind: str) -> pd.DataFrame:
    if record.fields.get("columns"):  # The record is a table already.
        return pd.DataFrame(record.fields["columns"])
    if kind == "markets":
        return pd.DataFrame(_market_rows(record))
    return pd.DataFrame(_run_rows(record))


def _market_rows(record: archive.Record) -> Iterator[dict[str, Any]]:
    """A row for each of the record's markets, which share their pairs."""
    pairs = stored_extended_pairs(record)
    # In format version 1, a record holds a single market.
    numbers = np.atleast_1d(record.fields["number"])
    values_by_market = np.atleast_2d(record.arrays["values"])
    for number, values in zip(numbers, values_by_market, strict=True):
        yield {
            "market": number,
            "buyers": len(pairs.buyers),
            "goods": len(pairs.goods),
            "noise_width": record.fields.get("noise_width"),
            "bids": Market(pairs, values),
        }


def _run_rows(record: archive.Record) -> Iterator[dict[str, Any]]:
    """A row for each of the record's runs, with the run's row of each array."""
    # A market that is stored as its seed has no "rows", and its fields are its one row.
    rows = record.fields.get("rows", [record.fields])
    for run, row in enumerate(rows):
        arrays = {
            column: record.arrays[name][run] for name, column in _COLUMN_OF_ARRAY.items() if name in record.arrays
        }
        yield row | arrays
