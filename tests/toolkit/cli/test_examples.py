"""`celearn examples` copies files that the other commands read."""


def test_the_examples_are_copied(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli("examples").status == 0
    assert cli("solve", "examples/bids.csv", "--json").json["welfare"] == 147
    assert "seed 0" in cli("show", "examples/markets.npz").err
