"""The files that a command line names: reading its inputs, and writing its outputs without losing anything."""

import re
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

from celearn.cli.display import ROSTER_COLUMNS
from celearn.equilibrium.outcome import COLUMNS, Sale
from celearn.formats import read_market
from celearn.formats.input_file import InputFile, Options
from celearn.formats.sheets.sheet import Sheet
from celearn.formats.tables import sheets_of
from celearn.formats.writing import write_table
from celearn.market import Market
from celearn.market.values import checked_wins
from celearn.support.progress import begin
from noisy_markets.archive import PathLike
from noisy_markets.errors import InputError, require

_PRICE = r"(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?"
_QUESTION_COLUMNS = frozenset({"buyer", "bundle", "count", "width", "check"})
_ANSWER_COLUMNS = frozenset({"value", "low", "high"})


def opened(path: str) -> Any:
    """A path as the readers take it, with - for standard input."""
    if path == "-":
        return getattr(sys.stdin, "buffer", sys.stdin)
    return path


def named_market(options: Namespace) -> Market:
    """The market that the command line names."""
    check_outputs(options, [options.market])
    return read_market(opened(options.market), **reading_options(options))


def reading_options(options: Namespace) -> dict[str, Any]:
    """The keywords of the readers."""
    flags = vars(options)
    parsed = {
        "supply": _by_name(flags, "supply", r"0*[1-9]\d*", int, "a whole number from 1 up, such as 3 or A=3"),
        "reserve": _by_name(flags, "reserve", _PRICE, float, "a price from 0 up, such as 5 or A=5"),
        "roles": _by_name(flags, "role", r"\w+", str.casefold, "a label and its role, such as 'Max students=supply'"),
        "wins": None if flags.get("wins") is None else checked_wins(flags["wins"]),
        "place_all": flags.get("place_all", False) or flags.get("total") is not None,
    }
    require(None not in (parsed["roles"] or {}), "--role takes a label and its role, such as 'Max students=supply'")
    return vars(Options.among(flags | parsed))


def _by_name(flags: dict[str, Any], flag: str, form: str, convert: Callable[[str], Any], wanted: str) -> Any:
    """What a repeatable flag says of each name. What it says of all stands under None."""
    stated: dict[str | None, Any] = {}
    for text in flags.get(flag) or ():
        name, equals, figure = (part.strip() for part in text.rpartition("="))
        require(bool(re.fullmatch(form, figure)) and bool(name or not equals), f"--{flag} takes {wanted}, not {text!r}")
        require((name or None) not in stated, f"--{flag} is stated twice for {name or 'all'}; keep one")
        stated[name or None] = convert(figure)
    return stated or None


def check_outputs(options: Namespace, inputs: list[str], *, generated_may_go: bool = False) -> None:
    """Before any work: no output may be an input, another output, or a file that may hold answers."""
    users = {Path(path).resolve(): "the input" for path in inputs if path != "-"}
    for flag in ("output", "roster", "next", "sheet", "plot"):
        name = vars(options).get(flag)
        if name is None:
            continue
        path = Path(name)
        suffix = path.suffix.lower()
        require(path.resolve().parent.is_dir(), f"{name}: cannot write it (there is no such folder); check the path")
        if flag == "plot":
            require(suffix in (".png", ".pdf", ".svg"), "--plot needs a name that ends in .png, .pdf or .svg")
        require(suffix not in (".xls", ".ods", ".json"), f"--{flag} writes CSV or xlsx; end the name in .csv or .xlsx")
        user = users.setdefault(path.resolve(), f"--{flag}")
        require(user == f"--{flag}", f"--{flag} would overwrite {name}, which is {user}; name another file")
        if flag != "plot" and _may_hold_answers(path, generated_may_go=generated_may_go):
            raise InputError(f"--{flag} would overwrite {name}, which may hold answers; name another file")


def write_outputs(sale: Sale, options: Namespace) -> None:
    """The table and the picture, where they were asked for."""
    begin("writing the result")
    if options.output is not None:
        write_table(options.output, COLUMNS, [(str(buyer), *rest) for buyer, *rest in sale.rows()])
    if options.plot is not None:
        from celearn.cli.picture import draw  # Late, since Matplotlib is slow to import.

        draw(sale, options.plot)


def _may_hold_answers(path: PathLike, *, generated_may_go: bool = False) -> bool:
    """False only of results, of questions that nobody has answered, and of files that hold no table of numbers.

    With `generated_may_go`, it is false too of what `celearn generate` wrote.
    """
    if not Path(path).is_file() or Path(path).stat().st_size == 0:
        return False
    try:
        with warnings.catch_warnings(action="ignore"):
            sheets = [sheet for sheet in sheets_of(InputFile(path)) if sheet.head]
            if sheets and sheets[0].is_text:
                sheets = [max(sheets, key=lambda sheet: len(sheet.head[0][1]))]
            return any(_is_filled(sheet) and not (generated_may_go and _is_generated(sheet)) for sheet in sheets)
    except InputError:
        return True


def _is_filled(sheet: Sheet) -> bool:
    top, labels = sheet.head[0]
    labels = [label for label in labels if label]
    is_questions = labels[:2] == ["buyer", "bundle"] and set(labels) <= _QUESTION_COLUMNS | _ANSWER_COLUMNS
    if not is_questions and tuple(labels) not in (COLUMNS, ROSTER_COLUMNS):
        return any(re.search(r"\d", cell) for _, cells in sheet.rows(0) for cell in cells)
    ours = {k for k, label in enumerate(labels) if label in _QUESTION_COLUMNS or not is_questions}
    rows = (cells for line, cells in sheet.rows(top) if line > top)
    return any(cell.strip() for cells in rows for k, cell in enumerate(cells) if k not in ours)


def _is_generated(sheet: Sheet) -> bool:
    """Its buyers are numbered, each pair comes once, and every value is 0 or has more digits than anyone types."""
    header, *rows = [cells for _, cells in sheet.head if cells[0] != "supply"]
    if header != ["buyer", "bundle", "value"] or any(len(cells) != 3 for cells in rows):
        return False
    are_drawn = all(buyer.isdigit() and (value in ("0", "0.0") or len(value) > 11) for buyer, _, value in rows)
    return are_drawn and len({(buyer, bundle) for buyer, bundle, _ in rows}) == len(rows)
