"""Outcomes as JSON."""


def test_json_lists_a_good_once_per_unit(cli, file):
    result = cli("solve", file("buyer,bundle,value\nx,2*A+B,9\n"), "--supply", "A=3", "--json").json
    assert (result["allocation"], result["prices"]["A"]) == ({"x": ["A", "A", "B"]}, 0)
