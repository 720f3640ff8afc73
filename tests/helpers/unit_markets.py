"""Markets whose goods have several units: a strategy for them, and one list of bids."""

from helpers.reference import markets_with_units

ANY = markets_with_units() | markets_with_units(unit_demand=True)
BIDS = [("north", {"A": 2, "B": 1}, 10.0), ("south", {"A"}, 3.0), ("east", {"A": 2}, 4.0)]
