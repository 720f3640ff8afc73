"""A user's file as bytes and as text, and messages that point into it."""

import codecs
import re
import warnings
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from celearn.support.errors import InputError, require
from celearn.support.files import PathLike

MAX_BYTES = 2**29
MAX_ROWS = 10_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WINDOWS_PAGES = [
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1255",
    "cp1256",
    "cp1257",
    "cp932",
    "gbk",
    "cp949",
]
# What other code pages look like in Windows-1252: runs of accents, symbols inside words, stray capitals,
# and letters that are rare in Western text.
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7f\xa0]{4}|[^\x00-\x7f\xa0«»„“”‘’–—…€£]{3}|[ƒˆ˜†‡‰¤¦¨¬¯¸¶ÐÞðþŸšŠžŽ]|[a-z][À-Þ]"
    r"|[¡-¦©«¬±¹³»-¿÷‚„…‹][^\W\d_](?<=[^\W\d_]..)|[£¥³¹¼½¾][^\W\d_]{2}|[a-z]{2}[³¹¿]|Ã[\x80-\xbf]"
)


@dataclass(frozen=True)
class InputFile:
    """`encoding` and `decimal` settle what the file itself leaves open."""

    path: PathLike
    encoding: str | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        require(self.decimal in (None, ".", ","), f"the decimal mark must be '.' or ',', not {self.decimal!r}")

    def error(self, problem: str, line: int | None = None) -> InputError:
        """An error about this file, or one of its lines."""
        return InputError(f"{self.path}{'' if line is None else f', line {line}'}: {problem}")

    def too_many_rows(self) -> InputError:
        """The error for a file past MAX_ROWS."""
        return self.error(f"it has more than the limit of {MAX_ROWS:,} rows; split the market")

    @cached_property
    def data(self) -> bytes:
        """The whole file, refused unread if it is too large."""
        data = bytearray()
        try:
            size = Path(self.path).stat().st_size
            with Path(self.path).open("rb") as file:
                while max(size, len(data)) <= MAX_BYTES and (block := file.read(2**24)):
                    data += block
        except OSError as error:
            raise self.error(f"cannot read it ({error.strerror}); check the path") from error
        if max(size, len(data)) > MAX_BYTES:
            raise self.error(f"it is larger than the limit of {MAX_BYTES >> 20} MiB; split the market")
        return bytes(data)

    @cached_property
    def text(self) -> str:
        """The file decoded, without byte-order marks, also where files were joined."""
        if self.data.startswith(b"\xd0\xcf\x11\xe0"):
            raise self.error("this is an old or password-protected Excel file; save it as .xlsx or CSV")
        encoding = self._marked_encoding() or self.encoding
        try:
            text = self.data.decode(encoding or "utf-8")
        except LookupError as error:
            raise self.error(f"there is no text encoding {encoding!r}; try cp1252 or utf-8") from error
        except UnicodeDecodeError as error:
            line = self.data.count(b"\n", 0, error.start) + 1
            if encoding:
                raise self.error(f"this is not valid {encoding}; save the file as UTF-8", line) from error
            text = self._western_text(line)
        if "\0" in text:
            raise self.error("this is not a text file; give CSV, xlsx, CATS or JSON")
        if not text.strip("\ufeff \t\r\n"):
            raise self.error("the file is empty; add a header and at least one row")
        return text.replace("\ufeff", "").rstrip("\x1a")

    def _marked_encoding(self) -> str | None:
        for mark, encoding in _MARKS:
            if self.data.startswith(mark):
                return encoding
        even, odd = self.data[:400:2].count(0), self.data[1:400:2].count(0)
        if max(even, odd) > 4 * min(even, odd) + 4:
            return "utf-16-be" if even > odd else "utf-16-le"
        return None

    def _western_text(self, line: int) -> str:
        """Windows-1252, where the result reads as Western European text. Code pages do not name themselves."""
        if b"\0" in self.data:
            return "\0"
        if not self.data.decode("utf-8", "ignore").isascii():
            lines = [row for row in self.data.splitlines() if not row.isascii()]
            if any(row.decode("utf-8", "ignore").encode() == row for row in lines):
                raise self.error("the file mixes UTF-8 with another encoding; save all of it as UTF-8", line)
        text = self.data.decode("cp1252", "replace")
        if "\ufffd" in text or _NOT_WESTERN.search(text):
            from charset_normalizer import from_bytes

            guess = from_bytes(self.data[: 2**20], cp_isolation=_WINDOWS_PAGES).best()
            hint = guess.encoding if guess else "cp1252"
            raise self.error(f"its code page is unclear; save it as UTF-8, or pass, say, --encoding {hint}", line)
        warnings.warn(f"{self.path} is not UTF-8; read as Windows-1252 (--encoding sets another)", stacklevel=1)
        return text
