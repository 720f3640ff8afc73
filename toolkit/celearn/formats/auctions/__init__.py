"""Read the formats of the literature on combinatorial auctions: CATS and SATS."""
