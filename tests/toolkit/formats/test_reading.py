"""The labels that a user names must be in the file, and a reading says how it went."""

import io
import re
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
    assert re.search("as bids: 1 bids.*1 buyers.*1 goods.*buyer 'Bidder'.*bundle 'Lots'.*value 'Bid'", line)
    assert re.search("passed over.*'note'.*passed over.*'Total'", line)
