"""Simulated buyers for `learn_from_demand`, and brute force to judge its bounds."""

import itertools
from collections import Counter

import numpy as np
from scipy.optimize import linprog

from celearn import learn_from_demand

ERRORS = [{}, {"noise": 1.0}, {"error": 1.0}, {"bias": 0.5}, {"noise": 0.2, "error": 0.5, "bias": 0.1}]


class Small:
    """Any values at all on every bundle. Buyers pick the worst bundle that `error` allows."""

    def __init__(self, seed, noise=0.0, error=0.0, bias=0.0):
        self.rng = rng = np.random.default_rng(seed)
        self.buyers, self.goods = list(range(rng.integers(1, 4))), list("ABC"[: rng.integers(1, 4)])
        self.stock = rng.integers(1, 3, len(self.goods))
        self.bundles = np.array(list(itertools.product(*(range(units + 1) for units in self.stock))))
        self.values = rng.uniform(0, 10, (len(self.buyers), len(self.bundles))) * self.bundles.sum(axis=1)
        self.shifts = bias * rng.choice([-1, 1], self.values.shape)
        self.noise, self.error, self.bias, self.asked = noise, error, bias, Counter()
        self.answered = Counter()

    def row(self, bundle):
        return self.bundles.tolist().index([Counter(bundle)[good] for good in self.goods])

    def demand(self, buyer, prices):
        self.asked["demand"] += 1
        self.answered[buyer] += 1
        utilities = self.values[buyer] - self.bundles @ [prices[good] for good in self.goods]
        worst = np.where(utilities >= utilities.max() - self.error, utilities, np.inf).argmin()
        return dict(zip(self.goods, self.bundles[worst].tolist(), strict=True))

    def ask(self, buyer, bundle):
        self.asked["value"] += 1
        self.answered[buyer] += 1
        return (self.values + self.shifts)[buyer, self.row(bundle)] + self.rng.uniform(-self.noise, self.noise)

    def learn(self, **settings):
        supply = dict(zip(self.goods, self.stock.tolist(), strict=True))
        stated = {"noise_scale": self.noise, "demand_error": self.error, "bias": self.bias, "target_loss": 1.5}
        return learn_from_demand(self.buyers, self.goods, self.demand, self.ask, supply=supply, **stated | settings)

    def failures(self, result):
        """The bounds that brute force refutes."""
        held = [self.row(result.allocation[buyer]) for buyer in self.buyers]
        left = self.stock - self.bundles[held].sum(axis=0)
        prices = np.array([result.prices[good] for good in self.goods])
        assert left.min() >= 0
        assert prices @ left == 0
        utilities = self.values - self.bundles @ prices
        loss = (utilities.max(axis=1) - utilities[self.buyers, held]).max()
        welfare = self.values[self.buyers, held].sum()
        best = max(
            self.values[self.buyers, rows].sum()
            for rows in map(list, itertools.product(range(len(self.bundles)), repeat=len(self.buyers)))
            if (self.bundles[rows].sum(axis=0) <= self.stock).all()
        )
        rows = np.vstack([self.bundles[own] - self.bundles for own in held])
        gains = np.column_stack([rows, -np.ones(len(rows))])
        payments = np.column_stack([self.bundles[held], np.zeros(len(held))])
        estimates = np.array([result.values[buyer] for buyer in self.buyers])
        assert (self.bundles[held] @ prices <= estimates + 1e-12).all()
        least_loss = linprog(
            np.append(0 * prices, 1),
            np.vstack([gains, payments]),
            np.append(self.values[self.buyers, held][:, None] - self.values, estimates),
            bounds=[(0, 0 if spare else None) for spare in left] + [(0, None)],
        ).fun
        excess = {
            "loss": loss - result.certified_loss,
            "floor": result.floor - least_loss,
            "gap": best - welfare - result.welfare_gap,
            "efficiency": result.efficiency - welfare / best,
        }
        return {name for name, amount in excess.items() if amount > 1e-7}


def run_with_cap(model, cap, noise=0.0, **settings):
    """The result, and its true welfare."""
    rng = np.random.default_rng(0)
    result = learn_from_demand(
        model.buyers,
        model.goods,
        model.demand,
        lambda *pair: model.value(*pair) + rng.uniform(-noise, noise),
        supply=model.supply,
        noise_scale=noise,
        max_questions=cap,
        **settings,
    )
    return result, sum(model.value(*held) for held in result.allocation.items())
