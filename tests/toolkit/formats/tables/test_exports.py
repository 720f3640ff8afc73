"""Each program's export is known by its signature."""

import io
import json

import pandas as pd
import pytest

from celearn import InputError, read_market
from helpers.table_files import brief, saved

QUALTRICS_OWN = [
    ("StartDate", "Start Date", "2026-03-02 09:00:0{}"),
    ("EndDate", "End Date", "2026-03-02 09:01:0{}"),
    ("Status", "Response Type", "IP Address"),
    ("IPAddress", "IP Address", "192.0.2.{}"),
    ("Progress", "Progress", "10{}"),
    ("Duration (in seconds)", "Duration (in seconds)", "4{}"),
    ("Finished", "Finished", "True"),
    ("RecordedDate", "Recorded Date", "2026-03-02 09:02:0{}"),
    ("ResponseId", "Response ID", "R_{}"),
    ("RecipientLastName", "Recipient Last Name", ""),
    ("RecipientFirstName", "Recipient First Name", ""),
    ("RecipientEmail", "Recipient Email", ""),
    ("ExternalReference", "External Data Reference", ""),
    ("LocationLatitude", "Location Latitude", "48.{}"),
    ("LocationLongitude", "Location Longitude", "-16.{}"),
    ("DistributionChannel", "Distribution Channel", "anonymous"),
    ("UserLanguage", "User Language", "EN"),
    ("Q_RecaptchaScore", "Q_RecaptchaScore", "0.{}"),
]


def qualtrics(questions, *responses, with_ids=True):
    codes, labels, cells = map(list, zip(*QUALTRICS_OWN, strict=True))
    codes += [f"Q{k}" for k in range(len(questions))]
    rows = [codes, labels + questions]
    if with_ids:
        rows.append([json.dumps({"ImportId": code}) for code in codes])
    for number, response in enumerate(responses):
        rows.append([cell.format(number) for cell in cells] + response)
    return rows


@pytest.mark.parametrize("container", [",", "\t", "xlsx", "frame"])
def test_qualtrics(container):
    questions = ["What is your name?", "Rate each - Kiln", "Rate each - Loom"]
    rows = qualtrics(questions, ["Ada", 7, 4], ["", "", ""], ["Bo", 6, ""], with_ids=container != "xlsx")
    assert (
        brief(read_market(saved(rows, container)))
        == "Ada:Rate each - Kiln=7 Ada:Rate each - Loom=4 Bo:Rate each - Kiln=6"
    )


def test_qualtrics_without_names_with_choices_and_with_a_preview():
    rows = qualtrics(["Your first choice - Selected Choice", "Your second choice"], ["Kiln", "Loom"], ["Loom", ""])
    assert brief(read_market(saved(rows, ","))) == "R_0:Kiln=1 R_0:Loom=2 R_1:Loom=1"
    codes, _, _, first_response, second_response = rows
    recipient = slice(codes.index("RecipientLastName"), codes.index("RecipientFirstName") + 1)
    first_response[recipient] = ["Moss", "Ada"]
    second_response[recipient] = ["Reed", "Bo"]
    assert read_market(saved(rows, ",")).pairs.buyers == ("Ada Moss", "Bo Reed")
    first_response[codes.index("Status")] = "Survey Preview"
    with pytest.raises(InputError, match=r"line 4.*preview"):
        read_market(saved(rows, ","))


def test_qualtrics_embedded_data_are_no_goods():
    rows = qualtrics(["Name", "Kiln", "condition"], ["Ada", 7, 1], ["Bo", 6, 2])
    rows[2][-3:] = [json.dumps({"ImportId": name}) for name in ("QID1_TEXT", "QID2", "condition")]
    with pytest.raises(InputError, match=r"goods=\['Kiln'\]"):
        read_market(saved(rows, ","))


def test_a_qualtrics_ranking_takes_one_refusal():
    questions = ["Name", "How old are you?", "Rank your top 2 choices - Kiln", "Rank your top 2 choices - Loom"]
    rows = qualtrics(questions, ["Ada", 21, 1, 2], ["Bo", 19, 2, 1])
    with pytest.raises(InputError) as caught:
        read_market(saved(rows, ","))
    assert str(caught.value).endswith("lower_is_better=True, goods=['Rank your top 2 choices - *']")


@pytest.mark.parametrize(
    "title", ["Rank your top 2 choices", "Pick 2", "Rank 2 projects (1 = best)", "Week 2 preferences"]
)
@pytest.mark.parametrize(("first", "second"), [("1st", "2nd"), ("1st choice", "2nd choice"), ("1", "2")])
def test_a_google_grid_whose_title_holds_a_number(title, first, second):
    header = ["Timestamp", "Username", "Total score", "Name", f"{title} [Kite]", f"{title} [Drone]"]
    rows = [header, ["2026/09/01 9:12:00 AM GMT+2", "x@a.org", "0.00 / 0", "x", first, second]]
    rows += [["2026/09/01 9:15:00 AM GMT+2", "y@a.org", "1.00 / 0", "y", second, first]]
    market = read_market(saved(rows, ","), lower_is_better=True)
    assert brief(market).replace(f"{title} ", "") == "x:[Kite]=1 x:[Drone]=2 y:[Kite]=2 y:[Drone]=1"


def test_a_google_grid_of_choices():
    rows = [["Name", "Your top 2 choices [Second choice]", "Your top 2 choices [First choice]"], ["x", "Kite", "Drone"]]
    assert brief(read_market(saved(rows, ","))) == "x:Drone=1 x:Kite=2"


def test_a_microsoft_quiz():
    header = "ID,Start time,Completion time,Email,Name,Total points,Quiz feedback,Last modified time"
    header += ",A,Points - A,Feedback - A,B"
    rows = "1,9/1/26 9:12,9/1/26 9:13,x@a.org,x,3,,,50,3,,41\n2,9/1/26 9:14,9/1/26 9:15,y@a.org,y,0,,,45,0,,20\n"
    for form in (io.StringIO(f"{header}\n{rows}"), pd.read_csv(io.StringIO(f"{header}\n{rows}"))):
        assert brief(read_market(form)) == "x:A=50 x:B=41 y:A=45 y:B=20"


def test_a_good_that_is_named_like_an_exports_column_stays():
    form = "ID,Start time,Completion time,Email,Name,Language,Points - Kite\n1,9/1/26,9/1/26,anonymous,x,5,4\n"
    assert brief(read_market(io.StringIO(form))) == "x:Language=5 x:Points - Kite=4"
    rows = qualtrics(
        ["Name", "Rate - Kiln", "Rate - Loom", "Rate - Display Order"],
        ["x", 7, 4, "Loom|Kiln"],
        ["y", 3, "", "Kiln|Loom"],
    )
    rows[0][-2] = "Q_1"
    assert brief(read_market(saved(rows, ","))) == "x:Rate - Kiln=7 x:Rate - Loom=4 y:Rate - Kiln=3"


def test_rs_melted_matrix():
    melted = '"","Var1","Var2","value"\n"1",1,1,5\n"2",2,1,NA\n"3",2,2,7\n'
    assert brief(read_market(io.StringIO(melted))) == "1:1=5 2:2=7"
