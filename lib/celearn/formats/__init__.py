"""Users' files, recognised from their content. docs/formats.md describes each."""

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
    """Read bids, a value matrix or ticks (CSV, xlsx or a DataFrame), CATS or SATS JSON.

    `supply` maps goods to their units. The other keywords are needed only where a file is refused as ambiguous.
    How the file was read goes to the logger "celearn" at level INFO, and any doubt is a warning.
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
    """Read noisy answers or stated bounds from a table, or from a list of tables. The keywords are `read_market`'s."""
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
