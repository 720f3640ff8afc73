"""Where the lowest number wins, a 0 may have been meant as no bid."""

import pytest

from celearn import InputError, read_market


def test_the_zero_that_is_questioned_is_not_that_of_an_empty_bundle(file):
    path = file("buyer,bundle,cost\nAna,,0\nAna,A,3\nBo,A,0\nBo,B,7\n")
    with pytest.raises(InputError, match="line 4: 0 would count as the best"):
        read_market(path, lower_is_better=True)
