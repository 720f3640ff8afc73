"""Stage 2: the simulated buyers that EA and EAP ask, and the files of their estimates."""

import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from experiments import Row
from experiments.markets import Group, Numbered
from noisy_markets.archive import Record
from noisy_markets.arrays import Floats, Ints
from noisy_markets.elicitation import hoeffding_samples
from noisy_markets.errors import require
from noisy_markets.estimate import Estimate
from noisy_markets.noise import Oracle, uniform_oracle
from noisy_markets.seeds import stream

Algorithm = Callable[[Numbered, float, Oracle], Estimate]
"""EA or EAP, given a market, an ε and the market's oracle."""

_MOST_STORED = 2**17
"""The means of a market with more pairs are not stored: noise does not compress, and drawing it again is quick."""
_hoeffding_samples = cache(hoeffding_samples)


@dataclass(frozen=True, kw_only=True)
class Simulation:
    """The settings that EA and EAP share. Each market brings its own noise width."""

    seed: int
    delta: float
    literal_draws: bool
    max_value: float
    schedule: Sequence[float] = (1,)
    """The sample sizes, as multiples of EA's. Each schedule gets noise of its own."""

    def oracle(self, truth: Numbered, epsilon: float) -> Oracle:
        """The simulated buyers of one run."""
        rng = stream(self.seed, "noise", truth.kind, truth.number, truth.noise_width, epsilon, self.schedule)
        return uniform_oracle(truth.market, truth.noise_width, rng, literal=self.literal_draws)

    def value_range(self, truth: Numbered) -> float:
        """c. Hoeffding needs only that each pair's own answers span no more, so a rare value above the top is safe."""
        return self.max_value + truth.noise_width

    def ea_samples(self, truth: Numbered, epsilon: float) -> int:
        """t(ε): the samples of each pair with which EA reaches the error ε."""
        pairs = len(truth.market.pairs)
        return _hoeffding_samples(epsilon, pairs=pairs, delta=self.delta, value_range=self.value_range(truth))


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


class _Recorded(NamedTuple):
    """An oracle, and the last mean that it gave for each pair."""

    oracle: Oracle
    last_means: Floats

    def ask(self, positions: Ints, samples: int) -> Floats:
        self.last_means[positions] = means = self.oracle(positions, samples)
        return means


def estimate(group: Group, epsilons: Sequence[float], simulation: Simulation, algorithm: Algorithm) -> Record:
    """For each ε and market: a row, a trace, and for each pair its last mean and the round that this is from."""
    pair_count = len(group[0].market.pairs)
    rows, traces, means, rounds = [], [], [], []
    for epsilon, truth in product(epsilons, group):
        oracle = _Recorded(simulation.oracle(truth, epsilon), np.zeros(pair_count))
        found = algorithm(truth, epsilon, oracle.ask)
        costs = {
            "ea_queries": pair_count * simulation.ea_samples(truth, epsilon),
            "ea_queries_to_match": pair_count * simulation.ea_samples(truth, found.epsilon),
            "queries": found.queries,
            "kept_queries": found.kept_queries,
            "reached_epsilon": found.epsilon,
        }
        rows.append(truth.labels | {"noise_width": truth.noise_width, "epsilon": epsilon} | costs)
        traces.append(found.trace)
        means.append(oracle.last_means)
        rounds.append(found.rounds)
    fields, arrays = {"rows": rows, "traces": traces}, {"rounds": np.array(rounds)}
    if pair_count <= _MOST_STORED or simulation.literal_draws:
        return Record(fields, arrays | {"values": np.array(means)})
    checksums = [zlib.crc32(run.data) for run in means]
    return Record(fields | {"simulation": vars(simulation), "checksums": checksums}, arrays)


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
    oracle = Simulation(**fields["simulation"]).oracle(truth, fields["rows"][k]["epsilon"])
    means = np.zeros(len(rounds))
    for number, (samples, *_) in enumerate(fields["traces"][k]):
        asked = np.flatnonzero(rounds >= number)
        means[asked] = oracle(asked, samples)
    require(
        zlib.crc32(means.data) == fields["checksums"][k],
        "this NumPy draws other noise than the one that made the estimates; run again with --forcerun eap",
    )
    return means
