"""How a user's plain function is called."""

import pytest

from celearn import learn
from helpers.three_bidders import PAIRS, TASK

VALUES = {"a": 10.0, "b": 3.0}


def test_single_samples_survive_an_interrupt():
    given = iter([10.0, 11.0, 12.0])

    def ask(*_):
        for answer in given:
            return answer
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        learn(PAIRS, ask, **TASK)
    assert (caught.value.observations.queries, caught.value.observations.means[0]) == (3, 11)


def rent(buyer, _bundle, years=10):
    return VALUES[buyer] * years


@pytest.mark.parametrize("told", [{"noise_scale": 0}, {"value_range": (0, 200), "bias": 0.1}])
@pytest.mark.parametrize(
    "ask",
    [
        rent,
        lambda *arguments: rent(*arguments),
        lambda buyer, bundle, n=10: rent(buyer, bundle, n),
        lambda buyer, bundle, years=None: rent(buyer, bundle, years or 10),
        lambda buyer, bundle, n=1: [rent(buyer, bundle)] * n,
        lambda buyer, bundle, n=7: [rent(buyer, bundle)] * n,
        lambda buyer, bundle, size=None: rent(buyer, bundle) if size is None else [rent(buyer, bundle)] * size,
        lambda *arguments: (lambda buyer, bundle, n: [rent(buyer, bundle)] * n)(*arguments),
    ],
)
def test_only_a_count_is_given_the_count(ask, told):
    assert learn([("a", {"A"}), ("b", {"A"})], ask, target_loss=5, **told).values["a"] == 100


def test_an_optional_count_is_asked_in_bulk(rng):
    sizes = []

    def ask(_buyer, _bundle, size=None):
        sizes.append(size)
        return rng.uniform(4, 6, size)

    learn(PAIRS, ask, **TASK)
    assert sizes[0] == 16
