"""Which sheet holds the table, and which of its rows is the header."""

from itertools import islice
from typing import NamedTuple

from celearn.formats.input_file import MAX_ROWS, InputFile
from celearn.formats.options import COLUMN_FLAGS
from celearn.formats.questions import flags
from celearn.formats.sheets.sheet import Sheet, fault
from celearn.formats.sheets.workbooks import is_workbook
from celearn.formats.tables.exports import Header, exported, qualtrics_header
from celearn.formats.tables.labels import role_of, term_of
from celearn.formats.text.names import label_key
from celearn.formats.text.numbers import is_number

_SIGNATURE, _LIST, _LABELLED, _NARROW, _BARE = range(5)
"""How clear a header is, from most to least. In a bare one, no label says which column holds the buyers."""


class _Found(NamedTuple):
    clarity: int
    header: Header


def choose_header(source: InputFile, sheets: list[Sheet]) -> Header:
    """The clearest header among the delimiters, or among a workbook's visible sheets."""
    wanted = source.options.sheet_name if is_workbook(source) else None  # Other files of answers may be CSV.
    if wanted is None:
        candidates = [sheet for sheet in sheets if not sheet.hidden and sheet.head]
    else:
        candidates = [sheet for sheet in sheets if label_key(sheet.name) == label_key(str(wanted))]
        if not candidates:
            names = ", ".join(repr(sheet.name) for sheet in sheets)
            raise source.error(f"no sheet is called {wanted!r}; choose one of {names}")
    found = list(filter(None, map(_find, candidates)))
    if not source.options.header and source.options.names and not is_workbook(source):
        found = sorted(found, key=lambda each: len(each.header.labels[0]))[:1]  # The delimiter ends the first name.
    if not found:
        for sheet in sheets:
            if sheet.hidden and sheet.head and wanted is None:
                cure = f"pass {flags(sheet_name=sheet.name)} to read the hidden one"
                raise source.error(f"no visible sheet has a table; {cure}", sheet_name=sheet.name)
        raise source.error("found no header with rows under it; separate columns by commas, semicolons or tabs", 1)
    header = min(found, key=_doubt).header
    if is_workbook(source):
        labelled = [other.header.sheet for other in found if other.clarity < _BARE]
        others = [sheet for sheet in candidates if sheet is not header.sheet]
        tables = [sheet for sheet in others if sheet in labelled or _continues(header, sheet)]
        _check_other_sheets(header.sheet, tables, list(filter(_has_numbers, others)))
        if unread := [repr(sheet.name) for sheet in sheets if sheet is not header.sheet and sheet.head]:
            source.notes.append(f"passed over the sheets {', '.join(unread)}")
    return header if source.options.header else _made_up(header.sheet)


def _doubt(found: _Found) -> tuple[int, int, int]:
    """The right delimiter gives the clearest header, and then the most rows that are as wide as it."""
    width = len(found.header.labels)
    even_rows = [cells for _, cells in found.header.sheet.head if len(cells) >= width and not any(cells[width:])]
    return found.clarity, -len(even_rows), -width


def _continues(header: Header, sheet: Sheet) -> bool:
    """Whether a sheet has the table's words after its first column, as more choices without a header would."""
    words = {cell for line, cells in header.sheet.head if line > header.line for cell in cells[1:] if cell}
    return any(cell in words and not is_number(cell) for _, cells in sheet.head for cell in cells[1:])


def _has_numbers(sheet: Sheet) -> bool:
    return any(is_number(cell) or fault(cell) for _, cells in sheet.head for cell in cells)


def _check_other_sheets(chosen: Sheet, tables: list[Sheet], with_numbers: list[Sheet]) -> None:
    """Only one sheet is read, and the others may hold further bids, or terms of sale."""
    source = chosen.source
    others = tables + [sheet for sheet in with_numbers if sheet not in tables]
    only_this = f"pass {flags(sheet_name=chosen.name)} to read only that one"
    for sheet in others:
        if any(map(term_of, [sheet.name, *sheet.head[0][1]])):
            source.fault(f"the sheet {sheet.name!r} could state terms of sale; give those as flags, and {only_this}")
            return
    if others:
        names = ", ".join(repr(sheet.name) for sheet in others)
        problem = f"beside the sheet {chosen.name!r}, there are data in {names}"
        answers = {} if tables else {"sheet_name": chosen.name}
        raise source.error(f"{problem}; {only_this}, or gather the bids on one sheet", None, **answers)


def _find(sheet: Sheet) -> _Found | None:
    """The first of the clearest rows."""
    rows = [(line, _trimmed(cells)) for line, cells in sheet.head]
    if not sheet.source.options.header:
        return _Found(_BARE, Header(sheet, *rows[0])) if rows and len(rows[0][1]) > sheet.source.options.names else None
    if header := qualtrics_header(sheet):
        return _Found(_SIGNATURE, header)
    rows = [(line, cells) for line, cells in rows if len(cells) > 1 and not _is_caption(cells)]
    best = None
    for k, (line, cells) in enumerate(rows):
        is_wide = all(len(cells) >= len(below) for _, below in rows[k + 1 : k + 3])
        clarity = _clarity(sheet.source, cells, is_wide=is_wide)
        if clarity == _BARE and (not is_wide or line == sheet.head[-1][0]):
            continue
        if best is None or clarity < best.clarity:
            best = _Found(clarity, exported(sheet, line, cells))
    return best


def _trimmed(cells: list[str]) -> list[str]:
    return cells[: max((k + 1 for k, cell in enumerate(cells) if cell), default=0)]


def _is_caption(cells: list[str]) -> bool:
    """A line such as "Name:, Spring auction" above the table."""
    filled = list(islice(filter(None, cells), 3))
    return len(filled) == 2 and filled[0].endswith(":")


def _clarity(source: InputFile, cells: list[str], *, is_wide: bool) -> int:
    """A header has few numbers. Asking that first saves parsing a hundred wide rows as labels."""
    stated = {label_key(label): role for role in COLUMN_FLAGS if (label := source.options.column_for(role))}
    last_cells = [cell for cell in cells[-20:] if cell]
    if 2 * sum(map(is_number, last_cells)) >= len(last_cells):
        return _BARE
    roles = {stated.get(label_key(cell)) or role_of(cell) for cell in cells}
    names_buyer = not roles.isdisjoint(("buyer", "buyer id"))
    names_bid = {"bundle", "value"} <= roles
    if names_buyer and names_bid:
        return _LIST
    if names_buyer or names_bid:
        return _LABELLED if is_wide else _NARROW
    return _BARE


def _made_up(sheet: Sheet) -> Header:
    """Labels for a table without any. Its first row shows the layout."""
    source, options = sheet.source, sheet.source.options
    if source.is_frame:
        raise source.error("a DataFrame always has a header; drop header=False")
    line, first = sheet.head[0]
    width = max(len(_trimmed(cells)) for _, cells in sheet.rows(MAX_ROWS))
    kept = [k for k in range(width) if source.role("column", f"column {k + 1}") != "skip"]
    roles = {kept.pop(0): "buyer"} if options.names and kept else {}
    are_numbers = [is_number(first[k]) for k in kept if k < len(first) and first[k]]
    if options.layout in (None, "matrix") and all(are_numbers) and options.buyer_column is None:
        for k in roles:
            if is_number(first[k]):
                cures = f"pass --no-names if it holds values, or {flags(buyer_column=f'column {k + 1}')}"
                raise source.error(
                    f"the first column has numbers in place of the buyer's name; {cures}", line, names=False
                )
    if options.layout == "bids" or (options.layout is None and are_numbers == [False, True]):
        labels = ["bundle", "value"]
    elif options.layout == "choices" or (options.layout is None and not any(are_numbers)):
        labels = [f"choice {place}" for place in range(1, width + 1)]
    elif options.layout == "matrix" or (options.layout is None and not options.names):
        labels = [str(place) for place in range(1, width + 1)]
    else:
        cures = "pass --layout matrix if each holds a good's values, or --layout bids or choices, or label them"
        raise source.error(f"without a header the columns are unclear; {cures}", line, layout="matrix")
    label_of = dict(zip(kept, labels, strict=False))
    return Header(sheet, line - 1, [label_of.get(k, "") for k in range(width)], roles)
