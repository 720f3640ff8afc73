"""Judging whatever an algorithm returns against the true market. Nothing that it says of itself is taken on trust."""

import difflib
import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from celearn.equilibrium.loss import um_losses
from celearn.equilibrium.outcome import Outcome
from celearn.evidence.certificate import CertifiedOutcome
from celearn.market import NOTHING, ExtendedPairs, Market, won
from celearn.market.naming import NameIndex, locate
from celearn.welfare import choose_solver
from experiments import Row
from noisy_markets.arrays import Floats
from noisy_markets.errors import InputError, require
from noisy_markets.markets import checked_allocation

_CERTIFICATE = ("certified_loss", "floor", "welfare_gap")
_FIELDS = ("allocation", "prices", "bundle_prices", *_CERTIFICATE, "certificate")


def score(truth: Market, best_welfare: float, returned: object, target: float) -> Row:
    """The kind of price, the certificate's figures or NaN, whether they meet the target, and the true losses."""
    outcome = _field(returned, "outcome") if _field(returned, "allocation") is None else returned
    held, pairs = _field(outcome, "allocation"), truth.pairs
    require(
        held is not None,
        f"it returned a {type(returned).__name__} with no allocation; return something with `allocation` and `prices`",
    )
    if outcome is not returned:
        _refuse_unknown_fields(returned, ("outcome",), "result")
    _refuse_unknown_fields(outcome, _FIELDS, "result")
    _refuse_unknown_fields(_field(outcome, "certificate"), _CERTIFICATE, "certificate")
    allocation = locate(pairs, held) if isinstance(held, Mapping) else checked_allocation(pairs, held)
    prices, costs = _prices_and_costs(pairs, outcome)
    if prices is None:
        sellers_loss = choose_solver(Market(pairs, costs)).welfare - won(costs, allocation).sum()
    else:
        sellers_loss = prices @ pairs.unsold(allocation)
    # Without the seller's loss, selling nothing at high prices would pass for an equilibrium.
    loss = um_losses(pairs, truth.values, truth.values, allocation[allocation != NOTHING], costs).max()
    lost = best_welfare - truth.welfare(allocation)
    certificate = {name: _figure(outcome, name) for name in _CERTIFICATE}
    return {
        "prices": "bundle" if prices is None else "linear",
        "reached": _meets(certificate, target, len(pairs.buyers)),
        **certificate,
        "true_loss": float(max(loss, sellers_loss) if sellers_loss > truth.tolerance else loss),
        "true_welfare_loss": lost if lost > truth.tolerance else 0.0,
    }


def _field(holder: object, name: str) -> Any:
    """An attribute or an entry, or None. A pandas Series counts by its labels, as a mapping does."""
    field = holder.get(name) if isinstance(holder, Mapping) else getattr(holder, name, None)
    return dict(field.items()) if field is not None and hasattr(field, "index") and hasattr(field, "items") else field


def _refuse_unknown_fields(holder: object, known: Sequence[str], what: str) -> None:
    """A misspelt bound would go unchecked, and so count as true. celearn's own results may hold more."""
    if holder is None or any(kind.__module__.startswith("celearn.") for kind in type(holder).__mro__):
        return
    if hasattr(holder, "keys"):
        names = list(holder.keys())
    else:
        names = [name for name in dir(holder) if not name.startswith("_") and not callable(getattr(holder, name))]
    for name in names:
        if name not in known:
            close = difflib.get_close_matches(str(name), known, n=1, cutoff=0.75)
            cure = f"did you mean {close[0]}?" if close else f"drop it, since the fields are {', '.join(known)}"
            raise InputError(f"its {what} has the unknown field {name!r}; {cure}")


def _prices_and_costs(pairs: ExtendedPairs, outcome: object) -> tuple[Floats | None, Floats]:
    """The price of each good, or None under bundle prices, and that of each pair."""
    stated = _field(outcome, "prices")
    if stated is None or (isinstance(stated, Mapping) and not stated):
        if isinstance(outcome, CertifiedOutcome) and outcome.intervals.estimates.pairs.is_same(pairs):
            return None, _amounts(outcome.costs, len(pairs))  # Its `bundle_prices` are slow to list.
        if (listed := _field(outcome, "bundle_prices")) is not None:
            return None, _bundle_costs(pairs, listed)
        if stated is None or isinstance(outcome, Outcome):  # Ours has none under VCG. Another's {} means all free.
            raise InputError("its outcome has no prices; give `prices` for the goods, or `bundle_prices` for the pairs")
    if isinstance(stated, Mapping):
        goods, by_good, stated = NameIndex(pairs.goods), stated, [0.0] * len(pairs.goods)
        for good, price in by_good.items():
            stated[goods.find(good, f"the prices name {good!r}, which is not a good here; use `pairs.goods`")] = price
    prices = _amounts(stated, len(pairs.goods))
    return prices, pairs.bundles.costs(prices)


def _bundle_costs(pairs: ExtendedPairs, listed: Mapping[Any, float]) -> Floats:
    try:
        costs = [listed[buyer, bundle] if bundle else 0.0 for buyer, bundle in pairs]
    except (KeyError, IndexError, TypeError) as error:
        raise InputError(f"`bundle_prices` must map every (buyer, bundle) in `pairs` to a price ({error!r})") from error
    return _amounts(costs, len(pairs))


def _amounts(stated: Any, count: int) -> Floats:
    amounts = np.asarray(stated)
    is_valid = amounts.dtype.kind in "fiu" and amounts.shape == (count,) and bool(np.isfinite(amounts).all())
    require(is_valid, f"its prices must be {count} finite numbers")
    require(amounts.min(initial=0) >= 0, f"it gave the price {amounts.min(initial=0):g}; make each at least 0")
    return amounts.astype(float)


def _figure(outcome: object, name: str) -> float:
    """A figure of the outcome itself, or of its `certificate`. One that is missing or infinite bounds nothing."""
    figure = _field(outcome, name)
    if figure is None:
        figure = _field(_field(outcome, "certificate"), name)
    require(figure is None or isinstance(figure, Real), f"its {name} must be a number or None, not {figure!r}")
    return math.nan if figure is None or not math.isfinite(figure) else float(figure)


def _meets(certificate: Mapping[str, float], target: float, buyers: int) -> bool:
    """As `CertifiedOutcome.meets`. A missing floor counts as 0, and a missing loss or gap meets nothing."""
    floor = 0.0 if math.isnan(certificate["floor"]) else certificate["floor"]
    return certificate["certified_loss"] <= floor + target and certificate["welfare_gap"] <= buyers * target
