"""Reading a row for each buyer, with a column for each good."""

import io
import sys

import pytest

from celearn import read_market
from helpers.sample_files import MATRIX


@pytest.mark.parametrize(
    "content",
    [
        MATRIX,
        MATRIX.removeprefix("buyer"),
        "Values\n" + MATRIX.replace(",", ";").replace(".", ","),
        "A,01,Buyer,notes\n1.5,2,Zoë,x\n,7,NA",
    ],
)
def test_value_matrix(file, content):
    assert list(read_market(file(content)).bids()) == [("Zoë", {"A"}, 1.5), ("Zoë", {"01"}, 2), ("NA", {"01"}, 7)]


def test_the_work_of_reading_a_matrix_grows_as_its_width_does():
    def steps(width):
        """How many lines of Python the reading runs, which unlike its time is not noisy."""
        rows = [
            ["name", *(f"good {k} of {width}" for k in range(width))],
            ["x", *range(7, width + 7)],
            ["y", *range(9, width + 9)],
        ]
        count = 0

        def trace(*_):
            nonlocal count
            count += 1
            return trace

        before = sys.gettrace()
        sys.settrace(trace)
        try:
            read_market(io.StringIO("\n".join(",".join(map(str, row)) for row in rows)))
        finally:
            sys.settrace(before)
        return count

    steps(5)  # The first reading also imports modules.
    assert steps(1000) < 10.5 * steps(100)
