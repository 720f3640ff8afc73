"""The command as a whole: bad input, what it imports, and the manual's sessions."""

import re
import resource
import subprocess
import sys

import pytest

from celearn import generators, write_market
from helpers.checkout import ROOT
from helpers.sample_commands import BIDS, CYCLE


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


def test_solve_and_certify_need_nothing_that_windows_lacks(file):
    code = (
        "import sys; sys.modules.update(dict.fromkeys(['resource', 'fcntl', 'pwd', 'grp', 'termios']));"
        "from celearn.cli import main;"
        "sys.exit(main(['solve', sys.argv[1], '--prices', 'bundle']) "
        "+ main(['certify', sys.argv[1], '--range', '0', '400']))"
    )
    assert subprocess.run([sys.executable, "-c", code, file(BIDS)], capture_output=True, check=False).returncode == 0


@pytest.mark.parametrize(
    ("page", "ending"),
    [pytest.param("flatmates.md", "add up to 1,200.00", marks=pytest.mark.slow), ("projects.md", "Placed: 6 of 6")],
)
def test_the_manual_takes_a_newcomer_through_it(tmp_path, page, ending):
    """Write each file that the page shows, run each of its commands, and find the lines that it says they print."""
    named_file = r"`([\w.]+)`[^`\n]*:\n\n```csv\n(.*?)```"
    console_session = r"```console\n\$ (.*?)```"
    text = (ROOT / "docs" / page).read_text()
    printed = ""
    for name, content, session in re.findall(f"{named_file}|{console_session}", text, re.DOTALL):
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


@pytest.mark.parametrize(
    ("output", "buyers"),
    [
        (["-o", "out.xlsx"], 1000),
        pytest.param(["-o", "out.xlsx"], 5, marks=pytest.mark.slow),
        pytest.param(["-o", "out.csv"], 1000, marks=pytest.mark.slow),
        pytest.param(["-o", "out.csv"], 5, marks=pytest.mark.slow),
        pytest.param([], 1000, marks=pytest.mark.slow),
        pytest.param([], 5, marks=pytest.mark.slow),
    ],
)
def test_a_full_disk_gets_one_message(tmp_path, output, buyers):
    write_market(generators.uniform(0, buyers=buyers, goods=3), tmp_path / "bids.csv")
    with (tmp_path / "printed").open("w") as printed:
        done = subprocess.run(
            [sys.executable, "-m", "celearn", "solve", "bids.csv", *output],
            cwd=tmp_path,
            stdout=printed,
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)),
            check=False,
        )
    [message] = [line for line in done.stderr.splitlines() if not re.match(r"celearn: (read |\d+ s: )", line)]
    assert (done.returncode, "cannot write it" in message) == (2, True)
    assert {path.name for path in tmp_path.iterdir()} == {"bids.csv", "printed"}
