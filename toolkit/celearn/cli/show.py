"""`celearn show`: list a stage's file, or give one of its markets as bids."""

import logging
from argparse import Namespace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from tabulate import tabulate

from celearn.cli.files import check_outputs
from celearn.cli.replacing import is_copy_or_random, is_listing
from celearn.formats.stages import read_stage
from celearn.formats.writing import write_market, write_table
from celearn.market import Market
from noisy_markets.errors import require

_PYTHON_ONLY = ["bids", "means", "rounds"]
"""The columns that hold a number for every pair."""


def run(options: Namespace) -> str:
    """Write the output file if there is one, and return what to print."""
    table = read_stage(options.file)
    if record := table.attrs.pop("record"):
        logging.getLogger("celearn").info("%s was made with seed %s", options.file, record["seed"])
    if "bids" in table:  # Unit demand has a market of each number for each size, so N counts on through those.
        table.insert(0, "N", table.index + table["market"][0])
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
    table = table.drop(columns=_PYTHON_ONLY, errors="ignore")
    table = table.map(lambda cell: str(np.asarray(cell).tolist()) if np.ndim(cell) else cell)
    rows = table.astype(object).where(table.notna(), "").to_numpy().tolist()
    header = list(table.columns)
    if options.output is None:
        return tabulate(rows, header)
    check_outputs(options, [options.file], is_output=partial(is_listing, header, rows))
    write_table(options.output, header, rows)
    return f"Wrote {len(rows):,} rows to {options.output}"


def _as_bids(market: Market, options: Namespace) -> str:
    if options.output is not None:
        check_outputs(options, [options.file], is_output=partial(is_copy_or_random, market, options.output))
        write_market(market, options.output)
        return f"Wrote {market.pairs.summary} to {options.output}"
    with TemporaryDirectory() as scratch:
        write_market(market, Path(scratch, "bids.csv"))
        return Path(scratch, "bids.csv").read_text("utf-8").rstrip()
