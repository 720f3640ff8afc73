"""`celearn certify` in a loop: make the queries, add the samples, and run it again."""

import csv

import pytest

from celearn import read_market
from helpers import reference
from helpers.sample_commands import CYCLE, SIMPLE, rows

ROOMS = {"Ana": [520, 430, 350], "Ben": [500, 470, 330], "Cy": [480, 400, 420]}
WORTH = {
    (who, room): value
    for who, own in ROOMS.items()
    for room, value in zip(["attic", "garden", "box"], own, strict=True)
}


def fill(path, answer):
    filled = [row | answer(row) for row in rows(path)]
    with path.open("w", newline="") as sheet:
        writer = csv.DictWriter(sheet, filled[0])
        writer.writeheader()
        writer.writerows(filled)


def until_met(cli, first, flags, answer, folder):
    """Run certify, fill in its sheet and hand that back, until the target is met."""
    files = [first]
    asked = []
    for turn in range(40):
        sheet = folder / f"sheet{turn}.csv"
        result = cli("certify", *files, *flags, "--sheet", sheet, "--json")
        assert result.status == 0, result.err
        if result.json["converged"]:
            assert result.json["forecast_queries"] == len(rows(sheet)) == 0
            return result.json, asked
        assert result.json["forecast_queries"] >= result.json["next_queries"] == len(rows(sheet)) > 0
        asked += rows(sheet)
        fill(sheet, answer)
        files.append(sheet)
    return pytest.fail("the loop did not end")


def append_samples(path, queries, truth, rng, diligence):
    """Sample each pair about `diligence` times as often as its query asks."""
    with path.open("a") as samples:
        for query in queries:
            value = reference.value(truth, query["buyer"].lstrip("'"), frozenset(query["bundle"].split("+")))
            for noise in rng.uniform(-2, 2, 1 + int(diligence * int(query["count"]))):
                print(query["buyer"], query["bundle"], value + noise, sep=",", file=samples)


@pytest.mark.parametrize("bids", [CYCLE, SIMPLE.replace("NA", "=NA").replace("7", "11.9")])
@pytest.mark.parametrize(
    "diligence", [pytest.param(0.4, marks=pytest.mark.slow), 1, pytest.param(2.5, marks=pytest.mark.slow)]
)
def test_the_loop_of_certify_query_and_append_reaches_its_target(cli, file, tmp_path, rng, bids, diligence):
    truth = read_market(file(bids, "truth"))
    pairs_without_values = [line.rpartition(",")[0] + ",\n" for line in bids.splitlines()[1:]]
    samples = file("buyer,bundle,value\n" + "".join(pairs_without_values))
    query_list = tmp_path / "next.csv"
    for _ in range(60):
        result = cli("certify", samples, "--range", 0, 15, "--target-loss", 0.5, "--next", query_list, "--json").json
        allocation = {buyer: frozenset(goods) for buyer, goods in result["allocation"].items()}
        true_loss = reference.um_loss(truth, allocation, result["prices"])
        assert result["floor"] - 1e-9 <= true_loss <= result["certified_loss"] + 1e-9
        queries = rows(query_list)
        if not queries:
            break
        append_samples(samples, queries, truth, rng, diligence)
    assert result["converged"]
    assert result["certified_loss"] <= result["floor"] + 0.5
    assert (result["floor"] > 2) == (bids == CYCLE)


@pytest.mark.parametrize("prices", ["linear", "bundle"])
@pytest.mark.parametrize("how", ["exact", "noisy", "bounds"])
def test_flatmates_get_from_a_blank_sheet_to_rooms(cli, file, tmp_path, rng, how, prices):
    def answer(row):
        value = WORTH[row["buyer"], row["bundle"]]
        width = float(row.get("width") or 150)
        low = value - rng.uniform(0, width)
        noise = rng.uniform(-20, 20)
        if how == "bounds":
            return {"low": low, "high": low + width}
        return {"value": value + noise if how == "noisy" else value}

    columns = "low,high" if how == "bounds" else "value"
    blank = file(f"buyer,bundle,{columns}\n" + "".join(f"{who},{room},\n" for who, room in WORTH))
    told = {"exact": ["--noise-scale", 0], "noisy": ["--noise-scale", 20], "bounds": []}[how]
    result, asked = until_met(cli, blank, [*told, "--target-loss", 10, "--prices", prices], answer, tmp_path)
    assert result["allocation"] == {"Ana": ["attic"], "Ben": ["garden"], "Cy": ["box"]}
    assert result["queries"] == len(asked) <= {"exact": 9, "noisy": 150, "bounds": 27}[how]
    assert result["assumptions"]


@pytest.mark.parametrize("marks", [True, False])
def test_the_loop_with_features_asks_few_bundles_and_tests_the_model(cli, file, tmp_path, rng, marks):
    def answer(row):
        value = sum(1 + (ord(good) * ord(row["buyer"])) % 11 for good in row["bundle"].split("+"))
        return {"value": value + rng.uniform(-0.1, 0.1)} | ({} if marks else {"check": ""})

    pairs = [f"{who},{'+'.join(sorted(bundle))},\n" for who in "xy" for bundle in reference.subsets("ABCDEF")[1:]]
    flags = ["--noise-scale", 0.1, "--features", "additive", "--target-loss", 1, "--prices", "bundle"]
    result, asked = until_met(cli, file("buyer,bundle,value\n" + "".join(pairs)), flags, answer, tmp_path)
    assert any(row.get("check") for row in asked)
    assert len(asked) < len(pairs) / 3
    assert "too few" not in " ".join(result["assumptions"])


def test_the_commands_take_a_bias(cli, file):
    samples = file("buyer,bundle,value\na,A,10\nb,A,9\n")
    words = ["certify", samples, "--noise-scale", 0, "--bias", 2, "--target-loss", 1]
    assert cli(*words, "--json").json["certified_loss"] == pytest.approx(1.5)
    text = cli(*words).out
    assert "cannot meet the target of 1" in text
    assert "meet 1.50" in text
    assert "--noise-scale" in cli("certify", samples, "--bias", 2).err
    assert "scale is untested" in cli("certify", samples, "--noise-scale", 1).out
    for algorithm in ("ea", "eap", "certified"):
        for seed in range(3):
            result = cli("simulate", samples, "--bias", 2, "--algorithm", algorithm, "--seed", seed, "--json").json
            assert result["true_loss"] <= result["certified_loss"]
            assert "within 2" in result["assumptions"][0]
