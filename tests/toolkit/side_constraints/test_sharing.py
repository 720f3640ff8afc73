"""Under ranks with several wins, nobody goes without who could have had a place."""

import pytest

ART_THEN_MUSIC = "name,First choice,Second choice\nAna,Art,Music\nBen,Art,Music\n"


@pytest.mark.parametrize("text", [ART_THEN_MUSIC, "name,Art,Music\nAna,1st,2nd\nBen,1st,2nd\n"])
def test_two_students_with_the_same_choices_get_a_course_each(cli, file, text):
    result = cli("solve", file(text), "--wins", 2, "--json").json
    assert sorted(result["allocation"].values()) == [["Art"], ["Music"]]


def test_ranks_give_way_to_serving_everyone_and_plain_numbers_do_not(cli, file):
    ranks = "name,Art,Music,Drama\nAna,1st,2nd,\nBen,,3rd,\n"
    served = cli("solve", file(ranks), "--wins", 2, "--json").json
    assert (served["allocation"], served["optimal"]) == ({"Ana": ["Art"], "Ben": ["Music"]}, True)
    costs = "name,Art,Music,Drama\nAna,1,2,\nBen,,3,\n"
    cheapest = cli("solve", file(costs), "--wins", 2, "--lower-is-better", "--json").json
    assert (cheapest["unplaced"], cheapest["welfare"]) == (["Ben"], 3)
