"""The files of `--next` and `--sheet`."""

import numpy as np

from celearn import Market
from celearn.cli.query_files import write_query_list
from celearn.evidence.queries import Queries


def test_a_list_adds_up_the_queries_of_a_pair_but_keeps_held_out_ones_apart(tmp_path):
    pairs = Market.from_bids([("x", {"A"}, 1), ("y", {"A"}, 1)]).pairs
    queries = Queries.joined(
        [Queries.of(np.array([1, 0]), 2), Queries.of(np.array([1]), held_out=True), Queries.of(np.array([1]), 3)]
    )
    path = tmp_path / "next.csv"
    write_query_list(pairs, queries, path)
    assert path.read_text().splitlines() == ["buyer,bundle,count,check", "y,A,5,", "x,A,2,", "y,A,1,x"]
