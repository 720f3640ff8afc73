"""Names that may be one name written in two ways."""

import datetime
import re
from collections.abc import Callable, Sequence

from celearn.formats.entries import Entries
from celearn.formats.text.names import Verbatim, alike, appearance
from noisy_markets.errors import InputError

_ErrorAbout = Callable[..., InputError]
"""It takes a name, the problem, and any keywords that answer it."""
_BY_PROGRAMS = ("CATS", "SATS JSON")
"""In these layouts, the case of a name is no slip."""
_TIMES = ("%H:%M", "%H:%M:%S", "%I:%M %p")
_SLASHED = ("%m/%d/%Y", "%d/%m/%Y", "%m/%d/%y", "%d/%m/%y")
_DATES = ("%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d %b %Y", "%b %d, %Y", "%d-%b-%y", "%d-%b", "%d %b", "%b %d", *_SLASHED)
_FORMS = {
    datetime.time: _TIMES,
    datetime.date: _DATES,
    datetime.datetime: tuple(f"{day}{gap}{hour}" for day in _DATES for gap in " T" for hour in _TIMES),
}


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
    for group in alike(names, appearance):
        if not all(isinstance(name, Verbatim) for name in group):
            plainest = min(group, key=lambda name: name != appearance(name))
            renamed |= {name: plainest for name in group if name != plainest}
    names = [name for name in names if name not in renamed]
    case = source.options.case or ("keep" if files[0].layout in _BY_PROGRAMS else None)
    for group in [] if case == "keep" else alike(names, str.casefold):
        first, second = group[:2]
        if case == "ignore":
            renamed |= dict.fromkeys(group[1:], first)
            source.notes.append(f"read {second!r} as {first!r}")
        elif not (all(isinstance(name, Verbatim) for name in group) or source.options.as_written or known_apart(group)):
            cures = f"pass --case ignore if they are one {kind}, or --case keep if they are two"
            raise error(second, f"{first!r} and {second!r} differ only in case; {cures}", case="ignore")
    return {name: renamed.get(target, target) for name, target in renamed.items()}


def _same_moments(names: Sequence[str], files: Sequence[Entries], error: _ErrorAbout) -> dict[str, str]:
    """A cell that a spreadsheet turned into a date or a time names the same thing as its text does elsewhere."""
    stored = {name: moment for entries in files for name, moment in entries.source.moments.items()}
    spelled = {}
    for name in sorted(stored.keys() & set(names)):
        for form in next(forms for kind, forms in reversed(_FORMS.items()) if isinstance(stored[name], kind)):
            is_unclear = form.startswith(_SLASHED) and stored[name].month != stored[name].day <= 12
            spelled[_unpadded(stored[name].strftime(form))] = name, is_unclear
    renamed = {}
    for text in [name for name in names if spelled and name not in stored and _unpadded(name) in spelled]:
        renamed[text], is_unclear = spelled[_unpadded(text)]
        if is_unclear:
            raise error(text, f"{text!r} may or may not be the date {renamed[text]}; write it year first, with dashes")
    return renamed


def _unpadded(text: str) -> str:
    return re.sub(r"(?<![\d:])0(?=\d)| (?=[ap]m)", "", text.casefold())
