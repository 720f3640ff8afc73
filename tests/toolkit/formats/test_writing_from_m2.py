"""Written ranks are read back as ranks."""

from celearn import read_market, solve, write_market


def test_written_ranks_stay_ranks(file, tmp_path):
    market = read_market(file("name,Art,Music\nAna,1st,2nd\nBen,,312th\n"), wins=2)
    write_market(market, tmp_path / "again.csv")
    again = read_market(tmp_path / "again.csv")
    assert list(again.bids()) == list(market.bids())
    assert solve(again).unplaced == []
