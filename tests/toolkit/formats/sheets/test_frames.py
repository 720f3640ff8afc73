"""Reading pandas DataFrames and Series."""

import io
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

from celearn import InputError, read_market, read_observations, solve
from helpers.table_files import brief


def test_frames_keep_their_labels():
    matrix = pd.DataFrame({"attic": [50, 45.5], "garden": [40, np.nan]}, index=["Ana", "Ben"])
    assert brief(read_market(matrix)) == "Ana:attic=50 Ana:garden=40 Ben:attic=45.5"
    assert brief(read_market(matrix.rename_axis("flatmate").reset_index())) == brief(read_market(matrix))
    assert read_market(pd.DataFrame([[1, 2]], index=[101], columns=[7, 8])).pairs.goods == (7, 8)
    assert read_market(pd.DataFrame({"attic": [5, 4], "garden": [1, 7]})).pairs.buyers == (0, 1)
    listed = pd.DataFrame({"Bidder": [7, 8, 9], "Items": [{"A", "B, C"}, "A", ["D"]], "Bid": [3.0, 2.5, 1e-7]})
    assert brief(read_market(listed[listed["Bid"] > 1])) == "7:A+B, C=3 8:A=2.5"
    assert brief(read_market(listed.iloc[1:2].set_index(["Bidder", "Items"])["Bid"])) == "8:A=2.5"
    assert solve(read_market(listed), "min").to_frame().to_dict("list") == {
        "buyer": [7, 8, 9],
        "bundle": ["A+B, C", "", "D"],
        "value": [3, 0, 1e-7],
        "payment": [2.5, 0, 0],
        "utility": [0.5, 0, 1e-7],
    }
    assert read_observations(pd.concat([listed, listed]), noise_scale=0).queries == 6
    with pytest.raises(InputError, match="DataFrame, row 1"):
        read_market(listed.assign(Bid=[1, np.nan, 2]))


@pytest.mark.parametrize("gap", [np.nan, 9.0])
@pytest.mark.parametrize("names", [(None, None), ("student", "course"), ("Kid", "Club")])
@pytest.mark.parametrize("labels", [(["x", "y"], ["A", "B"]), ([0, 1], [0, 1])])
def test_a_stacked_series(gap, names, labels):
    frame = pd.DataFrame([[5, gap], [3, 4]], *labels).rename_axis(index=names[0], columns=names[1])
    stacked = frame.stack(future_stack=True)
    expected = brief(read_market(frame.rename_axis(index=None)))
    for series in (stacked, stacked.dropna(), stacked.rename("value")):
        for form in (series, series.reset_index(), series.to_csv(), series.reset_index().to_csv()):
            try:
                assert brief(read_market(io.StringIO(form) if isinstance(form, str) else form)) == expected
            except InputError:
                assert series.name == "value"  # Then it is a list like any other, in which a blank may be a slip.


@pytest.mark.parametrize("decimal", [None, ","])
def test_decimals_are_numbers_whatever_the_decimal_mark(decimal):
    ids = [Decimal(10**20 + 1), Decimal(10**20 + 2)]
    frame = pd.DataFrame({"buyer": ids, "bundle": ["A", "B"], "value": [Decimal("1.250"), Decimal("950")]})
    market = read_market(frame, decimal=decimal)
    assert market.values.tolist() == [1.25, 950]
    assert market.pairs.buyers == tuple(map(str, ids))


def test_a_whole_number_too_large_for_a_float_may_name_a_good():
    frame = pd.DataFrame({"buyer": ["Ana"], "bundle": [(10**400,)], "value": [3]})
    assert read_market(frame).pairs.goods == (10**400,)
