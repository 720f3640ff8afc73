"""`celearn certify` in a loop: ask, fill in the answers, and run it again."""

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
    files, asked = [first], []
    for turn in range(40):
        result = cli("certify", *files, *flags, "--sheet", sheet := folder / f"sheet{turn}.csv", "--json")
        assert result.status == 0, result.err
        if result.json["converged"]:
            assert result.json["forecast_queries"] == len(rows(sheet)) == 0
            return result.json, asked
        assert result.json["forecast_queries"] >= result.json["next_queries"] == len(rows(sheet)) > 0
        asked += rows(sheet)
        fill(sheet, answer)
        files.append(sheet)
    return pytest.fail("the loop did not end")


@pytest.mark.parametrize("bids", [CYCLE, SIMPLE.replace("NA", "=NA").replace("7", "11.9")])
@pytest.mark.parametrize("diligence", [0.4, 1, 2.5])
def test_the_certify_ask_append_loop_reaches_its_target(cli, file, tmp_path, rng, bids, diligence):
    truth, queries = read_market(file(bids, "truth")), tmp_path / "next.csv"
    log = file("buyer,bundle,value\n" + "".join(line.rpartition(",")[0] + ",\n" for line in bids.splitlines()[1:]))
    for _ in range(60):
        result = cli("certify", log, "--range", 0, 15, "--target-loss", 0.5, "--next", queries, "--json").json
        allocation = {buyer: frozenset(goods) for buyer, goods in result["allocation"].items()}
        assert (
            result["floor"] - 1e-9
            <= reference.um_loss(truth, allocation, result["prices"])
            <= result["certified_loss"] + 1e-9
        )
        if not (asked := list(csv.DictReader(queries.read_text().splitlines()))):
            break
        with log.open("a") as answers:
            for row in asked:
                mean = reference.value(truth, row["buyer"].lstrip("'"), frozenset(row["bundle"].split("+")))
                for noise in rng.uniform(-2, 2, 1 + int(diligence * int(row["count"]))):
                    print(row["buyer"], row["bundle"], mean + noise, sep=",", file=answers)
    assert result["converged"]
    assert result["certified_loss"] <= result["floor"] + 0.5
    assert (result["floor"] > 2) == (bids == CYCLE)


@pytest.mark.parametrize("prices", ["linear", "bundle"])
@pytest.mark.parametrize("how", ["exact", "noisy", "bounds"])
def test_flatmates_get_from_a_blank_sheet_to_rooms(cli, file, tmp_path, rng, how, prices):
    def answer(row):
        value, width = WORTH[row["buyer"], row["bundle"]], float(row.get("width") or 150)
        below = rng.uniform(0, width)
        noisy = {"value": value + (how == "noisy") * rng.uniform(-20, 20)}
        return {"low": value - below, "high": value - below + width} if how == "bounds" else noisy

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
