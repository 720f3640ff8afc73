"""Names that may be one name written in two ways."""

import datetime
import re
from collections.abc import Callable, Sequence

from celearn.formats.input_file import Entries
from celearn.formats.text.names import Verbatim, alike, appearance
from noisy_markets.errors import InputError

_ErrorAbout = Callable[[str, str], InputError]
_TIME_FORMS = (
    "{H:02}:{M:02}",
    "{H}:{M:02}",
    "{h}:{M:02} {p}",
    "{h}:{M:02}{p}",
    "{h:02}:{M:02} {p}",
    "{H:02}:{M:02}:00",
    "{H}:{M:02}:00",
)
_DATE_FORMS = (
    "{Y}-{m:02}-{d:02}",
    "{Y}/{m:02}/{d:02}",
    "{d}.{m}.{Y}",
    "{d:02}.{m:02}.{Y}",
    "{d} {b} {Y}",
    "{b} {d}, {Y}",
    "{d}-{b}-{y:02}",
    "{d}-{b}",
    "{d} {b}",
    "{b} {d}",
)
_SLASHED = re.compile(r"(\d\d?)/(\d\d?)/(\d{4}|\d\d)")


def respellings(
    names: Sequence[str],
    kind: str,
    files: Sequence[Entries],
    known_apart: Callable[[list[str]], bool],
    error: _ErrorAbout,
) -> dict[str, str]:
    """The names that stand for others. `error` makes the error for a problem with a name.

    Names in quotes are left alone, and so are names that differ only in case if they are `known_apart`.
    """
    source = files[0].source
    renamed = _same_moments(names, files, error)
    names = [name for name in names if name not in renamed]
    for group in alike(names, appearance):
        if not all(isinstance(name, Verbatim) for name in group):
            raise error(group[1], f"the names {group[0]!a} and {group[1]!a} look alike but differ; spell each one way")
    case = source.options.case or (None if files[0].typed else "keep")
    for group in [] if case == "keep" else alike(names, str.casefold):
        first, second = group[:2]
        if case == "ignore":
            renamed |= dict.fromkeys(group[1:], first)
            source.notes.append(f"read {second!r} as {first!r}")
        elif all(isinstance(name, Verbatim) for name in group) or source.options.as_written or known_apart(group):
            source.notes.append(f"kept {first!r} and {second!r} apart (--case ignore merges them)")
        else:
            cures = f"pass --case ignore if they are one {kind}, or --case keep if they are two"
            raise error(second, f"{first!r} and {second!r} differ only in case; {cures}")
    typed = {name for name in names if not isinstance(name, Verbatim)}
    for name in sorted(name for name in typed if name.endswith((".", ",", ";", ":")) and name[:-1] in typed):
        source.warn(f"kept {name!r} and {name[:-1]!r} apart, though they differ only in the last mark")
    return renamed


def _same_moments(names: Sequence[str], files: Sequence[Entries], error: _ErrorAbout) -> dict[str, str]:
    """A cell that a spreadsheet turned into a date or a time names the same thing as its text does elsewhere."""
    moments = {
        name: entries.source.moments[name] for entries in files for name in names if name in entries.source.moments
    }
    if not moments:
        return {}
    spelled = {text.casefold(): name for name, moment in moments.items() for text in _texts(moment)}
    renamed = {}
    for name in names:
        readings = _readings(name)
        matches = {spelled[text] for text in readings if text in spelled} - {name}
        if matches and len(readings) > 1:
            raise error(name, f"{name!r} may or may not be the date {min(matches)}; write it year first, with dashes")
        if matches and name not in moments:
            renamed[name] = min(matches)
    return renamed


def _readings(name: str) -> set[str]:
    """A name in lower case or, if it is a date with slashes, that date in each order that is possible."""
    match = _SLASHED.fullmatch(name)
    if not match:
        return {name.casefold()}
    first, second, year = int(match[1]), int(match[2]), f"20{match[3]}"[-4:]
    return {f"{year}-{month:02}-{day:02}" for month, day in ((first, second), (second, first)) if month <= 12}


def _texts(moment: object) -> list[str]:
    """The usual ways to type a date, a time or both."""
    if isinstance(moment, datetime.datetime):
        return [f"{day}{gap}{hour}" for day in _texts(moment.date()) for gap in " T" for hour in _texts(moment.time())]
    if isinstance(moment, datetime.date):
        parts = {"Y": moment.year, "y": moment.year % 100, "m": moment.month, "d": moment.day, "b": f"{moment:%b}"}
        return [form.format(**parts) for form in _DATE_FORMS]
    assert isinstance(moment, datetime.time)
    half = "am" if moment.hour < 12 else "pm"
    parts = {"H": moment.hour, "h": (moment.hour - 1) % 12 + 1, "M": moment.minute, "p": half}
    return [] if moment.second else [form.format(**parts) for form in _TIME_FORMS]
