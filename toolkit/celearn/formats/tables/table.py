"""The cells under a header, and what every layout needs from them: the buyers and the numbers."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import chain, compress, repeat

import numpy as np

from celearn.formats.input_file import TERM_ROLES, Coded, Entries, Stated, flag
from celearn.formats.sheets.sheet import TrueInteger, fault
from celearn.formats.tables.header import ROW_ROLES, Header
from celearn.formats.tables.labels import REMARKS, plain
from celearn.formats.text.names import Verbatim, name_in
from celearn.formats.text.numbers import INFINITE, NO_BID, is_number, parse_numbers, rank_in
from noisy_markets.arrays import Bools, Floats, Ints, first_true
from noisy_markets.errors import InputError

_NO_CELLS = Coded.of([])
_NO_GOODS = ("buyer", "bundle", "value", "kind of value", "quantity", "detail", "remark")
TICKED = frozenset({"1", "1.0", "1,0", "x", "×", "true", "yes", "y", "✓", "✔", "☑", "wahr", "vrai", "ja"})
UNTICKED = frozenset({"", "0", "0.0", "0,0", "-", "–", "false", "no", "n", "☐", "falsch", "faux", "nein"})
_EXACT, _LABELLED, _BUYER_ID, _EMAIL, _UNKNOWN, _ROW_NUMBER, _REMARK = range(7)
"""How strongly a column suggests that it names the buyers, from most to least."""
_MARKS = TICKED | UNTICKED | NO_BID
_TIME = re.compile(r"\b(?:time|timestamp|date)\b")
_FIRST_NAME = re.compile(r".*\b(?:(?:first|given) ?name|forename|vorname|prénom)")
_LAST_NAME = re.compile(r".*\b(?:(?:last|family) ?name|surname|nachname|nom)")


@dataclass(frozen=True)
class Table(Header):
    """A header with its columns, whose k-th cells are on `lines[k]` and belong to the k-th of `buyers`."""

    lines: Ints
    columns: list[list[str]]
    buyers: Coded = _NO_CELLS
    buyer_columns: Sequence[int] = ()
    row_roles: Coded = _NO_CELLS

    @property
    def stating(self) -> Bools:
        """The rows that state a supply or a reserve."""
        return self.row_roles.where(lambda role: role in TERM_ROLES)

    @property
    def summing(self) -> Bools:
        """The rows that are labelled as summaries."""
        return self.row_roles.where(lambda role: role == "summary")

    def row_error(self, row: int, problem: str) -> InputError:
        """An error about one row."""
        return self.source.error(problem, self.lines[row])

    def take(self, kept: Bools) -> "Table":
        """Only some rows."""
        if kept.all():
            return self
        marks = kept.tolist()
        columns = [list(compress(column, marks)) for column in self.columns]
        buyers, roles = self.buyers.take(kept), self.row_roles.take(kept)
        return replace(self, lines=self.lines[kept], columns=columns, buyers=buyers, row_roles=roles)

    def texts(self, column: int) -> set[str]:
        """The distinct cells of a column, trimmed and in lower case."""
        return {cell.strip().casefold() for cell in set(self.columns[column])}

    def has_numbers(self, column: int) -> bool:
        """Whether any cell is a number or a rank, or is a formula that should have given one."""
        return any(is_number(cell) or rank_in(cell) or fault(cell) for cell in self.columns[column] if cell)

    def is_row_number(self, column: int) -> bool:
        """Whether a column is an ID, or an index as pandas and R write it."""
        if not self.cells[column]:
            return not any(self.cells[:column]) or not self.has_numbers(column)
        is_id = self.roles[column] in ("id", "buyer id") or (column == 0 and self.cells[0] == "...1")
        return is_id and not self.options.as_written

    def names(self, column: int, read: Callable[[str], str] = name_in) -> Coded:
        """A column of names. Cells that differ only in the space around them are one name."""
        cells = Coded.of(self.columns[column])
        everything = "".join(cells.distinct)
        if not self.sheet.is_text or "#" in everything:
            for code, cell in enumerate(cells.distinct):
                if fault(cell):
                    raise self.row_error(first_true(cells.codes == code), str(fault(cell)))
                if isinstance(cell, TrueInteger):
                    self.source.labels[str(cell)] = int(cell)
        has_quotes = "'" in everything or '"' in everything
        names = list(map(read if has_quotes else str.strip, cells.distinct))
        if names == cells.distinct:
            return cells
        merged = Coded.of([(name, isinstance(name, Verbatim)) for name in names])
        return Coded([name for name, _ in merged.distinct], merged.codes[cells.codes])

    def good_names(self, goods: list[int]) -> list[str]:
        """The names of the goods that some columns stand for. A label that says that it is no good is refused."""
        unlike = [k for k in goods if self.roles[k] in _NO_GOODS and self.sample(k) and not self.options.as_written]
        if unlike:
            cure = self.advise(unlike, "skip", "good")
            cure += "; for a list of bids, pass --bundle-column and --value-column" if len(goods) <= 2 else ""
            self.source.two_readings(f"the numbers under {self.listing(unlike)} seem not to be bids", cure, self.line)
        names: dict[str, None] = {}
        for k in goods:
            name = name_in(self.cells[k])
            if not name:
                raise self.error(f"column {k + 1} has values but no name; name its good, or {self.advise([k], 'skip')}")
            if name in names or fault(self.cells[k]):
                raise self.error(fault(self.cells[k]) or f"{name!r} heads two columns; rename or drop one")
            if isinstance(self.cells[k], TrueInteger):
                self.source.labels[name] = int(name)
            names[name] = None
        return list(names)

    def numbers(self, columns: list[int], gap: float = np.nan) -> Floats:
        """A row of numbers for each line: NaN for a blank, `gap` for N/A and its like, and ∞ for words of no bid."""
        cells = self.columns[columns[0]] if len(columns) == 1 else list(chain(*(self.columns[k] for k in columns)))
        words = dict.fromkeys(NO_BID, gap) | {"": np.nan}
        if re.search("[a-df-zA-DF-Z]", "".join(cells)):
            words |= {cell.strip().casefold(): rank for cell in set(cells) if (rank := rank_in(cell))}
        words |= dict.fromkeys(INFINITE if self.options.lower_is_better else (), np.inf)
        words |= {text: np.inf for text in self.options.no_bids if not is_number(text)}
        texts = map(str.casefold, map(str.strip, cells))
        numbers = np.fromiter(map(words.get, texts, repeat(0.0)), dtype=float, count=len(cells))
        unread = numbers == 0

        def error(k: int, problem: str) -> InputError:
            place, row = divmod(int(np.flatnonzero(unread)[k]), len(self.lines))
            column, sample = columns[place], self.sample(columns[place])
            if problem.endswith("correct it"):  # Its row or its column may go only if that is of words too.
                problem += f", or pass {flag('no-bid', present[k].strip()[:200])} if it means no bid"
                if len(columns) > 1 and not any(is_number(self.columns[other][row]) for other in columns):
                    problem += self.buyers.skip_advice(row)
                elif len(columns) > 1 and 2 * sum(map(is_number, sample)) < len(sample):
                    problem += f", or {self.advise([column], 'skip')}"
            return self.row_error(row, f"under {self.label(column)!r}, {problem}")

        present = cells if unread.all() else list(compress(cells, unread.tolist()))
        numbers[unread] = parse_numbers(present, error, self.options.decimal, self.sheet.usual_decimal)
        return numbers.reshape(len(columns), len(self.lines)).T

    def without_no_bids(self, values: Floats) -> Floats:
        """Some bids, with ∞ in place of the numbers that mean no bid."""
        texts = [text for text in self.options.no_bids if is_number(text)]
        marks = parse_numbers(texts, lambda _, problem: InputError(f"--no-bid: {problem}"), self.options.decimal, ".")
        return np.where(np.isin(values, marks), np.inf, values) if texts else values

    def entries(self, layout: str, rows: Ints, bundles: Coded, values: Floats, terms: list[Stated]) -> Entries:
        """Entry k is on row `rows[k]`. A row without a buyer may be a total, or belong to the buyer above."""
        nameless = self.buyers.where(lambda name: not isinstance(name, Verbatim) and (not name or "\n" in name))
        if nameless.any():
            row = first_true(nameless)
            cure = f"fill it in{self.buyers.skip_advice(row) if row == len(nameless) - 1 else ', or delete the row'}"
            raise self.row_error(row, f"every row needs its buyer's name, on one line; {cure}")
        for k in self.with_role("wins"):
            for row in self.first_rows(k, self.buyers):
                terms.append(Stated("wins", self.lines[row], self.buyers.cell(row), self.columns[k][row].strip()))
        buyers = Coded(self.buyers.distinct, self.buyers.codes[rows])
        return Entries(self.source, layout, buyers, bundles, values, self.lines[rows], terms)

    def first_rows(self, column: int, subjects: Coded) -> list[int]:
        """Where a column first says each thing that it says about each of the `subjects`."""
        statements = Coded.of(list(zip(subjects.codes, self.columns[column], strict=True)))
        rows = np.unique(statements.codes, return_index=True)[1].tolist()
        return [row for row in rows if self.columns[column][row].strip().casefold() not in NO_BID | {""}]

    def note_columns(self, used: dict[str, list[int]], summaries: Iterable[int] = ()) -> None:
        """Say which columns have which role, and which are skipped. Skipped numbers are worth a warning."""
        used = {"buyer": list(self.buyer_columns)} | used | {role: self.with_role(role) for role in TERM_ROLES}
        roles = ", ".join(f"{role} {self.listing(columns)}" for role, columns in used.items() if columns)
        advice = " (--skip-column leaves out any that is no good)" if "goods" in used else ""
        sheet = f"sheet {self.sheet.name!r}, " if self.sheet.name else ""
        self.source.notes.insert(0, f"{sheet}columns: {roles}{advice}")
        left = sorted(set(range(len(self.cells))).difference(summaries, *used.values()))
        left = [k for k in left if self.cells[k] or (self.sample(k) and not self.source.is_frame)]
        named = [k for k in left if self.roles.get(k, "id") not in ("id", "buyer id") and self.cells[k]]
        if any(self.is_numeric(k) and self.cells[k] != "width" for k in named):
            self.source.warn(f"skipped the columns {self.listing(left)}, with their numbers")
        elif left:
            self.source.notes.append(f"skipped the columns {self.listing(left)}")


def table_under(header: Header, taken: Collection[int], *, one_row_each: bool) -> Table:
    """The rows that the user does not skip, with their buyers. Those are in no column that is `taken`."""
    lines, columns = header.sheet.columns((header.line, header.cells))
    table = Table(header.sheet, header.line, header.cells, lines, columns)
    parts = _name_parts(header)
    if parts:
        firsts, lasts = (table.names(k) for k in parts)
        table.columns[parts[0]] = [f"{firsts.cell(row)} {lasts.cell(row)}" for row in range(len(table.lines))]
    buyer = _buyer_column(table, {*taken, *parts[1:]}, one_row_each=one_row_each)
    buyers = table.names(buyer)
    for row in np.flatnonzero(buyers.where(lambda name: not name)):  # A label may stand in another column.
        holder = next(column for column in columns if column[row].strip())
        if header.role_by("row", holder[row].strip()):
            holder[row], columns[buyer][row] = "", holder[row]
    buyers = table.names(buyer) if "" in buyers.distinct else buyers
    distinct = Coded.of([header.role_by("row", name) for name in buyers.distinct])
    roles = Coded(distinct.distinct, distinct.codes[buyers.codes])
    unclear = roles.where(lambda role: role not in (None, "skip", "summary", *ROW_ROLES))
    if unclear.any():
        raise header.unclear_term(buyers.cell(first_true(unclear)), lines[first_true(unclear)], ROW_ROLES)
    skipped = roles.where(lambda role: role == "skip")
    if skipped.any():
        header.source.notes.append(f"skipped {np.count_nonzero(skipped):,} rows, as asked")
    table = replace(table, buyers=buyers, buyer_columns=parts if buyer in parts else [buyer], row_roles=roles)
    return table.take(~skipped)


def _name_parts(header: Header) -> list[int]:
    """The columns of first and last names, if there is one of each. Beside a surname, "Name" is the first."""
    labels = {k: plain(header.cells[k]) for k in header.roles}
    bare = [k for k, label in labels.items() if label == "name"]
    firsts = [k for k, label in labels.items() if _FIRST_NAME.fullmatch(label)] or bare
    lasts = [k for k, label in labels.items() if _LAST_NAME.fullmatch(label)]
    return firsts + lasts if len(firsts) == len(lasts) == 1 and header.options.buyer_column is None else []


def _buyer_column(table: Table, taken: Collection[int], *, one_row_each: bool) -> int:
    """The likeliest column that is not `taken`. A rival that would group the rows otherwise is a second reading."""
    ranks = {k: _rank(table, k) for k in table.roles if k not in taken}
    ranked = {k: rank for k, rank in ranks.items() if rank is not None}
    if not ranked:
        if table.options.layout in ("matrix", "ticks") or not len(table.lines):
            return min(table.roles)
        raise table.error("no column names the buyers; add one, or name it with --buyer-column")
    best = min(ranked.values())
    if best == _EXACT:
        return table.the_column("buyer", [k for k in ranked if ranked[k] == _EXACT])
    # Without a label to go by, every candidate is a rival.
    weakest = max(best, _BUYER_ID if best <= _EMAIL else _ROW_NUMBER)
    rivals = sorted((k for k in ranked if ranked[k] <= weakest), key=ranked.__getitem__)
    if one_row_each:  # Then the column that tells the most rows apart is the buyers' own, and not their team's.
        return max((k for k in rivals if ranked[k] == best), key=lambda k: len(set(table.columns[k])))
    for other in rivals[1:]:
        is_index = ranked[other] == _ROW_NUMBER and not table.cells[other]
        if not is_index and not np.array_equal(table.names(rivals[0]).codes, table.names(other).codes):
            return table.the_column("buyer", [rivals[0], other])
    return rivals[0]


def _rank(header: Header, column: int) -> int | None:
    label, role, cells = header.cells[column], header.roles[column], header.sample(column)
    if role == "buyer" and (header.options.buyer_column is not None or plain(label) in ("buyer", "bidder")):
        return _EXACT
    if not cells or role == "choice" or (role is None and label and all(map(is_number, cells[:2]))):
        return None
    is_text = not all(map(is_number, cells))
    if role in ("buyer", "buyer id"):
        return _LABELLED if is_text and role == "buyer" else _BUYER_ID
    if all("@" in cell for cell in cells):
        return _EMAIL
    if role == "id" or (not label and not any(header.cells[:column])):
        return _UNKNOWN if is_text else _ROW_NUMBER
    asks_name = re.search(r"\bname\b|\bwho\b", plain(label)) is not None
    marks = frozenset() if asks_name or column == next(iter(header.roles)) else _MARKS
    are_marks = [bool(is_number(cell) or rank_in(cell) or fault(cell)) or cell.casefold() in marks for cell in cells]
    if 2 * sum(are_marks) >= len(cells):
        return None
    if role == "remark" or REMARKS.search(plain(label)) or _TIME.search(plain(label)):
        return _REMARK
    return _LABELLED if asks_name else _UNKNOWN


def last_rows(table: Table, columns: list[int]) -> Bools:
    """One row for each buyer. An earlier one goes if it says the same in `columns`, or if the user keeps the last."""
    options, kept = table.options, np.ones(len(table.lines), dtype=bool)
    # Beside the times of the responses, an ID only counts those.
    is_timed = any(_TIME.search(plain(label)) for label in table.cells)
    personal = [k for k in table.roles if _rank(table, k) in (_BUYER_ID, _EMAIL) or table.roles[k] == "detail"]
    personal += [k for k in table.with_role("id") if not is_timed and not table.cells[k].startswith("Unnamed")]
    latest: dict[str, int] = {}
    for row in range(len(kept)):
        name = table.buyers.cell(row)
        key = name.casefold() if options.case == "ignore" else name
        earlier, latest[key] = latest.get(key, row), row
        if earlier == row or not name:
            continue
        both = [(cells[row].strip().casefold(), cells[earlier].strip().casefold()) for cells in table.columns]
        differing = {k for k, (later, former) in enumerate(both) if later != former}
        apart = [k for k in personal if k in differing and options.buyer_column is None]
        problem = f"{name!r} is on {table.source.place(table.lines[earlier])} too"
        if apart or (not options.keep and not differing.isdisjoint(columns + table.with_role("wins"))):
            one = "pass --keep last" if is_timed else "delete the earlier row"
            one = table.advise(apart, "skip") if apart else one
            cures = f"if they are two buyers, give them different names; if the form was sent again, {one}"
            raise table.row_error(row, f"{problem}, and differs in {table.listing(apart) or 'its answers'}; {cures}")
        kept[earlier] = False
    if not kept.all():
        names = ", ".join(map(repr, table.buyers.take(~kept).distinct[:20]))
        table.source.warn(f"kept only the last row of {names} (a namesake needs a name of its own)")
    return kept
