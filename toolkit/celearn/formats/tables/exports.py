"""The programs whose exports are known by a fixed signature, and the columns and rows that each program adds."""

import re
from collections.abc import Iterable

from celearn.formats.sheets.sheet import Row, Sheet
from celearn.formats.tables.labels import role_of
from celearn.formats.tables.roles import Role
from celearn.formats.tables.table import Header
from celearn.formats.text.numbers import is_number

QUALTRICS = "Qualtrics"
STACKED = "a stacked pandas Series"

_INDEX_LABEL = re.compile(
    r"(?:"
    r"unnamed: \d+(?:\.\d+)?"  # From pandas' read_csv.
    r"|index|level_\d"  # From pandas' reset_index.
    r"|\.\.\.1"  # From R's readr.
    r")?"  # An index that was only written out has no label.
)

_QUALTRICS_SIGNATURE = frozenset({"startdate", "enddate", "recordeddate", "responseid"})
_QUALTRICS_ROLES = {
    "startdate": Role.TIME,
    "enddate": Role.TIME,
    "recordeddate": Role.TIME,
    "responseid": Role.ID,
    "status": Role.RESPONSE_TYPE,
    "ipaddress": Role.ADDED_BY_EXPORT,
    "progress": Role.ADDED_BY_EXPORT,
    "durationinseconds": Role.ADDED_BY_EXPORT,
    "finished": Role.ADDED_BY_EXPORT,
    "externalreference": Role.ADDED_BY_EXPORT,
    "locationlatitude": Role.ADDED_BY_EXPORT,
    "locationlongitude": Role.ADDED_BY_EXPORT,
    "distributionchannel": Role.ADDED_BY_EXPORT,
    "userlanguage": Role.ADDED_BY_EXPORT,
}
"""The columns of every Qualtrics export, by the letters of their codes."""
_QUALTRICS_STARTS_TRIED = 5


def qualtrics_header(sheet: Sheet) -> Header | None:
    """The header of a Qualtrics export, if one starts in the sheet's first rows."""
    for start in range(min(len(sheet.head) - 1, _QUALTRICS_STARTS_TRIED)):
        if header := _qualtrics_header_in(sheet, sheet.head[start : start + 3]):
            return header
    return None


def _qualtrics_header_in(sheet: Sheet, rows: list[Row]) -> Header | None:
    """Qualtrics writes a row of codes, a row with the survey's questions and, except in xlsx, a row of ImportIds."""
    lines = [line for line, _ in rows]
    codes, second_row, *rest = (cells for _, cells in rows)
    third_row = rest[0] if rest else []

    has_import_ids = sum(_letters(cell).startswith("importid") for cell in third_row) > 1
    signature = _QUALTRICS_SIGNATURE.intersection(map(_letters, codes))
    if not (has_import_ids or ("responseid" in signature and len(signature) > 1)):
        return None

    if has_import_ids:
        height = 3
    elif _QUALTRICS_SIGNATURE.intersection(map(_letters, second_row)):  # The questions, such as "Start Date".
        height = 2
    else:
        height = 1
    has_questions = height > 1
    labels = [label.removesuffix(" - Selected Choice") for label in (second_row if has_questions else codes)]

    roles = _embedded_data(labels, third_row) if has_import_ids else {}
    for column, (code, label) in enumerate(zip(codes, labels, strict=False)):
        letters = _letters(code)
        is_built_in_field = has_questions and code.startswith("Q_") and label == code  # As Q_RecaptchaScore is.
        if letters in _QUALTRICS_ROLES:
            roles[column] = _QUALTRICS_ROLES[letters]
        elif is_built_in_field or _INDEX_LABEL.fullmatch(code.casefold()) or " - Display Order" in label:
            roles[column] = Role.ADDED_BY_EXPORT
        elif letters.startswith("recipient"):  # These may name the buyers.
            roles.pop(column, None)
    return Header(sheet, lines[height - 1], labels, roles, QUALTRICS, height)


def _embedded_data(labels: list[str], import_ids: list[str]) -> dict[int, Role]:
    """The ImportId of a survey's question holds "QID". The other columns are embedded data, which hold no bids."""
    if not any("QID" in import_id for import_id in import_ids):
        return {}
    roles = {}
    for column, (label, import_id) in enumerate(zip(labels, import_ids, strict=False)):
        if "QID" not in import_id and not role_of(label):
            roles[column] = Role.DETAIL
    return roles


def _letters(cell: str) -> str:
    return re.sub("[^a-z]", "", cell.casefold())


def exported(sheet: Sheet, line: int, labels: list[str]) -> Header:
    """The header with these `labels`, and with the roles that any program's signature among them fixes."""
    labels = _without_comment_mark(labels, sheet.delimiter)
    folded = [label.casefold() for label in labels]
    index_count = _count_index_columns(folded)
    roles = dict.fromkeys(range(index_count), Role.INDEX)

    if _is_stacked(folded, index_count):
        last = len(labels) - 1
        roles |= {last - 2: Role.BUYER, last - 1: Role.BUNDLE, last: Role.VALUE}
        return Header(sheet, line, labels, roles, STACKED)

    after_index = folded[index_count:]
    added: list[int] = []
    if after_index[:3] == ["id", "start time", "completion time"]:
        added = _added_by_microsoft_forms(folded)
    elif after_index[:1] == ["timestamp"]:
        added = _added_by_google_forms(folded, timestamp=index_count)
    elif after_index[:2] == ["buyer", "bundle"] and sheet.source.holds_samples:  # celearn's own sheet of queries.
        added = _columns_labelled(folded, ["width"])
    return Header(sheet, line, labels, roles | dict.fromkeys(added, Role.ADDED_BY_EXPORT))


def _without_comment_mark(labels: list[str], delimiter: str) -> list[str]:
    """NumPy writes a header as a comment."""
    if labels[0].startswith("# "):
        return [labels[0].removeprefix("# "), *labels[1:]]
    if labels[0] == "#" and delimiter == " ":
        return labels[1:]
    return labels


def _count_index_columns(labels: list[str]) -> int:
    for column, label in enumerate(labels):
        if not _INDEX_LABEL.fullmatch(label):
            return column
    return len(labels)


def _is_stacked(labels: list[str], index_count: int) -> bool:
    """Whether the columns are a matrix's row labels, its column labels and its values, perhaps after row numbers."""
    has_row_numbers = len(labels) == 4 and not labels[0]
    last_three = labels[1:] if has_row_numbers else labels
    if len(last_three) != 3:
        return False
    if last_three == ["var1", "var2", "value"]:  # R's melt.
        return True
    _, good_label, value_label = last_three
    if value_label == "0":  # pandas' label for values without a name. It could also be a matrix's good 0.
        return not is_number(good_label) and role_of(good_label) != Role.BUYER
    all_others_are_indexes = index_count == len(labels) - 1
    return all_others_are_indexes and role_of(value_label) in (Role.VALUE, Role.KIND_OF_VALUE)


def _added_by_microsoft_forms(labels: list[str]) -> list[int]:
    added = ["last modified time", "total points", "quiz feedback"]
    for label in labels:
        added += [f"points - {label}", f"feedback - {label}"]
    return _columns_labelled(labels, added)


def _added_by_google_forms(labels: list[str], timestamp: int) -> list[int]:
    """A quiz has a score and feedback for each question. Its total follows the `timestamp` and any address."""
    added = []
    for label in labels:
        added += [f"{label} [score]", f"{label} [feedback]"]
    columns = _columns_labelled(labels, added)

    total = timestamp + 1
    if total < len(labels) and labels[total] in ("email address", "username"):
        total += 1
    if total < len(labels) and labels[total] in ("score", "total score"):
        columns.append(total)
    return columns


def _columns_labelled(labels: list[str], wanted: Iterable[str]) -> list[int]:
    wanted = set(wanted)
    return [column for column, label in enumerate(labels) if label in wanted]
