"""Forms as people collect them, each beside its look-alikes."""

import io

import pandas as pd
import pytest

from celearn import InputError, read_market, read_observations
from helpers.sample_tables import BIDS, LOW, RANKED, RANKS
from helpers.table_files import brief, with_column, workbook

ROWS = "x,Art,Band\ny,Art,Chess\n"
CHOSEN = "x:Art=1 x:Band=2 y:Art=1 y:Chess=2"
RANKED_WITHOUT_X = RANKED.removeprefix("x:A=1 x:B=2 x:C=3 ")


@pytest.mark.parametrize(
    ("content", "flags", "expected"),
    [
        *((f"{header}\n{ROWS}", {}, CHOSEN) for header in (
            "Pupil,1st Choice,2nd Choice", "Kid,choice_1,choice_2", "Name,1st,2nd", "Name,1. Wahl,2. Wahl",
            "Name,Clubs [First choice],Clubs [Second choice]", "Name,Time slot (1st choice),Time slot (2nd choice)",
        )),
        ("Name,Second choice,First choice,Why your first choice?\nx,Band,Art,fun\ny,Chess,Art,\n", {}, CHOSEN),
        ("Name,Year,Project 1,Project 2\nx,9,Art,Band\ny,9,Art,Chess\n", {"layout": "choices"}, CHOSEN),
        ("Name,Ranking\nx,1. Art; 2. Band\ny,1. Art; 2. Chess\n", {}, CHOSEN),
        ('Name,In order of preference\nx,"Art\nBand"\ny,"Art\nChess"\n', {}, CHOSEN),
        ("Name,Clubs\nx,Art Band\ny,Art Chess\n", {"layout": "choices", "separator": " "}, CHOSEN),
        ("x,Art;Band\ny,Art;Chess\n", {"header": False}, CHOSEN),
        ("9:00,x,Art,Band\n9:05,y,Art,Chess\n", {"header": False, "skip_columns": "column 1"}, CHOSEN),
        ("x,A+B,5\ny,A,3\n", {"header": False}, "x:A+B=5 y:A=3"),
        ("x,5,4\ny,3,\n", {"header": False, "layout": "matrix"}, "x:1=5 x:2=4 y:1=3"),
        ("Name,First choice,Second choice\nx,7,4.0\ny,4,\n", {}, "x:7=1 x:4=2 y:4=1"),
        ("Name,Choice 1,Choice 2,Choice 3\nx,Art,Art,Band\ny,,Art,None\n", {}, "x:Art=1 x:Band=3 y:Art=2"),
        ('Name,First choice\nx,"Paris, Texas"\ny,C++\n', {}, "x:Paris, Texas=1 y:C++=1"),
        ("Name,A,B\nx,First,2nd choice\ny,Choice 2,1st (top)\n", {}, "x:A=1 x:B=2 y:A=2 y:B=1"),
        ("Student,Project,Rank\nx,A,1st\nx,B,2nd\n", {}, "x:A=1 x:B=2"),
        ("Name,1st pick,2nd pick\nx,50,40\n", {"layout": "matrix"}, "x:1st pick=50 x:2nd pick=40"),
        (RANKS + "Max,2,1,3", LOW, RANKED + " Max:A=2 Max:B=1 Max:C=3"),
        (RANKS + "Max,2,1,1", LOW | {"roles": {"max": "buyer"}}, RANKED + " Max:A=2 Max:B=1 Max:C=1"),
        (RANKS + "x,1,2,3", LOW, RANKED_WITHOUT_X + " x:A=1 x:B=2 x:C=3"),
        (RANKS + "X,,,1", LOW | {"keep": "last", "case": "ignore"}, RANKED_WITHOUT_X + " X:C=1"),
        (with_column(RANKS, "Agreed?", "yes", "Yes", "yes"), LOW, RANKED),
        (with_column(RANKS, "Conflict", "no", "no", "No"), LOW, RANKED),
        ("Name,A,B\nx,1,0.0\ny,∞,2\n", LOW | {"no_bid": 0}, "x:A=1 y:B=2"),
        (BIDS + "z,A,pass", {"no_bid": ["Pass"]}, "x:A=9 y:A=7"),
        (BIDS + "x,A,9", {"wins": 2}, "x:A=9 y:A=7"),
        (BIDS + "y,A,12", {"keep": "last"}, "x:A=9 y:A=12"),
        ("Name,Surname,Item,Bid\nAl,Moss,A,9\nAl,Reed,A,7\n", {}, "Al Moss:A=9 Al Reed:A=7"),
        ('Name,Clubs (first choice first)\nx,"Art, Band"\ny,"Band, Art"\n', {}, "x:Art=1 x:Band=2 y:Band=1 y:Art=2"),
        ('Name,Preferred pals,Club 1,Club 2\nx,"y, z",Art,Band\ny,"x, z",Art,Chess\n',
         {"layout": "choices", "skip_columns": "Preferred pals"}, CHOSEN),
        ("Vorname;Nachname;Erstwunsch;Zweitwunsch\nA;B;Art;Band\n", {"layout": "choices"}, "A B:Art=1 A B:Band=2"),
        ("Lot,Description,Paddle,Bid\n1,Vase,101,80\n1,Vase,102,60\n", {}, "101:1=80 102:1=60"),
        ("Email,A\nmax.weber@a.org,5\nmin_lee@a.org,2\n", {}, "max.weber@a.org:A=5 min_lee@a.org:A=2"),
        ("Name,Maximum bid [A],Maximum bid [B]\nx,50,40\n", {}, "x:Maximum bid [A]=50 x:Maximum bid [B]=40"),
        (with_column(with_column(RANKS, "Over 18?", *"yny"), "Driver?", *"nny"), LOW | {"goods": list("ABC")}, RANKED),
        (with_column(BIDS + "Total,,16", "Reserve", 5, 5, 10), {}, "x:A=9 y:A=7"),
        ("3 2\n50 1, 2\n30 2,3\n", {}, "bid 0:1+2=50 bid 1:2+3=30"),
    ],
    ids=lambda part: part[-30:] if isinstance(part, str) else "",
)  # fmt: skip
def test_read(file, content, flags, expected):
    assert brief(read_market(file(content), **flags)) == expected


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        *((RANKS + f"{label},2,1,1", LOW, "line 5.*could state a limit") for label in (
            "Max", "MAX STUDENTS", "Max campers", "Seats available", "No. of students", "Size", "Maximum",
            "Reviews needed", "Volunteers needed",
        )),
        (RANKS + "Maximum,3,2,3", LOW, "could state a limit"),
        (RANKS + "Min. group size,2,2,2", LOW, "could state a minimum"),
        (BIDS + "minimum,A,5\nminimum,B,5", {}, "line 4.*could state a minimum"),
        *((with_column(BIDS, label, 5, 5), {}, "line 1.*could state") for label in (
            "Starting price", "Min", "Max items", "Seats", "Has conflict?", "reserve_price", "Budget",
        )),
        *((with_column(RANKS, label, 2, 2, 1), LOW, "could state a limit") for label in (
            "How many shifts can you do?", "Hours per week", "Shifts wanted",
        )),
        (with_column(RANKS, "Locker", 17, 40, 17), LOW, "'Locker' keep the rows from being rankings"),
        (with_column(RANKS, "Locker", 17, 40, 17), LOW | {"layout": "matrix"}, "'Locker' keep the rows"),
        (with_column(RANKS, "D", *["4 (only if I must)"] * 3), LOW, "--score"),
        (with_column(RANKS, "D", *["last"] * 3), LOW, "--score"),
        ("Name,Floor,A,B\nx,1st,500,400\ny,2nd,300,200\n", {}, "'Floor' .*only some are ranks"),
        ("Name,1st pick,2nd pick\nx,50,40\n", {}, "could be goods, or their values"),
        ('Name,Ranking\nx,"3,1"\ny,"1,2"\n', LOW, "could be goods, or their values"),
        (ROWS, {"layout": "choices"}, "--no-header"),
        ("9:00,x,A,B\n9:05,y,A,B\n9:10,z,B,A\n", {"header": False}, "could be names"),
        ("7,3\n4,9\n", {"header": False, "layout": "matrix"}, "buyer's name"),
        ("Name,Clubs\nx,Art Band\ny,Band Art\n", {"layout": "choices"}, "--separator"),
        ("Name,Top choice,Backup\nx,Art,Band\ny,Band,Art\n", {}, "no clear place for 'Backup'"),
        ("Name,Mon 1st choice,Tue 1st choice\n" + ROWS, {}, "no clear place for 'Tue 1st choice'"),
        ("Name,First choice,Bid\nx,Art,5\ny,Art,7\n", {}, "under 'Bid'"),
        (f"Name,Choice 1,Choice 2\n{ROWS}z,Art or Band,Chess", {}, "line 4.*several goods"),
        (f"Name,Choice 1,Choice 2\n{ROWS}z,Art,No preference", {}, "line 4.*--no-bid 'No preference'"),
        (f"Name,Choice 1,Choice 2\n{ROWS}capacity,Art,2", {}, "line 4.*--supply"),
        (f"Name,Choice 1,Choice 2\n{ROWS}", {"supply": {"Chss": 2}}, "check its spelling"),
        ("Name,Email,A,B\nx,a@b.org,1,2\nx,c@b.org,1,2\n", LOW | {"keep": "last"}, "differs in 'Email'"),
        ("ID,Name,A,B\n1,x,1,2\n2,x,1,2\n", LOW, "differs in 'ID'"),
        (BIDS + "x,A,out", {"no_bid": "out", "keep": "last"}, "line 2.*line 4 says that this is no bid"),
        (with_column(BIDS, "Reserve", 5, 6), {}, "line 3.*stated twice"),
        ("Reserve,40,25\nBidder,A,B\nx,30,20\n", {"roles": {"Reserve": "reserve"}}, "line 1.*below the header"),
        ("Max students,2,1,1\n" + RANKS, LOW, "line 1.*below the header"),
        ("Name,Mon,Tue\nx,Yes,No\ny,No,Maybe\n", {"layout": "choices"}, "'Yes' seems not to name a good"),
        ('Name,Preferences\nx,A; B\ny,B; C\nz,"C, D, A"\n', {}, "line 4.*several goods"),
        (f"Name,Choice 1,Choice 2\n{ROWS}z,Art,0", {}, "line 4.*--no-bid 0"),
        ("Reviewer,Paper,Bid\nx,1,yes\ny,2,maybe\n", {}, "--score"),
        ("Name,A,B\nx,red,2.5\n", {"layout": "ticks"}, "no column ticks a good"),
        (RANKS, {"roles": {"x": "wins"}}, "line 2.*cannot take that role"),
        (RANKS, {"roles": {"A": "supply"}}, "line 1.*cannot take that role"),
        (RANKS, {"roles": {"Nobody": "supply"}}, "no row or column 'Nobody'"),
        (RANKS, {"roles": {"x": "boss"}}, "one of the roles"),
    ],
    ids=lambda part: part[-30:] if isinstance(part, str) else "",
)  # fmt: skip
def test_refused(file, content, flags, message):
    with pytest.raises(InputError, match=message):
        read_market(file(content), **flags)


@pytest.mark.parametrize(
    ("content", "flags", "supply"),
    [
        (RANKS, {"supply": 2}, [2, 2, 2]),
        (RANKS + "capacity,3,,1", {"supply": 2}, [3, 2, 1]),
        (RANKS, {"supply": {None: 2, "C": 1}}, [2, 2, 1]),
        (RANKS + "Places,9,1,2", {"roles": {"Places": "supply"}, "no_bid": 9}, [9, 1, 2]),
        (with_column(RANKS, "D", "", "", ""), {"supply": {"D": 4}}, [1, 1, 1, 4]),
        (f"Name,Choice 1,Choice 2\n{ROWS}", {"supply": {"Kite": 4}}, [1, 1, 1, 4]),
        ("Timestamp,Name,A,B\n9:00,x,1,2\ncapacity,,2,3\n", {}, [2, 3]),
        (with_column(BIDS, "Capacity", 2, ""), {}, [2]),
    ],
)
def test_supply(file, content, flags, supply):
    assert list(read_market(file(content), **LOW, **flags).supply.values()) == supply


def test_an_infinite_cost_in_a_frame_is_no_bid():
    assert brief(read_market(pd.DataFrame({"A": [float("inf"), 3]}, index=["x", "y"]), **LOW)) == "y:A=3"


def test_a_sheet_of_notes_beside_choices_is_passed_over():
    form = [["Name", "Choice 1", "Choice 2"], ["x", "Art", "Band"], ["y", "Art", "Chess"]]
    notes = [["Read me", "first"], ["a", "b"]]
    assert brief(read_market(io.BytesIO(workbook({"notes": notes, "form": form})))) == CHOSEN


def test_repeated_buyers_among_samples(file):
    assert list(read_observations(file("Name,A\nx,5\nx,7\n"), keep="last").means) == [7]
    with pytest.raises(InputError, match="on line 2 too"):
        read_observations(file(f"Name,Choice 1,Choice 2\n{ROWS}x,Chess,Band"))
    with pytest.raises(InputError, match="every row counts"):
        read_observations(file(BIDS), keep="last")
