"""`celearn generate` writes the same market for the same seed."""

import pytest

from celearn import generators


@pytest.mark.parametrize("model", generators.MODELS)
def test_generate_repeats_for_a_seed(cli, tmp_path, model):
    sizes, texts = ["--columns", 2] if model == "lsvm" else [], []
    path = tmp_path / "market.csv"
    for seed in (1, 1, 2):
        assert cli("generate", model, "--seed", seed, *sizes, "-o", path).status == 0
        texts.append(path.read_text())
    assert texts[0] == texts[1] != texts[2]
    assert cli("solve", path, "--json").json["welfare"] > 0
