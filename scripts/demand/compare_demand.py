"""Run the demand learner and the clock auction on one batch of markets."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from celearn.elicitation.demand import efficiency_of, empty_bundles, learn_from_demand, outcome_of
from celearn.elicitation.demand.survey import Survey
from celearn.elicitation.learner import starting_point
from celearn.equilibrium.outcome import Sale
from celearn.evidence.source import Queries
from celearn.generators import RegionalMarket
from celearn.market import NOTHING, Bundle, Name
from celearn.support.deadline import NEVER
from demand.simulators import ListedBuyers, read_simulators
from experiments import Row
from experiments.markets import numbers
from noisy_markets import archive
from noisy_markets.arrays import Floats
from noisy_markets.seeds import stream
from plumbing.job import Snakemake, run

_CLOCK_STEP = 1.05
_CLOCK_VALUES = 0.1
"""The share of the cap that the clock keeps for values, should it not have cleared by then."""
_SMALLER_CAPS = (5, 10, 20, 30, 45, 60, 80)
"""The curves have a point at each of these, and at the config's cap."""


@dataclass(frozen=True, kw_only=True)
class DemandRuns:
    """The settings of both algorithms. config/config.yaml says what they mean."""

    seed: int
    delta: float
    noise_width: float
    target_loss: float
    max_rounds: int
    max_questions: int
    clock_start: float


class _Buyers:
    """Simulated buyers, who count their own answers."""

    def __init__(self, model: ListedBuyers | RegionalMarket, noise_width: float, rng: np.random.Generator) -> None:
        self.model, self.scale, self.rng = model, noise_width / 2, rng
        self.demands, self.values = Counter[Name](), Counter[Name]()

    def demand(self, buyer: str, prices: dict[Name, float]) -> Bundle:
        self.demands[buyer] += 1
        return self.model.demand(buyer, prices)

    def ask(self, buyer: str, bundle: Bundle, n: int) -> Floats:
        """All n answers at once. Single answers are pooled by the clock, so their rounding would depend on the load."""
        self.values[buyer] += n
        return self.model.value(buyer, bundle) + self.rng.uniform(-self.scale, self.scale, n)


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
        max_questions=settings.max_questions,
        delta=settings.delta,
        progress=False,
    )
    return result, result.efficiency


def _clock(buyers: _Buyers, settings: DemandRuns) -> tuple[Sale, float]:
    """The clock auction, and then the values of its picks from the last round back, with the learner's certificate."""
    model, cap = buyers.model, settings.max_questions
    pairs = empty_bundles(model.buyers, model.goods, model.supply)
    start = replace(starting_point(pairs, None, None, buyers.scale, 0.0), choices=[])
    survey = Survey(start, buyers.demand, buyers.ask, settings.delta, settings.max_rounds, NEVER, cap)
    alone = [[model.value(str(buyer), {good}) for good in pairs.goods] for buyer in pairs.buyers]
    prices = settings.clock_start * np.mean(alone, axis=0)
    everyone = range(len(pairs.buyers))
    rounds = [[survey.ask_demand(buyer, np.zeros_like(prices)) for buyer in everyone]]
    while len(rounds) < min(settings.max_rounds, cap - math.ceil(_CLOCK_VALUES * cap)):
        rounds.append([survey.ask_demand(buyer, prices) for buyer in everyone])
        over_demanded = np.sum(rounds[-1], axis=0) > pairs.supply
        if not over_demanded.any():
            break
        prices = np.where(over_demanded, prices * _CLOCK_STEP, prices)
    survey.value_bundles(dict(enumerate(rounds[0])))  # The picks among free goods serve if the clock has not cleared.
    for picks in reversed(rounds):
        survey.value_bundles(dict(enumerate(picks)))
    if buyers.scale:
        _repeat_values(survey)
    outcome = outcome_of(survey.known)
    return outcome, efficiency_of(survey.known, outcome.welfare_gap)


def _repeat_values(survey: Survey) -> None:
    """Spend what is left of the cap on the values that the certificate rests on, doubling their answers."""
    while True:
        choices, allocation = survey.known.choices, survey.known.allocation
        picked = choices.chosen[choices.rounds[choices.gaps(allocation).argmin()]]
        positions = np.union1d(picked, allocation[allocation != NOTHING])
        positions = positions[survey.pairs.sizes[positions] > 0]
        doubled = survey.observations.counts[positions].astype(np.intp)
        if not survey.ask_values(Queries.of(positions, doubled)):
            return


def _measure(
    algorithm: Callable[[_Buyers, DemandRuns], tuple[Sale, float]], buyers: _Buyers, settings: DemandRuns, best: float
) -> Row:
    """The questions and efficiencies of one run, in a market whose `best` welfare is known."""
    outcome, certified = algorithm(buyers, settings)
    welfare = sum(buyers.model.value(str(buyer), bundle) for buyer, bundle in outcome.allocation.items())
    count = len(buyers.model.buyers)
    return {
        "demand_queries": buyers.demands.total() / count,
        "value_queries": buyers.values.total() / count,
        "busiest_buyer": max((buyers.demands + buyers.values).values()),
        "true_efficiency": welfare / best,
        "certified_efficiency": certified,
    }


def compare(number: int, model: ListedBuyers | RegionalMarket, settings: DemandRuns) -> Iterator[Row]:
    """One row for each noise and algorithm."""
    best = model.best_welfare()
    caps = [cap for cap in _SMALLER_CAPS if cap < settings.max_questions] + [settings.max_questions]
    for noise, width in (("exact", 0.0), ("uniform", settings.noise_width)):
        for name, algorithm in (("demand", _learner), ("clock", _clock)):
            by_cap = {}
            for cap in caps:
                buyers = _Buyers(model, width, stream(settings.seed, "demand", number, name))
                by_cap[cap] = _measure(algorithm, buyers, replace(settings, max_questions=cap), best)
            labels = {"market": number, "algorithm": name, "noise": noise}
            curve = [[cap, measured["true_efficiency"]] for cap, measured in by_cap.items()]
            yield {**labels, **by_cap[settings.max_questions], "curve": curve}


def main(snakemake: Snakemake) -> None:
    params = snakemake.params
    settings = DemandRuns(
        seed=params.seed,
        delta=params.delta,
        noise_width=params.noise_width,
        target_loss=params.target_loss,
        max_rounds=params.max_rounds,
        max_questions=params.max_questions,
        clock_start=params.clock_start,
    )
    path = snakemake.input.markets
    models = zip(numbers(path), read_simulators(path, params.generator), strict=True)
    records = (archive.Record({"rows": list(compare(number, model, settings))}, {}) for number, model in models)
    archive.write(snakemake.output.runs, "demand", records)


if __name__ == "__main__":
    run(main, snakemake)  # type: ignore[name-defined]
