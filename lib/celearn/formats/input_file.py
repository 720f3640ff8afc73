"""A user's file as bytes and as text, the options for reading it, and messages that point into it."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from pathlib import Path
from typing import Any

from celearn.formats.encodings import decode
from celearn.support.errors import InputError, require

MAX_BYTES = 2**29
MAX_ROWS = 10_000_000


class ReadingWarning(UserWarning):
    """The file was read, but in a way that its author should confirm."""


@dataclass(frozen=True, kw_only=True)
class Options:
    """What settles a file that leaves two readings open. docs/formats.md describes each."""

    encoding: str | None = None
    decimal: str | None = None
    separator: str | None = None
    buyer_column: str | None = None
    bundle_column: str | None = None
    value_column: str | None = None
    layout: str | None = None
    case: str | None = None
    sheet_name: str | None = None
    supply: Mapping[Any, int] | None = None

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> "Options":
        """The options among some named `arguments`."""
        return cls(**{option.name: arguments[option.name] for option in fields(cls) if option.name in arguments})

    def __post_init__(self) -> None:
        require(self.decimal in (None, ".", ","), f"the decimal mark must be '.' or ',', not {self.decimal!r}")
        require(
            self.layout in (None, "bids", "matrix", "ticks"), f"no layout {self.layout!r}; choose bids, matrix or ticks"
        )
        require(self.case in (None, "keep", "ignore"), f"case must be keep or ignore, not {self.case!r}")


@dataclass(frozen=True)
class InputFile:
    """A path, an open file or a DataFrame. `notes` gathers what the user is told about how it was read."""

    origin: Any
    options: Options = field(default_factory=Options)
    notes: list[str] = field(default_factory=list)
    labels: dict[str, Any] = field(default_factory=dict)
    """A DataFrame's names that are not text, by their spelling."""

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
        return f"line {line}" if not self.is_frame else f"row {line - 2}" if line > 1 else "header"

    def error(self, problem: str, line: int | None = None) -> InputError:
        """An error about this file, or one of its lines."""
        return InputError(f"{self.name}{'' if line is None else f', {self.place(line)}'}: {problem}")

    def too_many_rows(self) -> InputError:
        """The error for a file past MAX_ROWS."""
        return self.error(f"it has more than the limit of {MAX_ROWS:,} rows; split the market")

    def doubt(self, note: str) -> None:
        """A note that Python's users get too, as a warning."""
        self.notes.append(note)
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
        text, guessed = decode(self.data, self.options.encoding, self.error)
        if "\0" in text:
            raise self.error("this is not a text file; give CSV, xlsx, CATS or JSON")
        if not text.strip("\ufeff \t\r\n"):
            raise self.error("the file is empty; add a header and at least one row")
        if guessed:
            self.doubt("it is not UTF-8, so it was read as Windows-1252 (--encoding sets another)")
        return text.replace("\ufeff", "").rstrip("\x1a")
