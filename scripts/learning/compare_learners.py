"""Run some learning algorithms on one batch of markets."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from celearn.elicitation.noise import Noise
from celearn.market import Market
from celearn.market.storage import stored_extended_pairs
from celearn.market.values import checked_market
from celearn.welfare import choose_solver
from experiments import Row
from experiments.markets import Group, NumberedMarket, read_markets
from experiments.own_code import EntryError, OwnFunction
from learning.harness import Algorithm
from learning.harness.features import OWN_FEATURES
from learning.harness.noises import AddedNoise, noise_of
from learning.harness.runner import AlgorithmRunner
from learning.harness.scores import score
from noisy_markets import archive
from noisy_markets.archive import Record
from noisy_markets.seeds import stream
from plumbing.job import Snakemake, run


@dataclass(frozen=True, kw_only=True)
class Learning:
    """Some algorithms, each run for every target. Each market brings its own noise width."""

    seed: int
    delta: float
    literal_draws: bool
    max_value: float
    noise: str | OwnFunction
    target_losses: Sequence[float]
    algorithms: Sequence[Algorithm]


def compare(group: Group, settings: Learning) -> Record:
    """One row per market, algorithm and target loss."""
    noise = noise_of(settings.noise, group[0].noise_width)
    rows = [row for truth in group for row in _rows_of_market(truth, noise, settings)]
    return Record({"rows": rows}, {})


def _rows_of_market(truth: NumberedMarket, noise: Noise | AddedNoise, settings: Learning) -> Iterator[Row]:
    targets = sorted(settings.target_losses, reverse=True)
    market = checked_market(truth.market)
    best_welfare = choose_solver(market).welfare
    score_in_truth = partial(score, market, best_welfare)
    for algorithm in settings.algorithms:
        name = algorithm["name"]
        knowledge = algorithm["knowledge"]
        key = (truth.kind, truth.number, noise.kind, name)
        noise_rng = stream(settings.seed, "learning", *key)
        algorithm_rng = stream(settings.seed, "algorithm", *key)
        oracle = noise.oracle(market, noise_rng, max_value=settings.max_value, literal=settings.literal_draws)
        arguments = {"delta": settings.delta}
        arguments |= _knowledge_arguments(knowledge, market, truth.kind, noise, settings.max_value)
        try:
            runner = AlgorithmRunner(algorithm)
            rows = runner.run(market.pairs, oracle, targets, arguments, algorithm_rng, score_in_truth)
        except EntryError as error:
            raise EntryError(f"{error} (on market {truth.number})") from error
        for row in rows:
            yield truth.labels | {"algorithm": name, "knowledge": knowledge} | row


def _knowledge_arguments(knowledge: str, market: Market, kind: Row, noise: Noise | AddedNoise, max_value: float) -> Row:
    """What an algorithm with this `knowledge` is told about the noise and the values.

    - "range": the range of the samples.
    - "scale": the noise's sub-Gaussian scale.
    - "pairwise": that scale, and that values are linear in a bundle's goods and pairs of goods.
    - "own": that scale, and the features in which the generator's values are linear.
    """
    if knowledge == "range":
        return {"value_range": noise.value_range(market, max_value)}
    arguments: Row = {"noise_scale": noise.width / 2}
    if knowledge == "pairwise":
        arguments["features"] = "pairwise"
    elif knowledge == "own":
        [(generator, parameters)] = kind.items()
        arguments["features"] = OWN_FEATURES[generator](market, **parameters)
    return arguments


def main(snakemake: Snakemake) -> None:
    params = snakemake.params
    settings = Learning(
        seed=params.seed,
        delta=params.delta,
        literal_draws=params.literal_draws,
        max_value=params.max_value,
        noise=params.noise,
        target_losses=params.target_losses,
        algorithms=params.algorithms,
    )
    groups = read_markets(snakemake.input.markets, stored_extended_pairs)
    archive.write(snakemake.output.runs, "learning", (compare(group, settings) for group in groups))


if __name__ == "__main__":
    run(main, snakemake)  # type: ignore[name-defined]
