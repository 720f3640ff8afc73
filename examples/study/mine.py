"""A value model, a noise and two algorithms, which study.yaml names."""

from types import SimpleNamespace

import numpy as np

import celearn


def corridor(rng, *, buyers, rooms=6):
    """Each buyer wants any two adjacent rooms."""
    bids = [(buyer, {room, room + 1}, rng.uniform(0, 20)) for buyer in range(buyers) for room in range(rooms - 1)]
    return celearn.Market.from_bids(bids)


def coin(rng, shape, width):
    """Every sample is as far off as the width allows, up or down."""
    return rng.choice([-width / 2, width / 2], size=shape)


def flat(pairs, oracle, *, target_loss, delta, value_range, samples):
    """The same few samples for every pair, whatever the target, and the equilibrium of their means. No certificate."""
    estimate = celearn.ea(pairs, oracle, samples=samples, delta=delta, value_range=value_range)
    return celearn.solve(estimate.market)


def doubling(pairs, oracle, *, target_loss, delta, noise_scale):
    """Twice as many fresh samples in each round, until the certificate meets the target."""
    everything, is_bid = np.arange(len(pairs)), pairs.sizes > 0
    for k in range(1, 30):
        # Round k may fail with the chance delta / 2**k, so all the rounds together with at most delta.
        radius = is_bid * noise_scale * np.sqrt(2 * np.log(2 * len(pairs) * 2**k / delta) / 2**k)
        estimates = celearn.Market(pairs, is_bid * oracle.mean(everything, 2**k))
        intervals = celearn.Intervals(estimates, estimates.values - radius, estimates.values + radius, delta)
        outcome = celearn.solve(estimates)
        loss, floor = celearn.certify(intervals, outcome.allocation, outcome.prices)
        gap = celearn.welfare_gap(intervals, outcome.allocation)
        if loss <= floor + target_loss and gap <= len(pairs.buyers) * target_loss:
            break
    certificate = {"certified_loss": loss, "floor": floor, "welfare_gap": gap}
    return SimpleNamespace(allocation=outcome.allocation, prices=outcome.prices, **certificate)
