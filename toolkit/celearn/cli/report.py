"""The last step of `solve`, `certify` and `simulate`: write the output files, and choose the form of the result.

That is JSON (`documents`), the text for an ordinary market (`solve_text`, `certificate_text`), or the text for an
`assignment`, which for ranks is a roster without prices.
"""

from argparse import Namespace

from celearn.cli import assignment, certificate_text, documents, solve_text
from celearn.cli.files import write_outputs
from celearn.cli.findings import Findings
from celearn.equilibrium.outcome import Outcome
from celearn.evidence.certified_outcome import CertifiedOutcome
from celearn.market import ExtendedPairs, Market


def solved(market: Market, outcome: Outcome, rule: str, options: Namespace) -> str:
    """Write the output files of `solve`, and return what to print."""
    write_outputs(outcome, options)
    if options.roster is not None:
        assignment.write_roster(market, outcome, options.roster)
    if options.json:
        return documents.solved(outcome, rule, market.pairs)
    if assignment.is_shown_as_roster(market, outcome, rule, options.total):
        return assignment.roster_text(market, outcome)
    return text_of_solved(outcome, rule, market.pairs, options.total)


def text_of_solved(outcome: Outcome, rule: str, pairs: ExtendedPairs, total: float | None) -> str:
    """The result of `solve`, for people."""
    if pairs.side_constraints.place_all:
        return assignment.solved(outcome, rule, pairs, total)
    return solve_text.solved(outcome, rule, pairs)


def certified(outcome: CertifiedOutcome, findings: Findings, options: Namespace) -> str:
    """Write the output files of `certify` or `simulate`, and return what to print."""
    write_outputs(outcome, options)
    if options.json:
        return documents.certified(outcome, findings)
    return text_of_certified(outcome, findings)


def text_of_certified(outcome: CertifiedOutcome, findings: Findings) -> str:
    """The result of `certify` or `simulate`, for people."""
    if outcome.intervals.estimates.pairs.side_constraints.place_all:
        return assignment.certified(outcome, findings)
    return certificate_text.certified(outcome, findings)
