"""Find the names that are one name written in two ways: a date and its text, or text that looks or reads the same."""

import datetime
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from celearn.formats.entries import Entries
from celearn.formats.text.names import Verbatim, alike, appearance
from noisy_markets.errors import InputError

_ErrorAbout = Callable[..., InputError]
"""A function that makes an error from a name, the problem with it, and any keywords that answer it."""

_TIME_FORMATS = ("%H:%M", "%H:%M:%S", "%I:%M %p")
_SLASHED_FORMATS = ("%m/%d/%Y", "%d/%m/%Y", "%m/%d/%y", "%d/%m/%y")
"""In these, either the month or the day may come first."""
_DATE_FORMATS = (
    *("%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y"),
    *("%d %b %Y", "%b %d, %Y", "%d-%b-%y", "%d-%b", "%d %b", "%b %d"),
    *_SLASHED_FORMATS,
)
_DATETIME_FORMATS = tuple(f"{date}{gap}{time}" for date in _DATE_FORMATS for gap in " T" for time in _TIME_FORMATS)
_PADDING = re.compile(r"(?<![\d:])0(?=\d)| (?=[ap]m)")
"""The 0 of 09:00, and the space of 9:00 am."""


class _DateReading(NamedTuple):
    """The date or time cell that a text may stand for."""

    name: str
    is_ambiguous: bool
    """Whether the text is another date if its day and month change places."""


def respellings(
    names: Sequence[str],
    kind: str,
    files: Sequence[Entries],
    known_distinct: Callable[[list[str]], bool],
    error: _ErrorAbout,
) -> dict[str, str]:
    """Map each name that is only another spelling of some name to that name, and raise an error if that is unclear.

    Args:
        names: The distinct names of all buyers, or of all goods.
        kind: "buyer" or "good", for messages.
        files: The files in which the names occur.
        known_distinct: Whether the files show that some names, which differ only in case, are different things.
        error: The function that makes an error about a name.
    """
    renamed = _texts_of_dates(names, files, error)
    renamed |= _same_appearance(names)
    remaining = [name for name in names if name not in renamed]
    renamed |= _same_but_for_case(remaining, kind, files[0], known_distinct, error)
    # The name that one step chose may itself have been renamed by a later step.
    return {name: renamed.get(target, target) for name, target in renamed.items()}


def _same_appearance(names: Sequence[str]) -> dict[str, str]:
    """Map the names that look the same to the plainest of them. Names that are all in quotes are left alone."""
    renamed = {}
    for group in alike(names, appearance):
        if _are_verbatim(group):
            continue
        plain = [name for name in group if name == appearance(name)]
        target = plain[0] if plain else group[0]
        renamed.update({name: target for name in group if name != target})
    return renamed


def _same_but_for_case(
    names: list[str], kind: str, entries: Entries, known_distinct: Callable[[list[str]], bool], error: _ErrorAbout
) -> dict[str, str]:
    """Under --case ignore, map the names that differ only in case to the first. Without --case, question them."""
    options = entries.source.options
    if options.case == "keep" or (options.case is None and not entries.is_table):  # A program makes no typos of case.
        return {}
    renamed = {}
    for group in alike(names, str.casefold):
        first, second = group[:2]
        if options.case == "ignore":
            renamed.update(dict.fromkeys(group[1:], first))
            entries.source.notes.append(f"read {second!r} as {first!r}")
        elif not (_are_verbatim(group) or options.as_written or known_distinct(group)):
            hint = f"pass --case ignore if they are one {kind}, or --case keep if they are two"
            raise error(second, f"{first!r} and {second!r} differ only in case; {hint}", case="ignore")
    return renamed


def _are_verbatim(names: list[str]) -> bool:
    return all(isinstance(name, Verbatim) for name in names)


def _texts_of_dates(names: Sequence[str], files: Sequence[Entries], error: _ErrorAbout) -> dict[str, str]:
    """Map a text such as 9:00 to the name of the cell that a spreadsheet turned into that date or time.

    A spreadsheet converts the cell `9:00`, but not the same good in the cell `9:00+B`.
    """
    dates = {name: date for entries in files for name, date in entries.source.dates.items()}
    readings = {}
    for name in sorted(dates.keys() & set(names)):
        date = dates[name]
        for form in _formats_of(date):
            is_ambiguous = form.startswith(_SLASHED_FORMATS) and date.day <= 12 and date.day != date.month
            readings[_unpadded(date.strftime(form))] = _DateReading(name, is_ambiguous)
    if not readings:
        return {}

    renamed = {}
    for text in names:
        reading = readings.get(_unpadded(text))
        if reading is None or text in dates:
            continue
        if reading.is_ambiguous:
            raise error(text, f"{text!r} may or may not be the date {reading.name}; write it year first, with dashes")
        renamed[text] = reading.name
    return renamed


def _formats_of(date: datetime.date | datetime.time) -> tuple[str, ...]:
    if isinstance(date, datetime.datetime):  # First, since a datetime is a date too.
        return _DATETIME_FORMATS
    if isinstance(date, datetime.date):
        return _DATE_FORMATS
    return _TIME_FORMATS


def _unpadded(text: str) -> str:
    return _PADDING.sub("", text.casefold())
