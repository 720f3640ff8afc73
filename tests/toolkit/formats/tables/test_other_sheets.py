"""A workbook with bids on a second sheet is refused."""

import pytest

from celearn import InputError, read_market
from helpers.table_files import brief, workbook


def test_a_second_sheet_with_numbers_is_refused(file):
    path = file(workbook({"late": [["z", 99]], "bids": [["name", "A"], ["x", 5]]}))
    with pytest.raises(InputError, match="--sheet-name bids"):
        read_market(path)
    assert brief(read_market(path, sheet_name="bids")) == "x:A=5"
    with pytest.raises(InputError, match=r"gather the bids on one sheet$"):
        read_market(file(workbook({"7A": [["name", "A"], ["x", 5]], "7B": [["name", "A"], ["y", 7]]})))


def test_a_second_sheet_of_choices_without_a_header_is_refused(file):
    pages = {"7A": [["Name", "Choice 1"], ["x", "Kite"]], "7B": [["y", "Kite"]]}
    with pytest.raises(InputError, match=r"gather the bids on one sheet$"):
        read_market(file(workbook(pages)))
