"""From bytes to text. Code pages do not name themselves, so only the Western one is ever assumed."""

import codecs
import re
from collections.abc import Callable
from contextlib import suppress

from noisy_markets.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What other code pages look like in Windows-1252: runs of accents, symbols inside words, stray capitals,
# and letters that are rare in Western text.
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7f\xa0]{4}|[^\x00-\x7f\xa0«»„“”‘’–—…€£]{3}|[ƒˆ˜†‡‰¤¦¨¬¯¸¶ÐÞðþŸšŠžŽ]|[a-z][À-Þ]"
    r"|[¡-¦©«¬±¹³»-¿÷‚„…‹][^\W\d_](?<=[^\W\d_]..)|[£¥³¹¼½¾][^\W\d_]{2}|[a-z]{2}[³¹¿]|Ã[\x80-\xbf]"
)
_LIKELY_WORDS = {
    "cp1251": "[А-ЯЁІЇЄҐЎ]?[а-яёіїєґў]+|[А-ЯЁІЇЄҐЎ]+",
    "cp1253": "[Ά-Ω]?[ά-ώ]+|[Ά-Ω]+",
    "cp1255": "[א-ת]+",
    "cp1256": "[ء-ي]+",
    **dict.fromkeys(["cp1250", "cp1254", "cp1257", "cp1252"], "(?=.*[A-Za-z])[A-Za-zÀ-ž]+"),
}
"""How a word looks when a one-byte code page is the right one."""
_COMMON_BYTES = {"cp949": rb"[\xb0-\xc8][\xa1-\xff]", "gbk": rb"[\xb0-\xd7][\xa1-\xff]"}
_COMMON_BYTES |= {"cp932": rb"[\x81-\x98][\x40-\xff]", "cp950": rb"[\xa4-\xc6][\x40-\xff]"}
"""The everyday characters in each two-byte code page."""


def decode(data: bytes, encoding: str | None, *, error_at: Callable[[str, int | None], InputError]) -> tuple[str, bool]:
    """The text, and whether its encoding was a guess."""
    encoding = _marked(data) or encoding
    try:
        return data.decode(encoding or "utf-8"), False
    except LookupError as error:
        raise error_at(f"there is no text encoding {encoding!r}; try cp1252 or utf-8", None) from error
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        if encoding:
            raise error_at(f"this is not valid {encoding}; save the file as UTF-8", line) from error
    if b"\0" in data:
        return "\0", False
    foreign = [row for row in data.splitlines() if not row.isascii()]
    # A short GBK word can be valid UTF-8 by chance, so a mixture is claimed only if no such code page fits.
    pages = _likely_pages(b"\n".join(foreign[:200]))
    if any(row.decode("utf-8", "ignore").encode() == row for row in foreign) and not _COMMON_BYTES.keys() & pages:
        raise error_at("the file mixes UTF-8 with another encoding; save all of it as UTF-8", line)
    text = data.decode("cp1252", "replace")
    if "\ufffd" in text or _NOT_WESTERN.search(text):
        readings: dict[str, str] = {}
        for page in pages:
            first_word = re.findall(r"[^\W\d_]*[^\x00-\x7f][^\W\d_]*", foreign[0].decode(page))[0]
            readings.setdefault(first_word, page)
        hints = [f"--encoding {page} if this line holds {word[:20]!r}" for word, page in readings.items()]
        cure = ", or ".join(hints[:4]) or "--encoding with the code page that it was saved in"
        raise error_at(f"its code page is unclear; save it as UTF-8, or pass {cure}", line)
    return text, True


def _marked(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > 4 * min(even, odd) + 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _likely_pages(sample: bytes) -> list[str]:
    """The code pages in which the sample reads best as words. They are only ever offered as hints."""
    scores = {}
    for page in (*_COMMON_BYTES, *_LIKELY_WORDS):
        with suppress(UnicodeDecodeError):
            fits = _fits(sample.decode(page), page)
            scores[page] = sum(fits) / max(len(fits), 1)
    return [page for page, score in scores.items() if score >= max(0.6, max(scores.values()) - 0.05)]


def _fits(text: str, page: str) -> list[bool]:
    """Whether each foreign word looks right or, in a two-byte code page, whether each letter is an everyday one."""
    if page in _LIKELY_WORDS:
        words = re.findall(r"(?:[A-Za-z]|[^\x00-\x7f\xa0€«»“”‘’–—№])+", text)
        return [re.fullmatch(_LIKELY_WORDS[page], word) is not None for word in words if not word.isascii()]
    if re.search(r"[a-z][^\x00-\x7f]|[A-Za-z][^\x00-\x7f][a-z]|(?<![^\x00-\x7f])[^\x00-\x7f][a-z]", text):
        return []  # They stand inside Latin words.
    letters = [letter for letter in text if letter.isalpha() and not letter.isascii()]
    # Chinese reads as Korean too, but as rare syllables.
    return [
        re.fullmatch(_COMMON_BYTES[page], letter.encode(page, "replace")) is not None
        and (page != "cp949" or _is_usual_hangul(letter))
        for letter in letters
    ]


def _is_usual_hangul(char: str) -> bool:
    """A syllable with no doubled first consonant, no rare vowel, and a plain last consonant or none."""
    first, rest = divmod(ord(char) - 0xAC00, 21 * 28)
    vowel, last = divmod(rest, 28)
    return first not in (1, 4, 8, 10, 13) and vowel not in (3, 10, 15) and last in (0, 1, 4, 8, 16, 17, 21)
