"""A researcher's own value model, as a generator like the built-in ones."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from celearn.market import MAX_VALUE, Market
from celearn.market.values import checked_market
from experiments import own_code
from experiments.own_code import OwnFunction
from noisy_markets.errors import require
from noisy_markets.markets import require_plain


def own_generator(own: OwnFunction, parameters: Mapping[str, Any], max_value: float | None) -> Callable[..., Market]:
    """Load a researcher's generator, check its signature, and wrap it so that every market drawn is checked."""
    function = own_code.load_checked(own, ["rng"], parameters)

    def draw(rng: np.random.Generator, **sizes: Any) -> Market:
        with own_code.blaming(own["entry"], own):
            market = checked_market(function(rng, **sizes))
            require_plain(market.pairs, "the paper's workflow")
            values = market.values
            require(
                values.shape == (len(market.pairs),) and bool(((values >= 0) & (values <= MAX_VALUE)).all()),
                f"{own['name']} must give each pair one value, from 0 to {MAX_VALUE:g}",
            )
            require(not values[market.pairs.empty].any(), f"{own['name']} must give the empty bundle the value 0")
            if max_value is not None:
                top = values.max()
                require(
                    top <= max_value, f"it drew the value {top:g}, above its max_value of {max_value:g}; raise that"
                )
        return market

    return draw
