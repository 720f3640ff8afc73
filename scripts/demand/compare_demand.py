"""Run the demand learner and the clock auction on one batch of markets."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from celearn.elicitation.demand import learn_from_demand
from celearn.elicitation.demand.elicitor import Elicitor
from celearn.elicitation.demand.inference import efficiency_of, outcome_of
from celearn.elicitation.demand.learner import empty_bundles
from celearn.elicitation.learner import starting_point
from celearn.equilibrium.outcome import Sale
from celearn.evidence.queries import Queries
from celearn.generators import RegionalMarket
from celearn.market import Bundle, Name
from celearn.support.deadline import NEVER
from demand.simulators import ListedBuyers, read_simulators
from experiments import Row
from experiments.markets import numbers
from noisy_markets import archive
from noisy_markets.arrays import Floats
from noisy_markets.markets import winning_pairs
from noisy_markets.seeds import stream
from plumbing.job import Snakemake, run

_CLOCK_STEP = 1.05
"""Each round of the clock multiplies the price of an over-demanded good by this."""
_CLOCK_VALUE_SHARE = 0.1
"""The share of the cap that the clock auction keeps for value queries, should it not have cleared by then."""
SMALLER_CAPS = (5, 10, 20, 30, 45, 60, 80)
"""The curves have a point at each of these caps on a buyer's queries, and at the config's cap."""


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


class _Result(NamedTuple):
    outcome: Sale
    certified_efficiency: float


class _Buyers:
    """Simulated buyers, who count the queries that each of them gets."""

    def __init__(self, model: ListedBuyers | RegionalMarket, noise_width: float, rng: np.random.Generator) -> None:
        self.model = model
        self.scale = noise_width / 2  # A sample is within this of its value.
        self.rng = rng
        self.demand_queries = Counter[Name]()
        self.value_queries = Counter[Name]()

    def demand(self, buyer: str, prices: dict[Name, float]) -> Bundle:
        """A demand query, which has no noise."""
        self.demand_queries[buyer] += 1
        return self.model.demand(buyer, prices)

    def ask(self, buyer: str, bundle: Bundle, n: int) -> Floats:
        """The samples of n value queries.

        They come all at once because the toolkit batches single samples by elapsed time. The rounding of their sums
        would then depend on the machine's load.
        """
        self.value_queries[buyer] += n
        return self.model.value(buyer, bundle) + self.rng.uniform(-self.scale, self.scale, n)


def _learner(buyers: _Buyers, settings: DemandRuns) -> _Result:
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
    return _Result(result, result.efficiency)


def _clock(buyers: _Buyers, settings: DemandRuns) -> _Result:
    """The clock auction, and then value queries for the bundles demanded in it, with the learner's certificate."""
    model = buyers.model
    cap = settings.max_questions
    pairs = empty_bundles(model.buyers, model.goods, model.supply)
    no_samples = starting_point(pairs, resume=None, value_range=None, noise_scale=buyers.scale, bias=0.0)
    elicitor = Elicitor(
        replace(no_samples, choices=[]),
        demand=buyers.demand,
        ask=buyers.ask,
        delta=settings.delta,
        max_rounds=settings.max_rounds,
        deadline=NEVER,
        max_questions=cap,
    )

    # Each good starts at a multiple of its mean true value alone, over the buyers.
    single_good_values = [[model.value(str(buyer), {good}) for good in pairs.goods] for buyer in pairs.buyers]
    prices = settings.clock_start * np.mean(single_good_values, axis=0)

    # Ask at prices of 0. Then run the clock, until no good is over-demanded or the rounds are used up.
    everyone = range(len(pairs.buyers))
    demands_when_free = [elicitor.ask_demand(buyer, np.zeros_like(prices)) for buyer in everyone]
    demands_by_round = [demands_when_free]
    most_rounds = min(settings.max_rounds, cap - math.ceil(_CLOCK_VALUE_SHARE * cap))
    while len(demands_by_round) < most_rounds:
        demands = [elicitor.ask_demand(buyer, prices) for buyer in everyone]
        demands_by_round.append(demands)
        over_demanded = np.sum(demands, axis=0) > pairs.supply
        if not over_demanded.any():
            break
        prices = np.where(over_demanded, prices * _CLOCK_STEP, prices)

    # The cap may end the value queries, so the most useful come first. The bundles that were demanded at prices of 0
    # serve if the clock has not cleared.
    for demands in [demands_when_free, *reversed(demands_by_round)]:
        elicitor.value_bundles(dict(enumerate(demands)))
    if buyers.scale > 0:
        _repeat_values(elicitor)
    outcome = outcome_of(elicitor.known)
    return _Result(outcome, efficiency_of(elicitor.known, outcome.welfare_gap))


def _repeat_values(elicitor: Elicitor) -> None:
    """Spend what is left of the cap on the values that the certificate rests on, doubling their samples."""
    while True:
        preferences = elicitor.known.preferences
        allocation = elicitor.known.allocation
        # The certificate compares the allocation with the demands of the round that gives the least welfare gap.
        tightest_round = preferences.welfare_gaps_by_round(allocation).argmin()
        queries_of_round = preferences.rounds[tightest_round]
        demanded = preferences.chosen[queries_of_round]
        positions = np.union1d(demanded, winning_pairs(allocation))
        positions = positions[elicitor.pairs.sizes[positions] > 0]
        samples_so_far = elicitor.observations.counts[positions].astype(np.intp)
        if not elicitor.ask_values(Queries.of(positions, samples_so_far)):
            return


def _measure(
    algorithm: Callable[[_Buyers, DemandRuns], _Result], buyers: _Buyers, settings: DemandRuns, best: float
) -> Row:
    """The queries and efficiencies of one run, in a market whose `best` welfare is known."""
    outcome, certified = algorithm(buyers, settings)
    welfare = sum(buyers.model.value(str(buyer), bundle) for buyer, bundle in outcome.allocation.items())
    count = len(buyers.model.buyers)
    return {
        "demand_queries": buyers.demand_queries.total() / count,
        "value_queries": buyers.value_queries.total() / count,
        "busiest_buyer": max((buyers.demand_queries + buyers.value_queries).values()),
        "true_efficiency": welfare / best,
        "certified_efficiency": certified,
    }


def compare(number: int, model: ListedBuyers | RegionalMarket, settings: DemandRuns) -> Iterator[Row]:
    """One row for each noise and algorithm."""
    best = model.best_welfare()
    caps = [cap for cap in SMALLER_CAPS if cap < settings.max_questions] + [settings.max_questions]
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
