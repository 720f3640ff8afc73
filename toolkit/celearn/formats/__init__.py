"""Users' files, recognised from their content. docs/formats.md describes each."""

import gc
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from inspect import signature
from typing import Any, TypeVar

from celearn.evidence.observations import Observations
from celearn.evidence.sufficient_statistics import Range, check_bias, check_scale, checked_range
from celearn.formats.assembly.answers import as_observations
from celearn.formats.assembly.market import as_market
from celearn.formats.auctions.cats import is_cats, read_cats
from celearn.formats.auctions.sats import is_json, read_json
from celearn.formats.entries import Entries
from celearn.formats.input_file import InputFile
from celearn.formats.options import Options
from celearn.formats.reading import read_or_refuse
from celearn.formats.sheets.workbooks import is_workbook
from celearn.formats.tables import read_table
from celearn.market import Market
from noisy_markets.errors import require

_Result = TypeVar("_Result")


def _reader(read: Callable[..., _Result]) -> Callable[..., _Result]:
    """A reader whose `options` show in its signature as the fields of `Options`.

    Readers make millions of objects and no cycles, so the collector rests. openpyxl's warnings are about styles.
    """

    @wraps(read)
    def quietly(*arguments: Any, **keywords: Any) -> _Result:
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", module="openpyxl")
                return read(*arguments, **keywords)
        finally:
            if was_collecting:
                gc.enable()

    *own, _ = signature(read).parameters.values()
    vars(quietly)["__signature__"] = signature(read).replace(parameters=[*own, *signature(Options).parameters.values()])
    return quietly


@_reader
def read_market(path: Any, **options: Any) -> Market:
    """Read bids from a file or a DataFrame.

    How the file was read goes to the logger "celearn" at level INFO. A file that leaves a doubt raises an
    `InputError`, which lists every open question and ends in the keywords that would answer them.

    Args:
        path: A path, an open file or a DataFrame. It may hold a table (CSV or xlsx), CATS or SATS JSON.
        encoding: The file's encoding, such as "cp1251".
        decimal: The decimal mark, "." or ",".
        separator: What stands between the goods of a bundle.
        buyer_column: The label of the column that names the buyers.
        bundle_column: The label of the column that holds the bundles.
        value_column: The label of the column that holds the values.
        layout: "bids" for a row per bid, "matrix" for a value per good, "ticks" for ticked goods, or "choices" for
            goods listed from best to worst.
        case: "keep" if names that differ only in case are distinct, or "ignore" if they are the same.
        sheet_name: The worksheet to read.
        supply: The units of each good that has more than one, or one figure for all. The key None is all the others.
        goods: The names of the goods, in which * stands for any text. In a matrix, no other column is a good.
            Elsewhere, any other name is refused.
        skip_rows: The labels of rows to leave out, such as a buyer's name.
        skip_columns: The labels of columns to leave out.
        roles: The role of a row or a column, by its label: "supply", "reserve", "wins", "buyer" or "good".
        scores: What each word is worth, such as `{"yes": 2, "maybe": 1}`.
        no_bid: What cells hold that mean no bid, such as 0 or "conflict".
        keep: "last" if a later row replaces an earlier one, as when a form is sent again or a bid is raised.
        header: False if the first row is data.
        names: False if no column names the buyers. They are then numbered from 1.
        as_written: Whether to take every row for a buyer's, every column of numbers for a good, and every name and
            number as it stands.
        reserve, wins, place_all, lower_is_better: Terms of sale, as in `Market.from_bids`. A table may also state
            the first two, in a row `reserve` and a column `wins`.
        higher_is_better: Whether the numbers are values, however much they look like ranks or costs.

    Returns:
        The market.

    Example:
        >>> celearn.read_market("examples/bids.csv")
        <Market: 11 bids by 4 buyers on 6 goods>
    """
    source = InputFile(path)
    return read_or_refuse(lambda: as_market(_entries(source)), [source], Options(**options))


def _entries(source: InputFile) -> Entries:
    could_be_auction = source.options.header and source.options.names and not (source.is_frame or is_workbook(source))
    if could_be_auction and is_cats(source.text):
        return read_cats(source)
    if could_be_auction and is_json(source.text):
        return read_json(source)
    return read_table(source)


@_reader
def read_observations(
    path: Any, value_range: Range | None = None, *, noise_scale: float | None = None, bias: float = 0.0, **options: Any
) -> Observations:
    """Read noisy answers, or bounds that buyers state, from tables.

    Args:
        path: A path, an open file or a DataFrame, or a list of those whose answers add up.
        value_range: The lowest and the highest possible answer, whose errors average out.
        noise_scale: The size of the errors that average out, as in `learn`.
        bias: The size of the errors that do not, as in `learn`.
        encoding, decimal, separator, buyer_column, bundle_column, value_column, layout, case, sheet_name, supply,
        goods, skip_rows, skip_columns, roles, scores, no_bid, keep, header, names, as_written, reserve, wins,
        place_all, lower_is_better, higher_is_better: As in `read_market`.

    Returns:
        The `Observations`.

    Example:
        >>> celearn.read_observations("examples/observations.csv", (0, 100)).queries
        528
    """
    value_range = None if value_range is None else checked_range(value_range)
    check_scale(noise_scale)
    check_bias(bias)
    origins = path if isinstance(path, list | tuple) else [path]
    sources = [InputFile(origin, holds_answers=True) for origin in origins]
    require(bool(sources), "give at least one file of answers")

    def read() -> Observations:
        return as_observations([read_table(source) for source in sources], value_range, noise_scale)

    return replace(read_or_refuse(read, sources, Options(**options)), bias=bias)
