"""The files that a command line names: reading its inputs, and writing its outputs without losing anything."""

import re
import sys
from argparse import Namespace
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from celearn.cli.replacing import IsOwn, is_blank_sheet, is_query_list, is_result, is_roster, may_replace
from celearn.equilibrium.outcome import COLUMNS, Sale
from celearn.formats import read_market
from celearn.formats.options import Options
from celearn.formats.writing import write_table
from celearn.market import Market
from celearn.market.side_constraints import checked_wins
from celearn.support.progress import begin
from noisy_markets.errors import InputError, require

_PRICE = r"(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?"


def input_source(path: str) -> Any:
    """A path as the readers take it, with - for standard input."""
    if path == "-":
        return getattr(sys.stdin, "buffer", sys.stdin)
    return path


def named_market(options: Namespace) -> Market:
    """The market that the command line names."""
    check_outputs(options, [options.market])
    return read_market(input_source(options.market), **reading_options(options))


def reading_options(options: Namespace) -> dict[str, Any]:
    """The keywords of the readers."""
    flags = vars(options)
    parsed = {
        "supply": _by_name(flags, "supply", r"\d+", int, "a whole number from 0 up, such as 3 or A=3"),
        "reserve": _by_name(flags, "reserve", _PRICE, float, "a price from 0 up, such as 5 or A=5"),
        "roles": _by_name(flags, "role", r"\w+", str.casefold, "a label and its role, such as 'Max students=supply'"),
        "scores": _by_name(flags, "score", f"[+-]?{_PRICE}", float, "a word and its number, such as yes=2"),
        "wins": None if flags.get("wins") is None else checked_wins(flags["wins"]),
        "place_all": flags.get("place_all", False) or flags.get("total") is not None,
    }
    require(None not in (parsed["roles"] or {}), "--role takes a label and its role, such as 'Max students=supply'")
    require(None not in (parsed["scores"] or {}), "--score takes a word and its number, such as yes=2")
    return asdict(Options.among(flags | parsed))


def _by_name(flags: dict[str, Any], flag: str, form: str, convert: Callable[[str], Any], wanted: str) -> Any:
    """What a repeatable flag says of each name. What it says of all stands under None."""
    stated: dict[str | None, Any] = {}
    for text in flags.get(flag) or ():
        name, equals, figure = (part.strip() for part in text.rpartition("="))
        require(bool(re.fullmatch(form, figure)) and bool(name or not equals), f"--{flag} takes {wanted}, not {text!r}")
        require((name or None) not in stated, f"--{flag} is stated twice for {name or 'all'}; keep one")
        stated[name or None] = convert(figure)
    return stated or None


def check_outputs(options: Namespace, inputs: list[str], *, is_output: IsOwn = is_result) -> None:
    """Before any writing: no output may be an input, another output, or a file other than its own earlier table."""
    own_tables = {"output": is_output, "roster": is_roster, "next": is_query_list, "sheet": is_blank_sheet}
    users = {Path(path).resolve(): "the input" for path in inputs if path != "-"}
    for flag in (*own_tables, "plot"):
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
        if flag in own_tables and not may_replace(path, own_tables[flag]):
            raise InputError(
                f"--{flag} would overwrite {name}, which is not a table as --{flag} writes it here, "
                "and may hold answers or notes; name another file, or delete that one"
            )


def write_outputs(sale: Sale, options: Namespace) -> None:
    """The table and the picture, where they were asked for."""
    begin("writing the result")
    if options.output is not None:
        write_table(options.output, COLUMNS, [(str(buyer), *rest) for buyer, *rest in sale.rows()])
    if options.plot is not None:
        from celearn.cli.picture import draw  # Late, since Matplotlib is slow to import.

        draw(sale, options.plot)
