"""Algorithm 1, EAP, on one batch of markets, at every ε."""

from collections.abc import Callable, Sequence
from functools import partial

from experiments.backends import backend
from experiments.estimates import Simulation, estimate
from experiments.markets import NumberedMarket, read_markets
from experiments.own_variants import OwnBound
from noisy_markets import archive, welfare
from noisy_markets.elicitation import Bound, eap, hoeffding_radius, published_radius, schedule
from noisy_markets.estimate import Estimate
from noisy_markets.markets import Market
from noisy_markets.noise import Oracle
from plumbing.job import Snakemake, run


def run_eap(
    truth: NumberedMarket,
    epsilon: float,
    oracle: Oracle,
    *,
    simulation: Simulation,
    delta_split: Sequence[float] | None = None,
    radius: str = "hoeffding",
    bound: Bound = "exact",
    budgets: Sequence[int | None] | None = None,
    solver_for: Callable[[Market], welfare.Solver] = welfare.solver_for,
) -> Estimate:
    """The paper's "Experimental Setup": the schedule is multiples of t(ε), EA's samples for the error `epsilon`.

    `epsilon` only sizes the samples. Algorithm 1's own target error is 0, so reaching `epsilon` does not stop it.
    δ is split among the rounds in the proportions of `delta_split`, or else evenly.
    """
    pairs = truth.market.pairs
    samples = schedule(simulation.ea_samples(truth, epsilon), simulation.schedule)
    weights = [1] * len(samples) if delta_split is None else delta_split
    return eap(
        pairs,
        oracle,
        samples=samples,
        deltas=[simulation.delta * weight / sum(weights) for weight in weights],
        value_range=simulation.value_range(truth),
        budgets=budgets,
        bound=bound,
        radius=published_radius(len(pairs)) if radius == "hoeffding-published" else hoeffding_radius,
        solver=solver_for,
    )


def main(snakemake: Snakemake) -> None:
    params = snakemake.params
    package = backend(params.needs_toolkit)
    simulation = Simulation(
        seed=params.seed,
        delta=params.delta,
        literal_draws=params.literal_draws,
        max_value=params.max_value,
        schedule=params.schedule,
        noise=params.noise,
    )
    own_bound = None if isinstance(params.bound, str) else OwnBound(params.bound, package.solver_for)
    algorithm = partial(
        run_eap,
        simulation=simulation,
        delta_split=params.delta_split,
        radius=params.radius,
        bound=params.bound if own_bound is None else own_bound,
        budgets=params.budgets,
        solver_for=package.solver_for,
    )
    groups = read_markets(snakemake.input.markets, package.stored_pairs)
    records = (
        estimate(group, params.epsilons, simulation, algorithm, own_bound=own_bound, timed=params.timed)
        for group in groups
    )
    archive.write(snakemake.output.estimates, "estimates", records)


if __name__ == "__main__":
    run(main, snakemake)  # type: ignore[name-defined]
