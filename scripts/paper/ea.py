"""Algorithm 2, EA, on one batch of markets, at every ε."""

from functools import partial

import numpy as np

from experiments.estimates import Simulation, estimate
from experiments.markets import NumberedMarket, read_markets
from noisy_markets import archive
from noisy_markets.elicitation import ea
from noisy_markets.estimate import Estimate, Round
from noisy_markets.markets import Market
from noisy_markets.noise import Oracle
from plumbing.job import Snakemake, run


def run_ea(truth: NumberedMarket, epsilon: float, oracle: Oracle, *, simulation: Simulation) -> Estimate:
    """Sample every pair t(ε) times. The result is stored as an estimate with one round."""
    pairs = truth.market.pairs
    samples = simulation.ea_samples(truth, epsilon)
    delta = simulation.delta
    means, error = ea(
        np.arange(len(pairs)), oracle, samples=samples, delta=delta, value_range=simulation.value_range(truth)
    )
    return Estimate(
        market=Market(pairs, means),
        radii=np.full(len(pairs), error),
        rounds=np.zeros(len(pairs), dtype=np.uint8),
        trace=(Round(samples, len(pairs), delta, float(error)),),
        scheduled_delta=delta,
    )


def main(snakemake: Snakemake) -> None:
    params = snakemake.params
    simulation = Simulation(
        seed=params.seed, delta=params.delta, literal_draws=params.literal_draws, max_value=params.max_value
    )
    algorithm = partial(run_ea, simulation=simulation)
    groups = read_markets(snakemake.input.markets)
    records = (estimate(group, params.epsilons, simulation, algorithm) for group in groups)
    archive.write(snakemake.output.estimates, "estimates", records)


if __name__ == "__main__":
    run(main, snakemake)  # type: ignore[name-defined]
