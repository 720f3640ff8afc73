"""Run some learning algorithms on one batch of markets."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from celearn.elicitation.noise import Noise
from celearn.market import Market
from celearn.market.storage import stored_extended_pairs
from celearn.market.values import checked_market
from celearn.welfare import choose_solver
from experiments import Row
from experiments.markets import Group, read_markets
from experiments.own_code import EntryError, OwnFunction
from learning.harness import Algorithm
from learning.harness.entrants import Entrant
from learning.harness.features import OWN_FEATURES
from learning.harness.noises import AddedNoise, noise_of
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
    targets, rows = sorted(settings.target_losses, reverse=True), []
    noise = noise_of(settings.noise, group[0].noise_width)
    for truth in group:
        market = checked_market(truth.market)
        scoring = partial(score, market, choose_solver(market).welfare)
        for algorithm in settings.algorithms:
            name, knowledge = algorithm["name"], algorithm["knowledge"]
            key = (truth.kind, truth.number, noise.kind, name)
            buyers_rng, own_rng = (stream(settings.seed, purpose, *key) for purpose in ("learning", "algorithm"))
            oracle = noise.oracle(market, buyers_rng, max_value=settings.max_value, literal=settings.literal_draws)
            told = {"delta": settings.delta} | _told(knowledge, market, truth.kind, noise, settings.max_value)
            try:
                runs = Entrant(algorithm).run(market.pairs, oracle, targets, told, own_rng, scoring)
            except EntryError as error:
                raise EntryError(f"{error} (on market {truth.number})") from error
            rows += [truth.labels | {"algorithm": name, "knowledge": knowledge} | row for row in runs]
    return Record({"rows": rows}, {})


def _told(knowledge: str, market: Market, kind: Row, noise: Noise | AddedNoise, max_value: float) -> Row:
    if knowledge == "range":
        return {"value_range": noise.value_range(market, max_value)}
    told: Row = {"noise_scale": noise.width / 2}
    if knowledge == "pairwise":
        told["features"] = knowledge
    if knowledge == "own":
        [(generator, parameters)] = kind.items()
        told["features"] = OWN_FEATURES[generator](market, **parameters)
    return told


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
