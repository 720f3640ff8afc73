"""A market whose parts share no buyer and no good, solved one part at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from celearn.market import Allocation, Market
from celearn.market.parts import Part, parts as independent_parts
from celearn.welfare.solver import AnytimeSolver
from noisy_markets.arrays import Floats, Ints
from noisy_markets.markets import as_allocation

_LEAST_TIME_SHARE = 0.2
"""However small a part is, it may take this share of the time that is left."""


@dataclass(frozen=True)
class ByParts(AnytimeSolver):
    """Each part gets its own solver, and a share of the time left by its number of bids.

    A part's solver may be a dynamic program, whose tables are large. They are dropped before the next part is solved,
    so only one part's tables are in memory at a time.
    """

    choose: Callable[..., AnytimeSolver]
    """It gives the solver for a part's market. Like `choose_solver`, it takes `deadline` and a `share` of the bids."""

    @cached_property
    def parts(self) -> list[tuple[Part, AnytimeSolver]]:  # type: ignore[override]
        """Each part with its solver. The first read runs the searches of all the parts, one after another."""
        solved = []
        all_bids = len(self.market.pairs)
        bids_left = all_bids
        for part in independent_parts(self.market.pairs):
            bids = len(part.pairs)
            share_of_bids = bids / all_bids
            share_of_time_left = max(bids / bids_left, _LEAST_TIME_SHARE)
            deadline = self.deadline.share(share_of_time_left)
            market = Market(part.pairs, self.market.values[part.positions])
            solver = self.choose(market, deadline=deadline, share=share_of_bids)
            _ = solver.allocation  # Search now, while this part's share of the time lasts.
            solver.drop_tables()
            solved.append((part, solver))
            bids_left -= bids
        return solved

    @cached_property
    def allocation(self) -> Allocation:
        winning = np.concatenate([part.positions[solver.winning] for part, solver in self.parts])
        return as_allocation(self.market.pairs, winning)

    @cached_property
    def gap(self) -> float:
        return sum(solver.gap for _, solver in self.parts)

    def submarkets(self, positions: Ints) -> Floats:
        """A pair changes only its own part, so each other part keeps its upper bound: its welfare plus its gap."""
        bounds = np.full(len(self.market.pairs), self.welfare + self.gap)
        for part, solver, part_positions in self.by_part(positions):
            if len(part_positions):
                changes = solver.submarkets(part_positions) - solver.welfare - solver.gap
                bounds[part.positions[part_positions]] += changes
                solver.drop_tables()
        return bounds[positions]
