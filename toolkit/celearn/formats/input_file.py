"""A user's file: the options for reading it, its text, messages that point into it, and its entries.

Entries are what every format boils down to: a buyer, a bundle and a number on each line.
"""

import codecs
import logging
import os
import warnings
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from itertools import compress
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import webencodings

from celearn.market.values import Reserve, Wins
from noisy_markets.arrays import Bools, Floats, Ints, first_true
from noisy_markets.errors import InputError, require
from noisy_markets.markets import check_size

MAX_BYTES = 2**29
MAX_ROWS = 10_000_000
MAX_TABLE_CELLS = 50_000_000
COLUMN_FLAGS = ("buyer", "bundle", "value")
_LAYOUTS = ("bids", "matrix", "ticks", "choices")
TERM_ROLES = ("supply", "reserve", "wins")
_ROLES = (*TERM_ROLES, "buyer", "good")
_MOST_NOTES = 12
_NAME_THE_ENCODING = "save as CSV UTF-8, or name its encoding, such as --encoding cp1252 for Western Windows"

Labels = Collection[Any] | None
"""Some labels, or a single one as text."""
Goods = tuple[str, ...] | Mapping[str, float]
Spelling = str | Goods
"""A bundle as it was typed, or its goods where the format lists them apart."""


class ReadingWarning(UserWarning):
    """The file was read, but in a way that its author should confirm."""


@dataclass(frozen=True, kw_only=True)
class Options:
    """What settles a file that leaves two readings open, and the terms of sale. docs/formats.md describes each."""

    encoding: str | None = None
    decimal: str | None = None
    separator: str | None = None
    buyer_column: str | None = None
    bundle_column: str | None = None
    value_column: str | None = None
    layout: str | None = None
    case: str | None = None
    sheet_name: str | None = None
    supply: int | Mapping[Any, int] | None = None
    skip_rows: Labels = ()
    skip_columns: Labels = ()
    roles: Mapping[Any, str] | None = None
    no_bid: Labels | float = ()
    keep: str | None = None
    header: bool = True
    as_written: bool = False
    reserve: Reserve = None
    wins: Wins = None
    place_all: bool = False
    lower_is_better: bool = False

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> "Options":
        """The options among some named `arguments`."""
        return cls(**{option.name: arguments[option.name] for option in fields(cls) if option.name in arguments})

    @cached_property
    def given(self) -> dict[tuple[str, str], tuple[object, str]]:
        """Each label that the user gave a role, or "skip", with that role. Keys are its kind and it in lower case."""
        given = [("row", label, "skip") for label in _several(self.skip_rows)]
        given += [("column", label, "skip") for label in _several(self.skip_columns)]
        given += [("row or column", label, role) for label, role in (self.roles or {}).items()]
        return {(kind, str(label).strip().casefold()): (label, role) for kind, label, role in given}

    @cached_property
    def no_bids(self) -> frozenset[str]:
        """What a cell may hold to mean no bid, in lower case."""
        return frozenset(str(text).strip().casefold() for text in _several(self.no_bid))

    def column_for(self, role: str) -> str | None:
        """The label that the user gave for the buyer, the bundle or the value."""
        label = getattr(self, f"{role}_column", None)
        return None if label is None else str(label).strip()

    def __post_init__(self) -> None:
        require(self.decimal in (None, ".", ","), f"the decimal mark must be '.' or ',', not {self.decimal!r}")
        require(self.layout in (None, *_LAYOUTS), f"no layout {self.layout!r}; choose one of {', '.join(_LAYOUTS)}")
        require(self.case in (None, "keep", "ignore"), f"case must be keep or ignore, not {self.case!r}")
        require(self.keep in (None, "last"), f"keep must be last, not {self.keep!r}")
        are_roles = isinstance(self.roles, Mapping) and all(role in _ROLES for role in self.roles.values())
        require(are_roles or self.roles is None, f"give each label one of the roles {', '.join(_ROLES)}")


def _several(labels: Any) -> list[Any]:
    return [labels] if isinstance(labels, str | Real) else list(labels or ())


def flag(name: str, text: str) -> str:
    """A flag with a user's text, quoted so that it can be pasted into a shell."""
    quoted = text.replace("'", "'\\''")
    return f"--{name}{'=' if text.startswith('-') else ' '}'{quoted}'"


@dataclass(frozen=True)
class InputFile:
    """A path, an open file or a DataFrame. `notes` gathers what the user is told about how it was read."""

    origin: Any
    options: Options = field(default_factory=Options)
    holds_answers: bool = False
    notes: list[str] = field(default_factory=list)
    labels: dict[str, Any] = field(default_factory=dict)
    """A DataFrame's names that are not text, by their spelling."""
    moments: dict[str, Any] = field(default_factory=dict)
    """The cells that hold a date or a time, by their spelling."""
    places: list[str] = field(default_factory=list)
    """Where a format has no useful lines, what each line's number stands for."""
    found: set[tuple[str, str]] = field(default_factory=set)
    """The keys of `options.given` that name a row or a column here."""

    @property
    def is_frame(self) -> bool:
        """Whether it is a DataFrame or a Series."""
        return hasattr(self.origin, "reset_index")

    @property
    def name(self) -> str:
        """What messages call it."""
        if isinstance(self.origin, str | os.PathLike):
            return str(self.origin)
        name = "the DataFrame" if self.is_frame else str(getattr(self.origin, "name", "the file"))
        return name.replace("<stdin>", "standard input")

    def place(self, line: int) -> str:
        """A line of a file, or a row of a DataFrame as `iloc` counts them."""
        if not self.is_frame:
            return self.places[line] if self.places else f"line {line}"
        return f"row {line - 2}" if line > 1 else "header"

    def error(self, problem: str, line: int | None = None) -> InputError:
        """An error about this file, or one of its lines."""
        where = self.name if line is None else f"{self.name}, {self.place(line)}"
        return InputError(f"{where}: {problem}")

    def check_size(self, *, bids: int, goods: int, singles: bool = False) -> None:
        """Refuse a market that is known to be at least this large, if that is past a limit."""
        try:
            check_size(pairs=bids, goods=goods, singles=singles)
        except InputError as error:
            raise self.error(str(error)) from error

    def role(self, kind: str, label: str) -> str | None:
        """The role that the user gave the "row" or "column" with this label, which may be "skip"."""
        for key in ((kind, label.strip().casefold()), ("row or column", label.strip().casefold())):
            if key in self.options.given:
                self.found.add(key)
                return self.options.given[key][1]
        return None

    def two_readings(self, problem: str, cures: str, line: int) -> None:
        """Refuse what could be read in two ways. A user who named the layout gets it as written, with a warning."""
        if self.options.layout is None:
            raise self.error(f"{problem}; {cures}", line)
        self.warn(f"{self.place(line)} was read as it stands, though {problem}")

    def report(self, summary: str) -> None:
        """Log the one line that says how the file was read."""
        notes = list(dict.fromkeys(self.notes))
        if len(notes) > _MOST_NOTES:
            notes[_MOST_NOTES - 1 :] = [f"and {len(notes) - _MOST_NOTES + 1:,} more notes"]
        logging.getLogger("celearn").info("%s", "; ".join([f"read {self.name} as {summary}", *notes]))

    def check_extent(self, *, rows: int = 0, cells: int = 0) -> None:
        """Refuse a file that is known to have this many rows or cells, if that is past a limit."""
        if rows > MAX_ROWS or cells > MAX_TABLE_CELLS:
            limit = f"{MAX_ROWS:,} rows" if rows > MAX_ROWS else f"{MAX_TABLE_CELLS:,} cells"
            raise self.error(f"it has more than the limit of {limit}; split the market")

    def warn(self, note: str) -> None:
        """A note that Python's users get too, as a warning."""
        self.notes.append(note)
        if len(self.notes) <= 10 * _MOST_NOTES:
            warnings.warn(f"{self.name}: {note}", ReadingWarning, stacklevel=1)

    @cached_property
    def data(self) -> bytes:
        """The whole file, refused unread if it is too large."""
        try:
            if hasattr(self.origin, "read"):
                data = self.origin.read(MAX_BYTES + 1)
            elif Path(self.origin).stat().st_size > MAX_BYTES:
                data = None
            else:
                with Path(self.origin).open("rb") as file:
                    data = file.read(MAX_BYTES + 1)
        except OSError as error:
            raise self.error(f"cannot read it ({error.strerror}); check the path") from error
        except TypeError as error:
            raise InputError(f"give a path, an open file or a DataFrame, not a {type(self.origin).__name__}") from error
        if data is None or len(data) > MAX_BYTES:
            raise self.error(f"it is larger than the limit of {MAX_BYTES >> 20} MiB; split the market")
        return data.encode("utf-8-sig") if isinstance(data, str) else bytes(data)

    @cached_property
    def text(self) -> str:
        """The file decoded, without byte-order marks, also where files were joined."""
        if self.data.startswith(b"\xd0\xcf\x11\xe0"):
            raise self.error("this is an old or password-protected Excel file; save it as .xlsx or CSV")
        name = self.options.encoding or "utf-8"
        try:
            "a".encode(name)  # Python also has codecs that are not for text, such as hex.
            text, _ = webencodings.decode(self.data, webencodings.Encoding(name, codecs.lookup(name)), "strict")
        except LookupError as error:
            raise self.error(f"there is no text encoding {name!r}; try cp1252 or utf-8") from error
        except UnicodeError as error:
            raise self.error(f"this is not {name} text; {_NAME_THE_ENCODING}") from error
        if "\0" in text:
            raise self.error(f"this is not {name} text; {_NAME_THE_ENCODING}")
        if not text.strip("\ufeff \t\r\n"):
            raise self.error("the file is empty; add a header and at least one row")
        return str(text).replace("\ufeff", "").rstrip("\x1a")


class Coded(NamedTuple):
    """A column with many repeats: its k-th cell is `distinct[codes[k]]`."""

    distinct: list[Any]
    codes: Ints

    @classmethod
    def of(cls, cells: Sequence[Hashable]) -> "Coded":
        """The distinct cells come in the order of their first appearance."""
        first_rows: dict[Hashable, int] = {}
        rows = np.fromiter(map(first_rows.setdefault, cells, range(len(cells))), dtype=np.intp, count=len(cells))
        is_first = rows == np.arange(len(cells))
        return cls(list(first_rows), (np.cumsum(is_first) - 1)[rows])

    @classmethod
    def joined(cls, columns: "Sequence[Coded]") -> "Coded":
        """One column after another. A cell that two of them hold is then in `distinct` twice."""
        starts = np.cumsum([0, *(len(column.distinct) for column in columns)])
        codes = [start + column.codes for start, column in zip(starts, columns, strict=False)]
        return cls([cell for column in columns for cell in column.distinct], np.concatenate(codes))

    def cell(self, row: int) -> Any:
        """One cell."""
        return self.distinct[self.codes[row]]

    def where(self, test: Callable[[Any], object]) -> Bools:
        """The rows whose cell passes `test`, which sees each distinct cell once."""
        return np.fromiter(map(bool, map(test, self.distinct)), dtype=bool, count=len(self.distinct))[self.codes]

    def take(self, rows: Ints | Bools) -> "Coded":
        """Some rows, and only the distinct cells that those use."""
        codes = self.codes[rows]
        used = np.bincount(codes, minlength=len(self.distinct)) > 0
        return Coded(list(compress(self.distinct, used.tolist())), (np.cumsum(used) - 1)[codes])

    def skip_advice(self, row: int) -> str:
        """How to skip a row by the name in this column, unless that would drop other rows too."""
        is_alone = np.count_nonzero(self.codes == self.codes[row]) == 1
        return f", or pass {flag('skip-row', self.cell(row))} if the row is no buyer's" if is_alone else ""


class Stated(NamedTuple):
    """A supply or a reserve for some goods, or the wins of a buyer. A supply's figure is NaN if its bundle counts."""

    role: str
    line: int
    subject: Spelling
    figure: Any


@dataclass(frozen=True)
class Entries:
    """Entry k is on `lines[k]`, and gives `values[k]`, or NaN for none, to the k-th of `buyers` and of `bundles`."""

    source: InputFile
    layout: str
    buyers: Coded
    """It may hold buyers that no entry uses."""
    bundles: Coded
    values: Floats
    lines: Ints
    terms: Sequence[Stated] = ()
    are_ranks: bool = False
    """Whether the file itself says that lower is better, as a list of choices does."""
    goods: Sequence[str] = ()
    """The goods that are declared apart from any bid, and so are known to be whole and distinct."""
    bounds: Floats | None = None
    """Columns: the low and the high that each entry states."""
    held_out: Bools | None = None

    def error(self, entry: int, problem: str) -> InputError:
        """An error about one entry."""
        return self.source.error(problem, self.lines[entry])


def entry_error(files: Sequence[Entries], is_faulty: Bools, problem: str) -> InputError:
    """An error about the first faulty one among the entries of all the files in turn."""
    for entries in files:
        if is_faulty[: len(entries.lines)].any():
            return entries.error(first_true(is_faulty), problem)
        is_faulty = is_faulty[len(entries.lines) :]
    return files[0].source.error(problem)
