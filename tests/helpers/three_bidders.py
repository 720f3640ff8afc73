"""A small task for the learner: three buyers who bid for one good."""

PAIRS = [(buyer, {"A"}) for buyer in range(3)]
TASK = {"value_range": (0, 20), "target_loss": 0.3}
