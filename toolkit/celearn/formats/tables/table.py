"""The cells under a header, and what every layout needs from them: names and numbers."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress, islice, repeat
from typing import Any

import numpy as np

from celearn.formats.entries import Categorical, Entries, Stated
from celearn.formats.input_file import InputFile
from celearn.formats.options import TERM_ROLES, Options, cell_key
from celearn.formats.questions import NUMBER, flags
from celearn.formats.sheets.sheet import Cells, TrueInteger, fault
from celearn.formats.tables.exports import Header
from celearn.formats.text.names import Verbatim, name_in
from celearn.formats.text.numbers import INFINITE, NO_BID, is_number, parse_numbers, rank_in
from noisy_markets.arrays import Bools, Floats, Ints, first_true
from noisy_markets.errors import InputError

GAPS = NO_BID | {""}
_NO_CELLS = Categorical([], np.zeros(0, dtype=np.intp))
_DECLINING = re.compile(r"no|pass|conflict|coi|cannot|can.?t|unavailable|not available|veto")
_LISTED = 6
_MOST_WORDS = 12
_SAMPLE = 20


@dataclass(frozen=True)
class Table:
    """Row k of `cells` is on `lines[k]`, and belongs to the k-th of `buyers`. Columns are known by their positions."""

    header: Header
    lines: Ints
    cells: Cells
    roles: dict[int, str | None] = field(default_factory=dict)
    """The role of each column that the user does not skip. None is a label that could name a good."""
    buyer_columns: Sequence[int] = ()
    buyers: Categorical = _NO_CELLS
    row_roles: Categorical = _NO_CELLS

    @property
    def source(self) -> InputFile:
        """The file."""
        return self.header.sheet.source

    @property
    def options(self) -> Options:
        """What the user said about it."""
        return self.source.options

    @property
    def line(self) -> int:
        """The header's line."""
        return max(self.header.line - self.header.height + 1, 1)

    @property
    def stating(self) -> Bools:
        """The rows that state a supply or a reserve."""
        return self.row_roles.where(lambda role: role in TERM_ROLES)

    @property
    def summing(self) -> Bools:
        """The rows that are labelled as summaries."""
        return self.row_roles.where(lambda role: role == "summary")

    def error(self, problem: str, row: int | None = None, **answers: Any) -> InputError:
        """An error about one row, or else about the columns."""
        return self.source.error(problem, self.line if row is None else self.lines[row], **answers)

    def label(self, column: int) -> str:
        """A column without a label can be named by its number."""
        return self.header.labels[column] or f"column {column + 1}"

    def listing(self, columns: Sequence[int]) -> str:
        """The labels of some columns, for a message."""
        labels = [repr(self.label(k)) for k in columns]
        return ", ".join(labels if len(labels) <= _LISTED else [*labels[: _LISTED - 1], "...", labels[-1]])

    def with_role(self, *roles: str | None) -> list[int]:
        """The columns that have one of these roles, and do not name the buyers."""
        return [k for k, role in self.roles.items() if role in roles and k not in self.buyer_columns]

    def take(self, kept: Bools) -> "Table":
        """Only some rows."""
        if kept.all():
            return self
        return replace(
            self,
            lines=self.lines[kept],
            cells=self.cells[kept],
            buyers=self.buyers.take(kept),
            row_roles=self.row_roles.take(kept),
        )

    def sample(self, column: int) -> list[str]:
        """The first distinct cells of a column, without gaps and what means no bid."""
        first = dict.fromkeys(map(str.strip, islice(filter(None, self.cells[:, column]), 10 * _SAMPLE)))
        filled = (cell for cell in first if cell.casefold() not in GAPS and cell.casefold() not in self.options.no_bids)
        return list(islice(filled, _SAMPLE))

    def texts(self, column: int) -> set[str]:
        """The distinct cells of a column, trimmed and in lower case."""
        return set(map(cell_key, set(self.cells[:, column])))

    def marks(self, column: int) -> Categorical:
        """A column that names nobody and nothing, trimmed and in lower case."""
        return Categorical.of(self.cells[:, column]).map(cell_key)

    def varies_by_row(self, column: int) -> bool:
        """Whether some buyer has different cells in a column, as it has goods in a list of bids."""
        return not self.buyers.determines(Categorical.of(self.cells[:, column]))

    def holds_numbers(self, column: int) -> bool:
        """Whether half of a column's `sample` are numbers, ranks or scored words."""
        cells = [cell for cell in self.cells[:3, column] if cell]
        if cells and all(is_number(cell) or fault(cell) for cell in cells):
            return True
        cells = self.sample(column)
        return 2 * sum(map(self.is_numeric, cells)) >= len(cells) > 0

    def holds_ordinals(self, column: int) -> bool:
        """Whether a column has ranks such as 2nd, to which the user gave no other worth."""
        cells = [cell for cell in islice(filter(None, self.cells[:, column]), _SAMPLE) if not cell.isdigit()]
        return any(rank_in(cell, ordinal=True) and cell_key(cell) not in self.options.words for cell in cells)

    def is_numeric(self, cell: str) -> bool:
        """Whether a cell is read as a number, or should have been one."""
        is_explained = cell_key(cell) in self.options.words or cell_key(cell) in INFINITE
        return bool(is_number(cell) or rank_in(cell) or fault(cell) or is_explained or cell.startswith("="))

    def names(self, column: int, read: Callable[[str], str] = name_in) -> Categorical:
        """A column of names. Cells that differ only in the space around them are one name."""
        cells = Categorical.of(self.cells[:, column])
        everything = "".join(cells.distinct)
        if not self.header.sheet.delimiter or "#" in everything:
            for code, cell in enumerate(cells.distinct):
                if problem := fault(cell):
                    raise self.error(problem, first_true(cells.codes == code))
                if isinstance(cell, TrueInteger):
                    self.source.labels[str(cell)] = int(cell)
        has_quotes = "'" in everything or '"' in everything
        names = list(map(read if has_quotes else str.strip, cells.distinct))
        if names == cells.distinct:
            return cells
        merged = Categorical.of([(name, isinstance(name, Verbatim)) for name in names])
        return Categorical([name for name, _ in merged.distinct], merged.codes[cells.codes])

    def good_names(self, goods: list[int]) -> list[str]:
        """The names of the goods that some columns stand for."""
        names: dict[str, None] = {}
        for k in goods:
            label = self.header.labels[k]
            name = name_in(label)
            if not name:
                cure = f"name its good, or pass {flags(skip_columns=self.label(k))}"
                raise self.error(f"column {k + 1} has values but no name; {cure}")
            if name in names or fault(label):
                raise self.error(fault(label) or f"{name!r} heads two columns; rename or drop one")
            if isinstance(label, TrueInteger):
                self.source.labels[name] = int(name)
            names[name] = None
        return list(names)

    def numbers(self, columns: list[int], gap: float = np.nan) -> Floats:
        """A row of numbers for each line: NaN for a blank, `gap` for N/A and its like, and ∞ for words of no bid."""
        cells = self.cells[:, columns].T.ravel().tolist()
        words = dict.fromkeys(NO_BID, gap) | {"": np.nan}
        if re.search("[a-df-zA-DF-Z]", "".join(cells)):
            words |= {cell_key(cell): rank for cell in set(cells) if (rank := rank_in(cell))}
        words |= dict.fromkeys(INFINITE if self.options.lower_is_better else (), np.inf)
        words |= {word: worth for word, worth in self.options.words.items() if worth < np.inf or not is_number(word)}
        texts = map(str.casefold, map(str.strip, cells))
        numbers = np.fromiter(map(words.get, texts, repeat(-np.inf)), dtype=float, count=len(cells))
        unread = numbers == -np.inf
        present = cells if unread.all() else list(compress(cells, unread.tolist()))

        def error(k: int, problem: str, **answers: Any) -> InputError:
            place, row = divmod(int(np.flatnonzero(unread)[k]), len(self.lines))
            if _is_word(present[k]):
                return self._words_question(present, row)
            return self.error(f"under {self.label(columns[place])!r}, {problem}", row, **answers)

        usual_decimal = "," if self.header.sheet.delimiter == ";" else "."
        numbers[unread] = parse_numbers(present, error, self.options.decimal, usual_decimal)
        return numbers.reshape(len(columns), len(self.lines)).T

    def _words_question(self, cells: Sequence[str], row: int) -> InputError:
        """Ask what the words among some values are worth. Only a word that declines is taken to mean no bid."""
        words = list({cell_key(cell): cell.strip() for cell in dict.fromkeys(cells) if _is_word(cell)}.values())
        shown = ", ".join(repr(word[:40]) for word in words[:_MOST_WORDS])
        problem = f"there are words where values should be: {shown}"
        cure = "give each its --score, or pass --no-bid for one that means no bid"
        if len(words) > _MOST_WORDS:
            return self.error(f"{problem}; write numbers, or pass --layout choices if they name goods", row)
        if not any(map(is_number, cells[:100])) and self.options.layout is None:
            cure += ", or --layout choices if they name goods"
        no_bid = [word for word in words if _DECLINING.fullmatch(word.casefold())]
        scores = {word: NUMBER for word in words if word not in no_bid}
        answers = {"scores": scores, "no_bid": no_bid}
        return self.error(f"{problem}; {cure}", row, **{keyword: given for keyword, given in answers.items() if given})

    def without_no_bids(self, values: Floats) -> Floats:
        """Some bids, with ∞ in place of the numbers that mean no bid."""
        texts = [text for text in self.options.no_bids if is_number(text)]
        marks = parse_numbers(texts, lambda _, why, **__: InputError(f"--no-bid: {why}"), self.options.decimal, ".")
        return np.where(np.isin(values, marks), np.inf, values) if texts else values

    def first_rows(self, column: int, subjects: Categorical) -> list[int]:
        """Where a column first says each thing that it says about each of the `subjects`."""
        statements = Categorical.of(self.cells[:, column]).beside(subjects)
        rows = np.sort(np.unique(statements, return_index=True)[1]).tolist()
        return [row for row in rows if cell_key(self.cells[row, column]) not in GAPS]

    def entries(self, layout: str, rows: Ints, bundles: Categorical, values: Floats, terms: list[Stated]) -> Entries:
        """Entry k is on row `rows[k]`. A row without a buyer may be a total, or belong to the buyer above."""
        nameless = self.buyers.where(lambda name: not isinstance(name, Verbatim) and (not name or "\n" in name))
        for row in np.flatnonzero(nameless)[:1]:
            cure = "fill it in, or delete the row if it is a total"
            self.source.fault(f"every row needs its buyer's name, on one line; {cure}", self.lines[row])
        for k in self.with_role("wins"):
            for row in self.first_rows(k, self.buyers):
                terms.append(Stated("wins", self.lines[row], self.buyers.cell(row), self.cells[row, k].strip()))
        buyers = Categorical(self.buyers.distinct, self.buyers.codes[rows])
        return Entries(self.source, layout, buyers, bundles, values, self.lines[rows], terms)


def _is_word(cell: str) -> bool:
    """Text that is no mistyped number. It may follow a number, as in "4 (only if I must)"."""
    is_spelled = re.fullmatch(r"\D+|\d+\W+[^\W\d]{2,} \D*|\d+ ?[-–(=:]\D+", cell.strip())
    return bool(is_spelled) and not fault(cell) and cell_key(cell).lstrip("-") not in INFINITE
