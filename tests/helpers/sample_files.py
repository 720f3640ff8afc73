"""A small file in each format that celearn reads."""

BIDS = [("Zoë", frozenset({"A", "01"}), 1200.5), ("NA", frozenset({"01"}), 7.0), ("007", frozenset({"A"}), 0.25)]
CSV = "buyer,bundle,value\nZoë,A+01,1200.5\nNA,01,7\n007,A,0.25\n"
MATRIX = "buyer,A,01\nZoë,1.5,2\nNA,,7\n"
CATS = "% a comment\ngoods 4\nbids 3\ndummy 1\n\n0\t5.5\t0\t1\t4\t#\n1\t4\t2\t4\t#\n2\t3.25\t1\t#\n"
SATS = '[{"bidder": 0, "bids": [{"licenses": [1, 2], "value": "3.5"}]}, {"bidder": "Zoë", "bids": []}]'
