"""The few questions that help most, for people who will not answer them all."""

import math

import numpy as np

from celearn.evidence.source import Questions
from noisy_markets.alternatives import Alternatives
from noisy_markets.arrays import Floats, Ints, groups, largest

_STEPS = 1000
_CANDIDATES = 20_000


def in_turns(questions: Questions, owners: Ints, limit: int) -> Questions:
    """The start of each buyer's questions, taken in turns. Pairs get one answer each before any gets a second."""
    turns = np.zeros(len(questions.positions), dtype=np.intp)
    for rows in groups(owners[questions.positions]):
        turns[rows] = np.arange(len(rows))
    order = np.argsort(turns, kind="stable")[:limit]
    counts = np.zeros(len(turns), dtype=np.intp)
    while counts.sum() < min(limit, questions.total):
        wanting = order[counts[order] < questions.counts[order]]
        counts[wanting[: limit - counts.sum()]] += 1
    return questions._replace(counts=counts).take(counts > 0)


def most_helpful(alternatives: Alternatives, costs: Floats, radii: Floats, counts: Floats, limit: int) -> Questions:
    """Repeatedly take the largest gain that the intervals allow a buyer, and ask about the pair that narrows it most.

    `radii` are the parts of the intervals that answers can shrink, and they fall with the root of the `counts`.
    """
    violations = alternatives.violations_when(costs)
    rows = largest(violations, _CANDIDATES)
    # One more pair, without a radius, stands for the empty bundle.
    nothing = len(radii)
    radii, counts = np.append(radii, 0.0), np.append(np.maximum(counts, 1.0), 1.0)
    offered = np.minimum(rows, nothing)
    held = alternatives.allocation[alternatives.owners[rows]] % (nothing + 1)
    can_narrow = radii[offered] + radii[held] > 0
    offered, held = offered[can_narrow], held[can_narrow]
    if len(offered) == 0:
        return Questions.none()
    estimated_gains = violations[rows[can_narrow]] - radii[offered] - radii[held]
    added = np.zeros(len(radii), dtype=np.intp)
    asked: list[int] = []
    step = math.ceil(limit / _STEPS)
    for done in range(0, limit, step):
        row = np.argmax(estimated_gains + radii[offered] + radii[held])
        pair = max(offered[row], held[row], key=lambda position: radii[position] / counts[position])
        more = min(step, limit - done)
        radii[pair] *= math.sqrt(counts[pair] / (counts[pair] + more))
        counts[pair] += more
        added[pair] += more
        asked.append(pair)
    positions = np.array(list(dict.fromkeys(asked)), dtype=np.intp)
    return Questions.of(positions, added[positions])
