"""Arguments that are no number, or no count."""

from math import inf, nan

NO_NUMBERS = [nan, -inf, -1, "3", [1, 2], 1j]
NO_COUNTS = [*NO_NUMBERS, inf, 2.5, True, 10**400]
