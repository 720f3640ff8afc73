"""The true losses of an algorithm's outcome, beside its claimed certificate. `learning_table` compares both."""

import difflib
import math
from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from celearn.equilibrium.loss import um_losses
from celearn.equilibrium.outcome import Outcome
from celearn.evidence.certified_outcome import CertifiedOutcome
from celearn.market import ExtendedPairs, Market, won
from celearn.market.naming import NameIndex, locate
from celearn.welfare import choose_solver
from experiments import Row
from noisy_markets.arrays import Floats, Ints
from noisy_markets.errors import InputError, require
from noisy_markets.markets import checked_allocation, winning_pairs

_CERTIFICATE = ("certified_loss", "floor", "welfare_gap")
"""An upper bound on the UM loss, a lower bound on that of any linear prices, and an upper bound on the welfare lost."""
_FIELDS = ("allocation", "prices", "bundle_prices", *_CERTIFICATE, "certificate")


def score(truth: Market, best_welfare: float, returned: object, target: float) -> Row:
    """The kind of price, the certificate's figures or NaN, whether they meet the target, and the true losses."""
    pairs = truth.pairs
    outcome = _checked_outcome(returned)
    stated = _field(outcome, "allocation")
    allocation = locate(pairs, stated) if isinstance(stated, Mapping) else checked_allocation(pairs, stated)
    prices, costs = _prices_and_costs(pairs, outcome)
    true_loss = _true_loss(truth, allocation, prices, costs)
    welfare_loss = best_welfare - truth.welfare(allocation)
    certificate = {name: _figure(outcome, name) for name in _CERTIFICATE}
    return {
        "prices": "bundle" if prices is None else "linear",
        "reached": _meets(certificate, target, len(pairs.buyers)),
        **certificate,
        "true_loss": true_loss,
        "true_welfare_loss": welfare_loss if welfare_loss > truth.tolerance else 0.0,
    }


def _checked_outcome(returned: object) -> object:
    """Whichever has the allocation: what the algorithm returned, or its field `outcome`."""
    outcome = _field(returned, "outcome") if _field(returned, "allocation") is None else returned
    require(
        _field(outcome, "allocation") is not None,
        f"it returned a {type(returned).__name__} with no allocation; return something with `allocation` and `prices`",
    )
    if outcome is not returned:
        _refuse_unknown_fields(returned, ("outcome",), "result")
    _refuse_unknown_fields(outcome, _FIELDS, "result")
    _refuse_unknown_fields(_field(outcome, "certificate"), _CERTIFICATE, "certificate")
    return outcome


def _true_loss(truth: Market, allocation: Ints, prices: Floats | None, costs: Floats) -> float:
    """The buyers' UM loss, or the revenue that the seller forgoes if that is more.

    Without the seller's loss, selling nothing at high prices would pass for an equilibrium.
    """
    pairs = truth.pairs
    if prices is None:
        best_revenue = choose_solver(Market(pairs, costs)).welfare
        sellers_loss = best_revenue - won(costs, allocation).sum()
    else:
        sellers_loss = prices @ pairs.unsold(allocation)
    buyers_loss = um_losses(pairs, truth.values, truth.values, winning_pairs(allocation), costs).max()
    if sellers_loss > truth.tolerance:
        return float(max(buyers_loss, sellers_loss))
    return float(buyers_loss)


def _field(holder: object, name: str) -> Any:
    """An attribute or an entry, or None. A pandas Series becomes a dict, so that it is read by its labels."""
    field: Any = holder.get(name) if isinstance(holder, Mapping) else getattr(holder, name, None)
    is_series = hasattr(field, "index") and hasattr(field, "items")
    return dict(field.items()) if is_series else field


def _refuse_unknown_fields(holder: object, known: Sequence[str], what: str) -> None:
    """Refuse an unknown field, since a misspelt bound would go unchecked. celearn's results may hold more."""
    if holder is None or any(kind.__module__.startswith("celearn.") for kind in type(holder).__mro__):
        return
    if hasattr(holder, "keys"):
        names = list(holder.keys())
    else:
        names = [name for name in dir(holder) if not name.startswith("_") and not callable(getattr(holder, name))]
    for name in names:
        if name not in known:
            close = difflib.get_close_matches(str(name), known, n=1, cutoff=0.75)
            hint = f"did you mean {close[0]}?" if close else f"drop it, since the fields are {', '.join(known)}"
            raise InputError(f"its {what} has the unknown field {name!r}; {hint}")


def _prices_and_costs(pairs: ExtendedPairs, outcome: object) -> tuple[Floats | None, Floats]:
    """The linear prices, or None under bundle prices, and the cost of each pair."""
    stated = _field(outcome, "prices")
    if stated is None or (isinstance(stated, Mapping) and not stated):
        costs = _stated_bundle_costs(pairs, outcome)
        if costs is not None:
            return None, costs
        # celearn's `Outcome` has empty prices under VCG. From anything else, {} means that every good is free.
        if stated is None or isinstance(outcome, Outcome):
            raise InputError("its outcome has no prices; give `prices` for the goods, or `bundle_prices` for the pairs")
    if isinstance(stated, Mapping):
        stated = _in_order_of_goods(pairs, stated)
    prices = _checked_prices(stated, len(pairs.goods))
    return prices, pairs.bundles.costs(prices)


def _stated_bundle_costs(pairs: ExtendedPairs, outcome: object) -> Floats | None:
    """The cost of each pair, if the outcome has bundle prices."""
    if isinstance(outcome, CertifiedOutcome) and outcome.intervals.estimates.pairs.is_same(pairs):
        return _checked_prices(outcome.costs, len(pairs))  # Its `bundle_prices` are slow to list.
    listed = _field(outcome, "bundle_prices")
    if listed is None:
        return None
    return _bundle_costs(pairs, listed)


def _in_order_of_goods(pairs: ExtendedPairs, by_name: Mapping[Any, float]) -> list[float]:
    """A price for each good. A good that is not named is free."""
    goods = NameIndex(pairs.goods)
    prices = [0.0] * len(pairs.goods)
    for good, price in by_name.items():
        position = goods.find(good, f"the prices name {good!r}, which is not a good here; use `pairs.goods`")
        prices[position] = price
    return prices


def _bundle_costs(pairs: ExtendedPairs, listed: Mapping[Any, float]) -> Floats:
    try:
        costs = [listed[buyer, bundle] if bundle else 0.0 for buyer, bundle in pairs]
    except (KeyError, IndexError, TypeError) as error:
        raise InputError(f"`bundle_prices` must map every (buyer, bundle) in `pairs` to a price ({error!r})") from error
    return _checked_prices(costs, len(pairs))


def _checked_prices(stated: Any, count: int) -> Floats:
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
