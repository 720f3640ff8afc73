"""Stage 3: solve each estimated market, and score the outcome against the true one."""

import numpy as np

from celearn.equilibrium.alternatives import Alternatives, um_losses
from celearn.equilibrium.rules import linear_prices
from celearn.experiments.settings import Row, Scoring
from celearn.market import Allocation, Market
from celearn.support.archive import Record
from celearn.support.arrays import Floats
from celearn.welfare import solver_for


def score(truth: Market, estimates: Record, settings: Scoring) -> Record:
    """One row, one allocation and one price vector for each run and price rule."""
    rows, allocations, price_vectors = [], [], []
    for run, (row, trace) in enumerate(zip(estimates.fields["rows"], estimates.fields["traces"], strict=True)):
        solver = solver_for(Market(truth.pairs, estimates.arrays["values"][run]))
        for rule in settings.rules:
            prices = linear_prices(solver, rule)
            rows.append(row | {"prices": rule} | _scores(truth, solver.allocation, prices))
            if settings.certify:
                radii = np.array([epsilon for *_, epsilon in trace])[estimates.arrays["rounds"][run]]
                rows[-1] |= _verdict(solver.market, radii, solver.allocation, prices)
            allocations.append(solver.allocation)
            price_vectors.append(prices)
    return Record({"rows": rows}, {"allocations": np.array(allocations), "prices": np.array(price_vectors)})


def _scores(truth: Market, allocation: Allocation, prices: Floats) -> Row:
    losses = um_losses(truth, allocation, truth.pairs.bundles.costs(prices))
    return {"um_loss": float(losses.with_walking_away.max()), "um_loss_staying": float(losses.staying.max())}


def _verdict(estimated: Market, radii: Floats, allocation: Allocation, prices: Floats) -> Row:
    at_worst = Alternatives(
        estimated.pairs, allocation, offered=estimated.values + radii, held=estimated.values - radii
    )
    return {
        "linear": Alternatives.of(estimated, allocation).worst(prices) <= estimated.tolerance,
        "certified_loss": at_worst.worst(prices),
    }
