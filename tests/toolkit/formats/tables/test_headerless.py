"""Tables without a header."""

import io

import pytest

from celearn import InputError, read_market


def test_a_first_row_that_ends_before_the_buyers_column_is_refused_without_a_crash():
    with pytest.raises(InputError, match="layout"):
        read_market(io.StringIO("a,b\nc,d,x,5\n"), header=False, skip_columns=["column 1", "column 2"])
