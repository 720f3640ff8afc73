import csv
import subprocess
import sys

import pytest

from celearn import check_equilibrium, generators, read_market, write_market
from helpers import reference

CYCLE = "buyer,bundle,value\nx,A+B,10\ny,B+C,10\nz,A+C,9\n"
SIMPLE = "buyer,bundle,value\n01,A+B,12\nNA,B,7\n"


def test_solve_prints_an_exact_equilibrium(cli, file):
    result = cli("solve", file(SIMPLE), "--prices", "min", "--json").json
    assert result["allocation"] == {"01": ["A", "B"], "NA": []}
    assert result["prices"] == {"A": 0, "B": 7}
    assert (result["welfare"], result["um_loss"], result["is_equilibrium"], result["optimal"]) == (12, 0, True, True)
    text = cli("solve", file(SIMPLE), "--prices", "min").out
    assert text.splitlines()[2].split() == ["01", "A+B", "12.00", "7.00", "5.00"]
    assert "Exact equilibrium" in text


def test_solve_points_to_bundle_prices_which_pass_the_checker(cli, file):
    text = cli("solve", path := file(CYCLE)).out
    assert "Not an exact equilibrium: buyer " in text
    assert "would gain 4.5 " in text
    assert "--prices bundle" in text
    result = cli("solve", path, "--prices", "bundle", "--json").json
    prices = {(entry["buyer"], frozenset(entry["bundle"])): entry["price"] for entry in result["bundle_prices"]}
    assert "prices" not in result
    assert check_equilibrium(read_market(path).bids(), result["allocation"], bundle_prices=prices).is_equilibrium


def test_an_unproven_result_says_so(cli, tmp_path, rng):
    write_market(reference.random_bids(rng, buyers=400, goods=150, largest=7), path := tmp_path / "hard.csv")
    assert "Not proven optimal: the gap" in cli("solve", path, "--time-limit", 0.01).out


def test_names_cannot_drive_the_terminal(cli, file):
    assert "\x1b" not in cli("solve", file(CYCLE.replace("A", "\x1b[2J").replace("x", "\x1b[1m"))).out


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


@pytest.mark.parametrize("model", generators.MODELS)
def test_generate_repeats_for_a_seed(cli, tmp_path, model):
    sizes, texts = ["--columns", 2] if model == "lsvm" else [], []
    path = tmp_path / "market.csv"
    for seed in (1, 1, 2):
        assert cli("generate", model, "--seed", seed, *sizes, "-o", path).status == 0
        texts.append(path.read_text())
    assert texts[0] == texts[1] != texts[2]
    assert cli("solve", path, "--json").json["welfare"] > 0


@pytest.mark.parametrize("noise", ["uniform", "bundle_size", "two_point"])
@pytest.mark.parametrize("algorithm", ["ea", "eap", "certified"])
def test_simulate(cli, file, algorithm, noise):
    words = ["simulate", file(CYCLE), "--algorithm", algorithm, "--noise", noise, "--target-loss", 1]
    result = cli(*words, "--json").json
    assert result["floor"] <= result["true_loss"] <= result["certified_loss"] < 6
    assert f"{result['queries']:,} answers" in cli(*words).out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("solve missing.csv", "missing.csv: cannot read"),
        ("solve .", "cannot read"),
        ("solve FILE --prices cheap", "invalid choice"),
        ("solve FILE --time-limit 0", "time limit"),
        ("solve FILE --encoding klingon", "encoding"),
        ("certify FILE", "--range"),
        ("certify FILE --range 5 1", "low then high"),
        ("certify FILE --range -1e1 9.5", "line 2"),
        ("certify FILE --range 0 20 --delta 2", "delta"),
        ("certify FILE --range 0 20 --next q.csv", "--target-loss"),
        ("certify FILE --range 0 20 --target-loss 1 --next FILE", "overwrite"),
        ("certify FILE --range 0 20 --target-loss 1 --next FILE/q.csv", "cannot write"),
        ("generate auction -o FILE", "no model"),
        ("generate gsvm --goods 3 -o FILE", "no parameter"),
        ("generate uniform --buyers 9999999 --goods 9999 -o FILE", "limit"),
        ("simulate FILE --range 0 5", "widen"),
        ("simulate FILE --noise loud", "no noise"),
        ("simulate FILE --algorithm ea --epsilon 1e-30", "epsilon"),
    ],
)
def test_bad_input_gets_status_2_and_one_message(cli, file, words, message):
    path = file(CYCLE)
    result = cli(*(word.replace("FILE", str(path)) for word in words.split()))
    assert (result.status, result.out, result.err.count("\n")) == (2, "", 1)
    assert message in result.err
    assert path.read_text() == CYCLE


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "celearn", "--help"]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "certify" in result.stdout
    assert "numpy" not in result.stderr
