"""The two arguments that `ea`, `eap` and `learn` share, from any form that a user may give: pairs and an oracle."""

import inspect
from collections.abc import Iterable

from celearn.elicitation.function_oracle import Ask, FunctionOracle
from celearn.elicitation.oracle import Oracle
from celearn.market import ExtendedPairs, Name
from celearn.market.naming import Supply, checked_supply, distinct_pairs
from celearn.market.pairs import extended
from noisy_markets import markets
from noisy_markets.errors import require
from noisy_markets.noise import UniformOracle

PairsLike = markets.Pairs | markets.Market | Iterable[tuple[Name, Iterable[Name]]]


def as_pairs(pairs: PairsLike, supply: Supply = None) -> ExtendedPairs:
    """The pairs, indexed. A market's pairs bring their own supply, with which any `supply` must agree."""
    if isinstance(pairs, markets.Market):
        pairs = pairs.pairs
    indexed = extended(pairs) if isinstance(pairs, markets.Pairs) else distinct_pairs(pairs, supply)
    own_supply = dict(zip(indexed.goods, indexed.supply.tolist(), strict=True))
    require(checked_supply(supply).items() <= own_supply.items(), "these pairs carry another supply; drop `supply`")
    return indexed


def as_oracle(oracle: Oracle | Ask, pairs: ExtendedPairs) -> Oracle:
    """An `Oracle` for these pairs, from an `Oracle`, the library's `uniform_oracle`, or a plain function."""
    if isinstance(oracle, Oracle):
        return oracle
    require(callable(oracle), "the oracle must be a function or an Oracle")
    if isinstance(oracle, UniformOracle):
        require(
            pairs.is_same(oracle.truth.pairs), "this oracle simulates another list of pairs; pass its market's pairs"
        )
        return Oracle(oracle.draw, mean=oracle)
    # A function of positions could return means, as the library's oracles do, or samples. We cannot tell which.
    require(
        _first_parameter(oracle) != "positions",
        "a plain function is asked as ask(buyer, bundle), but this one takes positions; pass celearn.Oracle(draw) "
        "if it returns the samples, or give it to noisy_markets.elicitation.eap if it returns their means",
    )
    return FunctionOracle(pairs, oracle)


def _first_parameter(function: Ask) -> str | None:
    try:
        return next(iter(inspect.signature(function).parameters), None)
    except ValueError:  # Compiled code has no signature.
        return None
