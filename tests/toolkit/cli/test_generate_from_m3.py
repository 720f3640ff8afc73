"""The options of `celearn generate`."""


def test_the_command_takes_activity_limits(cli, tmp_path):
    assert "4,438 bids" in cli("generate", "gsvm", "--activity-limits", "-o", tmp_path / "bids.csv").out
