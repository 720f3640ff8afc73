import io
import json

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings, strategies as st

from celearn import InputError, read_market, read_observations
from celearn.formats import input_file

BIDS = [("Zoë", frozenset({"A", "01"}), 1200.5), ("NA", frozenset({"01"}), 7.0), ("007", frozenset({"A"}), 0.25)]
CSV = "buyer,bundle,value\nZoë,A+01,1200.5\nNA,01,7\n007,A,0.25\n"
MATRIX = "buyer,A,01\nZoë,1.5,2\nNA,,7\n"
CATS = "% a comment\ngoods 4\nbids 3\ndummy 1\n\n0\t5.5\t0\t1\t4\t#\n1\t4\t2\t4\t#\n2\t3.25\t1\t#\n"
SATS = '[{"bidder": 0, "bids": [{"licenses": [1, 2], "value": "3.5"}]}, {"bidder": "Zoë", "bids": []}]'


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
    ("name", "encoding"),
    [
        ("Zoë", "cp1252"),
        ("Jiří", "cp1250"),
        ("Ольга", "koi8_r"),
        ("東京", "cp932"),
        ("Zoë", "utf-16-le"),
        ("Zoë", "mac_roman"),
    ],
)
def test_an_encoding_is_never_guessed(file, name, encoding):
    path = file(CSV.replace("Zoë", name).encode(encoding))
    with pytest.raises(InputError, match=r"save as CSV UTF-8.*--encoding cp1252"):
        read_market(path)
    assert read_market(path, encoding=encoding).pairs.buyers[0] == name


@pytest.mark.parametrize("marked", ["utf-8-sig", "utf-16"])
def test_a_byte_order_mark_outranks_the_flag(file, marked):
    assert list(read_market(file(CSV.encode(marked)), encoding="cp1252").bids()) == BIDS


@pytest.mark.parametrize("name", ["klingon", "hex", "rot13"])
def test_an_encoding_must_be_one_of_text(file, name):
    with pytest.raises(InputError, match="no text encoding"):
        read_market(file(CSV), encoding=name)


@pytest.mark.parametrize("content", ['buyer,bundle,value\na,A,"1,250"', "buyer;bundle;value\na;A;1.250"])
def test_an_ambiguous_mark_is_refused_until_named(file, content):
    with pytest.raises(InputError, match=r"line 2.*--decimal"):
        read_market(file(content))
    assert sorted(read_market(file(content), decimal=mark).values[0] for mark in ".,") == [1.25, 1250]


@pytest.mark.parametrize(
    "content",
    [
        MATRIX,
        MATRIX.removeprefix("buyer"),
        "Values\n" + MATRIX.replace(",", ";").replace(".", ","),
        "A,01,Buyer,notes\n1.5,2,Zoë,x\n,7,NA",
    ],
)
def test_value_matrix(file, content):
    assert list(read_market(file(content)).bids()) == [("Zoë", {"A"}, 1.5), ("Zoë", {"01"}, 2), ("NA", {"01"}, 7)]


@pytest.mark.parametrize(("content", "dummy"), [(CATS, "4"), (CATS.replace("\t4\t#", "\t-1\t#"), "-1")])
def test_cats(file, content, dummy):
    market = read_market(file(content))
    assert list(market.bids()) == [
        (f"bidder {dummy}", {"0", "1"}, 5.5),
        (f"bidder {dummy}", {"2"}, 4),
        ("bid 2", {"1"}, 3.25),
    ]
    assert market.pairs.goods == ("0", "1", "2", "3")


@pytest.mark.parametrize(
    "content",
    [
        SATS,
        '[{"licenses": [2, 1.0], "value": 3.5}]',
        json.dumps({"bidder_values": [{"id": 0, "values": [{"bundle": [1, 2], "value": 3.5}]}]}),
    ],
)
def test_sats(file, content):
    assert list(read_market(file(content)).bids()) == [("0", {"1", "2"}, 3.5)]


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


def test_size_limits_come_before_reading(file, monkeypatch):
    with (path := file("")).open("wb") as sparse:
        sparse.truncate(input_file.MAX_BYTES + 1)
    with pytest.raises(InputError, match="limit of 512 MiB"):
        read_market(path)
    monkeypatch.setattr("celearn.formats.input_file.MAX_ROWS", 2)
    with pytest.raises(InputError, match="rows"):
        read_market(file(CSV))


def test_observations_merge_spellings_and_declare_pairs(file):
    observations = read_observations(file("buyer,bundle,value\na,A+B,1\nb,B,\na,B + A,4\nc,A\n"), (0, 5))
    assert list(observations.pairs) == [("a", {"A", "B"}), ("b", {"B"}), ("c", {"A"})]
    assert list(observations.counts) == [2, 0, 0]
    assert observations.means[0] == 2.5
    with pytest.raises(InputError, match=r"line 3.*buyer 'b', bundle 'B'.*outside the range"):
        read_observations(file("buyer,bundle,value\na,A,\nb,B,5.5\n"), (0, 5))


@pytest.mark.parametrize("clean", [CSV, MATRIX, CATS, SATS, RESAVED["utf-16"], RESAVED["xlsx"]], ids=range(6))
@given(
    st.lists(
        st.tuples(
            st.floats(0, 1),
            st.integers(0, 30),
            st.binary(max_size=3) | st.text(',;"\n#+-.e9{', max_size=3).map(str.encode),
        ),
        max_size=3,
    )
)
@settings(max_examples=200)
def test_damaged_files_are_read_or_refused_but_never_crash(tmp_path_factory, clean, edits):
    data, path = (
        bytearray(clean if isinstance(clean, bytes) else clean.encode()),
        tmp_path_factory.getbasetemp() / "damaged",
    )
    for where, length, replacement in edits:
        start = int(where * len(data))
        data[start : start + length] = replacement
    path.write_bytes(data)
    for read in (lambda: read_market(path).values, lambda: read_observations(path, (0, 2000)).means):
        try:
            values = read()
        except InputError as error:
            assert str(error).startswith(str(path))
        else:
            assert np.all(np.isfinite(values) & (values >= 0))


@pytest.mark.parametrize("clean", [CATS.rstrip(), SATS])
def test_every_truncation_of_cats_and_json_is_refused(file, clean):
    for length in range(len(clean)):
        with pytest.raises(InputError):
            read_market(file(clean[:length]))
