"""The files that a command line names: reading its inputs, and writing its outputs without losing anything."""

import re
import sys
from argparse import Namespace
from collections.abc import Callable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, NamedTuple

from celearn.cli import assignment
from celearn.cli.replacing import IsOwnTable, is_blank_sheet, is_query_list, is_result, may_replace
from celearn.equilibrium.outcome import COLUMNS, Sale
from celearn.evidence.observations import Observations
from celearn.formats import read_market, read_observations
from celearn.formats.options import Options
from celearn.formats.table_writer import write_table
from celearn.market import Market
from celearn.market.side_constraints import check_total, checked_wins, with_total
from celearn.support.progress import begin
from noisy_markets.errors import InputError, require

_UNSIGNED_NUMBER = r"(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?"


class _NamedSetting(NamedTuple):
    """A repeatable flag that takes NAME=VALUE, or a bare VALUE for all names."""

    flag: str
    value_pattern: str
    convert: Callable[[str], Any]
    description: str


_SUPPLY = _NamedSetting("supply", r"\d+", int, "a whole number from 0 up, such as 3 or A=3")
_RESERVE = _NamedSetting("reserve", _UNSIGNED_NUMBER, float, "a price from 0 up, such as 5 or A=5")
_ROLE = _NamedSetting("role", r"\w+", str.casefold, "a label and its role, such as 'Max students=supply'")
_SCORE = _NamedSetting("score", f"[+-]?{_UNSIGNED_NUMBER}", float, "a word and its number, such as yes=2")


def named_market(options: Namespace) -> Market:
    """The market that the command line names. First, any output that would overwrite something is refused."""
    check_outputs(options, [options.market])
    return read_market(_input_source(options.market), **_reading_keywords(options))


def named_observations(options: Namespace) -> Observations:
    """The samples in the files that the command line names, with the noise and the side constraints that it states."""
    check_total(options.total)
    check_outputs(options, options.observations)
    sources = [_input_source(path) for path in options.observations]
    observations = read_observations(
        sources, options.range, noise_scale=options.noise_scale, bias=options.bias, **_reading_keywords(options)
    )
    return replace(observations, pairs=with_total(observations.pairs, options.total))


def _input_source(path: str) -> Any:
    """A path as the readers take it, with - for standard input."""
    if path == "-":
        return getattr(sys.stdin, "buffer", sys.stdin)
    return path


def _reading_keywords(options: Namespace) -> dict[str, Any]:
    """The keywords of the readers. Most are flags of the same name, and the others are parsed here."""
    supply = _values_by_name(options, _SUPPLY)
    reserve = _values_by_name(options, _RESERVE)
    roles = _values_by_name(options, _ROLE)
    scores = _values_by_name(options, _SCORE)
    wins = getattr(options, "wins", None)
    if wins is not None:
        wins = checked_wins(wins)
    for setting, values in ((_ROLE, roles), (_SCORE, scores)):  # These two have no meaning without a name.
        require(values is None or None not in values, f"--{setting.flag} takes {setting.description}")
    parsed = {
        "supply": supply,
        "reserve": reserve,
        "roles": roles,
        "scores": scores,
        "wins": wins,
        "place_all": assignment.places_all(options),
    }
    return asdict(Options.among(vars(options) | parsed))


def _values_by_name(options: Namespace, setting: _NamedSetting) -> dict[str | None, Any] | None:
    """The flag's value for each name, with the one for all names under the key None. None if the flag is absent."""
    texts = getattr(options, setting.flag, None)
    if not texts:
        return None
    values: dict[str | None, Any] = {}
    for text in texts:
        name, equals, value = (part.strip() for part in text.rpartition("="))
        lacks_name = bool(equals) and not name
        if lacks_name or not re.fullmatch(setting.value_pattern, value):
            raise InputError(f"--{setting.flag} takes {setting.description}, not {text!r}")
        key = name if name else None
        require(key not in values, f"--{setting.flag} is stated twice for {name or 'all'}; keep one")
        values[key] = setting.convert(value)
    return values


def check_outputs(options: Namespace, inputs: list[str], *, is_own_output: IsOwnTable = is_result) -> None:
    """Before any writing: no output may be an input, another output, or a file other than its own earlier table.

    An empty file may always be replaced, and --plot may replace any picture.
    `is_own_output` recognises the table that this command's -o writes.
    """
    own_table_tests: dict[str, IsOwnTable | None] = {
        "output": is_own_output,
        "roster": assignment.is_roster,
        "next": is_query_list,
        "sheet": is_blank_sheet,
        "plot": None,  # A picture is no table, and its suffix keeps it from replacing one.
    }
    uses = {Path(path).resolve(): "the input" for path in inputs if path != "-"}
    for flag, is_own_table in own_table_tests.items():
        name = getattr(options, flag, None)
        if name is None:
            continue
        _check_output_name(flag, name)
        path = Path(name).resolve()
        if path in uses:
            raise InputError(f"--{flag} would overwrite {name}, which is {uses[path]}; name another file")
        uses[path] = f"--{flag}"
        if is_own_table is not None and not may_replace(Path(name), is_own_table):
            raise InputError(
                f"--{flag} would overwrite {name}, which is not a table as --{flag} writes it here, "
                "and may hold answers or notes; name another file, or delete that one"
            )


def _check_output_name(flag: str, name: str) -> None:
    path = Path(name)
    require(path.resolve().parent.is_dir(), f"{name}: cannot write it (there is no such folder); check the path")
    suffix = path.suffix.lower()
    if flag == "plot":
        require(suffix in (".png", ".pdf", ".svg"), "--plot needs a name that ends in .png, .pdf or .svg")
    else:
        require(suffix not in (".xls", ".ods", ".json"), f"--{flag} writes CSV or xlsx; end the name in .csv or .xlsx")


def write_outputs(sale: Sale, options: Namespace) -> None:
    """Write the table of -o and the picture of --plot, where they were asked for."""
    begin("writing the result")
    if options.output is not None:
        write_table(options.output, COLUMNS, [(str(buyer), *cells) for buyer, *cells in sale.rows()])
    if options.plot is not None:
        from celearn.cli.picture import draw  # Late, since Matplotlib is slow to import.

        draw(sale, options.plot)
