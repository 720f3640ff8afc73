"""A user's file: its bytes and its text, the limits on its size, and the messages that point into it."""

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
"""The most characters in a line of text."""
MAX_ROWS = 10_000_000
MAX_TABLE_CELLS = 50_000_000
MAX_COLUMNS = MAX_GOODS + 100
"""There is room for names, times and the like. Columns for bundles are not counted."""

_OLE_SIGNATURE = b"\xd0\xcf\x11\xe0"
"""The first bytes of an xls file, and of an xlsx file that has a password."""
_BYTE_ORDER_MARK = "\ufeff"
_DOS_END_OF_FILE = "\x1a"
_ENCODING_HINT = "save as CSV UTF-8, or name its encoding, such as --encoding cp1252 for Western Windows"


class InputFile:
    """A path, an open file or a DataFrame, with what the readers note down about it.

    One file may be read several times, under other options each time. Its content and its `faults` last through all
    those attempts, and `start` resets the rest.
    """

    def __init__(self, origin: Any, *, holds_samples: bool = False) -> None:
        self.origin = origin
        self.holds_samples = holds_samples
        """Whether the numbers are noisy samples, of which a pair may have many, and not bids."""
        self.faults: list[InputError] = []
        """The problems that likely need a change to the file, but that do not stop the search for others."""
        self.start(Options())

    def start(self, options: Options) -> None:
        """Begin an attempt to read the file under these options."""
        self.options = options
        self.notes: list[str] = []
        """What the user is told about how the file was read."""
        self.labels: dict[str, Any] = {}
        """A DataFrame's names that are not text, such as integers, by their spelling."""
        self.dates: dict[str, Any] = {}
        """The cells that hold a date or a time, by their spelling."""
        self.places: list[str] = []
        """Where a format has no useful lines, as in JSON, what a message says in place of each line number."""
        self.found: set[tuple[str, str]] = set()
        """The keys of `options.given` that name a row or a column of this file."""
        self.constants: dict[str, str] = {}
        """What each unused column says in all of its rows, by its label."""
        self.matrix_columns: list[str] = []
        """The labels of the columns that a matrix has for its goods."""

    @property
    def is_frame(self) -> bool:
        """Whether the input is a DataFrame or a Series."""
        return hasattr(self.origin, "reset_index")

    @property
    def name(self) -> str:
        """What messages call the file."""
        if isinstance(self.origin, str | os.PathLike):
            return str(self.origin)
        if self.is_frame:
            return "the DataFrame"
        name = str(getattr(self.origin, "name", "the file"))
        return name.replace("<stdin>", "standard input")

    def place(self, line: int) -> str:
        """What messages call a line of a file, or a row of a DataFrame."""
        if self.is_frame:  # Its header counts as line 1, so line 2 is the row that `iloc` calls 0.
            return f"row {line - 2}" if line > 1 else "header"
        if self.places:
            return self.places[line]
        return f"line {line}"

    def error(self, problem: str, line: int | None = None, **answers: Any) -> InputError:
        """An error about this file or one of its lines. It is a `Question` if some keywords likely answer it."""
        where = self.name if line is None else f"{self.name}, {self.place(line)}"
        if not answers:
            return InputError(f"{where}: {problem}")
        question = Question(f"{where}: {problem}")
        question.answers = answers
        return question

    def fault(self, problem: str, line: int | None = None) -> None:
        """Note a problem for which the file will be refused in the end, and let the reading go on."""
        self.faults.append(self.error(problem, line))

    def role(self, kind: str, label: str) -> str | None:
        """The role, or "skip", that the user gave the "row" or "column" with this label. It then counts as `found`."""
        if not self.options.given:
            return None
        for key in ((kind, label_key(label)), ("row or column", label_key(label))):
            if key in self.options.given:
                self.found.add(key)
                return self.options.given[key].role
        return None

    def check_size(self, *, bids: int, goods: int, singles: bool = False) -> None:
        """Refuse a market with at least this many bids and goods, if that is past a limit.

        The limits are wider if every bundle is a singleton, which `singles` says.
        """
        try:
            check_size(pairs=bids, goods=goods, singles=singles)
        except InputError as error:
            raise self.error(str(error)) from error

    def check_extent(self, *, rows: int = 0, cells: int = 0) -> None:
        """Refuse a file with at least this many rows or cells, if that is past a limit."""
        if rows > MAX_ROWS:
            raise self.error(f"it has more than the limit of {MAX_ROWS:,} rows; split the market")
        if cells > MAX_TABLE_CELLS:
            raise self.error(f"it has more than the limit of {MAX_TABLE_CELLS:,} cells; split the market")

    def check_width(self, labels: list[Any]) -> None:
        """Refuse a header with too many columns. Blank labels and bundles such as A+B do not count."""
        if len(labels) <= MAX_COLUMNS:
            return
        counted = [label for label in labels if label != "" and "+" not in str(label)]
        if len(counted) > MAX_COLUMNS:
            raise self.error(f"it has more columns than the limit of {MAX_GOODS:,} goods; list the bids, one to a row")

    def check_lines(self) -> None:
        """Refuse a line that is too long, before anything splits it.

        Each step jumps to the last line break within the limit, so a large file takes only a few steps.
        """
        start = 0
        while len(self.text) - start > MAX_LINE:
            end = start + MAX_LINE + 1
            last_break = max(self.text.rfind("\r", start, end), self.text.rfind("\n", start, end))
            if last_break == -1:
                problem = f"a line is longer than the limit of {MAX_LINE:,} characters"
                raise self.error(f"{problem}, which is room for {MAX_GOODS:,} goods; split the market")
            start = last_break + 1

    @cached_property
    def data(self) -> bytes:
        """The bytes of the whole file."""
        try:
            content = self._content()
        except OSError as error:
            raise self.error(f"cannot read it ({error.strerror}); check the path") from error
        except TypeError as error:
            raise InputError(f"give a path, an open file or a DataFrame, not a {type(self.origin).__name__}") from error
        self._check_bytes(len(content))
        if isinstance(content, str):  # It is decoded already. The byte-order mark outranks any --encoding.
            return content.encode("utf-8-sig")
        return bytes(content)

    def _content(self) -> Any:
        """Read no more than it takes to tell that the file is too large. A file that is open as text gives a str."""
        if hasattr(self.origin, "read"):
            return self.origin.read(MAX_BYTES + 1)
        path = Path(self.origin)
        self._check_bytes(path.stat().st_size)
        with path.open("rb") as file:
            return file.read(MAX_BYTES + 1)

    def _check_bytes(self, size: int) -> None:
        if size > MAX_BYTES:
            raise self.error(f"it is larger than the limit of {MAX_BYTES // 2**20} MiB; split the market")

    @cached_property
    def text(self) -> str:
        """The decoded file. All byte-order marks are removed, since files that were joined have several."""
        if self.data.startswith(_OLE_SIGNATURE):
            raise self.error("this is an old or password-protected Excel file; save it as .xlsx or CSV")
        text = self._decoded(self.options.encoding or "utf-8")
        if not text.strip(f"{_BYTE_ORDER_MARK} \t\r\n"):
            raise self.error("the file is empty; add a header and at least one row")
        return text.replace(_BYTE_ORDER_MARK, "").rstrip(_DOS_END_OF_FILE)

    def _decoded(self, encoding: str) -> str:
        """Decode the file as its byte-order mark says, or else in this encoding."""
        not_text = f"this is not {encoding} text; {_ENCODING_HINT}"
        try:
            "a".encode(encoding)  # This raises a LookupError for Python's codecs that are not for text, such as hex.
            fallback = webencodings.Encoding(encoding, codecs.lookup(encoding))
            text, _ = webencodings.decode(self.data, fallback, "strict")
        except LookupError as error:
            raise self.error(f"there is no text encoding {encoding!r}; try cp1252 or utf-8") from error
        except UnicodeError as error:
            raise self.error(not_text) from error
        if "\0" in text:  # A binary file, or UTF-16 without its mark.
            raise self.error(not_text)
        return str(text)
