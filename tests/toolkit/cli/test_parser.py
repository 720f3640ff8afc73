"""The parser cannot import NumPy, so it repeats some lists of choices."""

from celearn.cli.parser import PRICE_RULES
from celearn.equilibrium.outcome import PAYMENT_RULES
from celearn.equilibrium.rules import LINEAR_RULES


def test_the_command_offers_the_price_rules_of_solve():
    assert sorted(PRICE_RULES) == sorted([*LINEAR_RULES, *PAYMENT_RULES])
