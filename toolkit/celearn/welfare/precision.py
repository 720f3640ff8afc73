"""How far a flow that was computed in floats can be trusted. An *amount* is a bid, a price or a profit.

"Whole numbers" and "Numbers far apart" in docs/single-goods.md describe the cases. `rounding(x, share)` is that share
of x, within the library's cap on what may count as rounding.
"""

import math

import numpy as np

from celearn.market.decimals import decimal_step, is_absorbed
from celearn.welfare.network import Network
from noisy_markets.arrays import Floats, rounding

_LARGEST_EXACT = 2.0**51
"""While whole amounts are below this, floats hold exactly every sum that a search or a proof relies on."""
_ROUNDING_ERROR = 2.0**-46
"""The error in a reduced cost, as a share of the largest amount. A reduced cost within it counts as 0."""
_SURE_SIGN = 2.0**-40
"""Rounding cannot have changed the sign of a reduced cost that is above this share of the largest amount."""
_HARMLESS_VIOLATION = 2.0**-40
"""A proof may let complementary slackness fail by this share of the smallest winning bid."""
_COARSEST_PRICES = 2.0**-22
"""If the floats near the prices are no further apart than this share of a bid, the bid keeps about seven digits."""
_SAME_NUMBER_ULPS = 4
"""Bids that are no more than this many floats apart, such as 0.1 + 0.2 and 0.3, are the same number."""
_MARGIN = 4
"""A tolerance cannot hide a difference that is this many times as large."""


def is_precise(network: Network) -> bool:
    """Whether floats were enough for the finished flow. If not, the flow must be found again in an exact network."""
    largest = _largest_amount(network)
    if network.is_whole:
        return largest < _LARGEST_EXACT

    # In a forced assignment, prices add up along paths, and can be far above every bid.
    largest_bid = float(nonzero_magnitudes(network, network.values[network.winning]).max())
    widest_spacing = max(rounding(largest_bid, _COARSEST_PRICES), math.ulp(largest_bid))
    are_prices_coarse = math.ulp(largest) > widest_spacing
    tiny_bids = np.flatnonzero(is_absorbed(network.values, largest))
    if not are_prices_coarse and len(tiny_bids) == 0:
        return True
    if _are_decimals_above(network, _ROUNDING_ERROR * largest):
        return True
    if are_prices_coarse:
        return False

    # The tiny bids have lost digits, which does no harm if each of them clearly wins or clearly loses.
    reduced_costs = network.reduced_costs(tiny_bids, network.optimal_duals())
    return bool((np.abs(reduced_costs) > _SURE_SIGN * largest).all())


def proof_tolerance(network: Network) -> float | None:
    """By how much a proof of optimality may let complementary slackness fail.

    None means that there can be no proof, since its own rounding could hide a better flow.
    """
    if network.is_whole:
        return 0.0 if is_precise(network) else None

    error = tie_tolerance(network)
    smallest_bid = float(nonzero_magnitudes(network, network.values[network.winning]).min(initial=np.inf))
    harmless = float(rounding(smallest_bid, _HARMLESS_VIOLATION))
    if error <= harmless or _are_decimals_above(network, error):
        tolerance = error
    elif math.ulp(network.outside_option) > rounding(smallest_bid, _COARSEST_PRICES):
        return None  # In a forced assignment, prices grow to the size of the outside option.
    else:
        tolerance = harmless  # One huge bid must not excuse errors among the small ones.
    return min(tolerance, _least_difference(network) / _MARGIN)  # Winning bids that differ must not pass for a tie.


def tie_tolerance(network: Network) -> float:
    """The largest reduced cost that may be 0 but for rounding."""
    if network.is_whole:
        return 0
    return float(rounding(_largest_amount(network), _ROUNDING_ERROR))


def nonzero_magnitudes(network: Network, values: Floats) -> Floats:
    """The absolute values of those `values` that are not 0. If all are 0, all the network's bids stand in for them."""
    if not values.any():
        values = network.values
    return np.asarray(np.abs(values[values != 0]))


def _largest_amount(network: Network) -> float:
    """The largest winning bid, price or outside option. It bounds the sums in a proof and in shortest paths so far."""
    largest_bid = np.abs(network.values[network.winning]).max(initial=0)
    highest_price = network.state.prices[network.is_demand].max(initial=0)
    return float(max(largest_bid, highest_price, -network.outside_option))


def _are_decimals_above(network: Network, error: float) -> bool:
    """Whether all bids are multiples of a decimal step well above `error`. A better flow would gain a whole step."""
    return decimal_step(network.values, finest=_MARGIN * error) > 0


def _least_difference(network: Network) -> float:
    """The least difference between two winning bids, beyond the rounding in the bids themselves."""
    values = np.unique(network.values[network.winning])
    differences = np.diff(values)
    is_real = differences > _SAME_NUMBER_ULPS * np.spacing(np.abs(values[1:]))
    return float(differences[is_real].min(initial=np.inf))
