"""Refusals of a name that could be one good or several."""

import io

import pytest

from celearn import InputError, read_market


def test_the_line_is_that_of_the_name_and_not_of_a_longer_one():
    with pytest.raises(InputError, match="line 5: 'AB'"):
        read_market(io.StringIO("buyer,bundle,value\nx,LAB,1\ny,A,2\nz,B,3\nw,AB,6\n"))


def test_the_advised_separator_is_the_one_in_the_file():
    with pytest.raises(InputError, match="--separator '，'"):
        read_market(io.StringIO("buyer,bundle,value\nx,Paris，Texas,1\ny,Austin，Texas,2\n"))
