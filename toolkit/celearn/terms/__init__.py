"""Terms of sale. Each is rewritten into a plain market and back, so that no solver, rule or certificate knows of it."""
