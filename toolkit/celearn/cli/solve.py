"""`celearn solve`."""

from argparse import Namespace

from celearn.cli import display, documents
from celearn.cli.files import named_market, write_outputs
from celearn.cli.parser import command_deadline
from celearn.equilibrium.solving import solve

_LAST_MOMENT = 1e-3


def run(options: Namespace) -> str:
    """Solve the market, and return what to print."""
    deadline = command_deadline(options)
    market = named_market(options)
    seconds_left = max(deadline.left, _LAST_MOMENT) if deadline.is_set else None
    outcome = solve(market, options.prices, total=options.total, solver=options.solver, time_limit=seconds_left)
    write_outputs(outcome, options)
    if options.json:
        return documents.solved(outcome, options.prices, market.pairs.terms)
    return display.solved(outcome, options.prices, market.pairs.terms, options.total)
