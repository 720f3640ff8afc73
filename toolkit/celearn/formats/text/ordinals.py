"""Ranks that are written in words, such as "2nd", "Second choice" or "3 (least)"."""

import re

_ORDINAL_WORDS = ("first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth", "tenth")
ORDINAL = rf"\d+(?:st|nd|rd|th)|{'|'.join(_ORDINAL_WORDS)}"
"""A regular expression for an ordinal in lower case."""
CHOICE = "(?:choice|preference|pref|pick|wish|priority|rank|wahl|wunsch|choix)"
"""A regular expression for the words that mean a choice, in English, German and French."""

_RANK = re.compile(
    rf"(?:(?P<ordinal>{ORDINAL})(?: {CHOICE})?"  # 2nd, or second choice
    rf"|(?P<before_word>\d+)\.? ?{CHOICE}"  # 2. Wahl
    rf"|{CHOICE} #?(?P<after_word>\d+)"  # choice #2
    r"|(?P<plain>\d+))"  # 2
    r"(?: ?[-–(=:] ?(?P<remark>\D+))?"  # Any of those may be followed by a remark, such as (least).
)
_ABOUT_PREFERENCE = re.compile("most|least|best|worst|top|first|last|high|low|favou?rite|prefer|choice")
_MAX_DIGITS = 9


def place_of(ordinal: str) -> int:
    """The 2 in "second", "2nd" or "2". A word without digits, such as "top", is 1."""
    if ordinal in _ORDINAL_WORDS:
        return _ORDINAL_WORDS.index(ordinal) + 1
    digits = re.sub(r"\D", "", ordinal)
    return int(digits[:_MAX_DIGITS]) if digits else 1


def as_ordinal(number: int) -> str:
    """A rank as it is written, such as "2nd"."""
    if number % 100 in (11, 12, 13):
        return f"{number}th"
    ending = {1: "st", 2: "nd", 3: "rd"}.get(number % 10, "th")
    return f"{number}{ending}"


def rank_in(cell: str, *, ordinal: bool = False) -> int | None:
    """The rank in a cell such as "2nd choice", or None if the cell holds no rank in words.

    A plain number with a remark, such as "3 (least)", counts too, unless only an `ordinal` will do.
    """
    match = _RANK.fullmatch(cell.strip().casefold())
    if not match:
        return None
    remark = match["remark"]
    if remark and not _ABOUT_PREFERENCE.search(remark):
        return None
    if match["plain"]:
        return place_of(match["plain"]) if remark and not ordinal else None
    return place_of(match["ordinal"] or match["before_word"] or match["after_word"])
