"""Terms of sale. Each is rewritten into a plain market and back; only the solver for seats takes wins as they are."""
