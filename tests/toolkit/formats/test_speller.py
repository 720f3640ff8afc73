"""A name that a reader would take for something else is written so that it reads back."""

from celearn import Market, read_market, write_market


def test_a_buyer_who_is_named_like_a_footer_reads_back(tmp_path):
    bids = [("x", {"A"}, 5), ("Year", {"A"}, 7), ("Team:", {"A"}, 9)]
    write_market(Market.from_bids(bids), tmp_path / "bids.csv")
    assert list(read_market(tmp_path / "bids.csv").bids()) == bids
