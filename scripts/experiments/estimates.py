"""Stage 2: EA or EAP on a stack of markets, at every ε."""

import zlib
from collections.abc import Iterator

import numpy as np

from celearn.elicitation.eap_rounds import Runs
from celearn.elicitation.estimate import kept_queries, queries
from celearn.elicitation.noise import uniform_oracle
from celearn.elicitation.oracle import Oracle
from celearn.elicitation.simulation import elicit, samples_for
from celearn.support.archive import Record
from celearn.support.arrays import Floats
from celearn.support.errors import require
from celearn.support.seeds import stream
from experiments.markets import Stack
from experiments.settings import Elicitation, Row

_MOST_STORED = 2**17
"""The means of a market with more pairs are not stored: noise does not compress, and drawing it again is quick."""


def estimate(stack: Stack, settings: Elicitation) -> Record:
    """For each ε and market: a row, a trace, and for each pair its last mean and the round that this is from."""
    rows, traces, means, rounds = [], [], [], []
    for epsilon in settings.epsilons:
        runs, shared = run_eap(stack, settings, epsilon), _design(stack, settings)
        nominal = len(stack.pairs) * samples_for(epsilon, stack.pairs, **shared)
        for labels, trace in zip(stack.labels, runs.traces, strict=True):
            matching = len(stack.pairs) * samples_for(trace[-1].epsilon, stack.pairs, **shared)
            costs = {"ea_queries": nominal, "ea_queries_to_match": matching, "queries": queries(trace)}
            found = {"kept_queries": kept_queries(trace), "reached_epsilon": trace[-1].epsilon}
            rows.append(labels | {"noise_width": stack.noise_width, "epsilon": epsilon} | costs | found)
        traces += runs.traces
        means.append(runs.means)
        rounds.append(runs.rounds)
    fields, arrays = {"rows": rows, "traces": traces}, {"rounds": np.concatenate(rounds)}
    if len(stack.pairs) <= _MOST_STORED or settings.literal_draws:
        return Record(fields, arrays | {"values": np.concatenate(means)})
    return Record(fields | {"settings": vars(settings), "checksums": [zlib.crc32(run.data) for run in means]}, arrays)


def run_eap(stack: Stack, settings: Elicitation, epsilon: float) -> Runs:
    """One run for each market of the stack."""
    options = {"radius": settings.radius, "bound": settings.bound, "budgets": settings.budgets}
    design: Row = _design(stack, settings) | options | {"multiples": settings.multiples, "runs": len(stack.numbers)}
    return elicit(stack.pairs, _oracle(stack, settings, epsilon), epsilon=epsilon, **design)


def stored_means(stack: Stack, record: Record) -> Iterator[Floats]:
    """For each ε, the means of every market. Where they were not stored, the oracle gives the same answers again."""
    fields, arrays = record
    if "values" in arrays:
        yield from arrays["values"].reshape(-1, *stack.values.shape)
        return
    settings = Elicitation(**fields["settings"])
    for k, (rounds, checksum) in enumerate(zip(arrays["rounds"], fields["checksums"], strict=True)):
        oracle, means = _oracle(stack, settings, settings.epsilons[k]), np.zeros(len(stack.pairs))
        assert oracle.mean is not None
        for number, (samples, *_) in enumerate(fields["traces"][k]):
            asked = np.flatnonzero(rounds >= number)
            means[asked] = oracle.mean(asked, samples)
        require(
            zlib.crc32(means.data) == checksum,
            "this NumPy draws other noise than the one that made the estimates; run again with --forcerun estimate",
        )
        yield means[None]


def _oracle(stack: Stack, settings: Elicitation, epsilon: float) -> Oracle:
    width, values = stack.noise_width, stack.values.ravel()
    rngs = [stream(settings.seed, "noise", stack.kind, n, width, epsilon, settings.multiples) for n in stack.numbers]
    return uniform_oracle(values, np.full(len(values), float(width)), rngs, literal=settings.literal_draws)


def _design(stack: Stack, settings: Elicitation) -> Row:
    """Hoeffding needs only that each pair's answers span no more than the range, so a rare higher value is safe."""
    return {
        "delta": settings.delta,
        "value_range": (-stack.noise_width / 2, settings.max_value + stack.noise_width / 2),
    }
