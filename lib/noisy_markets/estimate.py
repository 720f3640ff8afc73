"""What EA and EAP return: the estimated market, and a record of each round."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from noisy_markets.arrays import Floats, Ints
from noisy_markets.markets import Market, Name, all_entries


class Round(NamedTuple):
    """One round of EAP, or the only round of EA.

    Attributes:
        samples: How many fresh samples each active pair got.
        active: How many pairs were sampled.
        delta: The round's failure probability δ.
        epsilon: The largest radius of the round's estimates.
    """

    samples: int
    active: int
    delta: float
    epsilon: float


@dataclass(frozen=True)
class Estimate:
    """EAP's output: the market of v̂_i(S), each pair's ε̂_iS, the last round that sampled it (from 0), and a trace."""

    market: Market
    radii: Floats
    rounds: NDArray[np.uint8]
    trace: tuple[Round, ...]
    scheduled_delta: float
    """The sum of δ over all scheduled rounds. How many run depends on the samples, so a guarantee needs it all."""
    submarkets: tuple[int, ...] = ()
    """How many pairs each pruning tested (line 11). The last round has a pruning only if that left no pair."""

    @property
    def active(self) -> Ints:
        """The positions of the pairs that the last round sampled."""
        return np.flatnonzero(self.rounds == len(self.trace) - 1)

    @property
    def pruned(self) -> Ints:
        """The positions of the pairs that were pruned: those whose last round was followed by a pruning."""
        return np.flatnonzero(self.rounds < len(self.submarkets))

    @property
    def epsilon(self) -> float:
        """The paper's ε̂. It covers only the active pairs; `radii` cover them all."""
        return self.trace[-1].epsilon

    @property
    def delta(self) -> float:
        """The paper's δ̂: the sum of δ over the rounds that ran."""
        return sum(step.delta for step in self.trace)

    @property
    def queries(self) -> int:
        """The number of value queries: every sample that the algorithm asked for."""
        return sum(step.samples * step.active for step in self.trace)

    @property
    def kept_queries(self) -> int:
        """Each pair's last sample size, summed: what the published Table 2 counts."""
        active_counts = [step.active for step in self.trace]
        active_next_round = [*active_counts[1:], 0]
        steps = zip(self.trace, active_next_round, strict=True)
        return sum(step.samples * (step.active - still_active) for step, still_active in steps)

    def by_round(self) -> dict[str, list[Any]]:
        """Give the rounds as columns, which `pandas.DataFrame` takes.

        Returns:
            `round`, from 0; the fields of its `Round`; and the `submarkets` tested and the pairs `pruned` after it.

        Example:
            >>> from noisy_markets.elicitation import eap
            >>> from noisy_markets.markets import Market
            >>> truth = Market.from_matrix([[9, 1], [2, 8]])
            >>> settings = dict(samples=[1000, 4000], deltas=[0.05, 0.05], value_range=12)
            >>> columns = eap(truth.pairs, lambda asked, t: truth.values[asked], **settings).by_round()
            >>> columns["active"], columns["pruned"]
            ([4, 2], [2, 0])
        """
        count = len(self.trace)
        rounds_without_pruning = count - len(self.submarkets)
        return {
            "round": list(range(count)),
            **{name: [getattr(step, name) for step in self.trace] for name in Round._fields},
            "submarkets": list(self.submarkets) + [0] * rounds_without_pruning,
            "pruned": np.bincount(self.rounds[self.pruned], minlength=count).tolist(),
        }

    def by_pair(self) -> dict[str, list[Any]]:
        """Give the pairs as columns, which `pandas.DataFrame` takes.

        Returns:
            Each pair's `buyer` and `bundle`; its `estimate` and `radius`; the last `round` that sampled it; and
            whether it was `pruned`.

        Example:
            >>> from noisy_markets.elicitation import eap
            >>> from noisy_markets.markets import Market
            >>> truth = Market.from_matrix([[9, 1], [2, 8]])
            >>> settings = dict(samples=[1000, 4000], deltas=[0.05, 0.05], value_range=12)
            >>> columns = eap(truth.pairs, lambda asked, t: truth.values[asked], **settings).by_pair()
            >>> columns["bundle"][1], columns["estimate"][1], columns["pruned"][1]
            (('1',), 1.0, True)
        """
        pairs = self.market.pairs
        bundles: list[list[Name]] = [[] for _ in range(len(pairs))]
        positions, goods, units = all_entries(pairs)
        for position, good, count in zip(positions.tolist(), goods.tolist(), units.tolist(), strict=True):
            bundles[position] += [pairs.goods[good]] * count
        return {
            "buyer": [pairs.buyers[owner] for owner in pairs.owners.tolist()],
            "bundle": [tuple(bundle) for bundle in bundles],
            "estimate": self.market.values.tolist(),
            "radius": self.radii.tolist(),
            "round": self.rounds.tolist(),
            "pruned": np.isin(np.arange(len(pairs)), self.pruned).tolist(),
        }
