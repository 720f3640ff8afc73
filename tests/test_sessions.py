"""The command line as people use it: outputs, sheets to fill in, and long solves."""

import csv
import io
import os
import re
import signal
import subprocess
import sys
import time

import openpyxl
import psutil
import pulp
import pytest

from celearn import Market, solve, write_market
from celearn.support.compiled import interruptibly
from celearn.support.deadline import Deadline, OutOfTimeError
from helpers import reference
from helpers.checkout import ROOT

BIDS = "buyer,bundle,value\nx,A+B,300\ny,A,200\ny,B,200\n"
ROOMS = {"Ana": [520, 430, 350], "Ben": [500, 470, 330], "Cy": [480, 400, 420]}
WORTH = {
    (who, room): value
    for who, own in ROOMS.items()
    for room, value in zip(["attic", "garden", "box"], own, strict=True)
}


def rows(path):
    return list(csv.DictReader(path.read_text().splitlines()))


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


@pytest.mark.parametrize(
    ("page", "ending"), [("flatmates.md", "add up to 1,200.00"), ("projects.md", "Placed: 6 of 6")]
)
def test_the_manual_takes_a_newcomer_through_it(tmp_path, page, ending):
    page, printed = (ROOT / "docs" / page).read_text(), ""
    for name, content, session in re.findall(
        r"`([\w.]+)`[^`\n]*:\n\n```csv\n(.*?)```|```console\n\$ (.*?)```", page, re.S
    ):
        if name:
            (tmp_path / name).write_text(content)
        else:
            command, *shown = session.splitlines()
            done = subprocess.run(
                [sys.executable, "-m", *command.split()], cwd=tmp_path, capture_output=True, text=True, check=True
            )
            assert set(shown) - {"...", ""} <= set((done.stdout + done.stderr).splitlines())
            printed += done.stdout
    assert ending in printed


@pytest.mark.parametrize("flag", ["--next", "--sheet", "-o"])
@pytest.mark.parametrize(
    "content", [BIDS, "buyer,bundle,count,value\nx,A,16,3\n", "buyer,bundle,count\nx,A,16,3.5\n", "Ana;5\n"]
)
def test_no_output_overwrites_answers(cli, file, flag, content):
    result = cli(
        "certify", file(BIDS), "--range", 0, 400, "--target-loss", 1, flag, other := file(content, "other.csv")
    )
    assert (result.status, "overwrite" in result.err, other.read_text()) == (2, True, content)


@pytest.mark.parametrize("flag", ["--next", "--sheet", "-o"])
@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
def test_an_untouched_output_may_be_written_again(cli, file, tmp_path, flag, name):
    words = [
        "certify",
        file(BIDS.replace("A", "1").replace("x", "7")),
        "--range",
        0,
        400,
        "--target-loss",
        1,
        flag,
        tmp_path / name,
    ]
    assert [cli(*words).status, cli(*words).status] == [0, 0]


def test_text_stays_text_in_every_output(cli, file, tmp_path):
    path = file('buyer,bundle,value\n=1+1,@SUM(1),3\n"$\\frac{$",01,2\n-x\x07,#N/B,1\n')
    for name in ("out.csv", "out.xlsx"):
        assert cli("solve", path, "-o", tmp_path / name, "--plot", tmp_path / "out.png").status == 0
    assert [row["buyer"] for row in rows(tmp_path / "out.csv")] == ["'=1+1", "$\\frac{$", "'-x\x07"]
    cells = [cell for row in openpyxl.load_workbook(tmp_path / "out.xlsx").active["A2:B4"] for cell in row]
    assert {cell.data_type for cell in cells} == {"s"}
    assert [cell.value for cell in cells[:4]] == ["=1+1", "@SUM(1)", "$\\frac{$", "01"]
    words = [
        "--noise-scale",
        1,
        "--target-loss",
        0.1,
        "--sheet",
        tmp_path / "sheet.xlsx",
        "--plot",
        tmp_path / "out.pdf",
    ]
    path = file("buyer,bundle,value\n=1+1,01,3\n'=2,01,3\n")
    assert cli("certify", path, *words).status == 0
    assert list(cli("certify", path, tmp_path / "sheet.xlsx", *words[:2], "--json").json["allocation"]) == [
        "=1+1",
        "=2",
    ]


def test_standard_input_and_the_line_that_says_how_it_was_read(cli, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"Bidder,Lots,Bid,note\nx,A,3,hi\nTotal,,3,\n")))
    [line] = cli("solve", "-").err.splitlines()
    assert "as bids: 1 bids by 1 buyers on 1 goods; columns: buyer 'Bidder', bundle 'Lots', value 'Bid'" in line
    assert "passed over the columns 'note'; passed over the row 'Total'" in line


def test_payments_say_what_they_are(cli, file):
    path = file(BIDS)
    assert "pays 33.33 more than its bid. --prices capped" in cli("solve", path, "--prices", "balanced").out
    assert "more than its bid" not in cli("solve", path).out
    vcg = cli("solve", path, "--prices", "vcg", "--json").json
    assert (vcg["payments"], vcg["in_core"], "prices" in vcg) == ({"x": 200, "y": 0}, True, False)
    assert "There is a tie" in cli("solve", file(BIDS.replace("300", "200")), "--prices", "bundle").out


def test_json_lists_a_good_once_per_unit(cli, file):
    result = cli("solve", file("buyer,bundle,value\nx,2*A+B,9\n"), "--supply", "A=3", "--json").json
    assert (result["allocation"], result["prices"]["A"]) == ({"x": ["A", "A", "B"]}, 0)


def test_solve_and_certify_need_nothing_that_windows_lacks(file):
    code = (
        "import sys; sys.modules.update(dict.fromkeys(['resource', 'fcntl', 'pwd', 'grp', 'termios']));"
        "from celearn.cli import main;"
        "sys.exit(main(['solve', sys.argv[1], '--prices', 'bundle']) "
        "+ main(['certify', sys.argv[1], '--range', '0', '400']))"
    )
    assert subprocess.run([sys.executable, "-c", code, file(BIDS)], capture_output=True, check=False).returncode == 0


def test_cbc_copes_with_a_space_and_with_its_absence(tmp_path, monkeypatch):
    (spaced := tmp_path / "a folder").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(spaced))
    assert solve(reference.no_linear_equilibrium(), solver="cbc").welfare == 10
    monkeypatch.setattr(pulp.PULP_CBC_CMD, "pulp_cbc_path", str(tmp_path / "missing"))
    with pytest.warns(UserWarning, match="HiGHS took over"):
        assert solve(reference.no_linear_equilibrium(), solver="cbc").welfare == 10
    assert list(spaced.iterdir()) == []


@pytest.mark.parametrize("solver", ["branch", "highs", "cbc"])
def test_a_long_solve_shows_its_bound_and_yields_to_ctrl_c(tmp_path, rng, solver):
    bids = [(k, set(rng.choice(120, 6, replace=False).tolist()), rng.uniform(9, 10)) for k in range(3000)]
    write_market(Market.from_bids(bids), path := tmp_path / "hard.csv")
    words = [sys.executable, "-m", "celearn", "solve", path, "--solver", solver]
    with subprocess.Popen(
        words, stderr=subprocess.PIPE, text=True, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as run:
        assert any(re.search(r"finding the best allocation, best \d.*, bound \d", line) for line in run.stderr)
        children = psutil.Process(run.pid).children(recursive=True)
        os.kill(run.pid, signal.SIGINT)
        assert "Traceback" not in run.stderr.read()
    assert run.returncode == 130
    assert len(children) == (solver == "cbc")
    assert not any(child.is_running() for child in children)


def test_a_call_that_overruns_is_left_behind():
    stopped = []
    with pytest.raises(OutOfTimeError):
        interruptibly(lambda: time.sleep(0.5), Deadline(time.monotonic() - 9), lambda: stopped.append(True))
    assert stopped == [True]


@pytest.mark.parametrize("rule", ["balanced", "capped", "bundle", "vcg"])
def test_out_of_time_the_result_says_what_is_unproven(rng, rule, monkeypatch):
    monkeypatch.setattr("celearn.support.deadline._GRACE", 0)
    outcome = solve(reference.random_bids(rng, buyers=60, goods=40), rule, time_limit=1e-9)
    assert (outcome.gap > 0, outcome.rule_met, outcome.is_equilibrium, outcome.in_core) == (True, False, False, None)
