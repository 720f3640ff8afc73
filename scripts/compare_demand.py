"""Run the demand learner and the clock auction on one batch of markets."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from celearn.elicitation.demand import efficiency_of, empty_bundles, learn_from_demand, outcome_of
from celearn.elicitation.demand.survey import Survey
from celearn.elicitation.learner import starting_point
from celearn.equilibrium.outcome import Sale
from celearn.generators import RegionalMarket
from celearn.market import Bundle, Market, Name
from celearn.market.naming import index_pairs
from celearn.support.deadline import NEVER
from celearn.welfare import solver_for
from experiments.markets import numbers
from experiments.settings import DemandRuns, Row
from experiments.simulators import ListedBuyers, read_simulators
from noisy_markets import archive
from noisy_markets.seeds import stream
from plumbing.job import Output, run

_CLOCK_ROUNDS = 100
_CLOCK_STEP = 1.05
_BUDGETS = (5, 10, 20, 30, 45, 60, 80, 100)
"""The questions for each buyer at which the curves have a point."""


class _Buyers:
    """Simulated buyers, and a log of how many questions came before each bundle's first value."""

    def __init__(self, model: ListedBuyers | RegionalMarket, noise_width: float, rng: np.random.Generator) -> None:
        self.model, self.scale, self.rng = model, noise_width / 2, rng
        self.demand_queries = self.value_queries = 0
        self.first_answers: dict[tuple[Name, Bundle], tuple[int, float]] = {}

    def demand(self, buyer: str, prices: dict[Name, float]) -> Bundle:
        self.demand_queries += 1
        return self.model.demand(buyer, prices)

    def ask(self, buyer: str, bundle: Bundle) -> float:
        self.value_queries += 1
        answer = self.model.value(buyer, bundle) + self.rng.uniform(-self.scale, self.scale)
        self.first_answers.setdefault((buyer, bundle), (self.demand_queries + self.value_queries, answer))
        return answer

    def welfare(self, allocation: Iterable[tuple[Name, Iterable[Name]]]) -> float:
        return sum(self.model.value(str(buyer), bundle) for buyer, bundle in allocation)

    def welfare_after(self, questions: int) -> float:
        """The true welfare of the allocation that looks best by the first answers among so many questions."""
        known = {pair: answer for pair, (asked, answer) in self.first_answers.items() if asked <= questions}
        pairs = index_pairs(known, buyers=self.model.buyers, supply=self.model.supply)
        allocation = solver_for(Market(pairs, np.array(list(known.values())))).allocation
        return self.welfare(pairs.named(allocation[allocation >= 0]))


def _learner(buyers: _Buyers, settings: DemandRuns) -> tuple[Sale, float]:
    model = buyers.model
    result = learn_from_demand(
        model.buyers,
        model.goods,
        buyers.demand,
        buyers.ask,
        supply=model.supply,
        noise_scale=buyers.scale,
        target_loss=settings.target_loss,
        max_rounds=settings.max_rounds,
        delta=settings.delta,
        progress=False,
    )
    return result, result.efficiency


def _clock(buyers: _Buyers, settings: DemandRuns) -> tuple[Sale, float]:
    """The clock auction, with one value answer for each bundle demanded, and the same certificate as the learner."""
    model = buyers.model
    pairs = empty_bundles(model.buyers, model.goods, model.supply)
    start = replace(starting_point(pairs, None, None, buyers.scale, 0.0), choices=[])
    survey = Survey(start, buyers.demand, buyers.ask, delta=settings.delta, max_rounds=_CLOCK_ROUNDS, deadline=NEVER)
    survey.ask_everyone(np.zeros(len(pairs.goods)))
    alone = [[model.value(str(buyer), {good}) for good in pairs.goods] for buyer in pairs.buyers]
    prices = settings.clock_start * np.mean(alone, axis=0)
    for _ in range(_CLOCK_ROUNDS - 1):
        over_demanded = survey.ask_everyone(prices) > pairs.supply
        if not over_demanded.any():
            break
        prices = np.where(over_demanded, prices * _CLOCK_STEP, prices)
    outcome = outcome_of(survey.known)
    return outcome, efficiency_of(survey.known, outcome.welfare_gap)


def compare(number: int, model: ListedBuyers | RegionalMarket, settings: DemandRuns) -> Iterator[Row]:
    """One row for each noise and algorithm."""
    best, count = model.best_welfare(), len(model.buyers)
    for noise, width in (("exact", 0.0), ("uniform", settings.noise_width)):
        for name, algorithm in (("demand", _learner), ("clock", _clock)):
            buyers = _Buyers(model, width, stream(settings.seed, "demand", number, name))
            outcome, certified = algorithm(buyers, settings)
            final = buyers.welfare(outcome.allocation.items())
            asked = buyers.demand_queries + buyers.value_queries
            curve = [final if budget * count >= asked else buyers.welfare_after(budget * count) for budget in _BUDGETS]
            yield {
                "market": number,
                "algorithm": name,
                "noise": noise,
                "demand_queries": buyers.demand_queries / count,
                "value_queries": buyers.value_queries / count,
                "true_efficiency": final / best,
                "certified_efficiency": certified,
                "curve": [[budget, welfare / best] for budget, welfare in zip(_BUDGETS, curve, strict=True)],
            }


def main(markets: Path, runs: Output, settings: DemandRuns) -> None:
    models = zip(numbers(markets), read_simulators(markets, settings.generator), strict=True)
    records = (archive.Record({"rows": list(compare(number, model, settings))}, {}) for number, model in models)
    archive.write(runs, "demand", records)


if __name__ == "__main__":
    run(main)
