"""A user's file: its text, its limits, and the messages that point into it."""

import codecs
import os
from functools import cached_property
from pathlib import Path
from typing import Any

import webencodings

from celearn.formats.options import Options
from celearn.formats.questions import Question
from celearn.formats.text.names import label_key
from noisy_markets.errors import InputError
from noisy_markets.markets import MAX_GOODS, check_size

MAX_BYTES = 2**29
MAX_LINE = 2**22
MAX_ROWS = 10_000_000
MAX_TABLE_CELLS = 50_000_000
MAX_COLUMNS = MAX_GOODS + 100
"""There is room for names, times and the like. Columns for bundles are not counted."""
_NAME_THE_ENCODING = "save as CSV UTF-8, or name its encoding, such as --encoding cp1252 for Western Windows"


class InputFile:
    """A path, an open file or a DataFrame."""

    def __init__(self, origin: Any, *, holds_answers: bool = False) -> None:
        self.origin = origin
        self.holds_answers = holds_answers
        self.faults: list[InputError] = []
        """What only a change to the file can mend, but does not stop the search for other questions."""
        self.start(Options())

    def start(self, options: Options) -> None:
        """Begin a reading under these options."""
        self.options = options
        self.notes: list[str] = []
        """What the user is told about how it was read."""
        self.labels: dict[str, Any] = {}
        """A DataFrame's names that are not text, by their spelling."""
        self.moments: dict[str, Any] = {}
        """The cells that hold a date or a time, by their spelling."""
        self.places: list[str] = []
        """Where a format has no useful lines, what each line's number stands for."""
        self.found: set[tuple[str, str]] = set()
        """The keys of `options.given` that name a row or a column here."""
        self.constants: dict[str, str] = {}
        """What each unused column says in all of its rows, by its label."""
        self.matrix_columns: list[str] = []
        """The labels of the columns that a matrix has for its goods."""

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

    def error(self, problem: str, line: int | None = None, **answers: Any) -> InputError:
        """An error about this file or one of its lines. It is a `Question` if some keywords likely answer it."""
        where = self.name if line is None else f"{self.name}, {self.place(line)}"
        if not answers:
            return InputError(f"{where}: {problem}")
        question = Question(f"{where}: {problem}")
        question.answers = answers
        return question

    def fault(self, problem: str, line: int | None = None) -> None:
        """Have the file refused in the end, and read on."""
        self.faults.append(self.error(problem, line))

    def role(self, kind: str, label: str) -> str | None:
        """The role that the user gave the "row" or "column" with this label, which may be "skip"."""
        if not self.options.given:
            return None
        for key in ((kind, label_key(label)), ("row or column", label_key(label))):
            if key in self.options.given:
                self.found.add(key)
                return self.options.given[key][1]
        return None

    def check_size(self, *, bids: int, goods: int, singles: bool = False) -> None:
        """Refuse a market that is known to be at least this large, if that is past a limit."""
        try:
            check_size(pairs=bids, goods=goods, singles=singles)
        except InputError as error:
            raise self.error(str(error)) from error

    def check_extent(self, *, rows: int = 0, cells: int = 0) -> None:
        """Refuse a file that is known to have this many rows or cells, if that is past a limit."""
        if rows > MAX_ROWS or cells > MAX_TABLE_CELLS:
            limit = f"{MAX_ROWS:,} rows" if rows > MAX_ROWS else f"{MAX_TABLE_CELLS:,} cells"
            raise self.error(f"it has more than the limit of {limit}; split the market")

    def check_width(self, labels: list[Any]) -> None:
        """Refuse a header with too many columns."""
        if len(labels) > MAX_COLUMNS and sum("+" not in str(label) for label in labels if label != "") > MAX_COLUMNS:
            raise self.error(f"it has more columns than the limit of {MAX_GOODS:,} goods; list the bids, one to a row")

    def check_lines(self) -> None:
        """Refuse a line that is too long, before anything splits it."""
        start = 0
        while len(self.text) - start > MAX_LINE:
            start = 1 + max(self.text.rfind(end, start, start + MAX_LINE + 1) for end in "\r\n")
            if start == 0:
                problem = f"a line is longer than the limit of {MAX_LINE:,} characters"
                raise self.error(f"{problem}, which is room for {MAX_GOODS:,} goods; split the market")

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
