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
RANKS = ["matrix", "ordinals", "worded", "rank list", "choices", "numbered choices", "one cell", "no header"]
LAYOUTS = [*RANKS, "bid matrix", "bid list", "ticks"]
LISTS, CHOICES = ("rank list", "bid list"), RANKS[4:]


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

    def add_column(self, rng, label, cell_of, first=1):
        place = rng.choice([first, len(self.rows[0])])
        for k, row in enumerate(self.rows):
            row.insert(place, cell_of(row) if k else label)


def pick(rng, options):
    return options[rng.integers(len(options))]


def clean(rng, layout):
    people = rng.choice(PEOPLE, rng.integers(4, 9), replace=False).tolist()
    goods = rng.choice(GOODS, rng.integers(3, 7), replace=False).tolist()
    if layout in LISTS:  # There a cell may hold a bundle, so these would be truly unclear.
        goods = [good.replace("++", "#").replace("Art &", "Graphic") for good in goods]
    if layout == "numbered choices":
        goods = [str(number) for number in rng.choice(30, len(goods), replace=False) + 1]
    length = int(rng.integers(3, len(goods) + 1))
    lists = {person: rng.permutation(goods)[:length].tolist() for person in people}
    bids = {(person, good): k + 1 for person in people for k, good in enumerate(lists[person])}
    flags = {"lower_is_better": True} if layout in ("matrix", "worded", "rank list") else {}
    if layout not in RANKS:
        bids = {pair: 5 * int(rng.integers(6, 60)) for pair in bids}
    ending = pick(rng, ["", " choice"])
    spelled = {
        "ordinals": lambda rank: ORDINALS[rank - 1] + ending,
        "worded": lambda rank: {1: "1 (most preferred)", length: f"{length} (least)"}.get(rank, rank),
    }.get(layout, int)
    if layout in LISTS:
        header = ["Student", "Project", "Rank"] if layout in RANKS else ["Bidder", "Item", "Bid"]
        rows = [header, *([*pair, value] for pair, value in bids.items())]
    elif layout == "ticks":
        rows = [
            ["Bidder", *goods, "Bid"],
            *([p, *("x" * (g == own) for g in goods), v] for (p, own), v in bids.items()),
        ]
    elif layout == "one cell":
        joiner = pick(rng, [";", "; ", ", ", " > "])
        rows = [["Name", "Rank the projects"], *([p, joiner.join(lists[p]) + ";" * (joiner == ";")] for p in people)]
    elif layout in CHOICES:
        label = pick(rng, ["{w} choice", "{o} preference", "Choice {k}", "What is your {w} choice?"])
        labels = [label.format(w=WORDS[k], o=ORDINALS[k], k=k + 1) for k in range(length)]
        rows = [["Name", *labels], *([person, *lists[person]] for person in people)]
        flags = {"numbered choices": {"layout": "choices"}, "no header": {"header": False}}.get(layout, {})
    else:
        cells = ([p, *(spelled(bids[p, g]) if (p, g) in bids else "" for g in goods)] for p in people)
        rows = [["Name", *goods], *cells]
    return Form(layout, rows, bids, goods, flags)


def detail(rng, form):
    label, numbers = pick(rng, [("Year", [9, 10]), ("Progress", [100]), ("Roll No.", [700112, 700245, 700391])])
    if form.layout in RANKS and rng.random() < 0.5:
        label, numbers = pick(rng, [("Locker", [17, 230, 41]), ("Bus route", [12, 40]), ("Seconds taken", [63.5, 200])])
    own = {row[0]: pick(rng, numbers) for row in form.rows}
    form.add_column(rng, label, lambda row: own[row[0]])


def term_row(rng, form):
    if form.layout in CHOICES:
        form.rows.append(["Max students", *[2] * (len(form.rows[0]) - 1)])
        form.must_refuse = True
        return
    role, labels = "supply", ["capacity", "Max students", "Places", "Number of seats", "Group size", "Maximum"]
    if form.layout not in RANKS and rng.random() < 0.5:
        role, labels = "reserve", ["reserve", "Starting price", "Opening bid", "Reserve (€)", "Minimum bid"]
    if form.layout in ("matrix", "ordinals") and rng.random() < 0.3:
        labels = ["Takes"]
    label, wanted = pick(rng, labels), sorted({good for _, good in form.bids})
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


def lacking_term(rng, form):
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
    for k, row in enumerate(form.rows):
        row.insert(1, "Moss" * (row[0] in people) if k else pick(rng, ["Last name", "Surname"]))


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
    for k, row in enumerate(form.rows):
        row.insert(0, f"2026-09-01 09:{k:02}" if k else "Timestamp")


def export(rng, form):
    """The columns that a form's program adds. Rows that were added by hand have none of them."""
    people = {buyer.removesuffix(" Moss") for buyer, _ in form.bids}
    program = pick(rng, ["Google", "Microsoft", "Qualtrics", "pandas"])
    header, *rows = form.rows
    for k, row in enumerate(rows):
        time, address = f"2026-09-01 09:{k:02}:00", f"{row[0].replace(' ', '.')}@example.org"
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
    not_wanted, sent_again, detail, word_column, wins_column, lacking_term, term_row, total_row, split_names,
    forgotten_flag, title, export,
]  # fmt: skip
"""In an order in which each can follow the others."""


def read_or_refusal(rng, form):
    """None if the form is read right. If a refusal needs no change to the file, its keywords must read it right."""
    has_header = form.flags.get("header", True)
    container = pick(rng, [",", ";", "\t"] * 6 + ["xlsx", "frame"] * has_header)
    rows = (form.title if container != "frame" else []) + form.rows[not has_header :]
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
    pairs, terms = market.pairs, market.pairs.side_constraints
    assert not form.must_refuse, form
    assert {(buyer, *bundle): value for buyer, bundle, value in market.bids()} == form.bids, form
    assert terms.lower_is_better == (form.layout in RANKS), form
    assert set(pairs.goods) <= set(form.goods), form
    assert market.supply == {good: form.supply.get(good, 1) for good in pairs.goods}, form
    reserves = np.zeros(len(pairs.goods)) if terms.reserve is None else terms.reserve
    assert reserves.tolist() == [form.reserve.get(good, 0) for good in pairs.goods], form
    assert pairs.wins.tolist() == [form.wins.get(buyer.removesuffix(" Moss"), 1) for buyer in pairs.buyers], form


@pytest.mark.parametrize("layout", LAYOUTS)
def test_at_most_one_clean_form_in_a_hundred_is_refused(layout):
    refusals = []
    for seed in range(200):
        form = clean(rng := np.random.default_rng(seed), layout)
        if seed % 2 and layout != "no header":
            title(rng, form)
            export(rng, form)
        refusals.append(read_or_refusal(rng, form))
    assert len(list(filter(None, refusals))) <= 2, list(filter(None, refusals))


@pytest.mark.parametrize("extra", EXTRAS)
@pytest.mark.parametrize("layout", [layout for layout in LAYOUTS if layout != "no header"])
def test_a_form_with_an_extra_is_read_right_or_refused(layout, extra):
    for seed in range(15):
        form = clean(rng := np.random.default_rng(seed), layout)
        extra(rng, form)
        if seed % 2 and extra not in (export, term_row):
            timestamps(rng, form)
        refusal = read_or_refusal(rng, form)
        is_settled = form.flags.keys() & {"roles", "keep", "no_bid"} or extra is split_names
        assert not (refusal and is_settled), (refusal, form)


def with_extras(seed, layout):
    form = clean(rng := np.random.default_rng(seed), layout)
    for k in sorted(rng.choice(len(EXTRAS), rng.integers(2, 6), replace=False)):
        EXTRAS[k](rng, form)
    return rng, form


@pytest.mark.parametrize("layout", [layout for layout in LAYOUTS if layout != "no header"])
def test_a_form_with_several_extras_is_read_right_or_refused(layout):
    without_answers = 0
    for seed in range(100):
        rng, form = with_extras(seed, layout)
        refusal = read_or_refusal(rng, form)
        without_answers += bool(refusal and not form.must_refuse and ("use this" not in refusal or "mend" in refusal))
    assert without_answers <= 5
