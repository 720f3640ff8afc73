"""Writing a command's outputs: text stays text, and a file keeps its permissions."""

import stat

import openpyxl
import pytest

from helpers.checkout import ROOT
from helpers.sample_commands import rows


def test_text_stays_text_in_every_output(cli, file, tmp_path):
    path = file('buyer,bundle,value\n=1+1,@SUM(1),3\n"$\\frac{$",01,2\n-x\x07,#N/B,1\n')
    for name in ("out.csv", "out.xlsx"):
        assert cli("solve", path, "-o", tmp_path / name, "--plot", tmp_path / "out.png").status == 0
    assert [row["buyer"] for row in rows(tmp_path / "out.csv")] == ["'=1+1", "$\\frac{$", "'-x\x07"]
    cells = [cell for row in openpyxl.load_workbook(tmp_path / "out.xlsx").active["A2:B4"] for cell in row]
    assert {cell.data_type for cell in cells} == {"s"}
    assert [cell.value for cell in cells[:4]] == ["=1+1", "@SUM(1)", "$\\frac{$", "01"]

    samples = file("buyer,bundle,value\n=1+1,01,3\n'=2,01,3\n")
    sheet = tmp_path / "sheet.xlsx"
    outputs = ["--sheet", sheet, "--plot", tmp_path / "out.pdf"]
    assert cli("certify", samples, "--noise-scale", 1, "--target-loss", 0.1, *outputs).status == 0
    with_sheet = cli("certify", samples, sheet, "--noise-scale", 1, "--json").json
    assert list(with_sheet["allocation"]) == ["=1+1", "=2"]


@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_an_output_keeps_its_permissions(cli, file, mode):
    path = file("", "out.csv")
    path.chmod(mode)
    assert cli("solve", ROOT / "examples" / "bids.csv", "-o", path).status == 0
    assert (stat.S_IMODE(path.stat().st_mode), path.read_text()[:5]) == (mode, "buyer")
