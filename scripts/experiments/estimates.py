"""Stage 2: the simulated buyers that EA and EAP ask, and the files of their estimates."""

import time
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from experiments import Row, noises
from experiments.markets import Group, NumberedMarket
from experiments.own_code import OwnFunction
from experiments.own_variants import BoundChecks, OwnBound
from noisy_markets.archive import Record
from noisy_markets.arrays import Bools, Floats, Ints
from noisy_markets.elicitation import hoeffding_samples
from noisy_markets.errors import require
from noisy_markets.estimate import Estimate, Round
from noisy_markets.noise import NORMAL_FROM, Oracle
from noisy_markets.seeds import stream

Algorithm = Callable[[NumberedMarket, float, Oracle], Estimate]
"""EA or EAP, given a market, an ε and the market's oracle."""

MOST_STORED_PAIRS = 2**17
"""The means of a market with more pairs are not stored if they are quick to draw again: noise does not compress."""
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
    noise: str | OwnFunction = "uniform"

    def oracle(self, truth: NumberedMarket, epsilon: float) -> Oracle:
        """The simulated buyers of one run."""
        rng = stream(self.seed, "noise", truth.kind, truth.number, truth.noise_width, epsilon, self.schedule)
        return noises.noisy_oracle(
            self.noise, truth.market, truth.noise_width, rng, max_value=self.max_value, literal=self.literal_draws
        )

    def value_range(self, truth: NumberedMarket) -> float:
        """The paper's c: the width of a range that holds all the samples of a pair."""
        return noises.value_range(self.noise, truth.market, truth.noise_width, max_value=self.max_value)

    def ea_samples(self, truth: NumberedMarket, epsilon: float) -> int:
        """t(ε): the samples of each pair with which EA reaches the error ε."""
        pairs = len(truth.market.pairs)
        return _hoeffding_samples(epsilon, pairs=pairs, delta=self.delta, value_range=self.value_range(truth))


class Run(NamedTuple):
    """One stored run of EA or EAP."""

    truth: NumberedMarket
    row: Row
    means: Floats
    """Each pair's last mean. Unlike an estimate, this keeps the noise of the empty bundles."""
    rounds: Ints
    """The round that each of those means is from."""
    errors: list[float]
    """ε̂ of each round."""
    prunings: int
    """How many rounds were followed by a pruning."""

    def was_pruned(self, positions: Ints) -> Bools:
        """As in `Estimate.pruned`, a pair was pruned if a pruning followed its last round."""
        return self.rounds[positions] < self.prunings


@dataclass
class _RecordingOracle:
    """An oracle that keeps the last mean that it gave for each pair, and the time that it took."""

    oracle: Oracle
    last_means: Floats
    seconds: float = 0.0

    def __call__(self, positions: Ints, samples: int) -> Floats:
        start = time.perf_counter()
        means = self.oracle(positions, samples)
        self.last_means[positions] = means
        self.seconds += time.perf_counter() - start
        return means


def estimate(
    group: Group,
    epsilons: Sequence[float],
    simulation: Simulation,
    algorithm: Algorithm,
    *,
    own_bound: OwnBound | None = None,
    timed: bool = False,
) -> Record:
    """Run the algorithm for each ε and market.

    The record holds each run's row and its rounds, and for each pair its last mean and the round of that mean.
    `own_bound` is the researcher's bound that the algorithm uses, if any. If `timed`, a row has the algorithm's own
    seconds, and the file no longer repeats exactly.
    """
    pair_count = len(group[0].market.pairs)
    rows = []
    traces = []
    submarkets = []
    means = []
    rounds = []
    for epsilon, truth in product(epsilons, group):
        oracle = _RecordingOracle(simulation.oracle(truth, epsilon), np.zeros(pair_count))
        start = time.perf_counter()
        result = algorithm(truth, epsilon, oracle)
        checks = own_bound.take_checks() if own_bound else BoundChecks()
        seconds = time.perf_counter() - start - oracle.seconds - checks.seconds

        row = _row(truth, epsilon, result, simulation)
        row["unsound_bounds"] = checks.failures
        if timed:
            row["seconds"] = seconds
        rows.append(row)
        traces.append(result.trace)
        submarkets.append(result.submarkets)
        means.append(oracle.last_means)
        rounds.append(result.rounds)

    fields = {"rows": rows, "traces": traces, "submarkets": submarkets}
    arrays = {"rounds": np.array(rounds)}
    least_samples = min(trace[0].samples for trace in traces)
    is_quick_to_draw = simulation.noise == "uniform" and least_samples >= NORMAL_FROM and not simulation.literal_draws
    if pair_count <= MOST_STORED_PAIRS or not is_quick_to_draw:
        return Record(fields, arrays | {"values": np.array(means)})
    checksums = [zlib.crc32(run_means.data) for run_means in means]
    return Record(fields | {"simulation": vars(simulation), "checksums": checksums}, arrays)


def _row(truth: NumberedMarket, epsilon: float, result: Estimate, simulation: Simulation) -> Row:
    """A run's labels, and its queries beside those that EA needs for the nominal ε and for the ε that it reached."""
    pair_count = len(truth.market.pairs)
    return truth.labels | {
        "noise_width": truth.noise_width,
        "epsilon": epsilon,
        "ea_queries": pair_count * simulation.ea_samples(truth, epsilon),
        "ea_queries_to_match": pair_count * simulation.ea_samples(truth, result.epsilon),
        "queries": result.queries,
        "kept_queries": result.kept_queries,
        "reached_epsilon": result.epsilon,
        "submarkets": sum(result.submarkets),
    }


def stored_runs(group: Group, record: Record) -> Iterator[Run]:
    """The runs that `estimate` stored for these markets."""
    fields, arrays = record
    for k, (row, trace, rounds) in enumerate(zip(fields["rows"], fields["traces"], arrays["rounds"], strict=True)):
        truth = group[k % len(group)]  # Runs are stored by ε, and then by market.
        means = arrays["values"][k] if "values" in arrays else _drawn_again(truth, record, k)
        errors = [Round(*stored).epsilon for stored in trace]
        yield Run(truth, row, means, rounds, errors, prunings=len(fields["submarkets"][k]))


def round_rows(record: Record) -> Iterator[Row]:
    """A row for each round of each run that `estimate` stored."""
    fields = record.fields
    for row, trace, submarkets in zip(fields["rows"], fields["traces"], fields["submarkets"], strict=True):
        for number, (samples, active, delta, error) in enumerate(trace):
            yield {
                "market": row["market"],
                "epsilon": row["epsilon"],
                "round": number,
                "samples": samples,
                "active": active,
                "delta": delta,
                "reached_epsilon": error,
                "submarkets": submarkets[number] if number < len(submarkets) else 0,
            }


def _drawn_again(truth: NumberedMarket, record: Record, k: int) -> Floats:
    """The means of the k-th run. Given the same queries, the seeded oracle draws the same samples."""
    fields = record.fields
    last_rounds = record.arrays["rounds"][k]
    oracle = Simulation(**fields["simulation"]).oracle(truth, fields["rows"][k]["epsilon"])
    means = np.zeros(len(last_rounds))
    for number, stored in enumerate(fields["traces"][k]):
        active = np.flatnonzero(last_rounds >= number)
        means[active] = oracle(active, Round(*stored).samples)
    require(
        zlib.crc32(means.data) == fields["checksums"][k],
        "this NumPy draws other noise than the one that made the estimates; run again with --forcerun eap",
    )
    return means
