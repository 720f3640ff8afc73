"""Which package stores, solves and prices a model's markets."""

from collections.abc import Callable
from typing import NamedTuple

from noisy_markets import archive, prices, welfare
from noisy_markets.arrays import Floats
from noisy_markets.markets import Market, Pairs
from noisy_markets.um_constraints import UMConstraints


class Backend(NamedTuple):
    """Four functions that the library and the toolkit each have."""

    pairs_record: Callable[..., archive.Record]
    """`pairs_record(pairs, fields, **arrays)`: a record that holds the pairs, beside those fields and arrays."""
    stored_pairs: Callable[[archive.Record], Pairs]
    """`stored_pairs(record)`: the pairs in such a record."""
    solver_for: Callable[[Market], welfare.Solver]
    """`solver_for(market)`: the welfare solver that suits the market."""
    prices: Callable[..., Floats]
    """`prices(constraints, rule, near=None)`: a rule's linear prices for UM constraints. `near` is a warm start."""


def backend(needs_toolkit: bool) -> Backend:
    """The paper's library, unless a market or a price rule is beyond it. Only then is the toolkit imported."""
    if not needs_toolkit:
        return Backend(archive.pairs_record, archive.stored_pairs, welfare.solver_for, prices.by_program)

    from celearn.equilibrium.rules import priced_by_part
    from celearn.market import storage
    from celearn.welfare import choose_solver

    def toolkit_prices(constraints: UMConstraints, rule: str, near: Floats | None = None) -> Floats:
        found, _ = priced_by_part(constraints, rule, near=near)  # With no time limit, the search always ends.
        return found

    return Backend(storage.extended_pairs_record, storage.stored_extended_pairs, choose_solver, toolkit_prices)
