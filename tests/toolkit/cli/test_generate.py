"""`celearn generate` writes the same market for the same seed."""

import pytest

from celearn import generators


@pytest.mark.parametrize("model", generators.MODELS)
def test_generate_repeats_for_a_seed(cli, tmp_path, model):
    sizes = ["--columns", 2] if model == "lsvm" else []
    texts = []
    path = tmp_path / "market.csv"
    for seed in (1, 1, 2):
        assert cli("generate", model, "--seed", seed, *sizes, "-o", path).status == 0
        texts.append(path.read_text())
    assert texts[0] == texts[1] != texts[2]
    assert cli("solve", path, "--json").json["welfare"] > 0


def test_the_command_takes_activity_limits(cli, tmp_path):
    assert "4,438 bids" in cli("generate", "gsvm", "--activity-limits", "-o", tmp_path / "bids.csv").out
