"""Ranked lists of choices."""

import io

from celearn import read_market


def test_tickets_are_no_ticked_boxes():
    market = read_market(io.StringIO("name,Rank the tickets\nAna,Opera; Zoo\nBen,Zoo; Opera\n"))
    assert sorted(market.values) == [1, 1, 2, 2]


def test_quoted_names_that_differ_by_a_decimal_stay_apart():
    market = read_market(io.StringIO("name,first choice,second choice\nAna,['7.0'],['7']\nBen,['7'],['7.0']\n"))
    assert set(market.pairs.goods) == {"7", "7.0"}


def test_a_quoted_choice_is_no_blank():
    market = read_market(io.StringIO("name,first choice,second choice\nAna,['n/a'],Art\nBen,Art,n/a\n"))
    assert [(buyer, set(bundle)) for buyer, bundle, _ in market.bids()] == [
        ("Ana", {"n/a"}),
        ("Ana", {"Art"}),
        ("Ben", {"Art"}),
    ]
