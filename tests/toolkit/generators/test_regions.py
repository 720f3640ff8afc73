"""The Multi-Region Value Model, MRVM."""

from math import nan

import pytest

from celearn import InputError, generators


def test_a_demand_query_needs_finite_prices():
    model = generators.mrvm(101)
    with pytest.raises(InputError, match="finite price"):
        model.demand("local-0", dict.fromkeys(model.goods, nan))


@pytest.mark.slow
def test_mrvm_has_the_optimum_that_sats_gives():
    """The figure is from the logs of marketdesignresearch/ML-CCA. The docstring of best_welfare has another."""
    assert generators.mrvm(102).best_welfare() == pytest.approx(11471553592.9, rel=1e-10)


def test_no_change_in_one_or_two_regions_beats_mrvm_demand(rng):
    model = generators.mrvm(rng)
    for buyer in model.buyers:
        scale = model.value(buyer, model.supply) / 98
        prices = dict(zip(model.goods, scale * rng.lognormal(0, 1.5, 42), strict=True))

        def utility(bundle, buyer=buyer, prices=prices):
            return model.value(buyer, bundle) - sum(prices[good] * units for good, units in bundle.items())

        best = dict(model.demand(buyer, prices))
        for _ in range(100):
            goods = [good for region in rng.integers(14, size=2) for good in model.goods[3 * region : 3 * region + 3]]
            other = best | {good: rng.integers(model.supply[good] + 1) * rng.integers(2) for good in goods}
            assert utility(other) <= utility(best) + 1e-3
