"""Users' files, recognised from their content. docs/formats.md describes each."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from celearn.evidence.observations import Observations, Range, checked_range
from celearn.formats import bids, cats, matrix, sats
from celearn.formats.input_file import InputFile
from celearn.formats.sheets import Row, Sheet, find_sheets, is_workbook
from celearn.market import Market
from celearn.support.errors import InputError
from celearn.support.files import PathLike

_Heads = list[tuple[Sheet, list[Row]]]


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
def read_market(path: PathLike, *, encoding: str | None = None, decimal: str | None = None) -> Market:
    """Read bids or a value matrix (CSV or xlsx), CATS or SATS JSON.

    `encoding` and `decimal` ("." or ",") are needed only where a file is refused as ambiguous.
    """
    source = InputFile(path, encoding, decimal)
    if not is_workbook(source):
        if cats.is_cats(source.text):
            return cats.read_cats(source)
        if sats.is_json(source.text):
            return sats.read_json(source)
    heads = [(sheet, sheet.head()) for sheet in find_sheets(source)]
    if found := _find(source, heads, bids.find_header):
        return bids.read_bids(*found)
    found = _find(source, heads, matrix.find_header)
    if found and not matrix.BID_WORDS & {cell.casefold() for cell in found[1][1]}:
        return matrix.read_matrix(*found)
    raise _no_header(source, heads, ", or a value matrix whose first column is called buyer, or CATS or SATS JSON")


@_without_cycle_collection()
def read_observations(
    path: PathLike, value_range: Range, *, encoding: str | None = None, decimal: str | None = None
) -> Observations:
    """Read one noisy answer per row (CSV or xlsx)."""
    value_range, source = checked_range(value_range), InputFile(path, encoding, decimal)
    heads = [(sheet, sheet.head()) for sheet in find_sheets(source)]
    if found := _find(source, heads, bids.find_header):
        return bids.read_answers(*found, value_range)
    raise _no_header(source, heads, "")


def _find(source: InputFile, heads: _Heads, find_header: Callable[[list[Row]], Row | None]) -> tuple[Sheet, Row] | None:
    found = [(sheet, header) for sheet, head in heads if (header := find_header(head))]
    if len(found) > 1 and is_workbook(source):
        names = " and ".join(repr(sheet.name) for sheet, _ in found)
        raise source.error(f"the sheets {names} each hold a table; keep one, or save it as CSV")
    return found[0] if found else None


def _no_header(source: InputFile, heads: _Heads, alternatives: str) -> InputError:
    for _, head in heads:
        for line, cells in head:
            missing = [column for column in bids.COLUMNS if column not in {cell.casefold() for cell in cells}]
            if len(missing) < len(bids.COLUMNS) and sum(map(bool, cells)) > 1:
                return source.error(f"the header lacks {' and '.join(missing)}; name them buyer, bundle, value", line)
    return source.error(f"found no header; give a table with the columns buyer, bundle and value{alternatives}", 1)
