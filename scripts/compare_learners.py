"""Run some learning algorithms on one batch of markets."""

from functools import partial
from pathlib import Path

from celearn.elicitation.noise import Noise
from celearn.market import Market
from celearn.market.storage import stored_pairs
from celearn.market.values import checked_market
from celearn.welfare import solver_for
from experiments.entrants import Entrant
from experiments.features import OWN_FEATURES
from experiments.markets import Group, read_markets
from experiments.noises import AddedNoise, noise_of
from experiments.own_code import EntryError
from experiments.scores import score
from experiments.settings import Learning, Row
from noisy_markets import archive
from noisy_markets.archive import Record
from noisy_markets.seeds import stream
from plumbing.job import Output, run


def compare(group: Group, settings: Learning) -> Record:
    """One row per market, algorithm and target loss."""
    targets, rows = sorted(settings.target_losses, reverse=True), []
    noise = noise_of(settings.noise, group[0].noise_width)
    for truth in group:
        market = checked_market(truth.market)
        scoring = partial(score, market, solver_for(market).welfare)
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


def main(markets: Path, runs: Output, settings: Learning) -> None:
    archive.write(runs, "learning", (compare(group, settings) for group in read_markets(markets, stored_pairs)))


if __name__ == "__main__":
    run(main)
