"""What an algorithm is told, and how its samples are counted."""

import pytest

from helpers.studies import runs_of


@pytest.mark.parametrize(
    ("knowledge", "told"), [("range", {"value_range": (-1, 11)}), ("scale", {"noise_scale": 1})], ids=["range", "scale"]
)
def test_an_algorithm_is_told_just_what_its_entry_says(study, knowledge, told):
    code = f"""
    def method(pairs, oracle, **told):
        assert told.pop("target_loss") in (1, 2)
        assert told == {told | {"delta": 0.1, "samples": 3}}, told
        return {{"allocation": {{}}, "prices": {{}}}}
    """
    runs = runs_of(study(code, {"knowledge": knowledge, "parameters": {"samples": 3}}))
    assert list(runs["knowledge"]) == [knowledge] * 4


def test_the_workflow_counts_the_samples_itself(study):
    code = """
    def method(pairs, oracle, **told):
        oracle.draw([0, 1, 1], 5)
        oracle.mean(np.arange(4), 10**9)
        return SimpleNamespace(allocation={}, prices={})
    """
    assert set(runs_of(study(code))["queries"]) == {15 + 4 * 10**9}


def test_an_algorithm_that_takes_all_targets_is_charged_all_samples_so_far(study):
    code = """
    def method(pairs, oracle, *, target_losses, report, delta, value_range):
        for target in target_losses:
            oracle.draw([0], 10 * target)
            report(SimpleNamespace(allocation={}, prices={}))
    """
    assert runs_of(study(code), markets=1)[["target_loss", "queries"]].to_numpy().tolist() == [[2, 20], [1, 30]]


def test_an_algorithms_own_randomness_is_seeded(study):
    plan = study("""
    def method(pairs, oracle, *, rng, **told):
        return SimpleNamespace(allocation={}, prices=rng.uniform(20, 30, 2))
    """)
    losses = runs_of(plan)["true_loss"]
    assert losses.is_unique
    assert losses.equals(runs_of(plan)["true_loss"])
