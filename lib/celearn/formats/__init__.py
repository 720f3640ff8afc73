"""Users' files, recognised from their content. docs/formats.md describes each."""

from __future__ import annotations

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from celearn.evidence.observations import Observations
from celearn.evidence.tally import Range, check_scale, checked_range
from celearn.formats.assembling import as_market, as_observations
from celearn.formats.cats import is_cats, read_cats
from celearn.formats.entries import Entries
from celearn.formats.input_file import InputFile, Options
from celearn.formats.sats import is_json, read_json
from celearn.formats.tables import read_table
from celearn.formats.workbooks import is_workbook
from celearn.market import Market
from celearn.market.naming import Supply
from celearn.support.errors import require

TEXT_FORMATS: list[tuple[Callable[[str], bool], Callable[[InputFile], Entries]]] = [
    (is_cats, read_cats),
    (is_json, read_json),
]
"""How to recognise each format that is no table, and how to read it."""


@contextmanager
def _without_cycle_collection() -> Iterator[None]:
    """Readers make millions of tuples and no cycles; scanning those would take a third of their time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


@_without_cycle_collection()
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
) -> Market:
    """Read bids from a file or a DataFrame.

    How the file was read goes to the logger "celearn" at level INFO, and any doubt is a warning. You need the
    keywords other than `supply` only when a message asks for one.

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

    Returns:
        The market.

    Example:
        >>> celearn.read_market("examples/bids.csv")
        <Market: 11 bids by 4 buyers on 6 goods>
    """
    source = InputFile(path, Options.among(locals()))
    for recognises, read in () if source.is_frame or is_workbook(source) else TEXT_FORMATS:
        if recognises(source.text):
            return as_market(read(source))
    return as_market(read_table(source, answers=False))


@_without_cycle_collection()
def read_observations(
    path: Any,
    value_range: Range | None = None,
    *,
    noise_scale: float | None = None,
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
) -> Observations:
    """Read noisy answers, or bounds that buyers state, from tables.

    Args:
        path: A path, an open file or a DataFrame, or a list of those whose answers add up.
        value_range: The lowest and the highest possible answer.
        noise_scale: The size of the noise, as in `learn`.
        encoding, decimal, separator, buyer_column, bundle_column, value_column, layout, case, sheet_name, supply:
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
    sources = [InputFile(origin, settings) for origin in (path if isinstance(path, list | tuple) else [path])]
    require(bool(sources), "give at least one file of answers")
    seen: dict[object, InputFile] = {}
    for source in sources:
        if (first := seen.setdefault(id(source.origin) if source.is_frame else source.data, source)) is not source:
            cure = "give it once, or join the two if these are truly new answers"
            raise source.error(f"it is a copy of {first.name}, whose answers would count twice; {cure}")
    return as_observations([read_table(source, answers=True) for source in sources], value_range, noise_scale)
