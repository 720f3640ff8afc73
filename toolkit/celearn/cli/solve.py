"""`celearn solve`."""

from argparse import Namespace

from celearn.cli import display, documents
from celearn.cli.files import named_market, write_outputs
from celearn.cli.parser import command_deadline
from celearn.equilibrium.solving import solve
from celearn.formats.writing import write_table
from celearn.side_constraints import rewrite_for
from noisy_markets.errors import require

_LAST_MOMENT = 1e-3


def run(options: Namespace) -> str:
    """Solve the market, and return what to print."""
    deadline = command_deadline(options)
    market = named_market(options)
    cure = "pass --lower-is-better for ranks or costs, or --place-all if higher is better"
    require(
        options.roster is None or market.pairs.side_constraints.place_all, f"--roster is for placing people; {cure}"
    )
    seconds_left = max(deadline.left, _LAST_MOMENT) if deadline.is_set else None
    rule = options.prices or rewrite_for(market.pairs).default_rule
    outcome = solve(market, rule, total=options.total, solver=options.solver, time_limit=seconds_left)
    write_outputs(outcome, options)
    if options.roster is not None:
        write_table(options.roster, display.ROSTER_COLUMNS, display.roster(market, outcome))
    if options.json:
        return documents.solved(outcome, rule, market.pairs)
    if display.holds_ranks(market) and rule == "balanced" and options.total is None and outcome.gap == 0:
        return display.ranked(market, outcome)
    return display.solved(outcome, rule, market.pairs, options.total)
