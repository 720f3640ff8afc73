"""A time or date names one good, whether it is a cell of that type or text."""

import datetime

import pandas as pd
import pytest

from celearn import InputError, read_market
from helpers.table_files import workbook


@pytest.mark.parametrize(
    ("cell", "text"),
    [
        (datetime.time(9), "9:00"),
        (datetime.time(14, 30), "2:30 PM"),
        (datetime.date(2026, 3, 20), "3/20/2026"),
        (datetime.datetime(2026, 3, 2, 9), "2026-03-02 09:00"),
    ],
)
def test_a_time_or_date_cell_names_the_same_good_as_its_text(file, cell, text):
    rows = [["buyer", "bundle", "value"], ["x", cell, 1], ["y", f"{text}+B", 4]]
    for source in (file(workbook({"s": rows})), pd.DataFrame(rows[1:], columns=rows[0])):
        assert len(read_market(source).pairs.goods) == 2


def test_a_date_with_two_readings_is_refused(file):
    rows = [["buyer", "bundle", "value"], ["x", datetime.date(2026, 3, 2), 1], ["y", "3/2/2026", 4]]
    with pytest.raises(InputError, match="may or may not be the date"):
        read_market(file(workbook({"s": rows})))
