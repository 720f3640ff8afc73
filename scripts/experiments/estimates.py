"""Stage 2: EA or EAP on each market, at every ε."""

import zlib
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from experiments.markets import Group, Numbered
from experiments.settings import Elicitation, Row
from noisy_markets import welfare
from noisy_markets.archive import Record
from noisy_markets.arrays import Floats, Ints
from noisy_markets.elicitation import Estimate, eap, hoeffding_radius, hoeffding_samples, published_radius, schedule
from noisy_markets.errors import require
from noisy_markets.markets import Market
from noisy_markets.noise import Oracle, uniform_oracle
from noisy_markets.seeds import stream

SolverFor = Callable[[Market], welfare.Solver]

_MOST_STORED = 2**17
"""The means of a market with more pairs are not stored: noise does not compress, and drawing it again is quick."""


class Run(NamedTuple):
    """One stored run of EA or EAP."""

    truth: Numbered
    row: Row
    means: Floats
    """Each pair's last mean. Unlike an estimate, this keeps the noise of the empty bundles."""
    rounds: Ints
    """The round that each of those means is from."""
    errors: list[float]
    """ε̂ of each round."""


def run_eap(
    group: Group, settings: Elicitation, epsilon: float, solver_for: SolverFor
) -> list[tuple[Estimate, Floats]]:
    """The paper's "Experimental Setup": multiples of t(ε) as the schedule, δ split evenly, and a target of 0.

    If `multiples` is [1], that is a single call of EA. Each market's result comes with each pair's last mean.
    """
    pairs = group[0].market.pairs
    samples = schedule(_ea_samples(group[0], settings, epsilon), settings.multiples)
    run = partial(
        eap,
        samples=samples,
        deltas=[settings.delta / len(samples)] * len(samples),
        value_range=_value_range(group[0], settings),
        budgets=settings.budgets,
        bound=settings.bound,
        radius=published_radius(len(pairs)) if settings.radius == "hoeffding-published" else hoeffding_radius,
        solver=solver_for,
    )
    oracles = [_Recorded(_oracle(truth, settings, epsilon), np.zeros(len(pairs))) for truth in group]
    return [(run(pairs, oracle.ask), oracle.last_means) for oracle in oracles]


class _Recorded(NamedTuple):
    """An oracle, and the last mean that it gave for each pair."""

    oracle: Oracle
    last_means: Floats

    def ask(self, positions: Ints, samples: int) -> Floats:
        self.last_means[positions] = means = self.oracle(positions, samples)
        return means


def estimate(group: Group, settings: Elicitation, solver_for: SolverFor = welfare.solver_for) -> Record:
    """For each ε and market: a row, a trace, and for each pair its last mean and the round that this is from."""
    pair_count = len(group[0].market.pairs)
    rows, traces, means, rounds = [], [], [], []
    for epsilon in settings.epsilons:
        for truth, (found, last_means) in zip(group, run_eap(group, settings, epsilon, solver_for), strict=True):
            costs = {
                "ea_queries": pair_count * _ea_samples(truth, settings, epsilon),
                "ea_queries_to_match": pair_count * _ea_samples(truth, settings, found.epsilon),
                "queries": found.queries,
                "kept_queries": found.kept_queries,
                "reached_epsilon": found.epsilon,
            }
            rows.append(truth.labels | {"noise_width": truth.noise_width, "epsilon": epsilon} | costs)
            traces.append(found.trace)
            means.append(last_means)
            rounds.append(found.rounds)
    fields, arrays = {"rows": rows, "traces": traces}, {"rounds": np.array(rounds)}
    if pair_count <= _MOST_STORED or settings.literal_draws:
        return Record(fields, arrays | {"values": np.array(means)})
    return Record(fields | {"settings": vars(settings), "checksums": [zlib.crc32(run.data) for run in means]}, arrays)


def stored_runs(group: Group, record: Record) -> Iterator[Run]:
    """The runs that `estimate` stored for these markets."""
    fields, arrays = record
    for k, (row, trace, rounds) in enumerate(zip(fields["rows"], fields["traces"], arrays["rounds"], strict=True)):
        truth = group[k % len(group)]  # Runs are stored by ε, and then by market.
        means = arrays["values"][k] if "values" in arrays else _drawn_again(truth, record, k)
        yield Run(truth, row, means, rounds, [error for *_, error in trace])


def _drawn_again(truth: Numbered, record: Record, k: int) -> Floats:
    """The means of the k-th run. Asked the same questions, the oracle gives the same answers."""
    fields, rounds = record.fields, record.arrays["rounds"][k]
    oracle = _oracle(truth, Elicitation(**fields["settings"]), fields["rows"][k]["epsilon"])
    means = np.zeros(len(rounds))
    for number, (samples, *_) in enumerate(fields["traces"][k]):
        asked = np.flatnonzero(rounds >= number)
        means[asked] = oracle(asked, samples)
    require(
        zlib.crc32(means.data) == fields["checksums"][k],
        "this NumPy draws other noise than the one that made the estimates; run again with --forcerun estimate",
    )
    return means


def _oracle(truth: Numbered, settings: Elicitation, epsilon: float) -> Oracle:
    rng = stream(settings.seed, "noise", truth.kind, truth.number, truth.noise_width, epsilon, settings.multiples)
    return uniform_oracle(truth.market, truth.noise_width, rng, literal=settings.literal_draws)


def _ea_samples(truth: Numbered, settings: Elicitation, epsilon: float) -> int:
    pairs, value_range = len(truth.market.pairs), _value_range(truth, settings)
    return hoeffding_samples(epsilon, pairs=pairs, delta=settings.delta, value_range=value_range)


def _value_range(truth: Numbered, settings: Elicitation) -> float:
    """c. Hoeffding needs only that each pair's own answers span no more, so a rare value above the top is safe."""
    return settings.max_value + truth.noise_width
