"""Writing a command's outputs: text stays text, and a file keeps its permissions."""

import stat

import openpyxl
import pytest

from helpers.checkout import ROOT
from helpers.sample_commands import rows
from helpers.sample_tables import RANKS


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


@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_an_output_keeps_its_permissions(cli, file, mode):
    (path := file("", "out.csv")).chmod(mode)
    assert cli("solve", ROOT / "examples" / "bids.csv", "-o", path).status == 0
    assert (stat.S_IMODE(path.stat().st_mode), path.read_text()[:5]) == (mode, "buyer")


def test_a_roster_needs_to_know_which_end_is_best_and_never_replaces_the_form(cli, file, tmp_path):
    assert "--lower-is-better" in cli("solve", file(RANKS), "--roster", tmp_path / "roster.csv").err
    assert "overwrite" in cli("solve", path := file(RANKS), "--roster", path).err
