"""The Multi-Region Value Model, MRVM."""

from math import nan

import pytest

import celearn
from celearn import InputError


def test_a_demand_query_needs_finite_prices():
    model = celearn.generators.mrvm(101)
    with pytest.raises(InputError, match="finite price"):
        model.demand("local-0", dict.fromkeys(model.goods, nan))
