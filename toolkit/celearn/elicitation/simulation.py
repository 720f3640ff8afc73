"""The paper's experimental design: EA and EAP on a simulated market, sized by a nominal ε."""

from collections.abc import Sequence
from typing import Any

from celearn.elicitation.eap_rounds import Runs, eap_rounds
from celearn.elicitation.oracle import Oracle
from celearn.evidence.bounds import hoeffding_samples
from celearn.evidence.tally import Range, check_delta
from celearn.market import Pairs
from celearn.support.errors import require


def samples_for(epsilon: float, pairs: Pairs, delta: float, value_range: Range) -> int:
    """t(ε): how many samples of each pair EA needs for the radius ε."""
    check_delta(delta)
    span = value_range[1] - value_range[0]
    require(epsilon >= 1e-8 * span, f"epsilon must be at least {1e-8 * span:g} for this range, not {epsilon}")
    return max(1, hoeffding_samples(epsilon, pairs=len(pairs), delta=delta, value_range=span))


def scaled_schedule(samples: int, multiples: Sequence[float]) -> list[int]:
    """`multiples` of t(ε), rounded, and raised where needed to keep increasing."""
    schedule = [0]
    for multiple in multiples:
        schedule.append(max(round(samples * multiple), schedule[-1] + 1))
    return schedule[1:]


def elicit(
    pairs: Pairs,
    oracle: Oracle,
    *,
    epsilon: float,
    delta: float,
    value_range: Range,
    multiples: Sequence[float],
    **options: Any,
) -> Runs:
    """Every round of EAP, with `multiples` of t(ε) as its schedule and δ split evenly. The one multiple 1 is EA."""
    samples = scaled_schedule(samples_for(epsilon, pairs, delta, value_range), multiples)
    *_, runs = eap_rounds(pairs, oracle, samples, [delta / len(samples)] * len(samples), value_range, **options)
    return runs
