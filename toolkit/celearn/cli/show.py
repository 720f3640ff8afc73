"""`celearn show`: list a file that a stage of the workflow wrote, or give one of its markets as bids."""

import logging
from argparse import Namespace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
from tabulate import tabulate

from celearn.cli.files import check_outputs
from celearn.cli.replacing import is_copy_or_random, is_listing
from celearn.formats.stages import read_stage
from celearn.formats.table_writer import write_table
from celearn.formats.writing import write_market
from celearn.market import Market
from noisy_markets.errors import require

_PER_PAIR_COLUMNS = ["bids", "means", "rounds"]
"""These hold a number for every pair, which is too much for a listing. `read_stage` gives them in Python."""


def run(options: Namespace) -> str:
    """Write the output file if there is one, and return what to print."""
    table = read_stage(options.file)
    record = table.attrs.pop("record")
    if record:
        logging.getLogger("celearn").info("%s was made with seed %s", options.file, record["seed"])
    if "bids" in table:
        # A file of unit-demand markets repeats each market's number once for every size. The column N numbers the
        # rows themselves, and is what --market then selects.
        first_number = table["market"][0]
        table.insert(0, "N", table.index + first_number)
    if options.market is None:
        return _as_rows(table, options)

    require("market" in table, f"{options.file} has no markets to choose from; drop --market")
    numbers = table.get("N", table["market"])
    chosen = table[numbers == options.market]
    require(len(chosen) > 0, f"{options.file} has the markets {numbers.min()} to {numbers.max()}; pick one")
    if "bids" in chosen:
        return _as_bids(chosen["bids"].iloc[0], options)
    return _as_rows(chosen, options)


def _as_rows(table: pd.DataFrame, options: Namespace) -> str:
    table = table.drop(columns=_PER_PAIR_COLUMNS, errors="ignore").map(_array_as_text)
    with_blanks = table.astype(object).where(table.notna(), "")
    rows = with_blanks.to_numpy().tolist()
    header = list(table.columns)
    if options.output is None:
        return tabulate(rows, header)
    check_outputs(options, [options.file], is_own_output=partial(is_listing, header, rows))
    write_table(options.output, header, rows)
    return f"Wrote {len(rows):,} rows to {options.output}"


def _array_as_text(cell: Any) -> Any:
    """An array in a cell is written as a list, such as [1, 2]. Any other cell stays as it is."""
    if np.ndim(cell) == 0:
        return cell
    return str(np.asarray(cell).tolist())


def _as_bids(market: Market, options: Namespace) -> str:
    if options.output is not None:
        check_outputs(options, [options.file], is_own_output=partial(is_copy_or_random, market, options.output))
        write_market(market, options.output)
        return f"Wrote {market.pairs.summary} to {options.output}"
    with TemporaryDirectory() as scratch:
        path = Path(scratch, "bids.csv")
        write_market(market, path)
        return path.read_text("utf-8").rstrip()
