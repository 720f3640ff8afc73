"""The command line's grammar. It imports nothing heavy, so that help is instant."""

import argparse
import re
import time
from functools import partial
from typing import Any, NoReturn

import celearn
from celearn.support.deadline import Deadline

PRICE_RULES = ("capped", "balanced", "min", "max", "total-slack", "bundle", "vcg")
"""LINEAR_RULES and PAYMENT_RULES of `celearn.equilibrium`, which cannot be imported without NumPy."""


class Parser(argparse.ArgumentParser):
    """A parser whose errors take one line."""

    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a later release adds a flag.
        super().__init__(allow_abbrev=False, **settings)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # So that --range -1e3 1e3 parses.

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message}; see `{self.prog} --help`\n")


def build_parser() -> argparse.ArgumentParser:
    """The parser of every command."""
    parser = Parser(prog="celearn", description="Who should get which goods, and at what prices.")
    parser.add_argument("--version", action="version", version=f"celearn {celearn.__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary, add_arguments in (
        ("solve", "find an allocation and prices for known bids", _add_solve_arguments),
        (
            "certify",
            "find an outcome with a guarantee from noisy samples, and the next queries",
            _add_certify_arguments,
        ),
        ("generate", "write a random market as bids CSV", _add_generate_arguments),
        ("simulate", "run a learning algorithm on a market with simulated noise", _add_simulate_arguments),
        ("reproduce", "run the paper's workflow in this folder", _add_reproduce_arguments),
        ("show", "list a file that the workflow wrote, or give one of its markets as bids", _add_show_arguments),
        ("examples", "copy the manual's example files into a new folder", _add_examples_arguments),
    ):
        command = commands.add_parser(name, help=summary, description=f"{summary.capitalize()}.")
        add_arguments(command)
    return parser


def parse(words: list[str]) -> argparse.Namespace:
    """The options of a command line. All that follows `reproduce` is Snakemake's, unless it only asks for help."""
    if words[:1] == ["reproduce"] and words[1:] not in (["-h"], ["--help"]):
        return argparse.Namespace(command="reproduce", arguments=words[1:])
    return build_parser().parse_args(words)


def command_deadline(options: argparse.Namespace) -> Deadline:
    """The time limit counts from the start of the command."""
    elapsed = time.monotonic() - options.started
    counted_from_now = Deadline.after(options.time_limit)
    return Deadline(counted_from_now.at - elapsed)


def _add_solve_arguments(parser: argparse.ArgumentParser) -> None:
    _add_market(parser)
    parser.add_argument(
        "--prices",
        choices=PRICE_RULES,
        help="capped (default) is nearest to an equilibrium while no winner pays more than its bid; balanced (default "
        "in an assignment) has no such cap; min and max take the least and most revenue among balanced prices; "
        "total-slack is the paper's; bundle is personalised, in the core and always an exact equilibrium; "
        "vcg gives VCG payments",
    )
    parser.add_argument(
        "--solver",
        default="auto",
        help="auto (default), assignment, subsets, quantities, branch, conflicts, highs, cbc or one that PuLP finds",
    )
    parser.add_argument("--roster", metavar="FILE", help="write who gets what and which choice it was, as CSV or xlsx")
    _add_time_limit(parser)
    _add_side_constraints(parser)
    _add_supply_and_outputs(parser)
    _add_reading_options(parser)


def _add_certify_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "observations",
        nargs="+",
        metavar="SAMPLES",
        help="buyer,bundle,value with a row per sample, or buyer,bundle,low,high",
    )
    _add_prior_knowledge(parser)
    _add_certified_prices(parser)
    parser.add_argument("--delta", type=float, default=0.05, help="the guarantee's failure probability (default 0.05)")
    parser.add_argument(
        "--target-loss", type=float, metavar="X", help="the certified UM loss above the floor that is enough"
    )
    parser.add_argument(
        "--next", metavar="QUERIES.csv", help="write the queries to make next (needs --target-loss or --max-questions)"
    )
    parser.add_argument("--sheet", metavar="FILE", help="write them as blank rows to fill in, as CSV or xlsx")
    parser.add_argument("--max-questions", type=int, metavar="N", help="write only the N queries that help most")
    _add_time_limit(parser)
    _add_side_constraints(parser)
    _add_supply_and_outputs(parser)
    _add_reading_options(parser)


def _add_generate_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "model",
        metavar="MODEL",
        help="uniform, preferred_good, preferred_good_distinct, preferred_subset, gsvm, lsvm or srvm",
    )
    parser.add_argument("-o", "--output", metavar="MARKET", required=True, help="the CSV or xlsx file to write")
    parser.add_argument("--seed", type=int, default=0, help="default 0")
    parser.add_argument("--buyers", type=int, help="unit demand (default 5)")
    parser.add_argument("--goods", type=int, help="unit demand (default 5)")
    parser.add_argument("--regions", type=int, help="regional buyers: gsvm (default 6) or lsvm (default 5)")
    parser.add_argument("--activity-limits", action="store_true", default=None, help="gsvm: regionals win four at most")
    parser.add_argument("--rows", type=int, help="of lsvm's grid (default 3)")
    parser.add_argument("--columns", type=int, help="of lsvm's grid (default 6)")


def _add_simulate_arguments(parser: argparse.ArgumentParser) -> None:
    _add_market(parser)
    parser.add_argument(
        "--algorithm", choices=["ea", "eap", "certified"], default="certified", help="default certified"
    )
    _add_certified_prices(parser)
    accuracy = parser.add_mutually_exclusive_group()
    accuracy.add_argument(
        "--target-loss", type=float, metavar="X", help="the UM loss to certify (default 1%% of the top bid)"
    )
    accuracy.add_argument("--epsilon", type=float, help="the paper's nominal ε: half the target loss")
    parser.add_argument("--delta", type=float, default=0.1, help="the guarantee's failure probability (default 0.1)")
    parser.add_argument("--noise", default="uniform", help="uniform (default), bundle_size or two_point")
    parser.add_argument("--noise-width", type=float, metavar="W", help="default 1%% of the top bid")
    parser.add_argument(
        "--range", type=float, nargs=2, metavar=("LOW", "HIGH"), help="default: just holds every sample"
    )
    parser.add_argument(
        "--bias",
        type=float,
        default=0.0,
        metavar="B",
        help="also shift each pair's samples by B, up or down, and tell the algorithm so",
    )
    parser.add_argument("--bound", choices=["exact", "relaxed", "two-pass"], help="eap's pruning (default exact)")
    parser.add_argument("--max-queries", type=int, metavar="N", help="stop the certified learner here")
    parser.add_argument("--literal", action="store_true", help="make ea and eap draw every sample, however many")
    parser.add_argument("--seed", type=int, default=0, help="default 0")
    _add_supply_and_outputs(parser)
    _add_reading_options(parser)


def _add_reproduce_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("arguments", nargs="*", help="passed on to Snakemake, such as: table1 --config scale=quick")


def _add_show_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE.npz", help="markets, estimates, outcomes, runs or a summary")
    parser.add_argument("--market", type=int, metavar="N", help="only this market: its bids, or its runs")
    parser.add_argument("-o", "--output", metavar="FILE", help="write CSV or xlsx, in place of printing")


def _add_examples_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", nargs="?", default="examples", help="default examples")


def _add_market(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "market", metavar="MARKET", help="bids or a value matrix (CSV, xlsx), CATS or SATS JSON; - is standard input"
    )


def _add_prior_knowledge(parser: argparse.ArgumentParser) -> None:
    known = parser.add_argument_group("what you know before you see the samples")
    known.add_argument(
        "--range",
        type=float,
        nargs=2,
        metavar=("LOW", "HIGH"),
        help="bounds on every possible sample; errors must average out",
    )
    known.add_argument(
        "--noise-scale",
        type=float,
        metavar="S",
        help="errors average out over repeats, and stay within ±S or are Gaussian with that standard deviation; "
        "0 is none",
    )
    known.add_argument(
        "--bias",
        type=float,
        default=0.0,
        metavar="B",
        help="an error of up to B that repeats do not shrink, as when people give the same wrong answer twice",
    )
    known.add_argument(
        "--features", choices=["additive", "pairwise"], help="values are sums over goods, or over pairs of them too"
    )
    known.add_argument(
        "--model-error", type=float, default=0.0, metavar="E", help="how far a value may be from that (default 0)"
    )
    known.add_argument(
        "--only-listed", action="store_true", help="only the listed bundles can be won, whatever the features imply"
    )


def _add_certified_prices(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--prices",
        choices=["linear", "bundle"],
        default="linear",
        help="linear (default) is one price for each good, and charges no winner more than its estimate; bundle is "
        "personalised, and has no floor (a lower bound on the UM loss of linear prices)",
    )


def _add_time_limit(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--time-limit", type=float, metavar="SECONDS", help="end after about this long, with what is proven"
    )


def _add_side_constraints(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("side constraints")
    group.add_argument(
        "--reserve",
        action="append",
        metavar="[GOOD=]PRICE",
        help="the least to take for a unit, of one good or of all; repeatable",
    )
    group.add_argument(
        "--wins",
        metavar="K",
        help="a buyer may win up to K of its bids (its capacity), or any (OR bids); their values add",
    )
    group.add_argument(
        "--place-all",
        action="store_true",
        help="an assignment: make as many matches as possible, and only then the best total",
    )
    group.add_argument(
        "--lower-is-better", action="store_true", help="the numbers are ranks or costs; implies --place-all"
    )
    group.add_argument(
        "--total", type=float, metavar="T", help="the payments add up to T, as a rent does; implies --place-all"
    )


def _add_supply_and_outputs(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--supply", action="append", metavar="[GOOD=]N", help="units of a good, or of all; repeatable")
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument("-o", "--output", metavar="FILE", help="write a row per buyer, as CSV or xlsx")
    parser.add_argument("--plot", metavar="FILE", help="draw the result, as PNG, PDF or SVG")


def _add_reading_options(parser: argparse.ArgumentParser) -> None:
    reading = parser.add_argument_group("where a file is unclear")
    reading.add_argument(
        "--layout",
        choices=["bids", "matrix", "ticks", "choices"],
        help="a row per bid; a value per good; ticked goods; or goods listed from best to worst",
    )
    reading.add_argument("--no-header", action="store_false", dest="header", help="the first row is data")
    reading.add_argument("--no-names", action="store_false", dest="names", help="no column names the buyers")
    reading.add_argument(
        "--higher-is-better", action="store_true", help="the numbers are values, though they look like ranks or costs"
    )
    for role in ("buyer", "bundle", "value"):
        reading.add_argument(f"--{role}-column", metavar="LABEL", help=f"the column that holds the {role}")
    repeatable = partial(reading.add_argument, action="append")
    repeatable("--goods", metavar="PATTERN", help="a good's name, in which * is any text; repeatable")
    repeatable("--score", metavar="WORD=NUMBER", help="what a word such as yes is worth; repeatable")
    repeatable("--skip-row", dest="skip_rows", metavar="LABEL", help="leave out the rows of this buyer; repeatable")
    repeatable("--skip-column", dest="skip_columns", metavar="LABEL", help="leave out this column; repeatable")
    repeatable("--role", metavar="LABEL=ROLE", help="supply, reserve, wins, buyer or good; repeatable")
    repeatable("--no-bid", metavar="TEXT", help="what a cell holds to mean no bid; repeatable")
    reading.add_argument("--keep", choices=["last"], help="a later row replaces an earlier one of its buyer")
    reading.add_argument(
        "--as-written", action="store_true", help="take every row, column of numbers, name and number as it stands"
    )
    reading.add_argument("--separator", metavar="TEXT", help="what stands between a bundle's goods")
    reading.add_argument(
        "--case", choices=["keep", "ignore"], help="whether names that differ only in case are distinct"
    )
    reading.add_argument("--sheet-name", metavar="NAME", help="the worksheet to read")
    reading.add_argument("--encoding", help="the file's encoding, such as cp1251")
    reading.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark: . or ,")
