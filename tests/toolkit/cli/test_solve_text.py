"""What the text of `solve` says. tests/test_claims.py checks that each sentence is true."""

from celearn import write_market
from helpers import reference
from helpers.sample_commands import BIDS


def test_an_unproven_result_says_so(cli, tmp_path, rng):
    write_market(reference.random_bids(rng, buyers=400, goods=150, largest=7), path := tmp_path / "hard.csv")
    assert "Not proven optimal" in cli("solve", path, "--time-limit", 0.01).out


def test_payments_say_what_they_are(cli, file):
    path = file(BIDS)
    uncapped = cli("solve", path, "--prices", "balanced").out
    assert "33.33 more than its bid" in uncapped
    assert "--prices capped" in uncapped
    assert "more than its bid" not in cli("solve", path).out
    vcg = cli("solve", path, "--prices", "vcg", "--json").json
    assert (vcg["payments"], vcg["in_core"], "prices" in vcg) == ({"x": 200, "y": 0}, True, False)
    assert "is a tie:" in cli("solve", file(BIDS.replace("300", "200")), "--prices", "bundle").out
