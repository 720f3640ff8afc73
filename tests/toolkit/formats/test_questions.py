"""Whatever could change the result is used, or named by the user, or refused with every other open question."""

import re
import shlex

import pandas as pd
import pytest

from celearn import InputError, read_market
from helpers.checkout import ROOT
from helpers.sample_tables import BIDS, LOW, MATRIX, MATRIXED, RANKED, RANKS, WORDS
from helpers.table_files import answered, brief, ids, with_column

CHOICES = "Name,First choice,Second choice\nx,Bridge,Drone\ny,Drone,Bridge\n"
CHOSEN = "x:Bridge=1 x:Drone=2 y:Drone=1 y:Bridge=2"
THREE = "name,A,B,C\nx,52,43,35\ny,50,47,33\nz,48,40,42\n"
THREE_READ = "x:A=52 x:B=43 x:C=35 y:A=50 y:B=47 y:C=33 z:A=48 z:B=40 z:C=42"


@pytest.mark.parametrize(
    ("content", "flags", "expected"),
    [
        (RANKS, {"higher_is_better": True}, RANKED),
        ("bidder,lot,cost\nx,A,9\n", {"higher_is_better": True}, "x:A=9"),
        (RANKS + "w,1,1,3", LOW, RANKED + " w:A=1 w:B=1 w:C=3"),
        ("name,A,B\nx,0,1\ny,1,0\n", LOW | {"as_written": True}, "x:A=0 x:B=1 y:A=1 y:B=0"),
        (WORDS, {"scores": {"YES": 2, "maybe": 0}, "no_bid": "no"}, "x:Mon=2 y:Mon=0 y:Tue=2"),
        ("Name,A,B\nx,x,\ny,x,x\n", {"scores": {"x": 1}}, "x:A=1 y:A=1 y:B=1"),
        (with_column(with_column(MATRIX, "Age", 9, 8), "Mood", "good", "bad"), {"goods": ["a", "B"]}, MATRIXED),
        ("name,A,B,A+B,C\nx,1,2,5,9\n", {"goods": ["A", "B"]}, "x:A=1 x:B=2 x:A+B=5"),
        ("name,Price,Total\nx,4,4\ny,6,6\n", {"goods": ["Price", "Total"]}, "x:Price=4 x:Total=4 y:Price=6 y:Total=6"),
        (with_column(MATRIX, "Total", 91, 65), {"goods": "*"}, MATRIXED),
        ("Name,Rate [A],Rate [B],Sure [A]\nx,5,4,9\n", {"goods": "Rate [*]"}, "x:Rate [A]=5 x:Rate [B]=4"),
        ("Name,Rate [A],Rate [B]\nx,5,4\n", {"goods": "B"}, "x:Rate [B]=4"),
        (CHOICES + "z,Fridge,", {"goods": ["Bridge", "Fridge", "Dr*"]}, CHOSEN + " z:Fridge=1"),
        (CHOICES + "z,Fridge,Bridge", {}, CHOSEN + " z:Fridge=1 z:Bridge=2"),
        ('buyer,bundle,value\nx,"A, B",5\ny,A,3\n', {"goods": ["A", "A, B"]}, "x:A, B=5 y:A=3"),
        ("A,B\n5,4\n3,\n", {"names": False}, "1:A=5 1:B=4 2:A=3"),
        ("bundle,value\nA+B,5\nA,3\n", {"names": False}, "1:A+B=5 2:A=3"),
        (
            "7,5,4\n8,3,9\n",
            {"header": False, "layout": "matrix", "buyer_column": "column 1"},
            "7:1=5 7:2=4 8:1=3 8:2=9",
        ),
        ("Name,101,102\nx,5,4\n", {}, "x:101=5 x:102=4"),
        ("Class,7B\nYear,2026\n\n" + MATRIX, {}, MATRIXED),
        ("bidder,lot,bid\nMaria,A,9\nMaria,B,8\nMario,C,7\n", {}, "Maria:A=9 Maria:B=8 Mario:C=7"),
        ("bidder,lot,bid\nDaniel,A,9\nDaniel,B,8\nDaniela,C,7\n", {}, "Daniel:A=9 Daniel:B=8 Daniela:C=7"),
        (
            "Name,Ranking\nx,\"['Zed', 'Kite']\"\ny,\"['Kite', 'Zed']\"\nz,['Zed']",
            {},
            "x:Zed=1 x:Kite=2 y:Kite=1 y:Zed=2 z:Zed=1",
        ),
        (MATRIX, {"supply": pd.Series({"A": 1, "B": 2})}, MATRIXED),
        ("buyer,room,time,bid\nx,A,2026-09-01 9:00,9\ny,A,2026-09-01 9:05,7\n", {}, "x:A=9 y:A=7"),
        ("Round,3\n" + BIDS, {}, "x:A=9 y:A=7"),
        (with_column(BIDS, "Year", 2026, 2026), {}, "x:A=9 y:A=7"),
        (with_column(BIDS, "Received", "2 Sep 2026", "3 Sep 2026"), {}, "x:A=9 y:A=7"),
        (with_column(BIDS, "Contact", "x@a.org", "y@a.org"), {}, "x:A=9 y:A=7"),
        ("Reviewer,Manuscript,Bid\nx,11,5\nx,12,3\ny,11,4\n", {}, "x:11=5 x:12=3 y:11=4"),
        (
            "Name,Choice 1\nAnna,Lab A\nAnne,Lab B\nMaria,RoomA\nMario,RoomB\n",
            {},
            "Anna:Lab A=1 Anne:Lab B=1 Maria:RoomA=1 Mario:RoomB=1",
        ),
        (
            "name,House,Lamp,Vase\nx,250000,41,7\ny,240000,33,9\n",
            {},
            "x:House=250000 x:Lamp=41 x:Vase=7 y:House=240000 y:Lamp=33 y:Vase=9",
        ),
        ("Name,A\nZoë,5\nZoe\u0308,5\n", {}, "Zoe\u0308:A=5"),
        ("buyer,bundle,value\nx,lot\u00a01,5\nx\u200b,B,4\ny,lot 1,3\ny,Ｂ,2\n", {}, "x:lot 1=5 x:B=4 y:lot 1=3 y:B=2"),
        ("Name,Maths,Why we sleep\nx,1st,2nd\n", {}, "x:Maths=1 x:Why we sleep=2"),
        ("Name,Cuts,A note on bids\nx,yes,maybe\n", {"scores": {"yes": 2, "maybe": 1}}, "x:Cuts=2 x:A note on bids=1"),
        ("Name,Notes,A\nx,late,5\ny,2,4\n", {}, "x:A=5 y:A=4"),
        ("buyer,good,value\n0,1.0e+00,5\n", {}, "0:1.0e+00=5"),
        ("Date,Name,A\n9/30/26,x,5\n10/1/26,x,7\n", {"keep": "last"}, "x:A=7"),
        ("Date,Name,A\n30/9/26,x,5\n1/10/26,x,7\n", {"keep": "last"}, "x:A=7"),
    ],
    ids=ids,
)
def test_what_is_stated_or_plain_is_read(file, content, flags, expected):
    assert brief(read_market(file(content), **flags)) == expected


@pytest.mark.parametrize(
    ("content", "doubt", "expected"),
    [
        (
            "name,A,B,C\nx,1,1,2\ny,3,1,2\nz,2,2,1\n",
            "look like ranks",
            "x:A=1 x:B=1 x:C=2 y:A=3 y:B=1 y:C=2 z:A=2 z:B=2 z:C=1",
        ),
        ("buyer,bundle,value\nx,A,1\nx,B,2\ny,A,2\ny,B,1\n", "look like ranks", "x:A=1 x:B=2 y:A=2 y:B=1"),
        ("name,Cost [A],Cost [B]\nx,50,41\n", "labelled 'cost'", "x:Cost [A]=50 x:Cost [B]=41"),
        ("Costs in euros\n" + MATRIX, "labelled 'costs'", MATRIXED),
        ("bidder,lot,cost\nx,A,0\ny,A,7\n", "0 would count as the best", "y:A=7"),
        (MATRIX + "z,-1,3", "negative", MATRIXED + " z:B=3"),
        (MATRIX + "z,conflict,3", "words where values", MATRIXED + " z:B=3"),
        (THREE + "Typical,50,43.3,36.7", "could be a summary", THREE_READ),
        (THREE + "Total demand,140,120,100", "could be a summary", THREE_READ),
        (THREE.replace("\nx", "\nAltogether,150,130,110\nx"), "could be a summary", THREE_READ),
        (with_column(THREE, "Spent", 130, 130, 130), "could be a summary", THREE_READ),
        (with_column(THREE, "Locker", 1041, 1077, 1002), "serial numbers", THREE_READ),
        (with_column(THREE, "Sr", 1, 2, 3), "serial numbers", THREE_READ),
        ("Name,Siblings,Rate [A],Rate [B]\nx,9,5,4\n", "outside the form's grid", "x:Rate [A]=5 x:Rate [B]=4"),
        (with_column(CHOICES, "Class", "9a", "9b"), "under 'Class'", CHOSEN),
        (BIDS + "x,B,4\ny,B,3\nTotal,A,16\nTotal,B,7", "subtotal", "x:A=9 y:A=7 x:B=4 y:B=3"),
        ("name,A,B,A+B,A / B\nx,1,2,3,3\n", "could be a bundle", "x:A=1 x:B=2 x:A+B=3"),
        ("Name,Bid\nx,5\ny,7\n", "name them as goods", "x:Bid=5 y:Bid=7"),
        ("x@a.org,5,4\ny@a.org,3,9\n", "found no header", "x@a.org:1=5 x@a.org:2=4 y@a.org:1=3 y@a.org:2=9"),
        ("x,Room,500\ny,Flat,400\n", "found no header", "x:Room=500 y:Flat=400"),
        ("x,5,4\ny,3,9\n", "found no header", "x:1=5 x:2=4 y:1=3 y:2=9"),
        ("V1,V2\n5,4\n", "no column names the buyers", "1:V1=5 1:V2=4"),
        (MATRIX + "Source: a survey", "single cell", MATRIXED),
        (MATRIX + "\nYear,2026,", "footer", MATRIXED),
        (CHOICES + "Teacher:,Ms Rao,", "footer", CHOSEN),
        (CHOICES + "z,?,", "'?' seems not", CHOSEN),
        (THREE + "Class average,50,43.3,36.7\nResponses,3,3,3", "summary", THREE_READ),
        (
            "name,A,B\nw,52,43\nx,50,47\nTotal am,102,90\ny,48,40\nz,31,17\nTotal pm,79,57",
            "summary",
            "w:A=52 w:B=43 x:A=50 x:B=47 y:A=48 y:B=40 z:A=31 z:B=17",
        ),
        ("name,A,B,C\nx,1.5,1.5,3\ny,1,2.5,2.5\n", "look like ranks", "x:A=1.5 x:B=1.5 x:C=3 y:A=1 y:B=2.5 y:C=2.5"),
        ("Name,A (1 = best),B (1 = best)\nx,1,5\n", "labelled '1 = best'", "x:A (1 = best)=1 x:B (1 = best)=5"),
        (RANKS + "w,1,2,4", "no ranking", RANKED + " w:A=1 w:B=2 w:C=4"),
        ("Partner name,Your name,First choice\ny,x,Kite\nz,y,Loom\n", "'Partner name'", "x:Kite=1 y:Loom=1"),
        (
            "Name,Favourite,Next\nx,Art,Band\ny,Band,Art\nz,Art,\n",
            "--layout choices",
            "x:Art=1 x:Band=2 y:Band=1 y:Art=2 z:Art=1",
        ),
        (
            "x,Art,Band\ny,Band,Art\nz,Art,\nw,Band,\n",
            "--no-header",
            "x:Art=1 x:Band=2 y:Band=1 y:Art=2 z:Art=1 w:Band=1",
        ),
        (
            "Name,Which ones?\nx,Art;Band\ny,Band;Art\n",
            "a ranking, or ticked boxes",
            "x:Art=1 x:Band=2 y:Band=1 y:Art=2",
        ),
        ("Name,First choice,Second choice\nx,7,-99\n", "'-99'", "x:7=1"),
        ("paper,title,first,last,preference\n1,Cuts,Al,Li,20\n2,Bids,Al,Li,9\n", "'title'", "Al Li:1=20 Al Li:2=9"),
        ("name,X,A\nw,1,7\nx,2,5\ny,3,9\nz,4,6\n", "serial", "w:A=7 x:A=5 y:A=9 z:A=6"),
        (
            "Name,Rank [A],Rank [B],Done [A],Done [B]\nx,1,2,Yes,No\ny,2,1,No,No\n",
            "labelled 'rank'",
            "x:Rank [A]=1 x:Rank [B]=2 y:Rank [A]=2 y:Rank [B]=1",
        ),
    ],
    ids=ids,
)
def test_a_doubt_is_refused_and_its_keywords_settle_it(content, doubt, expected):
    message, market = answered(content)
    assert doubt in message
    assert brief(market) == expected


@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        (CHOICES, {"higher_is_better": True}, "drop --higher-is-better"),
        (RANKS, LOW | {"higher_is_better": True}, "contradicts"),
        (RANKS, {"layout": "matrix"}, "look like ranks"),
        (RANKS.replace("3\ny", "last\ny"), {"scores": {"last": 3}}, "look like ranks"),
        (
            "Name,Rank [Kite],Rank [Loom]\nx,1st,2nd\n",
            {"goods": ["Kite", "Loom"], "supply": {"Kite": 2}},
            "--supply names",
        ),
        ("Name,Rank [Kite],Rank [Loom],Fun [Kite],Fun [Loom]\nx,1,2,7,9\n", {"goods": "Kite"}, "in two grids"),
        ("Name,Pick 3 in any order\nx,Art;Band\ny,Band;Art\n", {}, "ticked boxes"),
        ("Name,A,B,C\nx,7,yes,3\ny,4,yes,8\n", {}, "--score"),
        ("Name,A,B\nx,1:30,2:15\n", {}, "'1:30'"),
        ("Timestamp,Name,A\n1790000900,x,7\n1790000100,x,5\n", {"keep": "last"}, "oldest to newest"),
        ("Name,Choice 1\nx,Art & Design\ny,Art and Design\n", {}, "slip"),
        ("Bidder,A,B,Bid\nAna.,x,x,30\nAna,x,,16\n", {}, r"line 2.*'Ana\.' could be a slip"),
        (MATRIX + "x.,9,9", {}, r"line 4.*'x\.' could be a slip"),
        ("buyer,room,time,bid\nx,Hall,09:00,50\ny,Hall,14:00,80\n", {}, "could tell goods apart"),
        ("buyer,bundle,score\nx,A,1.0\nx,B,2.0\ny,A,2.0\ny,B,1.0\n", {}, "look like ranks"),
        (BIDS + "x,A,5\nz,A,4\n", {"supply": 2, "wins": 2}, "further units.*delete one$"),
        (CHOICES + "z;Bridge;Drone", {}, "use the same delimiter$"),
        (MATRIX, {"wins": {"nobody": 0}}, "not a buyer"),
        ("12,5,8\n3,9,4\n", {"goods": "*"}, "--no-header"),
        (MATRIX, {"goods": ["A", "Z*"]}, r"'Z\*' matches no column"),
        (BIDS + "z,B,4", {"goods": "A"}, "line 4.*'B' is not among"),
        (WORDS, {"scores": {"yes": "two"}}, "finite number"),
        (WORDS, {"scores": {"yes": 2}, "no_bid": "Yes"}, "both"),
        ("x,5,4\n" + MATRIX, {}, "line 1.*above the header"),
        ("w,Drone,Bridge\n" + CHOICES, {}, "line 1.*above the header"),
        ("bidder,lot,bid\nNorthtel,A,9\nNorthtel,B,8\nNortthel,C,7\n", {}, "line 4.*'Nortthel' could be a slip"),
        ("Email,Bidder,Item,Bid\na@b.org,x,A,5\nc@b.org,x,B,4\n", {}, "line 3.*namesakes"),
        (
            "Time,Bidder,Item,Bid\n2026-09-02 10:00,x,A,9\n2026-09-01 10:00,x,A,5\n",
            {"keep": "last"},
            "oldest to newest",
        ),
        ("Zeit,Name,A\n1.10.2026 9:00,x,7\n30.9.2026 9:00,x,5\n", {"keep": "last"}, "oldest to newest"),
        ("name,A,B,C,D\nx,1,3,3,0\ny,2,0,3,2\n", LOW, "0 would count as the best"),
        ("Name,Tutor,Best,Backup\nx,Oak,Art,Band\ny,Elm,Band,Art\n", {"layout": "choices"}, "--skip-column Tutor"),
        ("worker,task,hours\nx,A,5\nx,B,7\n", {}, "--bundle-column task --value-column hours"),
        (RANKS.replace("\ny", "\nHolds,2,2,2\ny"), LOW, "line 3.*no ranking"),
    ],
    ids=ids,
)
def test_a_refusal_names_its_cause(file, content, flags, message):
    with pytest.raises(InputError, match=message):
        read_market(file(content), **flags)


def test_one_refusal_lists_every_question_and_ends_in_a_command(cli, file):
    form = 'Name,Roll No.,"Tutor\'s\nname $HOME",A,B,C\n'
    form += "x,7012,Oak,1,2,0\ny,7245,Elm,2,1,3\nz,7391,Oak,0,1,2\nMax students,,,2,1,1\n"
    *questions, _, command = cli("solve", file(form, "my form.csv"), "--json").err.splitlines()
    doubts = ["Max students", "Tutor", "Roll No.", "look like ranks", "0 would count"]
    assert all(doubt in question for doubt, question in zip(doubts, questions, strict=True))
    assert "--goods A --goods B --goods C" in command
    assert cli(*shlex.split(command)[1:]).json["welfare"] == 4


def test_the_manuals_refusal(cli, file, monkeypatch, tmp_path):
    form, session = re.findall(r"```\w+\n(.*?)```", (ROOT / "docs" / "formats.md").read_text(), re.DOTALL)[:2]
    monkeypatch.chdir(tmp_path)
    refusal = cli("solve", file(form, "class.csv").name).err.splitlines()
    for shown, line in zip(session.splitlines()[1:], refusal, strict=True):
        assert line.startswith(shown.removesuffix("..."))


def test_a_label_with_a_line_break_can_be_pasted(cli, file):
    command = cli("solve", file(with_column(BIDS, '"-a\n$b\'s"', "u", "v")), "--json").err.splitlines()[-1]
    assert cli(*shlex.split(command)[1:]).json["welfare"] == 9


@pytest.mark.parametrize("label", ["Max children's seats", "Max $HOME `id`", "Max rooms = 2"])
def test_a_hint_can_be_pasted_into_a_shell(cli, file, label):
    path = file(f"Name,A,B\nIda,1,2\nJon,1,2\n{label},2,1\n".replace("Max", "Max."))
    advice = cli("solve", path, "--lower-is-better").err
    hint = shlex.split(re.search(r"pass (--role .*?) if it gives", advice)[1])
    assert cli("solve", path, "--lower-is-better", *hint, "--json").json["welfare"] == 2


@pytest.mark.parametrize("content", [WORDS, "Reviewer,Paper,Bid\nx,1,Yes\ny,2,Maybe\n", "Name,Mon\nx,Yes\ny,Maybe\n"])
def test_advice_never_drops_the_bids(cli, file, content):
    command = cli("solve", file(content), "--json").err.splitlines()[-1]
    assert "--score yes=number --score maybe=number" in command.lower()
    assert "--skip-column" not in command
    assert cli(*shlex.split(command)[1:]).status == 2
    assert cli(*shlex.split(command.replace("NUMBER", "3"))[1:]).json["welfare"] >= 3


@pytest.mark.parametrize(
    "content",
    [
        RANKS + "w,1,3,3",
        "Bidder,A,B,C,Bid\nx,2,1,0,100\ny,0,1,3,60\n",
        "Bidder,Item 1,Item 2,Bid\nx,Vase,Lamp,100\ny,Vase,,60\n",
        "Name,Skill [A],Skill [B],Like [A],Like [B]\nx,7,9,5,4\n",
        CHOICES + "x,,",
        "Name,Tutor,A,B\nx,Oak,9,2\nx,Elm,9,2\ny,Oak,4,5\n",
        "Name,Class,A,B\nx,7A,9,2\nx,7B,3,8\ny,7A,4,5\nz,7B,6,5\n",
        "Bidder,Lots,Bid\nw,1-3,300\nx,1,110\ny,2,50\nz,3,70\n",
    ],
    ids=ids,
)
def test_no_command_is_offered_that_could_drop_bids(cli, file, content):
    refusal = cli("solve", file(content), "--higher-is-better" if "Bid" in content else "--lower-is-better")
    assert refusal.status == 2
    last_line = refusal.err.splitlines()[-1]
    if last_line.startswith("celearn solve"):  # A command may be offered, but must then be refused in its turn.
        _, *words = shlex.split(last_line.replace("NUMBER", "1"))
        assert cli(*words).status == 2
