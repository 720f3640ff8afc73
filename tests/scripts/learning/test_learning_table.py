"""The table of each algorithm's queries and certificates."""

import math

from helpers.studies import runs_of
from learning.learning_table import learning_table
from reporting import tables, toolkit_layouts


def test_a_copy_of_one_of_ours_is_counted_and_scored_as_ours(study):
    code = """
    def method(pairs, oracle, *, target_loss, delta, value_range):
        span = value_range[1] - value_range[0]
        samples = int(np.ceil(span**2 * np.log(2 * len(pairs) / delta) / (2 * (target_loss / 2) ** 2)))
        return celearn.ea(pairs, oracle, samples=samples, delta=delta, value_range=value_range)
    """
    table = learning_table(runs_of(study(code, ours=["ea"])))
    assert list(table["algorithm"]) == ["ea", "ea", "new", "new"]
    assert list(table["ea_ratio"]) == [1] * 4
    assert list(table["covered"]) == list(table["reached"]) == [2] * 4


def test_a_false_certificate_is_not_covered_and_a_missing_one_is_blank(study):
    code = """
    def method(pairs, oracle, *, target_loss, **told):
        certificate = celearn.Certificate(0.0, 0.0) if target_loss == 1 else None
        return SimpleNamespace(allocation={}, prices={}, certificate=certificate)
    """
    false, missing = learning_table(runs_of(study(code))).to_dict("records")
    assert (false["certified_loss"], false["covered"], false["reached"]) == (0, 0, 0)
    assert all(math.isnan(missing[column]) for column in ("certified_loss", "floor", "covered", "reached"))
    assert missing["true_loss"] == false["true_loss"] > 0


def test_markets_of_several_sizes_are_labelled_with_their_extent(study, tmp_path):
    runs = runs_of(study(ours=["ea"]))
    table = learning_table(runs.assign(buyers=2 + 3 * runs["market"]))
    assert table[["buyers", "goods"]].drop_duplicates().to_numpy().tolist() == [["2 to 5", 2]]
    tables.write(
        table,
        [tmp_path / "learning.tex", tmp_path / "learning.md"],
        latex=toolkit_layouts.learning(table, {"ea": "EA", "new": "New"}),
    )
    assert "2 to 5 buyers" in (tmp_path / "learning.tex").read_text()
