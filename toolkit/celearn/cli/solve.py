"""`celearn solve`: an allocation with prices or payments, for a market whose values are known."""

from argparse import Namespace

from celearn.cli import assignment, report
from celearn.cli.files import named_market
from celearn.cli.parser import command_deadline
from celearn.equilibrium.solving import solve
from celearn.side_constraints import rewrite_for

_SHORTEST_TIME_LIMIT = 1e-3
"""Reading may have used up the time limit, and `solve` refuses a limit of 0 seconds."""


def run(options: Namespace) -> str:
    """Solve the market, and return what to print."""
    deadline = command_deadline(options)
    market = named_market(options)
    assignment.check_roster_flag(options, market)
    time_limit = max(deadline.left, _SHORTEST_TIME_LIMIT) if deadline.is_set else None
    rule = options.prices or rewrite_for(market.pairs).default_rule
    outcome = solve(market, rule, total=options.total, solver=options.solver, time_limit=time_limit)
    return report.solved(market, outcome, rule, options)
