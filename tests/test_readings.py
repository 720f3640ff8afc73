"""Each kind of file that could be misread, beside its innocent look-alikes."""

import csv
import datetime
import io
import zipfile
from itertools import permutations

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

from celearn import InputError, Market, read_market, read_observations, solve
from celearn.market.naming import in_order
from celearn.market.units import spell


def bids(*bundles):
    """A list with these bundles, each from a buyer of its own."""
    rows = [("buyer", "bundle", "value"), *((f"b{k}", bundle, 3 + 7 * k * k) for k, bundle in enumerate(bundles))]
    csv.writer(text := io.StringIO()).writerows(rows)
    return text.getvalue()


def brief(market):
    return " ".join(f"{buyer}:{spell(in_order(bundle))}={value:g}" for buyer, bundle, value in market.bids())


@pytest.mark.parametrize(
    ("bundles", "goods"),
    [
        *(([text, "A", "B"], "A/B") for text in ("A|B", "A | B", "A&B", "A,B", "A; B", "A、B", "A＋B", "A\nB")),
        *(([text, "C"], "A/B/C") for text in ("(A, B)", "('A', 'B')", '["A","B"]', "{A;B}", "frozenset({'A', 'B'})")),
        (["['A' 'B']", "('A',)"], "A/B"),
        (["[1 2]", "[3]", "(2, 3)"], "1/2/3"),
        (["{A}", "{B}"], "A/B"),
        (["attic, den", "attic", "den", "den, hall", "hall, shed"], "attic/den/hall/shed"),
        (["A;B", "B;C"], "A/B/C"),
        (["A, B", "A", "B", "B, C", "D, E"], "A/B/C/D/E"),
        (["R&D lab & attic", "R&D lab", "attic"], "R&D lab/attic"),
        (["A & B", "A", "B", "R&D lab"], "A/B/R&D lab"),
        (["Paris, Texas; Austin, Texas", "Paris, Texas", "Austin, Texas"], "Austin, Texas/Paris, Texas"),
        (["A,B", "A", "B", "Paris, Texas"], "A/B/Paris, Texas"),
        (["['Paris, Texas', 'Paris']", "['Texas']"], "Paris/Paris, Texas/Texas"),
        (["(spare)", "lot (north)", "garden", "garden view"], "(spare)/garden/garden view/lot (north)"),
        (["AT&T", "P&G", "24/7 parking", "12", "1", "2"], "1/2/12/24/7 parking/AT&T/P&G"),
        (["Room 1", "Room 2", "Flat A", "Flat B"], "Flat A/Flat B/Room 1/Room 2"),
        (["a+A", "b"], "A/a/b"),
    ],
    ids=str,
)
def test_goods_follow_the_evidence(file, bundles, goods):
    assert "/".join(read_market(file(bids(*bundles))).pairs.goods) == goods


@pytest.mark.parametrize(
    ("bundles", "separator", "goods"),
    [
        (["A & B", "A"], "&", 2),
        (["A, B", "B, C"], ",", 3),
        (["Paris, Texas", "A, B", "A", "B"], "+", 4),
        (["A, B", "A", "B", "Paris, Texas", "Austin, Texas"], "+", 5),
        (["early flight late flight", "early flight", "late flight"], "+", 3),
        (["1 2", "2 3"], " ", 3),
        (["Sandy and Andes", "Sandy", "Andes"], "and", 2),
        (["AB", "A", "B"], "", 2),
        (["110", "011"], "+", 2),
        (["A-B", "A", "B"], "-", 2),
        (["C++", "Java"], ";", 2),
        (["Paris, Texas+Rome", "Paris"], "+", 3),
        (["attic & den", "attic & hall"], "&", 3),
        (["A, C", "B, C"], ",", 3),
        (["2*A", "A"], "+", 2),
    ],
    ids=str,
)
def test_unclear_bundles_are_refused_until_the_separator_is_named(file, bundles, separator, goods):
    with pytest.raises(InputError, match=r"line \d.*--separator"):
        read_market(path := file(bids(*bundles)))
    assert len(read_market(path, separator=separator).pairs.goods) == goods


LIST, LISTED = "buyer,bundle,value\nn,A+B,10\ns,A,5\ne,B,4\n", "n:A+B=10 s:A=5 e:B=4"
MATRIX, MATRIXED = "name,A,B\nx,50,41\ny,45,20\n", "x:A=50 x:B=41 y:A=45 y:B=20"
READ = [
    *((LIST.replace("buyer,bundle,value", header), LISTED) for header in (
        "Bidder Name,Package,Bid Amount (EUR)", "bidder_id,item_ids,price_usd", "Agent,Lot(s),WTP [€]",
        "BidderID,Licenses,Value in $", "Ｂｕｙｅｒ,Ｂｕｎｄｌｅ,Ｖａｌｕｅ",
    )),
    ("buyer,bundle,value,price\nn,A,7,1\n", "n:A=7"),
    (",Bid ID,Bidder,Name,Items,Bid\n0,17,n,North,A,7\n", "n:A=7"),
    ("buyer,bundle,value\nn,A,１２．５\n", "n:A=12.5"),
    *((LIST + row, LISTED) for row in (
        "Grand Total,A+B,19", "TOTAL:,all,19", ",Total,19", "Summe,-,19", "合計,,19",
        "Total,,19\nAverage,,6.33\nMax,,10", "Total,,",
    )),
    ("buyer,bundle,value\nTotal,,19\nn,A+B,10\ns,A,5\ne,B,4\n", LISTED),
    (LIST + "Total,B,7\nMax,A,6", LISTED + " Total:B=7 Max:A=6"),
    (LIST + "Max,A,10", LISTED + " Max:A=10"),
    (LIST + "Total,A,19\nTotal,B,2", LISTED + " Total:A=19 Total:B=2"),
    (LIST + "Total,B,7\nTotal,,26", LISTED + " Total:B=7"),
    ("buyer,bundle,value\nShell,1,9\nTotal,2,4\nx,3,1\n", "Shell:1=9 Total:2=4 x:3=1"),
    (LIST + "w,A+B,19", LISTED + " w:A+B=19"),
    (LIST + "Stock,A+B,2.5", LISTED + " Stock:A+B=2.5"),
    *((MATRIX + row, MATRIXED) for row in ("Sum,95,61", "Mean,48,31", "Итого,95,61\nMax,50,41", "Total,,")),
    ("name,A,B,Total\nx,50,41,91\ny,45,20,65\nTotal,95,61,156\n", MATRIXED),
    ("name,Average,A,B\nx,45.5,50,41\ny,32.5,45,20\n", MATRIXED),
    ("id,name,A,B,notes\n1,x,50,41,late\n2,y,45,20,\n", MATRIXED),
    (MATRIX + "['Total'],60,7", MATRIXED + " Total:A=60 Total:B=7"),
    ("name,A,B\nx,5,5\ny,5,5\nz,5,5\n", "x:A=5 x:B=5 y:A=5 y:B=5 z:A=5 z:B=5"),
    ("name,Room 1,Room 2\nx,1,500\ny,2,400\n", "x:Room 1=1 x:Room 2=500 y:Room 1=2 y:Room 2=400"),
    ("name,attic,garden\nx,10,1\ny,12,2\n", "x:attic=10 x:garden=1 y:attic=12 y:garden=2"),
    ("name,house,car,boat\nx,9,2,3\n", "x:house=9 x:car=2 x:boat=3"),
    ("name,A,B,A & B\nx,4,2,3\n", "x:A=4 x:B=2 x:A & B=3"),
    ("name,A,B,A + B\nx,1,2,3\n", "x:A=1 x:B=2 x:A+B=3"),
    (MATRIX + "Acme Supply,9,6\nFederal Reserve,1,2",
     MATRIXED + " Acme Supply:A=9 Acme Supply:B=6 Federal Reserve:A=1 Federal Reserve:B=2"),
    ("buyer,bundle,value\nx,A,130\ny,B,271\nz,C,401\n", "x:A=130 y:B=271 z:C=401"),
    ("buyer,bundle,value\nx,A,520 kr\ny,B,1 200 kr\n", "x:A=520 y:B=1200"),
    ("name,course,score\nx,101,5\ny,102,4\n", "x:101=5 y:102=4"),
    ("student,project,score\nx,bridge,5\n", "x:bridge=5"),
    ("Airline,Items,Bid,Qty\nx,A,5,1\n", "x:A=5"),
    ("Student ID,Name,Item,Bid\n7,x,A,5\n7,x,B,6\n8,y,A,1\n", "x:A=5 x:B=6 y:A=1"),
    # Google Forms, Microsoft Forms, pandas and R.
    ("Timestamp,Email Address,A,B,Agreed?,Any comments?\n"
     "1/2/2026 9:00,x@a.org,5,4,Yes,\n1/2/2026 9:01,y@a.org,3,2,Yes,None at all\n",
     "x@a.org:A=5 x@a.org:B=4 y@a.org:A=3 y@a.org:B=2"),
    ("Timestamp,Your name,Bid [A],Bid [B]\n1/2/2026 9:00,x,5,4\n", "x:Bid [A]=5 x:Bid [B]=4"),
    ("ID,Start time,Completion time,Email,Name,Last modified time,Who are you?,A,B\n"
     "1,1/2/26,1/2/26,anonymous,,,x,50,41\n2,1/2/26,1/2/26,anonymous,,,y,45,20\n", MATRIXED),
    ("First name,Last name,A\nAl,x,50\nAl,y,45\n", "Al x:A=50 Al y:A=45"),
    ("Unnamed: 0,name,A,B\n7,x,50,41\n3,y,45,20\n", MATRIXED),
    (",,A,B\nred,x,50,41\nred,y,45,20\n", MATRIXED),
    (",name,A,B\n2026-01-01,x,50,41\n2026-01-02,y,45,20\n", MATRIXED),
    (",,value\nx,A,3\nx,B,4\n", "x:A=3 x:B=4"),
    (",buyer,bundle,value\n5,x,A,3\n5,x,B,4\n", "x:A=3 x:B=4"),
    ('"A" "B"\n"x" 50 41\n"y" 45 20\n', MATRIXED),
    ('"name","A","B"\n"1","x",50,41\n"2","y",45,20\n', MATRIXED),
    ('"";"A";"B"\n"x";5,5;NA\n"y";1e+05;2\n', "x:A=5.5 y:A=100000 y:B=2"),
    ("name,a,A\nx,1,—\ny,NA,2\n", "x:a=1 y:A=2"),
    ("Bidder,A,B,Price,Comment\nx,TRUE,FALSE,3,hi\nx,yes,true,5,\nTotal,1,2,8,\n", "x:A=3 x:A+B=5"),
    ("who,EUR,A,B\nx,3,x,\ny,5,x,x\n", "x:A=3 y:A+B=5"),
    ("buyer,bundle,value\nx,a,1\nx,A,2\n", "x:a=1 x:A=2"),
    ("Bidder,A,B,Bid\nsupply,3,1,\nx,2,1,9\n", "x:2*A+B=9"),
    ("buyer,bundle,value\nSeats,2*A & B,\nx,2*A,4\ny,2 × A & B,5\ny,B,1\n", "x:2*A=4 y:2*A+B=5 y:B=1"),
    ("2 3\n1.5 0\n2 1\n3 0 1\n", "bid 0:0=1.5 bid 1:1=2 bid 2:0+1=3"),
    ("goods 2\nbids 2\ndummy 0\n\n%% File generated by SATS\n0 5 0#\n1 4 1#\n", "bidder 0:0=5 bidder 0:1=4"),
    ("goods 1\nbids 3\ndummy 3\n0 5 0 1 2 #\n1 4 0 2 #\n2 3 1 3 #\n", "bidder 2:0+1=5 bidder 2:0=4 bidder 3:1=3"),
]  # fmt: skip


@pytest.mark.parametrize(("content", "expected"), READ, ids=lambda text: text[-30:])
def test_read(file, content, expected):
    assert brief(read_market(file(content))) == expected


@pytest.mark.parametrize(
    ("content", "message", "cure"),
    [
        ("Mieter,Zimmer,Miete\nx,1,500\ny,2,400\n", "--bundle-column", {"layout": "matrix"}),
        (
            "Mieter,Zimmer,Miete\nx,oben,500\ny,unten,400\n",
            "list of bids",
            {"bundle_column": "Zimmer", "value_column": "Miete"},
        ),
        (
            "name,bundle,figure\nx,101,5\ny,102,4\n",
            "--bundle-column",
            {"value_column": "figure"},
        ),
        ("room,Ana,Ben\nattic,5,4\ngarden,3,6\n", "--layout matrix", {"layout": "matrix"}),
        ("name,A,B,EUR\nx,1,1,30\ny,0,1,25\n", "--layout ticks", {"layout": "ticks"}),
        ("bidder,items,bid,amount\nx,A,1,5\n", "--value-column", {"value_column": "amount"}),
        (MATRIX + ",95,61", "line 4.*--skip-row ''", {"skip_rows": [""]}),
        (MATRIX + "Max,50,41", "line 4.*summary.*--role Max=buyer", {"as_written": True}),
        (MATRIX + "Total,95,60", "line 4.*summary.*--skip-row Total", {"skip_rows": ["total"]}),
        (MATRIX + "seats,20,10\nTotal,115,71", "line 5.*summary", {"skip_rows": ["Total"]}),
        (MATRIX + "Max seats,2,2", "line 4.*supply.*--skip-row 'Max seats'", {"skip_rows": "Max seats"}),
        (MATRIX + "suply,2,2", "line 4.*--role suply=supply", {"as_written": True}),
        (MATRIX + "z,lots,2", "line 4.*'lots'.*--score.*--no-bid", {"no_bid": "lots"}),
        (MATRIX + "Source: a survey", "line 4.*--skip-row 'Source: a survey'", {"skip_rows": ["Source: a survey"]}),
        ("name,A,B\nx,high,low\n", "line 2.*'high', 'low'", {"scores": {"high": 5, "low": 1}}),
        ("name,budget,A\nx,9,5\n", "'budget'.*cannot enforce", {"skip_columns": ["budget"]}),
        ("name,A,,B\nx,9,5,1\n", "column 3 has values but no name", {"skip_columns": ["column 3"]}),
        ("name,A,B\nx,1.250,950\n", "thousands", {"decimal": ","}),
        ("Bid ID,Airline,Items,Bid\n1,Aer,A,5\n2,Aer,B,5\n", "could be the buyer", {"buyer_column": "Airline"}),
        ("bidder,item,qty,bid\nx,A,2,5\n", "'qty' could count the units", {"skip_columns": ["qty"]}),
        (LIST + "n,B,2\nn,Total,12", "line 6.*every good", {"as_written": True}),
        (LIST + "n Total,,10", "line 5.*no goods", {"skip_rows": ["n Total"]}),
        (MATRIX + "Grand Total,80,50", "line 4.*do not add up", {"roles": {"Grand Total": "buyer"}}),
        (MATRIX + "Total,60,7", "line 4.*do not add up", {"roles": {"Total": "buyer"}}),
        (MATRIX + "Kokku,95,61", "line 4.*summary", {"skip_rows": "Kokku"}),
        (LIST + "Total,A+B,19", "line 5.*--role Total=buyer", {"roles": {"Total": "buyer"}}),
        (LIST + "w,All,12", "line 5.*every good", {"as_written": True}),
        (LIST + "N,B,1", "line 5.*--case ignore.*--case keep", {"case": "ignore"}),
        (LIST + "capacity,A,3", "line 5.*--role capacity=supply", {"roles": {"capacity": "supply"}}),
        (LIST + "w,A+A,3", "line 5.*--supply", {"supply": {"A": 2}}),
        (LIST + "supply,2*A,\nw,3*A,3", "line 6.*supply is 2", None),
        (LIST + "supply,2*A,\nsupply,3*A,", "line 6.*stated twice", None),
        (LIST + "supply,2*A+3*A,", "line 5.*stated twice", None),
        (LIST + "supply,2.5*A,", "line 5.*whole number", None),
        (LIST + "supply,,", "line 5.*must name one good", None),
        (LIST + "supply,2*A,\nw,1.5*A,3", "line 6.*whole number", None),
        (MATRIX + "seats,2,", "line 4.*'B' is missing", None),
        (MATRIX + "seats,2,1.5", "line 4.*whole number", None),
        (MATRIX + "z,#DIV/0!,1", "line 4.*error", None),
        (LIST + "#REF!,A,1", "line 5.*error", None),
        ("Bidder,A,B,C,Bid\nx,x,,x,3\ny,xx,x,,4\n", "line 3.*no tick", None),
        (bids("(1, 0)", "(0, 1)"), "ticks", None),
        ("goods 2\nbids 2\n0 5.0 0\n1 4.0 1 #\n", "line 3.*truncated", None),
        ("4 3\n5.5 1 2\n4.25 3 4\n", "2 of 3 bids", None),
    ],
    ids=lambda part: part[-24:] if isinstance(part, str) else "",
)
def test_refused_with_a_cure_that_works(file, content, message, cure):
    with pytest.raises(InputError, match=message):
        read_market(path := file(content))
    assert cure is None or len(read_market(path, **cure).pairs) > 0


@pytest.mark.parametrize(
    ("content", "counts"),
    [
        ("Buyer,Item,Answer 1,Answer 2,Mean\na,A,1,3,2\nb,A,4,n/a,4\n", [2, 1]),
        ("buyer,bundle,value,value\na,A,1,3\n", [2]),
        ("buyer,bundle,trial_1,trial_2,trial_3\na,A,1,3,4\n", [3]),
        ("buyer,bundle,trial,value\na,A,1,5\na,A,2,6\n", [2]),
        ("buyer,bundle,value,min,max\na,A,2,1,3\n", [1]),
        ("name,A,B\na,1,\na,2,\nb,N/A,3\n", [2, 0, 1]),
        ("buyer,bundle,value\na,A,1\na,A,1\nb,B,2\nc,C,\n", [2, 1, 0]),
    ],
)
def test_answers(file, content, counts):
    assert list(read_observations(file(content), (0, 9)).counts) == counts


ROUND = "buyer,bundle,value\n" + "".join(f"b{k % 3},A,{k / 7 + 1}\n" for k in range(12))


@pytest.mark.parametrize(
    "copy",
    [
        ROUND,
        ROUND.replace(",", ";").replace(".", ",").encode("utf-16"),
        "buyer,bundle,value\n" + "".join(f"b{k % 3},A,{k / 7 + 1:.10g}\n" for k in reversed(range(12))),
        ROUND + "b0,A,5\n",
        ROUND.replace("1.0\n", "1.1\n") + "b0,A,5\n",
        ROUND[: ROUND.index("b2")],
    ],
    ids=["same", "saved again", "sorted and rounded", "extended", "corrected", "part"],
)
def test_a_copy_of_the_answers_is_refused(file, copy):
    for files in permutations([file(ROUND, "one"), file(copy, "two")]):
        with pytest.raises(InputError, match=r"count twice.*--as-written"):
            read_observations(files, (0, 20))
        assert read_observations(files, (0, 20), as_written=True).queries > 12


def test_a_new_round_may_repeat_some_answers(file):
    assert read_observations([file(LIST, "one"), file(LIST.replace("5", "6"), "two")], (0, 20)).queries == 6


@pytest.mark.parametrize("good", ["Media room", "All day", "Total", "SD", "Average"])
def test_an_unanswered_pair_is_kept_whatever_its_good_is_called(file, good):
    for content in (f"buyer,bundle,value\nx,A,5\nx,{good},\n", f"name,A,{good}\nx,5,\n"):
        assert list(read_observations(file(content), (0, 9)).pairs) == [("x", {"A"}), ("x", {good})]


def test_a_label_to_skip_must_exist(file):
    for option in ("skip_rows", "skip_columns"):
        with pytest.raises(InputError, match="'Lanlord' to skip"):
            read_market(file(MATRIX), **{option: ["Lanlord"]})


def workbook(pages, hidden=()):
    book, data = openpyxl.Workbook(), io.BytesIO()
    for name, rows in pages.items():
        page = book.create_sheet(name)
        page.sheet_state = "hidden" if name in hidden else "visible"
        for row in rows:
            page.append(row)
    book.save(data)
    return data.getvalue()


def edited(data, **changes):
    """A workbook whose XML is changed, as other programs write it."""
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(result := io.BytesIO(), "w") as new:
        for name in old.namelist():
            content = old.read(name).replace(b"<v />", b"<v></v>").replace(b"<v/>", b"<v></v>")
            for before, after in changes.values():
                content = content.replace(before, after)
            new.writestr(name, content)
    return result.getvalue()


def test_workbooks(file):
    head, formula = ["buyer", "bundle", "value"], workbook({"s": [["name", "A", "B"], ["x", 1, "=B2*2"]]})
    assert brief(read_market(file(edited(formula, cached=(b"<v></v>", b"<v>2</v>"))))) == "x:A=1 x:B=2"
    assert brief(read_market(file(edited(formula, blank=(b'<c r="C2"', b'<c t="str" r="C2"'))))) == "x:A=1"
    with pytest.raises(InputError, match="never computed"):
        read_market(file(edited(formula, zero=(b"<v></v>", b"<v>0</v>"))))
    mixed = workbook({"s": [head, ["x", "A", 1.125], ["y", "B", "1.234,5"], ["z", "B", 0.5]]})
    assert brief(read_market(file(mixed))) == "x:A=1.125 y:B=1234.5 z:B=0.5"
    pages = {"old": [head, ["x", "A", 1]], "new": [["name", "A"], ["y", 2]]}
    assert brief(read_market(path := file(workbook(pages, hidden=["old"])))) == "y:A=2"
    assert brief(read_market(path, sheet_name="OLD")) == "x:A=1"
    for unclear in (workbook(pages), workbook(pages | {"new": [["Notes"]]}, hidden=["old"])):
        with pytest.raises(InputError, match="--sheet-name"):
            read_market(file(unclear))


@pytest.mark.parametrize(
    ("cell", "text"),
    [
        (datetime.time(9), "9:00"),
        (datetime.time(14, 30), "2:30 PM"),
        (datetime.date(2026, 3, 20), "3/20/2026"),
        (datetime.datetime(2026, 3, 2, 9), "2026-03-02 09:00"),
    ],
)
def test_a_time_or_date_cell_names_the_same_good_as_its_text(file, cell, text):
    rows = [["buyer", "bundle", "value"], ["x", cell, 1], ["y", f"{text}+B", 4]]
    for source in (file(workbook({"s": rows})), pd.DataFrame(rows[1:], columns=rows[0])):
        assert len(read_market(source).pairs.goods) == 2


def test_a_date_with_two_readings_is_refused(file):
    rows = [["buyer", "bundle", "value"], ["x", datetime.date(2026, 3, 2), 1], ["y", "3/2/2026", 4]]
    with pytest.raises(InputError, match="may or may not be the date"):
        read_market(file(workbook({"s": rows})))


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


def test_frames_keep_their_labels():
    matrix = pd.DataFrame({"attic": [50, 45.5], "garden": [40, np.nan]}, index=["Ana", "Ben"])
    assert brief(read_market(matrix)) == "Ana:attic=50 Ana:garden=40 Ben:attic=45.5"
    assert brief(read_market(matrix.rename_axis("flatmate").reset_index())) == brief(read_market(matrix))
    assert read_market(pd.DataFrame([[1, 2]], index=[101], columns=[7, 8])).pairs.goods == (7, 8)
    assert read_market(pd.DataFrame({"attic": [5, 4], "garden": [1, 7]})).pairs.buyers == (0, 1)
    listed = pd.DataFrame({"Bidder": [7, 8, 9], "Items": [{"A", "B, C"}, "A", ["D"]], "Bid": [3.0, 2.5, 1e-7]})
    assert brief(read_market(listed[listed["Bid"] > 1])) == "7:A+B, C=3 8:A=2.5"
    assert brief(read_market(listed.iloc[1:2].set_index(["Bidder", "Items"])["Bid"])) == "8:A=2.5"
    assert solve(read_market(listed), "min").to_frame().to_dict("list") == {
        "buyer": [7, 8, 9],
        "bundle": ["A+B, C", "", "D"],
        "value": [3, 0, 1e-7],
        "payment": [2.5, 0, 0],
        "utility": [0.5, 0, 1e-7],
    }
    assert read_observations(pd.concat([listed, listed]), noise_scale=0).queries == 6
    with pytest.raises(InputError, match="DataFrame, row 1"):
        read_market(listed.assign(Bid=[1, np.nan, 2]))


def test_a_string_is_no_bundle_and_the_advice_splits_it():
    with pytest.raises(InputError, match=r"write \{'a', 'b'\}"):
        Market.from_bids([("x", "a+b", 1)])


GOODS = ["A", "B", "7", "lot 2", "R&D lab", "Paris, Texas", "Zoë"]
SPELLINGS = {
    **{joiner: joiner.join for joiner in ("+", " + ", ", ", ",", ";", " & ", "|", " and ", "/", " ")},
    "set": lambda goods: "{" + "; ".join(goods) + ";" * (len(goods) == 1) + "}",
    "list": repr,
    "tuple": lambda goods: repr(tuple(goods)),
}


@given(
    market=st.dictionaries(
        st.tuples(
            st.sampled_from(["Ana", "Total", "Max", "07", "NA"]),
            st.frozensets(st.sampled_from(GOODS), min_size=1, max_size=3),
        ),
        st.integers(1, 99) | st.integers(1, 99_999).map(lambda cents: cents / 100),
        min_size=1,
        max_size=6,
    ),
    layout=st.sampled_from([*SPELLINGS, "x", "TRUE", "1", "matrix"]),
    header=st.sampled_from([("buyer", "bundle", "value"), ("Bidder", "Items", "Bid (€)"), ("name", "package", "WTP")]),
    container=st.sampled_from([",", ";", "\t", "xlsx", "frame"]),
    total=st.booleans(),
)
@settings(max_examples=800)
def test_every_dialect_reads_back_or_is_refused(market, layout, header, container, total):
    """Each good has a bid of its own, which is the evidence that a joined name is a bundle."""
    goods = sorted({good for _, bundle in market for good in bundle})
    market = {("Zed", frozenset([good])): 2 + k for k, good in enumerate(goods)} | market
    if layout == "matrix":
        market = {pair: value for pair, value in market.items() if len(pair[1]) == 1}
        buyers = dict.fromkeys(buyer for buyer, _ in market)
        rows = [[header[0], *goods], *([b, *(market.get((b, frozenset([g])), "N/A") for g in goods)] for b in buyers)]
        rows += [["Grand Total", *(round(sum(v for (_, s), v in market.items() if g in s), 2) for g in goods)]] * total
    elif layout in SPELLINGS:
        rows = [header, *([buyer, SPELLINGS[layout](sorted(bundle)), v] for (buyer, bundle), v in market.items())]
        rows += [["Total", "", round(sum(market.values()), 2)]] * total
    else:
        off = {"x": "", "TRUE": "FALSE", "1": "0"}[layout]
        rows = [
            [header[0], *goods, header[2]],
            *([b, *(layout if g in s else off for g in goods), v] for (b, s), v in market.items()),
        ]
    if container == "frame":
        source = pd.DataFrame(rows[1:], columns=rows[0])
    elif container == "xlsx":
        source = io.BytesIO(workbook({"bids": rows}))
    else:
        mark = "," if container == ";" else "."
        cells = [[cell if isinstance(cell, str) else str(cell).replace(".", mark) for cell in row] for row in rows]
        csv.writer(source := io.StringIO(), delimiter=container).writerows(cells)
        source.seek(0)
    try:
        found = read_market(source)
    except InputError as error:
        assert layout not in ("+", "list", "x") or "Total" in str(error) or "Max" in str(error)
    else:
        assert {(buyer, bundle): value for buyer, bundle, value in found.bids()} == market
