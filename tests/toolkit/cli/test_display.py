"""Numbers and tables on the screen."""

from celearn.cli.display import lower_bound, upper_bound
from helpers.sample_commands import CYCLE


def test_names_cannot_drive_the_terminal(cli, file):
    assert "\x1b" not in cli("solve", file(CYCLE.replace("A", "\x1b[2J").replace("x", "\x1b[1m"))).out


def test_a_bound_is_rounded_to_its_safe_side_but_not_for_floating_point_error():
    assert (lower_bound(2 / 3), upper_bound(1 / 3)) == ("0.6666", "0.3334")
    assert upper_bound(0.1 + 0.2) == "0.3"
