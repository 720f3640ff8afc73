"""Users' files, recognised from their content. docs/formats.md describes each."""

import gc
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from celearn.evidence.observations import Observations
from celearn.evidence.tally import Range, check_bias, check_scale, checked_range
from celearn.formats.assembly.answers import as_observations
from celearn.formats.assembly.market import as_market
from celearn.formats.auctions.cats import is_cats, read_cats
from celearn.formats.auctions.sats import is_json, read_json
from celearn.formats.input_file import Entries, InputFile, Labels, Options
from celearn.formats.sheets.workbooks import is_workbook
from celearn.formats.tables import read_table
from celearn.market import Market
from celearn.market.naming import Supply
from celearn.market.values import Reserve, Wins
from noisy_markets.errors import require


@contextmanager
def _quietly() -> Iterator[None]:
    """Readers make millions of objects and no cycles, so the collector rests. openpyxl's warnings are about styles."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            yield
    finally:
        if was_collecting:
            gc.enable()


@_quietly()
def read_market(
    path: Any,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    separator: str | None = None,
    buyer_column: str | None = None,
    bundle_column: str | None = None,
    value_column: str | None = None,
    layout: str | None = None,
    case: str | None = None,
    sheet_name: str | None = None,
    supply: Supply = None,
    skip_rows: Labels = (),
    skip_columns: Labels = (),
    as_written: bool = False,
    reserve: Reserve = None,
    wins: Wins = None,
    place_all: bool = False,
    lower_is_better: bool = False,
) -> Market:
    """Read bids from a file or a DataFrame.

    How the file was read goes to the logger "celearn" at level INFO, and any doubt is a warning. You need the
    keywords other than `supply` and the terms of sale only when a message asks for one.

    Args:
        path: A path, an open file or a DataFrame. It may hold a table (CSV or xlsx), CATS or SATS JSON.
        encoding: The file's encoding, such as "cp1251".
        decimal: The decimal mark, "." or ",".
        separator: What stands between the goods of a bundle.
        buyer_column: The label of the column that names the buyers.
        bundle_column: The label of the column that holds the bundles.
        value_column: The label of the column that holds the values.
        layout: "bids" for a row per bid, "matrix" for a value per good, or "ticks" for ticked goods.
        case: "keep" if names that differ only in case are distinct, or "ignore" if they are the same.
        sheet_name: The worksheet to read.
        supply: The units of each good that has more than one.
        skip_rows: The labels of rows to leave out, such as a buyer's name.
        skip_columns: The labels of columns to leave out.
        as_written: Whether to take every row for a buyer's, and every column of numbers for a good.
        reserve, wins, place_all, lower_is_better: Terms of sale, as in `Market.from_bids`. A table may also state
            the first two, in a row `reserve` and a column `wins`.

    Returns:
        The market.

    Example:
        >>> celearn.read_market("examples/bids.csv")
        <Market: 11 bids by 4 buyers on 6 goods>
    """
    source = InputFile(path, Options.among(locals()))
    entries = _entries(source)
    _check_skips([source])
    return as_market(entries)


@_quietly()
def read_observations(
    path: Any,
    value_range: Range | None = None,
    *,
    noise_scale: float | None = None,
    bias: float = 0.0,
    encoding: str | None = None,
    decimal: str | None = None,
    separator: str | None = None,
    buyer_column: str | None = None,
    bundle_column: str | None = None,
    value_column: str | None = None,
    layout: str | None = None,
    case: str | None = None,
    sheet_name: str | None = None,
    supply: Supply = None,
    skip_rows: Labels = (),
    skip_columns: Labels = (),
    as_written: bool = False,
    reserve: Reserve = None,
    wins: Wins = None,
    place_all: bool = False,
    lower_is_better: bool = False,
) -> Observations:
    """Read noisy answers, or bounds that buyers state, from tables.

    Args:
        path: A path, an open file or a DataFrame, or a list of those whose answers add up.
        value_range: The lowest and the highest possible answer, whose errors average out.
        noise_scale: The size of the errors that average out, as in `learn`.
        bias: The size of the errors that do not, as in `learn`.
        encoding, decimal, separator, buyer_column, bundle_column, value_column, layout, case, sheet_name, supply,
        skip_rows, skip_columns, as_written, reserve, wins, place_all, lower_is_better:
            As in `read_market`.

    Returns:
        The `Observations`.

    Example:
        >>> celearn.read_observations("examples/observations.csv", (0, 100)).queries
        528
    """
    settings = Options.among(locals())
    value_range = None if value_range is None else checked_range(value_range)
    check_scale(noise_scale)
    check_bias(bias)
    sources = [InputFile(origin, settings) for origin in (path if isinstance(path, list | tuple) else [path])]
    require(bool(sources), "give at least one file of answers")
    files = [read_table(source, answers=True) for source in sources]
    _check_skips(sources)
    return replace(as_observations(files, value_range, noise_scale), bias=bias)


def _entries(source: InputFile) -> Entries:
    is_text = not (source.is_frame or is_workbook(source))
    if is_text and is_cats(source.text):
        return read_cats(source)
    if is_text and is_json(source.text):
        return read_json(source)
    return read_table(source, answers=False)


def _check_skips(sources: list[InputFile]) -> None:
    """A label to skip that is in no file was likely mistyped, and what it meant is still there."""
    for (kind, key), label in sources[0].options.skips.items():
        if not any((kind, key) in source.skipped for source in sources):
            raise sources[0].error(f"there is no {kind} {label!r} to skip; check its spelling")
