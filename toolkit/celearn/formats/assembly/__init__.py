"""From the entries of any format to a checked market, or to observations."""
