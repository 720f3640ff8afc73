"""The labels that a user names must be in the file, and a reading says how it went."""

import io
import sys

import pytest

from celearn import InputError, read_market
from helpers.sample_tables import MATRIX


def test_a_label_to_skip_must_exist(file):
    for option in ("skip_rows", "skip_columns"):
        with pytest.raises(InputError, match="'Lanlord' to skip"):
            read_market(file(MATRIX), **{option: ["Lanlord"]})


def test_standard_input_and_the_line_that_says_how_it_was_read(cli, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"Bidder,Lots,Bid,note\nx,A,3,hi\nTotal,,3,\n")))
    [line] = cli("solve", "-").err.splitlines()
    assert "as bids: 1 bids by 1 buyers on 1 goods; columns: buyer 'Bidder', bundle 'Lots', value 'Bid'" in line
    assert "passed over the columns 'note'; passed over the row 'Total'" in line
