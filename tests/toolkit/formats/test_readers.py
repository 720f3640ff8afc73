"""Files of every format: saved in other ways, faulty, or damaged at random."""

import dataclasses
import inspect
import io

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings, strategies as st

from celearn import InputError, read_market, read_observations
from celearn.formats.options import Options
from helpers.sample_files import BIDS, CATS, CSV, MATRIX, SATS


def workbook(*pages):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for rows in pages:
        page = book.create_sheet()
        for row in rows:
            page.append(row)
    book.save(data)
    return data.getvalue()


ROWS = [["Bids"], [], ["buyer", "bundle", "value"], ["Zoë", "A+01", 1200.5], ["NA", "01", 7], ["007", "A", "0.25"]]
RESAVED = {
    "plain": CSV,
    **{encoding: CSV.encode(encoding) for encoding in ("utf-8-sig", "utf-16")},
    "windows lines": CSV.replace("\n", "\r\n"),
    "old mac lines": CSV.replace("\n", "\r"),
    "decimal commas": "sep=;\n" + CSV.replace(",", ";").replace(".", ","),
    "grouped": 'buyer,bundle,value\nZoë,A+01,"$1,200.50"\nNA,01,$7\n007,A,.25',
    "grouped by points": "buyer;bundle;value\nZoë;A+01;1.200,50 €\nNA;01;7\n007;A;0,25",
    "tabs": CSV.replace(",", "\t"),
    "spaces and case": CSV.replace(",", " , ").replace("+", " + ").replace("buyer", " BUYER"),
    "other columns": 'Value,note,Bundle,Buyer\n1200.5,"a,\nb",01+A,Zoë\n7,,01,NA\n0.25,,A,007\n',
    "title and blanks": 'Bids, "final" round,,\n\n' + CSV.replace("\nNA", "\n,,\n\nNA"),
    "joined files": CSV + "\ufeff" + CSV,
    "xlsx": workbook([["Notes"]], ROWS),
}


@pytest.mark.parametrize("form", RESAVED)
def test_resaved_bids_read_the_same(file, form):
    assert list(read_market(file(RESAVED[form])).bids()) == BIDS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        *((CSV + f"b,A,{cell}\n", "line 5.*not a finite number") for cell in ("nan", "inf", "1e999", "", "n/a", "1_0")),
        (CSV + "b,A,-1\n", "line 5.*negative"),
        (CSV + "Zoë,01+A,3\n", "line 5.*follows 1200.5 at line 2"),
        (CSV + "b,A,1,5\n", "line 5.*more cells"),
        (CSV + 'b,A,"1,5"\n', "line 5.*does not fit"),
        (CSV + "b;A;1,5\n", "line 5.*same delimiter"),
        (CSV + "b,A+,1\n", "line 5.*joined by"),
        (CSV + 'b,"A,01",1\n', "line 5.*joined by"),
        (CSV + "b,A+A,1\n", "line 5.*twice"),
        (CSV + ",A,1\n", "line 5.*buyer's name"),
        (CSV + "Total,,9\n", "line 5.*do not add up"),
        (CSV + '"b,A,1\n', "line 5.*quotes"),
        (CSV.encode() + "é,A,1".encode("cp1252"), "not utf-8"),
        ("buyer,bundle,figure\na,1,5\n", "line 1.*--value-column"),
        ("buyer,bundle,value,value\na,A,1,2\n", "line 1.*two columns"),
        ("a,1,5\nb,2,6\n", "no header"),
        ("A,B\n1,2\n3,4\n", "no column names the buyers"),
        ("buyer,bundle,value\n", "no bids"),
        ("", "empty"),
        (MATRIX + "Total,1.5,9.5\n", "line 4.*Total"),
        (MATRIX + "NA,1,1\n", "line 4"),
        ("buyer,A,A\na,1,2\n", "line 1.*'A'"),
        (CATS.removesuffix("2\t3.25\t1\t#\n"), "line 7.*2 of 3 bids"),
        (CATS[:-3], "line 8.*truncated"),
        (CATS.replace("2\t4\t#", "2\t9\t#"), "line 7.*past the declared"),
        (CATS.replace("goods 4", "goods 4000000000"), "line 2.*limit"),
        (SATS[:-9], "line 1.*truncated"),
        (SATS.replace('"3.5"', "NaN"), "entry 1, bid 1.*finite"),
        ("[" * 10**5, "nested"),
        (workbook(ROWS, ROWS), "--sheet-name"),
        (workbook(ROWS)[:-99], "whole xlsx"),
    ],
    ids=lambda part: part[-24:] if isinstance(part, str) else "bytes",
)
def test_bad_input_names_the_file_line_and_cause(file, content, message):
    with pytest.raises(InputError, match=f"input.*{message}"):
        read_market(file(content))


REPLACEMENTS = st.binary(max_size=3) | st.text(',;"\n#+-.e9{', max_size=3).map(str.encode)
EDITS = st.tuples(st.floats(0, 1), st.integers(0, 30), REPLACEMENTS)
"""Where an edit starts as a share of the file, how many bytes it removes, and what it puts in their place."""


def damaged(content, edits):
    data = bytearray(content if isinstance(content, bytes) else content.encode())
    for share, length, replacement in edits:
        start = int(share * len(data))
        data[start : start + length] = replacement
    return data


@pytest.mark.parametrize("examples", [30, pytest.param(200, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    "clean",
    [CSV, MATRIX, CATS, SATS, RESAVED["utf-16"], RESAVED["xlsx"]],
    ids=["CSV", "matrix", "CATS", "SATS", "utf-16", "xlsx"],
)
def test_damaged_files_are_read_or_refused_but_never_crash(tmp_path, clean, examples):
    path = tmp_path / "damaged"

    @given(st.lists(EDITS, max_size=3))
    @settings(max_examples=examples)
    def check(edits):
        path.write_bytes(damaged(clean, edits))
        for read in (lambda: read_market(path).values, lambda: read_observations(path, (0, 2000)).means):
            try:
                values = read()
            except InputError as error:
                assert str(error).startswith(str(path))
            else:
                assert np.all(np.isfinite(values) & (values >= 0))

    check()


@pytest.mark.parametrize("reader", [read_market, read_observations])
def test_a_reader_ends_in_the_options_with_their_defaults(reader):
    options = [(field.name, field.default) for field in dataclasses.fields(Options)]
    parameters = [(name, parameter.default) for name, parameter in inspect.signature(reader).parameters.items()]
    assert parameters[-len(options) :] == options
