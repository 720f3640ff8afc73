"""The public readers: `read_market` for bids, and `read_observations` for noisy samples."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from celearn.evidence.observations import Observations
from celearn.evidence.sufficient_statistics import Range, check_bias, check_scale, checked_range
from celearn.formats.assembly.market import as_market
from celearn.formats.assembly.observations import as_observations
from celearn.formats.auctions.cats import is_cats, read_cats
from celearn.formats.auctions.sats import is_json, read_json
from celearn.formats.entries import Entries
from celearn.formats.input_file import InputFile
from celearn.formats.options import Labels, Options
from celearn.formats.reading import read_or_refuse
from celearn.formats.sheets.workbooks import is_workbook
from celearn.formats.tables import read_table
from celearn.market import Market
from celearn.market.side_constraints import Reserve, Wins
from noisy_markets.errors import require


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
    supply: int | Mapping[Any, int] | None = None,
    goods: Labels = (),
    skip_rows: Labels = (),
    skip_columns: Labels = (),
    roles: Mapping[Any, str] | None = None,
    scores: Mapping[Any, float] | None = None,
    no_bid: Labels | float = (),
    keep: str | None = None,
    header: bool = True,
    names: bool = True,
    as_written: bool = False,
    reserve: Reserve = None,
    wins: Wins = None,
    place_all: bool = False,
    lower_is_better: bool = False,
    higher_is_better: bool = False,
) -> Market:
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
        reserve, wins, place_all, lower_is_better: Side constraints, as in `Market.from_bids`. A table may also state
            the first two, in a row `reserve` and a column `wins`.
        higher_is_better: Whether the numbers are values, however much they look like ranks or costs.

    Returns:
        The market.

    Example:
        >>> celearn.read_market("examples/bids.csv")
        <Market: 11 bids by 4 buyers on 6 goods>
    """
    options = Options.among(locals())  # Every keyword above is a field of `Options`.
    source = InputFile(path)

    def read() -> Market:
        return as_market(_read_entries(source))

    return read_or_refuse(read, [source], options)


def _read_entries(source: InputFile) -> Entries:
    """Recognise the format of a file of bids, and read the file in that format."""
    if _must_be_table(source):
        return read_table(source)
    if is_cats(source.text):
        return read_cats(source)
    if is_json(source.text):
        return read_json(source)
    return read_table(source)


def _must_be_table(source: InputFile) -> bool:
    """Whether the input is not text, or comes with --no-header or --no-names, which only a table can need."""
    options = source.options
    return not options.header or not options.names or source.is_frame or is_workbook(source)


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
    supply: int | Mapping[Any, int] | None = None,
    goods: Labels = (),
    skip_rows: Labels = (),
    skip_columns: Labels = (),
    roles: Mapping[Any, str] | None = None,
    scores: Mapping[Any, float] | None = None,
    no_bid: Labels | float = (),
    keep: str | None = None,
    header: bool = True,
    names: bool = True,
    as_written: bool = False,
    reserve: Reserve = None,
    wins: Wins = None,
    place_all: bool = False,
    lower_is_better: bool = False,
    higher_is_better: bool = False,
) -> Observations:
    """Read noisy samples, or bounds that buyers state, from tables.

    Args:
        path: A path, an open file or a DataFrame, or a list of those whose samples add up.
        value_range: The lowest and the highest possible sample, whose errors average out.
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
    if value_range is not None:
        value_range = checked_range(value_range)
    check_scale(noise_scale)
    check_bias(bias)
    origins = path if isinstance(path, list | tuple) else [path]
    require(len(origins) > 0, "give at least one file of samples")
    options = Options.among(locals())  # Every keyword from `encoding` on is a field of `Options`.
    sources = [InputFile(origin, holds_samples=True) for origin in origins]

    def read() -> Observations:
        files = [read_table(source) for source in sources]
        return as_observations(files, value_range, noise_scale)

    observations = read_or_refuse(read, sources, options)
    return replace(observations, bias=bias)
