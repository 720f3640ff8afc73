"""The target `sweeps`: named variants of EAP on the same markets, each judged against the truth."""
