"""Simulated buyers with given values or bids."""

from celearn import Oracle


def buyers_of(worth):
    """The two questions of learn_from_demand, for buyers with these XOR bids."""

    def value(buyer, bundle):
        return max([0, *(amount for goods, amount in worth[buyer].items() if set(goods) <= set(bundle))])

    def demand(buyer, prices):
        return set(max(["", *worth[buyer]], key=lambda goods: value(buyer, goods) - sum(map(prices.get, goods))))

    return demand, value


def biased(market, rng, scale, shifts=0):
    means = market.values + shifts
    return Oracle(lambda positions, n: means[positions, None] + rng.uniform(-scale, scale, (len(positions), n)))
