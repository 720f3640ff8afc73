"""A string is refused as a bundle."""

import pytest

from celearn import InputError, Market


def test_a_string_is_no_bundle_and_the_advice_splits_it():
    with pytest.raises(InputError, match=r"write \{'a', 'b'\}"):
        Market.from_bids([("x", "a+b", 1)])
