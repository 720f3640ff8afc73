"""Winner determination where a buyer may win several of its bids, by the usual reduction with dummy goods.

Each bid becomes a buyer of its own, and also takes one unit of a dummy good that only its owner's bids want. The dummy
good has as many units as the owner has wins. Any solver for one win each can then be used.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from celearn.market import ExtendedPairs, Market
from celearn.market.sparse import ranks_within
from celearn.market.units import bundles_of
from celearn.support.deadline import Deadline
from celearn.welfare import choose_solver
from celearn.welfare.perturbed import Perturbation, Perturbed
from celearn.welfare.solver import AnytimeSolver, SolverResult
from noisy_markets.arrays import Floats, Ints
from noisy_markets.markets import all_entries


@dataclass(frozen=True)
class OrBidSolver(SolverResult):
    """The best allocation of a market with several wins."""

    solver: str = "auto"
    """The name of the solver for the reduced market."""
    opt_out_values: Floats | None = None
    """What each buyer adds to the total by winning none of its bids. By default that is 0."""
    perturbation: Perturbation | None = None
    """If given, the search is at its values, and equal totals serve the most buyers."""

    @property
    def winning(self) -> Ints:
        winning = self._reduced_solver.winning
        return np.compress(winning < len(self.market.pairs), winning)  # The later bids are for dummy goods alone.

    @property
    def gap(self) -> float:
        return self._reduced_solver.gap

    def with_values(self, values: Floats, deadline: Deadline, start: Ints) -> Self:
        return replace(super().with_values(values, deadline, start), perturbation=None)

    def best_coalition(self, utilities: Floats, deadline: Deadline, start: Ints) -> SolverResult:  # noqa: ARG002
        # A buyer keeps its utility once, however many bids it wins. So the seller saves that by leaving it out.
        return replace(self, deadline=deadline, opt_out_values=utilities, perturbation=None)

    @cached_property
    def _reduced_solver(self) -> AnytimeSolver:
        if self.perturbation is not None:
            return self._serving_most(self.perturbation)
        pairs = self.market.pairs
        opt_out_values = np.zeros(len(pairs.buyers)) if self.opt_out_values is None else self.opt_out_values
        values = np.append(self.market.values, opt_out_values)
        return self._solver_for(Market(pairs.derived(_reduced_with_opt_outs), values))

    def _serving_most(self, perturbation: Perturbation) -> AnytimeSolver:
        """Give each buyer one bonus if it wins anything, and not one for each bid that it wins.

        Each winning bid earns the perturbation's bonus. So does each unused win, for up to all but one of a buyer's
        wins. A buyer with w wins thus earns w − 1 bonuses if it wins nothing, and w otherwise.
        """
        pairs = self.market.pairs
        dummy_owners = np.repeat(np.arange(len(pairs.buyers)), _dummy_supply(pairs) - 1)
        unused_wins = 1 + ranks_within(dummy_owners)
        reduced = _reduced(pairs, dummy_owners, unused_wins)
        true_values = np.append(self.market.values, np.zeros(len(unused_wins)))
        perturbed_values = np.append(perturbation.values, perturbation.bonus * unused_wins)
        solver = self._solver_for(Market(reduced, perturbed_values))
        return Perturbed(Market(reduced, true_values), solver, perturbation, deadline=self.deadline)

    def _solver_for(self, market: Market) -> AnytimeSolver:
        return choose_solver(market, self.solver, deadline=self.deadline, solves=len(self.market.pairs.buyers))


def _dummy_supply(pairs: ExtendedPairs) -> Ints:
    """The units of each buyer's dummy good: its wins, but no more than its bids, and at least one."""
    bid_counts = np.bincount(pairs.owners, minlength=len(pairs.buyers))
    return np.asarray(np.minimum(pairs.wins, bid_counts.clip(min=1)), dtype=np.intp)


def _reduced_with_opt_outs(pairs: ExtendedPairs) -> ExtendedPairs:
    """The reduced pairs, with one more bid for each buyer, which excludes its others by taking its dummy good."""
    return _reduced(pairs, np.arange(len(pairs.buyers)), _dummy_supply(pairs))


def _reduced(pairs: ExtendedPairs, dummy_owners: Ints, dummy_units: Ints) -> ExtendedPairs:
    """The pairs with one win each. After the real bids come some for a dummy good alone.

    The k-th of those wants `dummy_units[k]` of the dummy good of `dummy_owners[k]`. One buyer's such bids have one
    bidder, so that at most one of them wins.
    """
    real_count = len(pairs)
    bid_count = real_count + len(dummy_owners)
    good_count = len(pairs.goods) + len(pairs.buyers)

    rows, goods, units = all_entries(pairs)
    dummy_good_of_bid = len(pairs.goods) + np.append(pairs.owners, dummy_owners)
    dummy_units_of_bid = np.append(np.ones(real_count, dtype=np.intp), dummy_units)
    bundles = bundles_of(
        np.append(rows, np.arange(bid_count)),
        np.append(goods, dummy_good_of_bid),
        np.append(units, dummy_units_of_bid),
        shape=(bid_count, good_count),
    )
    return ExtendedPairs(
        buyers=tuple(range(real_count + len(pairs.buyers))),
        goods=tuple(range(good_count)),
        owners=np.append(np.arange(real_count), real_count + dummy_owners),
        bundles=bundles,
        supply=np.append(pairs.supply, _dummy_supply(pairs)),
    )
