"""What the replies so far imply: confidence intervals, an allocation of listed bundles, and its certificate."""

from functools import cached_property

from celearn.evidence.certified_outcome import CertifiedOutcome, with_certificate
from celearn.evidence.combined import Evidence
from celearn.evidence.observations import Observations
from celearn.evidence.revealed_preference import revealed_preferences
from celearn.market import Allocation, Market, won
from celearn.side_constraints.search import search_for
from celearn.support.deadline import NEVER, Deadline
from noisy_markets.arrays import Floats
from noisy_markets.markets import as_allocation


class Inference:
    """The conclusions from one state of the observations. Any new reply makes them stale.

    Attributes:
        evidence: What the value queries show.
        intervals: Its confidence bounds on the value of each listed bundle.
        preferences: What the demand queries show about every bundle, listed or not.
        pessimism: For each buyer, the weight from 0 to 1 that the allocation gives to lower bounds over estimates.
    """

    def __init__(self, observations: Observations, delta: float, deadline: Deadline, pessimism: Floats) -> None:
        self.evidence = Evidence(observations, delta)
        self.intervals = self.evidence.intervals
        preferences = revealed_preferences(self.intervals)
        assert preferences is not None
        self.preferences = preferences
        self.pessimism = pessimism
        self._deadline = deadline

    @cached_property
    def allocation(self) -> Allocation:
        """The best allocation of listed bundles, each valued at estimate − pessimism · (estimate − lower bound)."""
        estimates = self.intervals.estimates
        downside = estimates.values - self.intervals.lower.clip(min=0)
        values = estimates.values - self.pessimism[estimates.pairs.owners] * downside
        optimum = search_for(Market(estimates.pairs, values), deadline=self._deadline.share(0.5))
        return as_allocation(estimates.pairs, optimum.winning)

    @property
    def welfare(self) -> float:
        """The estimated welfare of `allocation`."""
        return self.intervals.estimates.welfare(self.allocation)


def outcome_of(known: Inference, deadline: Deadline = NEVER) -> CertifiedOutcome:
    """The best allocation of listed bundles and its prices, with a certificate that holds over every bundle."""
    known.preferences.check_against_intervals()
    prices, _ = known.preferences.best_prices(known.allocation)
    costs = known.preferences.units @ prices
    return with_certificate(known.intervals, known.allocation, prices, costs, deadline)


def efficiency_of(known: Inference, welfare_gap: float) -> float:
    """A lower bound on the allocation's share of the best welfare: W / (W + gap), if its welfare is at least W."""
    if welfare_gap == 0:
        return 1.0
    least_values = won(known.intervals.lower, known.allocation)
    least_welfare = max(float(least_values.sum()), 0.0)
    return least_welfare / (least_welfare + welfare_gap)
