"""Stage 2: EA or EAP on a market, at every ε."""

import numpy as np

from celearn.elicitation.eap_rounds import Estimate
from celearn.elicitation.noise import Noise
from celearn.elicitation.simulation import elicit, samples_for
from celearn.experiments.markets import Numbered
from celearn.experiments.settings import Elicitation, Row
from celearn.support.archive import Record
from celearn.support.seeds import stream


def estimate(numbered: Numbered, settings: Elicitation) -> Record:
    """One row per run, and per run and pair the estimate and the last round that sampled it."""
    market, width = numbered.market, numbered.noise_width
    # Hoeffding needs only that each pair's answers span no more than this, so a rare higher value is safe.
    value_range = (-width / 2, settings.max_value + width / 2)
    shared: Row = {"delta": settings.delta, "value_range": value_range}
    options: Row = {"radius": settings.radius, "bound": settings.bound, "budgets": settings.budgets}
    rows, estimates = [], []
    for epsilon in settings.epsilons:
        rng = stream(settings.seed, "noise", numbered.kind, numbered.number, width, epsilon, settings.multiples)
        oracle = Noise("uniform", width).oracle(market, rng, literal=settings.literal_draws)
        found = elicit(market.pairs, oracle, epsilon=epsilon, multiples=settings.multiples, **shared, **options)
        costs = {
            "ea_queries": len(market.pairs) * samples_for(epsilon, market.pairs, **shared),
            "ea_queries_to_match": len(market.pairs) * samples_for(found.epsilon, market.pairs, **shared),
        }
        rows.append(numbered.labels | {"noise_width": width, "epsilon": epsilon} | costs | _facts(found))
        estimates.append(found)
    values, rounds = (
        np.array([found.market.values for found in estimates]),
        np.array([found.rounds for found in estimates]),
    )
    return Record({"rows": rows, "traces": [found.trace for found in estimates]}, {"values": values, "rounds": rounds})


def _facts(found: Estimate) -> Row:
    return {"queries": found.queries, "kept_queries": found.kept_queries, "reached_epsilon": found.epsilon}
