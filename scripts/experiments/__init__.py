"""What the simulations share: batches of markets and estimates, and the calls to a researcher's functions."""

from typing import Any

Row = dict[str, Any]
"""One run, or one line of a table."""
