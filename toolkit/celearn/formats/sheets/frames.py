"""A pandas DataFrame as a sheet."""

from collections.abc import Iterator, Mapping
from numbers import Integral
from typing import Any

import numpy as np

from celearn.formats.input_file import InputFile
from celearn.formats.sheets.sheet import HEAD_ROWS, Row, Sheet, TrueInteger, as_cell
from celearn.formats.text.names import escape, quoted


def frame_sheet(source: InputFile) -> Sheet:
    """The index comes first, as in the CSV that pandas would write, so the same rules find the buyers."""
    frame = source.origin
    if frame.ndim == 1:
        frame = frame.to_frame(frame.name or (0 if frame.index.nlevels == 2 else "value"))
    if frame.columns.nlevels > 1:
        raise source.error("its columns have several levels; keep one, as with frame.droplevel(0, axis=1)")
    source.check_width(frame.columns.tolist())
    columns = []
    for level, name in enumerate(frame.index.names):
        if name is None or name not in frame.columns:
            columns.append((name, frame.index.get_level_values(level)))
    columns += [(label, frame.iloc[:, k]) for k, label in enumerate(frame.columns)]
    step = max(2**20 // len(columns), HEAD_ROWS)

    def rows(_header: int) -> Iterator[Row]:
        yield 1, [_cell(label, source) for label, _ in columns]
        for start in range(0, len(frame), step):
            chunk = [_cells(column.array[start : start + step], source) for _, column in columns]
            yield from enumerate(map(list, zip(*chunk, strict=True)), start=start + 2)

    return Sheet(source, "", rows, len(frame) + 1)


def _cells(column: Any, source: InputFile) -> list[str]:
    gaps = column.isna().tolist()
    return ["" if gap else _cell(value, source) for value, gap in zip(column.tolist(), gaps, strict=True)]


def _cell(value: Any, source: InputFile) -> str:
    if isinstance(value, str):
        return escape(value) if value.startswith("'") else value
    if isinstance(value, Mapping):
        return quoted({_good(good, source): units for good, units in value.items()})
    if isinstance(value, set | frozenset | list | tuple | np.ndarray):
        return quoted([_good(good, source) for good in value])
    is_integer = isinstance(value, Integral) and not isinstance(value, bool)
    return TrueInteger(int(value)) if is_integer else as_cell(value, source)


def _good(good: Any, source: InputFile) -> str:
    if isinstance(good, Integral) and not isinstance(good, bool):
        source.labels[str(good)] = int(good)
    return as_cell(good, source)
