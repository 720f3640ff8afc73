"""An output replaces an empty file or its own earlier table, and nothing else."""

import openpyxl
import pytest
from openpyxl.comments import Comment

from celearn import Market
from celearn.market.storage import extended_pairs_record
from helpers.checkout import ROOT
from helpers.sample_commands import BIDS
from noisy_markets import archive

MARKETS = ROOT / "examples" / "markets.npz"
FORM = "Name,Choice 1,Choice 2\nAna,Art,Band\nBen,Art,\nCem,Art,Band\n"
OUTPUTS = ["result", "roster", "next", "sheet", "generate", "listing"]


@pytest.fixture
def commands(file):
    """Each output's command, which lacks only the file's name."""
    form = file(FORM, "form.csv")
    asking = ["certify", file("buyer,bundle,value\n0,0,3\n1,0,4\n", "answers.csv"), "--range", 0, 9]
    return {
        "result": ["solve", form, "-o"],
        "roster": ["solve", form, "--roster"],
        "next": [*asking, "--max-questions", 4, "--next"],
        "sheet": [*asking, "--max-questions", 4, "--sheet"],
        "generate": ["generate", "uniform", "--buyers", 30, "-o"],
        "listing": ["show", MARKETS, "-o"],
    }


def is_refused(cli, words, path):
    before = path.read_bytes()
    done = cli(*words, path)
    return done.status == 2 and "would overwrite" in done.err and path.read_bytes() == before


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
@pytest.mark.parametrize("output", OUTPUTS)
def test_only_the_same_output_replaces_a_table(cli, commands, file, output, name):
    path = file("", name)
    assert [cli(*commands[output], path).status for _ in range(2)] == [0, 0]
    assert all(is_refused(cli, words, path) for other, words in commands.items() if other != output)


@pytest.mark.parametrize(
    "content", ["notes", "Name,First,Second\nDee,Art,Band\n", "buyer,bundle\nAna,attic\n", b"\0\1"]
)
def test_no_output_replaces_another_file(cli, commands, file, content):
    path = file(content, "other.csv")
    assert all(is_refused(cli, words, path) for words in commands.values())


@pytest.mark.parametrize("output", OUTPUTS)
def test_text_that_was_added_is_kept(cli, commands, tmp_path, output):
    cli(*commands[output], path := tmp_path / "out.csv")
    header, *rows = path.read_text().splitlines()
    for lines in (
        [f"{header},paid", *rows],
        [header, *rows[:-1], f"{rows[-1]},ask again"],
        [header, *rows, "ask Ana again"],
        ["Spring term", header, *rows],
    ):
        path.write_text("\n".join(lines))
        assert is_refused(cli, commands[output], path)


@pytest.mark.parametrize("output", OUTPUTS)
def test_what_was_added_to_a_workbook_is_kept(cli, commands, tmp_path, output):
    cli(*commands[output], path := tmp_path / "out.xlsx")
    with_sheet, with_comment, with_far_cell, only_saved = (openpyxl.load_workbook(path) for _ in range(4))
    with_sheet.create_sheet("notes")["A1"] = "ask Ana again"
    with_comment.active["A2"].comment = Comment("ask again", "Ben")
    with_far_cell.active["K900"] = "ask Ana again"
    for book in (with_sheet, with_comment, with_far_cell):
        book.save(path)
        assert is_refused(cli, commands[output], path)
    only_saved.save(path)
    assert cli(*commands[output], path).status == 0


@pytest.mark.parametrize(
    ("output", "content"),
    [
        ("result", "buyer,bundle,value,payment,utility\nAna,A,5,paid,3\n"),
        ("result", "buyer,bundle,value,payment,utility\nAna,A,5,2,3\nTotal,,5,2,3\n"),
        ("roster", "name,gets,choice\nAna,Art,1st\n"),
        ("roster", "name,gets,choice\nAna,nothing,call her\n\nLeft out,1,\n"),
        ("next", "buyer,bundle,count\nAna,A,3.5\n"),
        ("sheet", "buyer,bundle,value,check\nAna,A,,done\n"),
        ("sheet", "buyer,bundle,low,high,width\nAna,A,,none,0.5\n"),
        ("generate", "buyer,bundle,value\n0,0,0\n1,0,0\n"),
        ("generate", "buyer,bundle,value\n0,0,123456.78\n"),
        ("generate", "buyer,bundle,value\n1001,A,33.333333333333336\n1002,A,16.666666666666668\n"),
    ],
)
def test_a_table_that_was_filled_in_is_kept(cli, commands, file, output, content):
    assert is_refused(cli, commands[output], file(content, "out.csv"))


def test_a_random_market_replaces_another(cli, tmp_path):
    for model in ("srvm", "preferred_subset", "gsvm", "uniform"):
        assert cli("generate", model, "-o", tmp_path / "market.csv").status == 0


@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
def test_show_writes_typed_bids_and_a_single_column_again(cli, tmp_path, name):
    market = Market.from_bids([("Ana", {"A"}, 5)], reserve=1)
    bids = extended_pairs_record(market.pairs, {"number": [0]}, values=market.values[None])
    archive.write(tmp_path / "markets.npz", "markets", [bids])
    archive.write(tmp_path / "seeds.npz", "seeds", [archive.Record({"seed": 101}, {})])
    for words in (["show", tmp_path / "markets.npz", "--market", 0], ["show", tmp_path / "seeds.npz"]):
        assert [cli(*words, "-o", tmp_path / name).status for _ in range(2)] == [0, 0]
        (tmp_path / name).unlink()


def test_show_never_replaces_its_input(cli, file):
    path = file(MARKETS.read_bytes(), "markets.xlsx")
    assert is_refused(cli, ["show", path, "-o"], path)
    assert is_refused(cli, ["show", path, "--market", 0, "-o"], path)


@pytest.mark.parametrize("flag", ["--next", "--sheet", "-o"])
@pytest.mark.parametrize(
    "content", [BIDS, "buyer,bundle,count,value\nx,A,16,3\n", "buyer,bundle,count\nx,A,16,3.5\n", "Ana;5\n"]
)
def test_no_output_overwrites_samples(cli, file, flag, content):
    other = file(content, "other.csv")
    result = cli("certify", file(BIDS), "--range", 0, 400, "--target-loss", 1, flag, other)
    assert (result.status, "overwrite" in result.err, other.read_text()) == (2, True, content)


@pytest.mark.parametrize("flag", ["--next", "--sheet", "-o"])
@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
def test_an_untouched_output_may_be_written_again(cli, file, tmp_path, flag, name):
    samples = file(BIDS.replace("A", "1").replace("x", "7"))
    words = ["certify", samples, "--range", 0, 400, "--target-loss", 1, flag, tmp_path / name]
    assert [cli(*words).status, cli(*words).status] == [0, 0]


@pytest.mark.parametrize("answer", ["520", "520 kr", "five hundred", "about 5.25"])
def test_a_filled_sheet_is_never_overwritten(cli, file, answer):
    sheet = file(content := f"buyer,bundle,value\n0,1,\n1,1,{answer}\n", "sheet.csv")
    asking = ["certify", file("name,A\nx,\n"), "--noise-scale", 0, "--target-loss", 1, "--sheet", sheet]
    for words in (asking, ["generate", "uniform", "-o", sheet]):
        assert "may hold answers" in cli(*words).err
    assert sheet.read_text() == content
