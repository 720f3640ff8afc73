"""A pandas DataFrame as a sheet."""

from collections.abc import Iterator, Mapping
from numbers import Integral
from typing import Any

import numpy as np

from celearn.formats.cells import Row, as_cell
from celearn.formats.headers import role_of
from celearn.formats.input_file import InputFile
from celearn.formats.names import escape, quoted
from celearn.formats.sheets import Sheet


def frame_sheet(source: InputFile) -> Sheet:
    """The index counts as columns if it has names, or if nothing else can be the buyers."""
    frame = source.origin if source.origin.ndim == 2 else source.origin.to_frame(source.origin.name or "value")
    if frame.columns.nlevels > 1:
        raise source.error("its columns have several levels; keep one, as with frame.droplevel(0, axis=1)")
    numeric = all(kind.kind in "fiub" for kind in frame.infer_objects().dtypes)
    has_buyers = any(role_of(str(label)) == "buyer" or str(label) == source.options.buyer_column for label in frame)
    columns = [(label, frame.iloc[:, k]) for k, label in enumerate(frame.columns)]
    if any(frame.index.names) or (not has_buyers and (numeric or frame.index.dtype.kind not in "iu")):
        unnamed = ["buyer", "bundle"] if frame.index.nlevels > 1 or not has_buyers else ["index"]
        levels = zip(frame.index.names, [*unnamed, *[""] * frame.index.nlevels], strict=False)
        named = [(name or usual, frame.index.get_level_values(k)) for k, (name, usual) in enumerate(levels)]
        columns = [(name, level) for name, level in named if name not in frame.columns] + columns

    def name(label: Any) -> str:
        if isinstance(label, Integral) and not isinstance(label, bool):
            source.labels[str(label)] = int(label)
        return escape(label) if isinstance(label, str) and label[:1] == "'" else as_cell(label)

    def cell(value: Any) -> str:
        if isinstance(value, Mapping):
            return quoted({name(good): units for good, units in value.items()})
        if isinstance(value, set | frozenset | list | tuple | np.ndarray):
            return quoted(list(map(name, value)))
        return as_cell(value)

    def cells(label: Any, column: Any) -> list[str]:
        values = [None if gap else value for value, gap in zip(column.tolist(), column.isna().tolist(), strict=True)]
        names = role_of(str(label)) in ("buyer", "bundle") or column is columns[0][1]
        return [name(value) if names and isinstance(value, Integral | str) else cell(value) for value in values]

    table = [(name(label), *cells(label, column)) for label, column in columns]

    def rows(_header: int) -> Iterator[Row]:
        return enumerate(map(list, zip(*table, strict=True)), start=1)

    return Sheet(source, "", rows)
