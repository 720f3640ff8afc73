"""A market of two buyers and four bids."""

from celearn import Market

BIDS = [("a", {"A"}, 5), ("a", {"A", "B"}, 6), ("b", {"A"}, 3), ("b", {"B", "C"}, 4)]
MARKET = Market.from_bids(BIDS)
