"""Labels for a table that has none, so that it can be read like any other."""

from celearn.formats.input_file import InputFile
from celearn.formats.options import Options
from celearn.formats.questions import flags
from celearn.formats.sheets.sheet import Sheet, without_empty_end
from celearn.formats.tables.roles import Axis, Role
from celearn.formats.tables.table import Header
from celearn.formats.text.numbers import is_number


def made_up_header(sheet: Sheet) -> Header:
    """A header for the line above the first row. That row shows the layout, unless the user states it."""
    source = sheet.source
    options = source.options
    if source.is_frame:
        raise source.error("a DataFrame always has a header; drop header=False")
    line, first_row = sheet.head[0]
    width = max(len(without_empty_end(cells)) for _, cells in sheet.lenient_rows())
    columns = [column for column in range(width) if source.role(Axis.COLUMN, f"column {column + 1}") != Role.SKIP]
    buyer_column = columns.pop(0) if options.names and columns else None
    are_numbers = [is_number(first_row[column]) for column in columns if column < len(first_row) and first_row[column]]

    roles = {}
    if buyer_column is not None:
        roles[buyer_column] = Role.BUYER
        could_be_matrix = options.layout in (None, "matrix") and all(are_numbers)
        if could_be_matrix and options.buyer_column is None and buyer_column < len(first_row):
            _check_name_is_no_value(source, line, buyer_column, first_row[buyer_column])

    layout = options.layout or _likely_layout(are_numbers, options)
    if layout == "bids":
        labels = ["bundle", "value"]
    elif layout == "choices":
        labels = [f"choice {place}" for place in range(1, width + 1)]
    elif layout == "matrix":
        labels = [str(good) for good in range(1, width + 1)]
    else:
        hint = "pass --layout matrix if each holds a good's values, or --layout bids or choices, or label them"
        raise source.error(f"without a header the columns are unclear; {hint}", line, layout="matrix")
    label_of = dict(zip(columns, labels, strict=False))
    return Header(sheet, line - 1, [label_of.get(column, "") for column in range(width)], roles)


def _likely_layout(are_numbers: list[bool], options: Options) -> str | None:
    """The layout, by which of the first row's filled cells after the name are numbers."""
    if are_numbers == [False, True]:
        return "bids"
    if not any(are_numbers):
        return "choices"
    if not options.names:
        return "matrix"
    return None


def _check_name_is_no_value(source: InputFile, line: int, column: int, name: str) -> None:
    if is_number(name):
        hint = f"pass --no-names if it holds values, or {flags(buyer_column=f'column {column + 1}')}"
        raise source.error(f"the first column has numbers in place of the buyer's name; {hint}", line, names=False)
