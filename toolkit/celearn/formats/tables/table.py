"""A header and the cells under it, with the tests on columns that every layout needs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

import numpy as np

from celearn.formats.categorical import Categorical
from celearn.formats.entries import Entries, StatedConstraint
from celearn.formats.input_file import InputFile
from celearn.formats.options import Options, cell_key
from celearn.formats.sheets.cells import FrameInteger, cell_error
from celearn.formats.sheets.sheet import Cells, Sheet
from celearn.formats.tables.roles import SIDE_CONSTRAINTS, Axis, Role
from celearn.formats.text.names import Verbatim, name_in
from celearn.formats.text.numbers import INFINITE, NO_BID, is_number
from celearn.formats.text.ordinals import rank_in
from noisy_markets.arrays import Bools, Floats, Ints, first_true
from noisy_markets.errors import InputError

BLANKS = NO_BID | {""}
"""The cells that say nothing: the empty one, "n/a" and its like."""

_NO_ROWS = Categorical([], np.zeros(0, dtype=np.intp))
_MOST_LABELS_LISTED = 6
_MOST_EXAMPLES = 20
_CELLS_SEARCHED_FOR_EXAMPLES = 200


@dataclass(frozen=True)
class Header:
    """The labels of a table."""

    sheet: Sheet
    line: int
    """The header's last line. The data start after it."""
    labels: list[str]
    roles: Mapping[int, Role] = field(default_factory=dict)
    """The roles that some columns have whatever their labels say, as an export's own columns do."""
    export: str = ""
    """The program that wrote the table, where that changes how the table is read."""
    height: int = 1
    """The number of lines that the header takes."""


@dataclass(frozen=True)
class Table:
    """The rows under a header. A row or a column is known by its position in `cells`.

    `read_table` fills in the roles of the columns, and then the buyers and the roles of the rows.
    """

    header: Header
    lines: Ints
    """Each row's line in the file."""
    cells: Cells
    roles: dict[int, Role] = field(default_factory=dict)
    """The role of each column that the user does not skip."""
    buyer_columns: Sequence[int] = ()
    """The columns that name the buyers: none, one, or a first and a last name."""
    buyers: Categorical = _NO_ROWS
    """Each row's label, which is a buyer's name unless the row has another role."""
    row_roles: Categorical = _NO_ROWS

    @property
    def source(self) -> InputFile:
        """The file."""
        return self.header.sheet.source

    @property
    def options(self) -> Options:
        """What the user said about the file."""
        return self.source.options

    @property
    def header_line(self) -> int:
        """The header's first line."""
        return max(self.header.line - self.header.height + 1, 1)

    # Messages.

    def error(self, problem: str, row: int | None = None, **answers: Any) -> InputError:
        """An error about one row, or else about the header. The `answers` are keywords that likely settle it."""
        line = self.header_line if row is None else self.lines[row]
        return self.source.error(problem, line, **answers)

    def line_of(self, axis: Axis, position: int) -> int:
        """The line on which the label of a row or a column stands."""
        return int(self.lines[position]) if axis is Axis.ROW else self.header_line

    def label(self, column: int) -> str:
        """A column's label. One without a label is called by its number, such as "column 3"."""
        return self.header.labels[column] or f"column {column + 1}"

    def labels(self, columns: Sequence[int]) -> list[str]:
        """The `label` of each of some columns."""
        return [self.label(column) for column in columns]

    def listing(self, columns: Sequence[int]) -> str:
        """The labels of some columns, quoted and shortened for a message."""
        quoted = [repr(label) for label in self.labels(columns)]
        if len(quoted) > _MOST_LABELS_LISTED:
            quoted = [*quoted[: _MOST_LABELS_LISTED - 1], "...", quoted[-1]]
        return ", ".join(quoted)

    # Choosing rows and columns.

    def with_role(self, *roles: Role) -> list[int]:
        """The columns that have one of these roles, and do not name the buyers."""
        return [column for column, role in self.roles.items() if role in roles and column not in self.buyer_columns]

    def rows_with_role(self, *roles: Role) -> Bools:
        """Which rows have one of these roles."""
        return self.row_roles.where(lambda role: role in roles)

    @property
    def is_constraint_row(self) -> Bools:
        """Which rows state a side constraint: a supply or a reserve."""
        return self.rows_with_role(*SIDE_CONSTRAINTS)

    @property
    def has_summary_label(self) -> Bools:
        """Which rows are labelled as summaries, whatever their numbers."""
        return self.rows_with_role(Role.SUMMARY)

    def take(self, is_kept: Bools) -> "Table":
        """The table with only some rows."""
        if is_kept.all():
            return self
        return replace(
            self,
            lines=self.lines[is_kept],
            cells=self.cells[is_kept],
            buyers=self.buyers.take(is_kept),
            row_roles=self.row_roles.take(is_kept),
        )

    def only_buyers(self) -> "Table":
        """The table without the rows that are labelled as side constraints or summaries."""
        return self.take(~self.is_constraint_row & ~self.has_summary_label)

    def first_mentions(self, column: int, subjects: Categorical) -> list[int]:
        """The rows in which a column says something new about the row's subject, such as its buyer or its bundle."""
        statements = Categorical.of(self.cells[:, column]).joint_keys(subjects)
        _, first_rows = np.unique(statements, return_index=True)
        return [row for row in np.sort(first_rows).tolist() if cell_key(self.cells[row, column]) not in BLANKS]

    # What a column holds.

    def examples(self, column: int) -> list[str]:
        """The first few distinct cells of a column, trimmed, without `BLANKS` and what the user calls no bid."""
        first_cells = islice(filter(None, self.cells[:, column]), _CELLS_SEARCHED_FOR_EXAMPLES)
        distinct = dict.fromkeys(map(str.strip, first_cells))
        no_bids = self.options.no_bids
        filled = (cell for cell in distinct if cell.casefold() not in BLANKS and cell.casefold() not in no_bids)
        return list(islice(filled, _MOST_EXAMPLES))

    def folded_cells(self, column: int) -> Categorical:
        """Each row's cell in a column, trimmed and in lower case."""
        return Categorical.of(self.cells[:, column]).map(cell_key)

    def distinct_cells(self, column: int) -> set[str]:
        """The distinct cells of a column, trimmed and in lower case."""
        return set(map(cell_key, set(self.cells[:, column])))

    def varies_within_buyer(self, column: int) -> bool:
        """Whether some buyer has different cells in a column, as it has different bundles in a list of bids."""
        return not self.buyers.determines(Categorical.of(self.cells[:, column]))

    def holds_numbers(self, column: int) -> bool:
        """Whether a column starts with numbers, or at least half of its `examples` are numeric."""
        first_cells = [cell for cell in self.cells[:3, column] if cell]
        if first_cells and all(is_number(cell) or cell_error(cell) for cell in first_cells):
            return True
        examples = self.examples(column)
        numeric = list(filter(self.is_numeric, examples))
        return bool(examples) and len(numeric) >= len(examples) / 2

    def holds_ordinals(self, column: int) -> bool:
        """Whether a column has ranks such as "2nd", to which the user gave no score."""
        first_cells = islice(filter(None, self.cells[:, column]), _MOST_EXAMPLES)
        worded = (cell for cell in first_cells if not cell.isdigit())
        return any(rank_in(cell, ordinal=True) and cell_key(cell) not in self.options.words for cell in worded)

    def is_numeric(self, cell: str) -> bool:
        """Whether a cell is a number, a rank or a scored word, or else a formula that should have given a number."""
        if is_number(cell) or rank_in(cell):
            return True
        is_explained = cell_key(cell) in self.options.words or cell_key(cell) in INFINITE
        is_failed_formula = cell_error(cell) is not None or cell.startswith("=")
        return is_explained or is_failed_formula

    # Names.

    def names(self, column: int, unquote: Callable[[str], str] = name_in) -> Categorical:
        """A column of names. Cells that differ only in the space around them are one name."""
        cells = Categorical.of(self.cells[:, column])
        all_text = "".join(cells.distinct)  # One search of this text can spare a test of each cell.
        is_from_text = bool(self.header.sheet.delimiter)
        if not is_from_text or "#" in all_text:
            for code, cell in enumerate(cells.distinct):
                if problem := cell_error(cell):
                    raise self.error(problem, first_true(cells.codes == code))
                if isinstance(cell, FrameInteger):
                    self.source.labels[str(cell)] = int(cell)

        has_quotes = "'" in all_text or '"' in all_text
        name_of = unquote if has_quotes else str.strip
        names = list(map(name_of, cells.distinct))
        if names == cells.distinct:
            return cells
        # A verbatim ['Total'] equals a plain Total as text, but only the plain one may be a summary.
        merged = Categorical.of([(name, isinstance(name, Verbatim)) for name in names])
        return Categorical([name for name, _ in merged.distinct], merged.codes[cells.codes])

    # The result.

    def entries(
        self,
        layout: str,
        rows: Ints,
        bundles: Categorical,
        values: Floats,
        side_constraints: Sequence[StatedConstraint] = (),
    ) -> Entries:
        """The entries, of which the k-th is on row `rows[k]`. Any column of wins adds to the `side_constraints`."""
        self._check_every_row_is_named()
        buyers = Categorical(self.buyers.distinct, self.buyers.codes[rows])
        stated = [*side_constraints, *self._stated_wins()]
        return Entries(self.source, layout, buyers, bundles, values, self.lines[rows], stated)

    def _check_every_row_is_named(self) -> None:
        """A row without a buyer may be a total, or belong to the buyer above."""
        is_nameless = self.buyers.where(lambda name: not isinstance(name, Verbatim) and (not name or "\n" in name))
        if is_nameless.any():
            hint = "fill it in, or delete the row if it is a total"
            line = self.lines[first_true(is_nameless)]
            self.source.fault(f"every row needs its buyer's name, on one line; {hint}", line)

    def _stated_wins(self) -> list[StatedConstraint]:
        stated = []
        for column in self.with_role(Role.WINS):
            for row in self.first_mentions(column, self.buyers):
                wins = self.cells[row, column].strip()
                stated.append(StatedConstraint(Role.WINS.value, self.lines[row], self.buyers.cell(row), wins))
        return stated
