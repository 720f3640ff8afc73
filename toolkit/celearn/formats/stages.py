"""The files of the workflow's stages, as tables."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from celearn.market import Market
from celearn.market.storage import stored_extended_pairs
from noisy_markets import archive
from noisy_markets.errors import InputError, require

_ARRAY_COLUMNS = {"values": "means", "rounds": "rounds", "allocations": "allocation", "prices": "good_prices"}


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
            made = json.loads(file.read("record.json")) if "record.json" in file.namelist() else None
    except InputError as error:
        raise InputError(f"{path} is missing, damaged or not the workflow's; give one of its .npz files") from error
    require(kind != "observations", f"{path} holds saved answers; open it with Observations.load")
    frames = (pd.DataFrame(record.fields.get("columns") or _rows(record, kind)) for record in archive.read(path, kind))
    table = pd.concat(frames, ignore_index=True)
    table.attrs["record"] = made
    return table


def _rows(record: archive.Record, kind: str) -> Iterator[dict[str, Any]]:
    fields, arrays = record
    if kind == "markets":  # In version 1, a record is one market.
        pairs = stored_extended_pairs(record)
        sizes = {"buyers": len(pairs.buyers), "goods": len(pairs.goods), "noise_width": fields.get("noise_width")}
        for number, values in zip(np.atleast_1d(fields["number"]), np.atleast_2d(arrays["values"]), strict=True):
            yield {"market": number, **sizes, "bids": Market(pairs, values)}
    else:  # A market that is stored as its seed is one row.
        for k, row in enumerate(fields.get("rows", [fields])):
            yield row | {column: arrays[name][k] for name, column in _ARRAY_COLUMNS.items() if name in arrays}
