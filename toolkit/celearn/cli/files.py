"""The files that a command line names: reading its inputs, and writing its outputs without losing anything."""

import re
import sys
import warnings
from argparse import Namespace
from pathlib import Path
from typing import Any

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
    supply: dict[str, int] = {}
    for flag in options.supply or ():
        good, _, units = (part.strip() for part in flag.rpartition("="))
        require(
            bool(good) and units.isdecimal() and int(units) > 0,
            f"--supply takes a good and a whole number of units from 1 up, such as A=3, not {flag!r}",
        )
        require(good not in supply, f"the supply of {good!r} is stated twice; keep one --supply for it")
        supply[good] = int(units)
    return vars(Options.among(vars(options) | {"supply": supply or None} | _terms(vars(options))))


def _terms(flags: dict[str, Any]) -> dict[str, Any]:
    reserve: dict[str | None, float] = {}
    for flag in flags.get("reserve") or ():
        good, equals, amount = (part.strip() for part in flag.rpartition("="))
        problem = f"--reserve takes a price from 0 up, or a good and its price, such as 5 or A=5, not {flag!r}"
        require(bool(re.fullmatch(r"(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", amount)) and bool(good or not equals), problem)
        require((good or None) not in reserve, f"--reserve is stated twice for {good or 'all goods'}; keep one")
        reserve[good or None] = float(amount)
    wins = flags.get("wins")
    if wins is not None:
        wins = checked_wins(int(wins) if wins.isdecimal() else wins)
    place_all = flags.get("place_all", False) or flags.get("total") is not None
    return {"reserve": reserve or None, "wins": wins, "place_all": place_all}


def check_outputs(options: Namespace, inputs: list[str], *, generated_may_go: bool = False) -> None:
    """Before any work: no output may be an input, another output, or a file that may hold answers."""
    users = {Path(path).resolve(): "the input" for path in inputs if path != "-"}
    for flag in ("output", "next", "sheet", "plot"):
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
    if not is_questions and tuple(labels) != COLUMNS:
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
