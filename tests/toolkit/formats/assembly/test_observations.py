"""From files of samples to observations: every sample counts, and the files must agree."""

import pytest

from celearn import InputError, read_observations
from helpers.sample_tables import WORDS


def test_observations_merge_spellings_and_declare_pairs(file):
    observations = read_observations(file("buyer,bundle,value\na,A+B,1\nb,B,\na,B + A,4\nc,A\n"), (0, 5))
    assert list(observations.pairs) == [("a", {"A", "B"}), ("b", {"B"}), ("c", {"A"})]
    assert list(observations.counts) == [2, 0, 0]
    assert observations.means[0] == 2.5
    with pytest.raises(InputError, match=r"line 3.*buyer 'b', bundle 'B'.*outside the range"):
        read_observations(file("buyer,bundle,value\na,A,\nb,B,5.5\n"), (0, 5))


@pytest.mark.parametrize(
    ("content", "counts"),
    [
        ("Buyer,Item,Answer 1,Answer 2,Mean\na,A,1,3,2\nb,A,4,n/a,4\n", [2, 1]),
        ("buyer,bundle,value,value\na,A,1,3\n", [2]),
        ("buyer,bundle,trial_1,trial_2,trial_3\na,A,1,3,4\n", [3]),
        ("buyer,bundle,trial,value\na,A,1,5\na,A,2,6\n", [2]),
        ("buyer,bundle,value,min,max\na,A,2,1,3\n", [1]),
        ("name,A,B\na,1,\na,2,\nb,N/A,3\n", [2, 0, 1]),
        ("buyer,bundle,value\na,A,1\na,A,1\nb,B,2\nc,C,\n", [2, 1, 0]),
    ],
)
def test_every_layout_gives_each_pair_its_samples(file, content, counts):
    assert list(read_observations(file(content), (0, 9)).counts) == counts


@pytest.mark.parametrize("good", ["Media room", "All day", "Total", "SD", "Average"])
def test_a_pair_without_samples_is_kept_whatever_its_good_is_called(file, good):
    for content in (f"buyer,bundle,value\nx,A,5\nx,{good},\n", f"name,A,{good}\nx,5,\n"):
        assert list(read_observations(file(content), (0, 9)).pairs) == [("x", {"A"}), ("x", {good})]


def test_samples_take_the_same_flags(file):
    observations = read_observations(
        file(WORDS + "x,Maybe,Yes"), (0, 2), scores={"yes": 2, "maybe": 1, "no": 0}, supply={"Mon": 0}
    )
    assert list(observations.pairs) == [("x", {"Tue"}), ("y", {"Tue"})]
    assert observations.means.tolist() == [1, 2]


@pytest.mark.parametrize(
    ("old", "new", "message"), [("USD", "EUR", "'eur' here, but 'usd'"), ("007", "7", "'7' could be a slip for '007'")]
)
def test_files_of_samples_must_agree(file, old, new, message):
    first = "buyer,bundle,value,currency,round\n007,A,5,USD,1\n007,B,6,USD,1\n"
    second = "buyer,bundle,value,currency,round\n007,A,4,USD,2\n007,B,8,USD,2\n"
    assert read_observations([file(first, "first"), file(second, "second")], (0, 9)).queries == 4
    with pytest.raises(InputError, match=message):
        read_observations([file(first, "first"), file(second.replace(old, new), "second")], (0, 9))
