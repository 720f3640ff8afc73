"""The programs whose exports are known by a fixed signature, and the columns and rows that each adds."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from celearn.formats.sheets.sheet import Sheet
from celearn.formats.tables.labels import role_of
from celearn.formats.text.numbers import is_number

OWN = "own"
"""The role of a column that the program added, and that is passed over."""
QUALTRICS = "Qualtrics"
STACKED = "a stacked pandas Series"

_QUALTRICS_MARKS = frozenset({"startdate", "enddate", "recordeddate", "responseid"})
_QUALTRICS_ROLES = {
    **dict.fromkeys(("startdate", "enddate", "recordeddate"), "time"),
    **dict.fromkeys(("ipaddress", "progress", "durationinseconds", "finished", "externalreference"), OWN),
    **dict.fromkeys(("locationlatitude", "locationlongitude", "distributionchannel", "userlanguage"), OWN),
    "responseid": "id",
    "status": "response type",
}
_MICROSOFT_OWN = ("last modified time", "total points", "quiz feedback")
_INDEX = re.compile(r"|unnamed: \d+(?:\.\d+)?|index|level_\d|\.\.\.1")
"""What pandas and R put above their row labels."""


@dataclass(frozen=True)
class Header:
    """The labels of a table, whose data start after `line`. Its `export` fixes the `roles` of some columns."""

    sheet: Sheet
    line: int
    labels: list[str]
    roles: Mapping[int, str] = field(default_factory=dict)
    export: str = ""
    height: int = 1


def qualtrics_header(sheet: Sheet) -> Header | None:
    """Qualtrics writes a row of codes, a row with the questions and, except in xlsx, a row of ImportIds."""
    for start in range(min(len(sheet.head) - 1, 5)):
        lines, rows = zip(*sheet.head[start : start + 3], strict=True)
        codes = list(map(_letters, rows[0]))
        has_ids = len(rows) == 3 and sum(_letters(cell).startswith("importid") for cell in rows[2]) > 1
        if not (has_ids or ("responseid" in codes and len(_QUALTRICS_MARKS.intersection(codes)) > 1)):
            continue
        has_questions = not _QUALTRICS_MARKS.isdisjoint(map(_letters, rows[1]))
        height = 3 if has_ids else 1 + has_questions
        labels = [label.removesuffix(" - Selected Choice") for label in rows[1 if height > 1 else 0]]
        roles = {}
        if has_ids and any("QID" in cell for cell in rows[2]):  # The others hold embedded data, and no answers.
            roles = {
                k: "detail"
                for k, cell in enumerate(rows[2][: len(labels)])
                if "QID" not in cell and not role_of(labels[k])
            }
        for k, (code, label) in enumerate(zip(rows[0], labels, strict=False)):
            is_field = code.startswith("Q_") and label == code and height > 1  # As Q_RecaptchaScore is.
            if codes[k] in _QUALTRICS_ROLES:
                roles[k] = _QUALTRICS_ROLES[codes[k]]
            elif is_field or _INDEX.fullmatch(code.casefold()) or " - Display Order" in label:
                roles[k] = OWN
            elif codes[k].startswith("recipient"):  # These may name the buyers.
                roles.pop(k, None)
        return Header(sheet, lines[height - 1], labels, roles, QUALTRICS, height)
    return None


def _letters(cell: str) -> str:
    return re.sub("[^a-z]", "", cell.casefold())


def exported(sheet: Sheet, line: int, labels: list[str]) -> Header:
    """The header on this line, with what its signature says."""
    if labels[0].startswith("# "):  # NumPy writes a header as a comment.
        labels = [labels[0][2:], *labels[1:]]
    elif labels[0] == "#" and sheet.delimiter == " ":
        labels = labels[1:]
    keys = [label.casefold() for label in labels]
    first = next((k for k, key in enumerate(keys) if not _INDEX.fullmatch(key)), len(keys))
    roles = dict.fromkeys(range(first), "index")
    opening = keys[first : first + 3]
    if _is_stacked(keys, first):
        last = len(labels) - 1
        return Header(sheet, line, labels, roles | {last - 2: "buyer", last - 1: "bundle", last: "value"}, STACKED)
    if opening == ["id", "start time", "completion time"]:  # Microsoft Forms.
        roles |= _own(keys, [*_MICROSOFT_OWN, *(f"{kind} - {key}" for key in keys for kind in ("points", "feedback"))])
    elif opening[:1] == ["timestamp"]:  # Google Forms. A quiz's score follows the time or the address.
        roles |= _own(keys, [f"{key} [{kind}]" for key in keys for kind in ("score", "feedback")])
        score = first + (2 if opening[1:2] in (["email address"], ["username"]) else 1)
        if keys[score : score + 1] in (["score"], ["total score"]):
            roles[score] = OWN
    elif opening[:2] == ["buyer", "bundle"] and sheet.source.holds_answers:  # Our own sheet of queries.
        roles |= _own(keys, ["width"])
    return Header(sheet, line, labels, roles)


def _own(keys: list[str], added: list[str]) -> dict[int, str]:
    own = set(added)
    return {k: OWN for k, key in enumerate(keys) if key in own}


def _is_stacked(keys: list[str], indexes: int) -> bool:
    """Two levels of an index stand before the values, which are headed 0 unless they were given a name."""
    after_numbering = keys[1:] if len(keys) == 4 and not keys[0] else keys
    if len(after_numbering) != 3:
        return False
    if after_numbering == ["var1", "var2", "value"]:  # R's melt.
        return True
    if keys[-1] == "0":
        return not is_number(keys[-2]) and role_of(keys[-2]) != "buyer"
    return indexes == len(keys) - 1 and role_of(keys[-1]) in ("value", "kind of value")
