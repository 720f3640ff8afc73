"""Reading xlsx files: formulas, merged cells, and what only looks like a workbook."""

import io
import zipfile

import pytest

from celearn import InputError, read_market
from helpers.table_files import brief, workbook

HEADER = ["buyer", "bundle", "value"]


def edited(data, **changes):
    """A workbook whose XML is changed, as other programs write it."""
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(result := io.BytesIO(), "w") as new:
        for name in old.namelist():
            content = old.read(name).replace(b"<v />", b"<v></v>").replace(b"<v/>", b"<v></v>")
            for before, after in changes.values():
                content = content.replace(before, after)
            new.writestr(name, content)
    return result.getvalue()


def test_a_formula_needs_its_stored_result(file):
    formula = workbook({"s": [["name", "A", "B"], ["x", 1, "=B2*2"]]})
    assert brief(read_market(file(edited(formula, cached=(b"<v></v>", b"<v>2</v>"))))) == "x:A=1 x:B=2"
    assert brief(read_market(file(edited(formula, blank=(b'<c r="C2"', b'<c t="str" r="C2"'))))) == "x:A=1"
    with pytest.raises(InputError, match="never computed"):
        read_market(file(edited(formula, zero=(b"<v></v>", b"<v>0</v>"))))


def test_a_stored_number_has_no_decimal_mark_to_doubt(file):
    mixed = workbook({"s": [HEADER, ["x", "A", 1.125], ["y", "B", "1.234,5"], ["z", "B", 0.5]]})
    assert brief(read_market(file(mixed))) == "x:A=1.125 y:B=1234.5 z:B=0.5"


def test_one_visible_sheet_is_read(file):
    pages = {"old": [HEADER, ["x", "A", 1]], "new": [["name", "A"], ["y", 2]]}
    path = file(workbook(pages, hidden=["old"]))
    assert brief(read_market(path)) == "y:A=2"
    assert brief(read_market(path, sheet_name="OLD")) == "x:A=1"
    for unclear in (workbook(pages), workbook(pages | {"new": [["Notes"]]}, hidden=["old"])):
        with pytest.raises(InputError, match="--sheet-name"):
            read_market(file(unclear))


def test_merged_cells_codes_strict_files_and_warnings(file, recwarn):
    data = workbook({"s": [["Bids"], ["buyer", "bundle", "value"], ["x_x000D_", "A", 1], [None, "B", 2]]})

    def merged(block):
        cells = b'</sheetData><mergeCells><mergeCell ref="A1:C1"/><mergeCell ref="%s"/></mergeCells>' % block
        extension = b'<extLst><ext uri="{CCE6A557-97BC-4b89-ADB6-D9C93CAAB3DF}"/></extLst></worksheet>'
        return file(edited(data, merge=(b"</sheetData>", cells), extend=(b"</worksheet>", extension)))

    assert brief(read_market(merged(b"A3:A4"))) == "x:A=1 x:B=2"
    assert len(recwarn) == 0
    with pytest.raises(InputError, match=r"line 3.*merged"):
        read_market(merged(b"C3:C4"))
    strict = (b"schemas.openxmlformats.org/spreadsheetml/2006/main", b"purl.oclc.org/ooxml/spreadsheetml/main")
    with pytest.raises(InputError, match="Strict Open XML"):
        read_market(file(edited(data, strict=strict)))


def test_a_zipped_export_is_to_be_unzipped(file):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as package:
        package.writestr("Form.csv", "buyer,bundle,value\nx,A,1\n")
    with pytest.raises(InputError, match="unzip it"):
        read_market(file(data.getvalue()))
