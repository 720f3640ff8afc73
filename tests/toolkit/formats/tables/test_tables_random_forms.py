"""Random rankings and bids in every layout, with what real forms add.

Each is read right or refused, and the keywords that end a refusal give the right market.
"""

import json
from dataclasses import dataclass, field

import numpy as np
import pytest

from celearn import InputError, read_market
from celearn.formats.questions import Refusal
from helpers.table_files import saved

PEOPLE = ["Ida", "Jon", "Max", "Min", "Price", "Nora Price", "Max Weber", "Open Spaces Trust", "Group 4", "Zoë", "Cy"]
GOODS = ["Bridge", "Drone", "Art & Design", "C++", "Lot 2", "Stock room", "First aid", "Year book", "Chess", "Art"]
ORDINALS = ["1st", "2nd", "3rd", "4th", "5th", "6th"]
WORDS = ["First", "Second", "Third", "Fourth", "Fifth", "Sixth"]
CHOICES = ["choices", "numbered choices", "one cell", "no header"]
RANKS = ["matrix", "ordinals", "worded", "rank list", *CHOICES]
LISTS = ["rank list", "bid list"]
LAYOUTS = [*RANKS, "bid matrix", "bid list", "ticks"]
WITH_HEADER = [layout for layout in LAYOUTS if layout != "no header"]


@dataclass
class Form:
    """A table, the flags that its author would pass, and the market that it means."""

    layout: str
    rows: list
    bids: dict
    goods: list
    flags: dict = field(default_factory=dict)
    supply: dict = field(default_factory=dict)
    reserve: dict = field(default_factory=dict)
    wins: dict = field(default_factory=dict)
    must_refuse: bool = False
    title: list = field(default_factory=list)

    def add_column(self, rng, label, cell_of):
        """Add a column after the names or at the end. `cell_of(row)` gives its cell in each row."""
        header, *rows = self.rows
        place = rng.choice([1, len(header)])
        header.insert(place, label)
        for row in rows:
            row.insert(place, cell_of(row))


def pick(rng, options):
    return options[rng.integers(len(options))]


def clean(rng, layout):
    """A random form with nothing but its rankings or bids."""
    people = rng.choice(PEOPLE, rng.integers(4, 9), replace=False).tolist()
    goods = rng.choice(GOODS, rng.integers(3, 7), replace=False).tolist()
    if layout in LISTS:  # There a cell may hold a bundle, so these would be truly unclear.
        goods = [good.replace("++", "#").replace("Art &", "Graphic") for good in goods]
    if layout == "numbered choices":
        goods = [str(number) for number in rng.choice(30, len(goods), replace=False) + 1]
    length = int(rng.integers(3, len(goods) + 1))
    rankings = {person: rng.permutation(goods)[:length].tolist() for person in people}
    bids = {(person, good): rank for person in people for rank, good in enumerate(rankings[person], start=1)}
    if layout not in RANKS:
        bids = {pair: 5 * int(rng.integers(6, 60)) for pair in bids}
    ordinal_ending = pick(rng, ["", " choice"])

    def spelled(number):
        if layout == "ordinals":
            return ORDINALS[number - 1] + ordinal_ending
        if layout == "worded":
            return {1: "1 (most preferred)", length: f"{length} (least)"}.get(number, number)
        return number

    if layout in LISTS:
        header = ["Student", "Project", "Rank"] if layout in RANKS else ["Bidder", "Item", "Bid"]
        rows = [[person, good, value] for (person, good), value in bids.items()]
    elif layout == "ticks":
        header = ["Bidder", *goods, "Bid"]
        rows = []
        for (person, wanted), value in bids.items():
            rows.append([person, *("x" if good == wanted else "" for good in goods), value])
    elif layout == "one cell":
        header = ["Name", "Rank the projects"]
        separator = pick(rng, [";", "; ", ", ", " > "])
        end = ";" if separator == ";" else ""  # As Microsoft Forms writes it.
        rows = [[person, separator.join(rankings[person]) + end] for person in people]
    elif layout in CHOICES:
        label = pick(rng, ["{word} choice", "{ordinal} preference", "Choice {number}", "What is your {word} choice?"])
        header = ["Name", *(label.format(word=WORDS[k], ordinal=ORDINALS[k], number=k + 1) for k in range(length))]
        rows = [[person, *rankings[person]] for person in people]
    else:
        header = ["Name", *goods]
        rows = []
        for person in people:
            rows.append([person, *(spelled(bids[person, good]) if (person, good) in bids else "" for good in goods)])
    return Form(layout, [header, *rows], bids, goods, flags_for(layout))


def flags_for(layout):
    if layout in ("matrix", "worded", "rank list"):
        return {"lower_is_better": True}
    if layout == "numbered choices":
        return {"layout": "choices"}
    if layout == "no header":
        return {"header": False}
    return {}


# Each of the next functions adds one extra to a form.


def detail(rng, form):
    label, numbers = pick(rng, [("Year", [9, 10]), ("Progress", [100]), ("Roll No.", [700112, 700245, 700391])])
    if form.layout in RANKS and rng.random() < 0.5:
        label, numbers = pick(rng, [("Locker", [17, 230, 41]), ("Bus route", [12, 40]), ("Seconds taken", [63.5, 200])])
    own = {row[0]: pick(rng, numbers) for row in form.rows}
    form.add_column(rng, label, lambda row: own[row[0]])


def side_constraint_row(rng, form):
    if form.layout in CHOICES:
        form.rows.append(["Max students", *[2] * (len(form.rows[0]) - 1)])
        form.must_refuse = True
        return
    role = "supply"
    labels = ["capacity", "Max students", "Places", "Number of seats", "Group size", "Maximum"]
    if form.layout not in RANKS and rng.random() < 0.5:
        role = "reserve"
        labels = ["reserve", "Starting price", "Opening bid", "Reserve (€)", "Minimum bid"]
    if form.layout in ("matrix", "ordinals") and rng.random() < 0.3:
        labels = ["Takes"]
    label = pick(rng, labels)
    wanted = sorted({good for _, good in form.bids})
    figures = {good: int(rng.integers(1, 4)) * (20 if role == "reserve" else 1) for good in wanted}
    if label == "Takes":  # With ones among them, these could be somebody's ranks.
        figures = {good: 1 + figure for good, figure in figures.items()}
    setattr(form, role, figures)
    if rng.random() < 0.5:
        form.flags.setdefault("roles", {})[label] = role
    if form.layout in LISTS and rng.random() < 0.5:
        form.add_column(rng, label, lambda row: next(figures[cell] for cell in row if cell in figures))
    elif form.layout in LISTS:
        for good, figure in figures.items():
            cells = {"Project": good, "Item": good, "Rank": figure, "Bid": figure}
            form.rows.append([label, *(cells.get(heading, "") for heading in form.rows[0][1:])])
    else:
        form.rows.insert(pick(rng, [1, len(form.rows)]), [label, *(figures.get(g, "") for g in form.rows[0][1:])])


def wins_column(rng, form):
    label = pick(rng, ["wins", "Max shifts", "Max. papers", "Number of courses", "Capacity", "Workload"])
    if form.layout in LISTS and label == "Capacity":  # In a list, that is the good's.
        label = "wins"
    form.wins = {row[0]: int(rng.integers(1, 4)) for row in form.rows[1:]}
    if rng.random() < 0.5:
        form.flags.setdefault("roles", {})[label] = "wins"
    form.add_column(rng, label, lambda row: pick(rng, ["{}", "{}.0", "{}E+00"]).format(form.wins[row[0]]))


def unenforceable_constraint(rng, form):
    label, cell = pick(rng, [("conflict", "yes"), ("Minimum", 2), ("Budget", 500), ("COI", "x"), ("Min shifts", 1)])
    form.add_column(rng, label, lambda _: cell)
    form.must_refuse = True


def sent_again(rng, form):
    """An earlier row of one buyer, which is the same, or another that --keep last would replace."""
    earlier = list(pick(rng, form.rows[1:]))
    if rng.random() < 0.7:
        has_one_bid = form.layout in (*LISTS, "ticks")
        earlier[1:] = [*earlier[1:-1], 7] if has_one_bid else pick(rng, form.rows[1:])[1:]
        form.flags |= pick(rng, [{"keep": "last"}, {}])
    form.rows.insert(1, earlier)


def split_names(rng, form):
    people = {buyer for buyer, _ in form.bids}
    form.bids = {(f"{buyer} Moss", good): value for (buyer, good), value in form.bids.items()}
    form.rows[0][0] = "First name"
    header, *rows = form.rows
    header.insert(1, pick(rng, ["Last name", "Surname"]))
    for row in rows:
        row.insert(1, "Moss" if row[0] in people else "")


def not_wanted(rng, form):
    if form.layout not in (*LISTS, "ticks", *CHOICES):
        mark = pick(rng, [0, -1, 99_999, "no", "conflict"])
        form.rows = [[mark if cell == "" else cell for cell in row] for row in form.rows]
        if mark == 99_999 or rng.random() < 0.5 or (mark == 0 and form.layout not in RANKS):
            form.flags["no_bid"] = mark


def word_column(rng, form):
    label, words = pick(rng, [("House", ["Oak", "Elm"]), ("Tutor", ["Mr Oak", "Ms Elm"]), ("Comments", ["late", ""])])
    label = "Campus" if label == "House" and form.layout in LISTS else label  # In a list, a house is a good.
    own = {row[0]: pick(rng, words) for row in form.rows}
    form.add_column(rng, label, lambda row: own[row[0]])


def total_row(rng, form):
    if form.layout == "bid matrix":
        label, extra = pick(rng, [("Total", 0), ("Total", 15), ("Total demand", 0), ("Everybody", 0)])
        sums = {good: extra + sum(value for (_, own), value in form.bids.items() if own == good) for good in form.goods}
        form.rows.append([label, *(sums.get(heading, "") for heading in form.rows[0][1:])])


def forgotten_flag(_, form):
    form.flags.pop("lower_is_better", None)


def title(_, form):
    form.title = [["Spring term"], []]


def timestamps(_, form):
    header, *rows = form.rows
    header.insert(0, "Timestamp")
    for minute, row in enumerate(rows, start=1):
        row.insert(0, f"2026-09-01 09:{minute:02}")


def export(rng, form):
    """The columns that a form's program adds. Rows that were added by hand have none of them."""
    people = {buyer.removesuffix(" Moss") for buyer, _ in form.bids}
    program = pick(rng, ["Google", "Microsoft", "Qualtrics", "pandas"])
    header, *rows = form.rows
    for k, row in enumerate(rows):
        time = f"2026-09-01 09:{k:02}:00"
        address = f"{row[0].replace(' ', '.')}@example.org"
        own = {
            "Google": {"Timestamp": time, "Email Address": address},
            "Microsoft": {"ID": k + 1, "Start time": time, "Completion time": time, "Email": "anonymous"},
            "Qualtrics": {"StartDate": time, "Progress": 100, "ResponseId": f"R_{k}", "LocationLatitude": 48.2 + k},
            "pandas": {"Unnamed: 0": k},
        }[program]
        row[:0] = own.values() if row[0] in people else [""] * len(own)
    header[:0] = own
    if program == "Qualtrics":
        codes = [*own, *(f"Q{k}" for k in range(len(header) - len(own)))]
        form.rows = [codes, header, [json.dumps({"ImportId": code}) for code in codes], *rows]


EXTRAS = [
    not_wanted, sent_again, detail, word_column, wins_column, unenforceable_constraint, side_constraint_row,
    total_row, split_names, forgotten_flag, title, export,
]  # fmt: skip
"""In an order in which each can follow the others."""


def read_or_refusal(rng, form):
    """None if the form is read right. If a refusal needs no change to the file, its keywords must read it right."""
    has_header = form.flags.get("header", True)
    containers = [",", ";", "\t"] * 6
    if has_header:
        containers += ["xlsx", "frame"]
    container = pick(rng, containers)
    rows = form.rows if has_header else form.rows[1:]
    if container != "frame":
        rows = form.title + rows
    try:
        check(form, read_market(saved(rows, container), **form.flags))
    except Refusal as refusal:
        if refusal.answers and "mend" not in str(refusal) and "NUMBER" not in str(refusal):
            keywords = eval(f"dict({str(refusal).splitlines()[-1]})")
            check(form, read_market(saved(rows, container), **form.flags | keywords))
        return str(refusal)
    except InputError as error:
        return str(error)
    return None


def check(form, market):
    pairs = market.pairs
    side_constraints = pairs.side_constraints
    assert not form.must_refuse, form
    assert {(buyer, *bundle): value for buyer, bundle, value in market.bids()} == form.bids, form
    assert side_constraints.lower_is_better == (form.layout in RANKS), form
    assert set(pairs.goods) <= set(form.goods), form
    assert market.supply == {good: form.supply.get(good, 1) for good in pairs.goods}, form
    reserves = np.zeros(len(pairs.goods)) if side_constraints.reserve is None else side_constraints.reserve
    assert reserves.tolist() == [form.reserve.get(good, 0) for good in pairs.goods], form
    assert pairs.wins.tolist() == [form.wins.get(buyer.removesuffix(" Moss"), 1) for buyer in pairs.buyers], form


@pytest.mark.parametrize("seeds", [20, pytest.param(200, marks=pytest.mark.slow)])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_at_most_one_clean_form_in_a_hundred_is_refused(layout, seeds):
    refusals = []
    for seed in range(seeds):
        rng = np.random.default_rng(seed)
        form = clean(rng, layout)
        if seed % 2 and layout != "no header":
            title(rng, form)
            export(rng, form)
        if refusal := read_or_refusal(rng, form):
            refusals.append(refusal)
    assert len(refusals) <= 2, refusals


@pytest.mark.parametrize("seeds", [2, pytest.param(15, marks=pytest.mark.slow)])
@pytest.mark.parametrize("extra", EXTRAS)
@pytest.mark.parametrize("layout", WITH_HEADER)
def test_a_form_with_an_extra_is_read_right_or_refused(layout, extra, seeds):
    for seed in range(seeds):
        rng = np.random.default_rng(seed)
        form = clean(rng, layout)
        extra(rng, form)
        if seed % 2 and extra not in (export, side_constraint_row):
            timestamps(rng, form)
        refusal = read_or_refusal(rng, form)
        is_settled = form.flags.keys() & {"roles", "keep", "no_bid"} or extra is split_names
        assert not (refusal and is_settled), (refusal, form)


def with_extras(seed, layout):
    rng = np.random.default_rng(seed)
    form = clean(rng, layout)
    for k in sorted(rng.choice(len(EXTRAS), rng.integers(2, 6), replace=False)):
        EXTRAS[k](rng, form)
    return rng, form


@pytest.mark.parametrize("seeds", [15, pytest.param(100, marks=pytest.mark.slow)])
@pytest.mark.parametrize("layout", WITH_HEADER)
def test_a_form_with_several_extras_is_read_right_or_refused(layout, seeds):
    without_answers = 0
    for seed in range(seeds):
        rng, form = with_extras(seed, layout)
        refusal = read_or_refusal(rng, form)
        if refusal is None or form.must_refuse:
            continue
        flags_settle_it = "use this" in refusal and "mend" not in refusal
        if not flags_settle_it:
            without_answers += 1
    assert without_answers <= 5
