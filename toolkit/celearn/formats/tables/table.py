"""The cells under a header, and what a list and a grid both need from them: the buyers and the numbers."""

import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from functools import partial
from itertools import chain, compress, islice

import numpy as np

from celearn.formats.input_file import Coded, InputFile
from celearn.formats.sheets.sheet import TrueInteger, fault
from celearn.formats.tables.header import Header
from celearn.formats.tables.labels import plain
from celearn.formats.text.names import Verbatim, name_in
from celearn.formats.text.numbers import NO_BID, is_number, parse_numbers
from celearn.market.values import checked_wins
from noisy_markets.arrays import Bools, Floats, Ints, first_true
from noisy_markets.errors import InputError

TICKED = frozenset({"1", "1.0", "1,0", "x", "×", "true", "yes", "y", "✓", "✔", "☑", "wahr", "vrai", "ja"})
UNTICKED = frozenset({"", "0", "0.0", "0,0", "-", "–", "false", "no", "n", "☐", "falsch", "faux", "nein"})
_LISTED = 6
_EXACT, _LABELLED, _BUYER_ID, _EMAIL, _UNKNOWN, _ROW_NUMBER, _REMARK = range(7)
"""How strongly a column suggests that it does, from most to least."""
_MARKS = TICKED | UNTICKED | NO_BID
_ABOUT_THE_RESPONSE = re.compile(r"\b(?:time|timestamp|date|comments?|notes?|remarks?|feedback)\b")


@dataclass(frozen=True)
class Table:
    """The columns under a header, whose k-th cells are on `lines[k]`."""

    header: Header
    lines: Ints
    columns: list[list[str]]

    @property
    def source(self) -> InputFile:
        """The file."""
        return self.header.source

    def error(self, row: int, problem: str) -> InputError:
        """An error about one row."""
        return self.source.error(problem, self.lines[row])

    def take(self, kept: Bools) -> "Table":
        """Only some rows."""
        if kept.all():
            return self
        marks = kept.tolist()
        return Table(self.header, self.lines[kept], [list(compress(column, marks)) for column in self.columns])

    def has_numbers(self, column: int) -> bool:
        """Whether any cell is a number, or is a formula that should have given one."""
        return any(is_number(cell) or fault(cell) for cell in self.columns[column] if cell)

    def names(self, column: int, read: Callable[[str], str] = name_in) -> Coded:
        """A column of names. Cells that differ only in the space around them are one name."""
        cells = Coded.of(self.columns[column])
        everything = "".join(cells.distinct)
        if not self.header.sheet.is_text or "#" in everything:
            for code, cell in enumerate(cells.distinct):
                if fault(cell):
                    raise self.error(first_true(cells.codes == code), str(fault(cell)))
                remember_integer(cell, self.source)
        has_quotes = "'" in everything or '"' in everything
        names = list(map(read if has_quotes else str.strip, cells.distinct))
        if names == cells.distinct:
            return cells
        merged = Coded.of([(name, isinstance(name, Verbatim)) for name in names])
        return Coded([name for name, _ in merged.distinct], merged.codes[cells.codes])

    def numbers(self, columns: list[int], *, gaps: bool, buyers: Coded) -> Floats:
        """A row of numbers for each line, with NaN for a blank. With `gaps`, N/A and its like are blanks too."""
        cells = self.columns[columns[0]] if len(columns) == 1 else list(chain(*(self.columns[k] for k in columns)))
        blanks = NO_BID | {""} if gaps else {""}
        is_blank = map(blanks.__contains__, map(str.casefold, map(str.strip, cells)))
        filled = ~np.fromiter(is_blank, dtype=bool, count=len(cells))

        def error(k: int, problem: str) -> InputError:
            column, row = divmod(int(np.flatnonzero(filled)[k]), len(self.lines))
            label = self.header.label(columns[column])
            if problem.endswith("correct it"):
                problem += f", or pass --skip-row {buyers.cell(row)!r}"
                problem += f" or --skip-column {label!r}" if len(columns) > 1 else ""
            return self.error(row, f"under {label!r}, {problem}")

        present = cells if filled.all() else list(compress(cells, filled.tolist()))
        numbers = np.full(len(cells), np.nan)
        numbers[filled] = parse_numbers(present, error, self.source.options.decimal, self.header.sheet.usual_decimal)
        return numbers.reshape(len(columns), len(self.lines)).T

    @property
    def wins_column(self) -> list[int]:
        """The column that says how many bids a buyer may win, if there is one."""
        columns = [] if self.source.options.as_written else self.header.with_role("wins")
        if len(columns) > 1:
            raise self.source.error("two columns state the wins; keep one", self.header.line)
        return columns

    def wins(self, rows: Ints | slice = slice(None)) -> Floats | None:
        """That column's figures in some rows, with NaN for a blank."""
        if not self.wins_column:
            return None
        cells = Coded.of(self.columns[self.wins_column[0]]).take(np.arange(len(self.lines))[rows])
        figures = []
        for code, cell in enumerate(map(str.strip, cells.distinct)):
            whole = re.fullmatch(r"(\d+)(?:[.,]0{1,2})?", cell)
            try:
                figures.append(checked_wins(int(whole[1]) if whole else cell) if cell else np.nan)
            except InputError as error:
                line = self.lines[rows][first_true(cells.codes == code)]
                raise self.source.error(f"{error}, or pass --as-written if the column is a good", line) from error
        return np.array(figures)[cells.codes]

    def without_skipped_rows(self, buyer: int) -> "Table":
        """A row is known by its buyer or, if that is blank, by its first filled cell too."""
        if not self.source.options.skip_rows and self.source.options.skip_rows != "":
            return self
        buyers = self.names(buyer)
        skipped = buyers.where(partial(self.source.skips, "row"))
        for row in np.flatnonzero(buyers.where(lambda name: not name) & ~skipped):
            skipped[row] = self.source.skips("row", next(column[row] for column in self.columns if column[row].strip()))
        self.source.notes.append(f"skipped {np.count_nonzero(skipped):,} rows, as asked")
        return self.take(~skipped)

    def listing(self, columns: list[int]) -> str:
        """The labels of some columns, for a note."""
        labels = [repr(self.header.label(k)) for k in columns]
        return ", ".join(labels if len(labels) <= _LISTED else [*labels[: _LISTED - 1], "...", labels[-1]])

    def note_columns(self, used: dict[str, list[int]], summaries: Iterable[int] = ()) -> None:
        """Say which columns have which role, and which are skipped. Skipped numbers are worth a warning."""
        header = self.header
        used = used | {"wins": self.wins_column}
        roles = ", ".join(f"{role} {self.listing(columns)}" for role, columns in used.items() if columns)
        advice = " (--skip-column leaves out any that is no good)" if "goods" in used else ""
        sheet = f"sheet {header.sheet.name!r}, " if header.sheet.name else ""
        self.source.notes.insert(0, f"{sheet}columns: {roles}{advice}")
        taken = set(chain(summaries, *used.values()))
        words: list[int] = []
        numbers: list[int] = []
        for k in range(len(header.cells)):
            is_index = not header.cells[k] and (self.source.is_frame or not header.sample(k))
            if k not in taken and not is_index:
                matters = header.roles.get(k, "id") not in ("id", "buyer id") and header.cells[k] not in ("", "width")
                (numbers if matters and any(map(is_number, header.sample(k))) else words).append(k)
        if words:
            could_be_goods = "goods" in used and any(map(self.has_numbers, words))
            advice = " (--as-written keeps those with numbers)" if could_be_goods else ""
            self.source.notes.append(f"skipped the columns {self.listing(words)}{advice}")
        if numbers:
            self.source.warn(f"skipped the columns of numbers {self.listing(numbers)}")


def remember_integer(cell: str, source: InputFile) -> None:
    """A name that was an integer in a DataFrame is to come back as one."""
    if isinstance(cell, TrueInteger):
        source.labels[str(cell)] = int(cell)


def buyer_column(table: Table, taken: Collection[int], *, one_row_each: bool) -> int:
    """The likeliest column that is not `taken`. A rival that would group the rows otherwise is a second reading."""
    header = table.header
    ranks = {k: _rank(table, k) for k in header.kept if k not in taken}
    ranked = {k: rank for k, rank in ranks.items() if rank is not None}
    if not ranked:
        if header.source.options.layout in ("matrix", "ticks") or not len(table.lines):
            return header.kept[0]
        raise table.source.error("no column names the buyers; add one, or name it with --buyer-column", header.line)
    best = min(ranked.values())
    if best == _EXACT:
        return header.the_column("buyer", [k for k in ranked if ranked[k] == _EXACT])
    # Without a label to go by, every candidate is a rival.
    weakest = max(best, _BUYER_ID if best <= _EMAIL else _ROW_NUMBER)
    rivals = sorted((k for k in ranked if ranked[k] <= weakest), key=ranked.__getitem__)
    if one_row_each:  # Then every column without repeats gives the same market.
        without_repeats = [k for k in rivals if len(set(table.columns[k])) == len(table.lines)]
        return next((k for k in without_repeats if ranked[k] == best), rivals[0])
    for other in rivals[1:]:
        is_index = ranked[other] == _ROW_NUMBER and not header.cells[other]
        if not is_index and not np.array_equal(table.names(rivals[0]).codes, table.names(other).codes):
            return header.the_column("buyer", [rivals[0], other])
    return rivals[0]


def _rank(table: Table, column: int) -> int | None:
    header = table.header
    label, role, cells = header.cells[column], header.roles[column], header.sample(column)
    if role == "buyer" and (table.source.options.buyer_column is not None or plain(label) in ("buyer", "bidder")):
        return _EXACT
    if not cells:
        return None
    if role is None and label and all(map(is_number, cells[:2])):
        return None
    is_text = not all(map(is_number, cells))
    if role == "buyer":
        return _LABELLED if is_text else _BUYER_ID
    if role == "buyer id":
        return _BUYER_ID
    if all("@" in cell for cell in cells):
        return _EMAIL
    if role == "id" or (not label and not any(islice(header.cells, column))):
        return _UNKNOWN if is_text else _ROW_NUMBER
    asks_name = re.search(r"\bname\b|\bwho\b", plain(label)) is not None
    marks = frozenset() if asks_name or column == header.kept[0] else _MARKS
    words = [cell for cell in cells if not (is_number(cell) or fault(cell) or cell.casefold() in marks)]
    if 2 * len(words) <= len(cells):
        return None
    if role == "remark" or _ABOUT_THE_RESPONSE.search(plain(label)):
        return _REMARK
    return _LABELLED if asks_name else _UNKNOWN
