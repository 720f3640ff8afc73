"""A pandas DataFrame or Series as a sheet."""

from collections.abc import Iterator, Mapping
from numbers import Integral
from typing import Any

import numpy as np

from celearn.formats.input_file import InputFile
from celearn.formats.sheets.cells import FrameInteger, as_cell
from celearn.formats.sheets.sheet import HEAD_ROWS, Row, Sheet
from celearn.formats.text.names import escape, quoted

_CELLS_PER_CHUNK = 2**20
_HEADER_LINE = 1


def frame_sheet(source: InputFile) -> Sheet:
    """The index comes first, as in the CSV that pandas would write, so the same rules find the buyers."""
    frame = source.origin
    if frame.ndim == 1:
        frame = _series_as_frame(frame)
    if frame.columns.nlevels > 1:
        raise source.error("its columns have several levels; keep one, as with frame.droplevel(0, axis=1)")
    source.check_width(frame.columns.tolist())

    columns = []  # Each with its label.
    for level, name in enumerate(frame.index.names):
        if name is None or name not in frame.columns:  # set_index may have kept the column too.
            columns.append((name, frame.index.get_level_values(level)))
    for position, label in enumerate(frame.columns):
        columns.append((label, frame.iloc[:, position]))
    rows_per_chunk = max(_CELLS_PER_CHUNK // len(columns), HEAD_ROWS)

    def rows(_header_line: int) -> Iterator[Row]:
        yield _HEADER_LINE, [_cell(label, source) for label, _ in columns]
        for start in range(0, len(frame), rows_per_chunk):
            by_column = [_cells(column.array[start : start + rows_per_chunk], source) for _, column in columns]
            by_row = map(list, zip(*by_column, strict=True))
            yield from enumerate(by_row, start=_HEADER_LINE + 1 + start)

    return Sheet(source, "", rows, length=_HEADER_LINE + len(frame))


def _series_as_frame(series: Any) -> Any:
    if series.name:
        return series.to_frame(series.name)
    is_stacked = series.index.nlevels == 2
    return series.to_frame(0 if is_stacked else "value")  # `exports` knows a stacked Series by pandas' own label 0.


def _cells(column: Any, source: InputFile) -> list[str]:
    are_missing = column.isna().tolist()
    values = column.tolist()
    return ["" if is_missing else _cell(value, source) for value, is_missing in zip(values, are_missing, strict=True)]


def _cell(value: Any, source: InputFile) -> str:
    """A value as a cell. A collection is a bundle, and a mapping gives the units of each of its goods."""
    if isinstance(value, str):
        return escape(value) if value.startswith("'") else value
    if isinstance(value, Mapping):
        return quoted({_good_name(good, source): units for good, units in value.items()})
    if isinstance(value, set | frozenset | list | tuple | np.ndarray):
        return quoted([_good_name(good, source) for good in value])
    if isinstance(value, Integral) and not isinstance(value, bool):
        return FrameInteger(int(value))
    return as_cell(value, source)


def _good_name(good: Any, source: InputFile) -> str:
    """The name of a good in a collection. The `source` remembers which names were integers."""
    if isinstance(good, Integral) and not isinstance(good, bool):
        source.labels[str(good)] = int(good)
    return as_cell(good, source)
