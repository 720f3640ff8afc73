"""Terms of sale: the rewrite into a plain market and back."""
