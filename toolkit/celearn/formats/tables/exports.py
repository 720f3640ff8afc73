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
    **dict.fromkeys(("ipaddress", "progress", "duration (in seconds)", "finished", "externalreference"), OWN),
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
    for start, (_, cells) in enumerate(sheet.head[:5]):
        codes = [cell.casefold() for cell in cells]
        rows = sheet.head[start : start + 3]
        has_ids = len(rows) == 3 and sum(cell.casefold().startswith('{"importid":') for cell in rows[2][1]) > 1
        marks = [k for k, code in enumerate(codes) if code in _QUALTRICS_MARKS]
        if not (has_ids or (len(marks) > 1 and "responseid" in codes)):
            continue
        second = rows[:2][-1][1] if len(rows) > 1 else []
        has_questions = any(label.casefold().replace(" ", "") in _QUALTRICS_MARKS for label in second)
        height = 3 if has_ids else 1 + has_questions
        labels = [label.removesuffix(" - Selected Choice") for label in (second if height > 1 else cells)]
        roles = {k: _QUALTRICS_ROLES[code] for k, code in enumerate(codes) if code in _QUALTRICS_ROLES}
        for k, (code, label) in enumerate(zip(codes, labels, strict=False)):
            is_field = code.startswith("q_") and label.casefold() == code and height > 1  # As Q_RecaptchaScore is.
            if is_field or _INDEX.fullmatch(code) or " - Display Order" in label:
                roles[k] = OWN
        return Header(sheet, rows[height - 1][0], labels, roles, QUALTRICS, height)
    return None


def exported(sheet: Sheet, line: int, labels: list[str]) -> Header:
    """The header on this line, with what its signature says."""
    keys = [label.casefold() for label in labels]
    if keys[:3] == ["id", "start time", "completion time"]:
        roles = _own(keys, [*_MICROSOFT_OWN, *(f"{kind} - {key}" for key in keys for kind in ("points", "feedback"))])
        return Header(sheet, line, labels, roles | {0: OWN}, "Microsoft Forms")
    if keys[0] == "timestamp":
        roles = _own(keys, [f"{key} [{kind}]" for key in keys for kind in ("score", "feedback")])
        after_address = 2 if keys[1] in ("email address", "username") else 1
        if keys[after_address : after_address + 1] in (["score"], ["total score"]):
            roles[after_address] = OWN
        return Header(sheet, line, labels, roles | {0: "time"})
    if keys[:2] == ["buyer", "bundle"] and sheet.source.holds_answers:  # A sheet of queries.
        return Header(sheet, line, labels, _own(keys, ["width"]))
    if keys[0].startswith("# "):  # NumPy writes a header as a comment.
        labels = [labels[0][2:], *labels[1:]]
    elif keys[0] == "#" and sheet.delimiter == " ":
        labels = labels[1:]
    indexes = next((k for k, key in enumerate(keys) if not _INDEX.fullmatch(key)), len(keys))
    roles = dict.fromkeys(range(indexes), "index")
    if _is_stacked(keys, indexes):
        last = len(labels) - 1
        return Header(sheet, line, labels, roles | {last - 2: "buyer", last - 1: "bundle", last: "value"}, STACKED)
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
