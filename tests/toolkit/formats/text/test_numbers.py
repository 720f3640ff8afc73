"""A decimal mark is never guessed."""

import pytest

from celearn import InputError, read_market


@pytest.mark.parametrize("content", ['buyer,bundle,value\na,A,"1,250"', "buyer;bundle;value\na;A;1.250"])
def test_an_ambiguous_mark_is_refused_until_named(file, content):
    with pytest.raises(InputError, match=r"line 2.*--decimal"):
        read_market(file(content))
    assert sorted(read_market(file(content), decimal=mark).values[0] for mark in ".,") == [1.25, 1250]
