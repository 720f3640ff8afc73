"""What a label says about its column or its row. Only the whole label counts, never a word inside a name."""

import difflib
import re
import unicodedata
from functools import lru_cache

from celearn.formats.text.names import Verbatim
from celearn.formats.text.numbers import CHOICE, ORDINAL, place_of

_LABELS = {
    "buyer": "buyer, bidder, agent, participant, customer, client, person, people, player, student, pupil, user, "
    "company, firm, team, respondent, applicant, reviewer, volunteer, worker, flatmate, tenant, employee, member, who, "
    "name, surname, paddle, vorname, nachname, bieter, käufer, acheteur, comprador",
    "bundle": "bundle, package, item, good, lot, license, licence, product, combination, object, asset, item set, "
    "itemset, bündel, paket",
    "value": "value, bid, price, amount, valuation, offer, wtp, willingness to pay, utility, answer, response, "
    "estimate, worth, wert, gebot, preis, valeur, prix, valor, precio",
    "low": "low, lower, lower bound, lo, min, minimum, at least, low value, min value",
    "high": "high, upper, upper bound, hi, max, maximum, at most, high value, max value",
    "check": "check",
    "id": "id, row, #, no, nr, bid no, bid number, bid #",
    "detail": "note, comment, remark, date, time, status, round, email, year, year group, grade, grade level, class, "
    "homeroom, age, semester, cohort, gpa, gender, phone, phone number, progress, finished, duration",
    "quantity": "quantity, qty, units, volume, number of units",
    "wins": "wins",
    "kind of good": "room, course, seat, slot, house, flat, apartment, task, job, project, paper, submission, desk, "
    "option, shift, variable",
    "kind of value": "rent, cost, fee, payment, score, rating, rank, points, preference, priority",
}
_ROLES = {word: role for role, words in _LABELS.items() for word in words.split(", ")}
_CURRENCIES = "usd|eur|gbp|jpy|chf|cad|aud|cny|inr|sek|nok|dkk|pln|dollars|euros|pounds|millions?|thousands?|[km]"
_UNIT = re.compile(rf"\(.*\)|\[.*\]|[$€£¥₹₩₽*:?]|(?<= )(?:in )?(?:{_CURRENCIES})\b|(?<= )in\b(?= *[$€£¥])")
_QUALIFIERS = {
    "buyer": re.compile(r"(?:what is |what's |please enter )?(?:your |full |first |last |user )*(.+?)(?: name)?"),
    "buyer id": re.compile(r"(.+) (?:id|no|nr|code|#|number|id number)"),
    "bundle": re.compile(r"(?:requested |wanted )?(.+?)(?: (?:name|id|no|nr|number|code|list|#|wanted|requested)s?)?"),
    "value": re.compile(r"(?:(?:bid|max|maximum|total|bundle|package|offer|stated|reported|your) )?(.+)"),
}
_CHOICE_LABEL = re.compile(rf"\b({ORDINAL}|top|\d+) (?:\w+ )?{CHOICE}\b|\b{CHOICE} ?(?:no )?(\d+)\b|^({ORDINAL})$")
REMARKS = re.compile(r"\b(?:comments?|notes?|remarks?|feedback|why|reasons?)\b")
REPEATS = frozenset({"trial", "sample", "rep", "repeat", "run", "draw", "obs", "observation", "try", "round"})
"""What the answers about one pair are counted as."""
TIMES = re.compile(r"\b(?:time|timestamp|date|submitted)\b")

_SUMMARIES = {
    "sum": "total, totals, sum, sums, subtotal, totaal, totale, totalt, summe, summa, suma, somme, somma, soma, "
    "gesamt, gesamtsumme, insgesamt, razem, celkem, toplam, yhteensä, "
    "итого, всего, сумма, 合计, 总计, 合計, 総計, 합계, σ, ∑, all, overall, everyone, combined",
    "mean": "average, averages, avg, mean, means, mittelwert, durchschnitt, moyenne, media, média, promedio, "
    "gemiddelde, среднее, 平均, 平均值, 평균",
    "median": "median",
    "max": "max, maximum, highest, best, at most",
    "min": "min, minimum, lowest, at least",
    "deviation": "std, sd, stdev, st dev, std dev, standard deviation",
    "count": "count, responses",
}
_STATISTIC_OF = {word: statistic for statistic, words in _SUMMARIES.items() for word in words.split(", ")}
_SUMMARY = re.compile(r"(?:(?:grand|sub|row|column|col|overall) )?(.+?)(?: (?:bids?|values?|row|column))?")
_EXACT_TERMS = dict.fromkeys(("supply", "capacity", "seats", "units", "stock"), "supply") | {"reserve": "reserve"}
TERMS = {
    **dict.fromkeys(("supply", "wins", "limit"), ("supply", "wins")),
    **dict.fromkeys(("reserve", "least price"), ("reserve",)),
    **dict.fromkeys(("minimum", "conflict", "budget"), ()),
}
"""What a label may state or be close to, and the roles that it could then mean."""
_CLOSE_TERMS = {
    "conflict": "conflicts?|coi|veto(?:es)?|forbidden|excluded?|exclusions?|avoid|unavailable|cannot|(?:in)?eligible",
    "budget": "budgets?",
    "least price": "reserves?|^opening$|(?:start(?:ing)?|opening|asking|floor|base|list|min(?:imum)?) (?:price|bid)s?",
    "minimum": "min|minimum|at least",
    "limit": "max|maximum|limit|cap|at most|suppl(?:y|ies)|capacit(?:y|ies)|seats|units|stock|quantity|qty|quota|wins|"
    "places|slots|spots|spaces|vacancies|openings|available|availability|inventory|(?:work)?load|owed|wanted|"
    "needed|required|(?:number|no) of|how many|^hours|^size$|(?:group|class|team|project) size|plätze|kapazität",
}
_TERM_WORD = re.compile(rf"\b(?:{'|'.join(_CLOSE_TERMS.values())})\b")
_FILLER = re.compile(
    f"total|number|no|of|per|each|in|for|with|size|left|allowed|interest|hours|has|is|any|week|{_CURRENCIES}"
)
_LIMIT = re.compile(r"(?i:m(?:ax|in)(?:imum|\.) |how many|number of|\w+ needed$)|M(?:ax|in) (?!v[ao]n |d[aeiu] )[a-z#]")
"""No person is called "Max campers"."""
ALSO_NAMES = frozenset({"max", "min", "best", "all", "everyone", "count", "sd", "media", "soma", "suma"})
"""These read as well as a buyer or a good."""


def _spaced(label: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])|[_.\-]", " ", unicodedata.normalize("NFKC", label)).casefold()


@lru_cache(maxsize=2**15)
def plain(label: str) -> str:
    """A label in lower case, without its unit and punctuation."""
    return " ".join(_UNIT.sub(" ", _spaced(label).replace("(s)", "")).split())


@lru_cache(maxsize=2**15)
def role_of(label: str) -> str | None:
    """A key of the first table above, "buyer id" or "choice", or None for a label that could name a good."""
    words = plain(label)
    for role, pattern in _QUALIFIERS.items():
        match = pattern.fullmatch(words)
        if not _role(words) and match and _role(match[1]) == role.removesuffix(" id"):
            return role
    if words.removesuffix(" number").endswith(" id"):
        return "id"
    return "choice" if choice_number(label) is not None else _role(words)


def _role(words: str) -> str | None:
    return _ROLES.get(words) or _ROLES.get(words.removesuffix("s"))


def is_caption(label: str) -> bool:
    """Whether a row's label, such as "Teacher:" or "Year", starts a remark on the whole table."""
    return label.endswith(":") or role_of(label) == "detail"


def stem(label: str) -> str | None:
    """The words before the number in a label such as "answer 2"."""
    match = re.fullmatch(rf"(\D+?) ?#?\d+|(?:{ORDINAL}) (\D+)", plain(label))
    return match and (match[1] or match[2])


def choice_number(label: str) -> int | None:
    """The 2 in "Choice 2" and in "What is your second choice?"."""
    words = " ".join(re.findall(r"\w+", _spaced(label)))
    match = _CHOICE_LABEL.search(words)
    return place_of(match[match.lastindex or 0]) if match and not REMARKS.search(words) else None


def statistic_of(label: str) -> str | None:
    """The statistic that a label such as "Row total" names."""
    match = None if isinstance(label, Verbatim) or len(label) > 30 or "[" in label else _SUMMARY.fullmatch(plain(label))
    return match and _STATISTIC_OF.get(match[1])


@lru_cache(maxsize=2**15, typed=True)
def term_of(label: str) -> str | None:
    """The term that a label names exactly or, as "Max seats" and "suply" do, a key of the table of close ones."""
    if isinstance(label, Verbatim) or len(label) > 60:
        return None
    exact = label.casefold().rstrip(":")
    if exact in _EXACT_TERMS:
        return _EXACT_TERMS[exact]
    if exact.startswith(("sup", "cap", "res")) and difflib.get_close_matches(exact, _EXACT_TERMS, cutoff=0.85):
        return "least price" if exact.startswith("res") else "limit"
    words = " ".join(re.findall(r"\w+", _spaced(label)))
    if not _TERM_WORD.search(words):
        return None
    nouns = [word for word in _TERM_WORD.sub("", words).split() if not _FILLER.fullmatch(word)]
    last = re.sub(r" (?:per|each) \w+$", "", words).split()[-1]
    names_a_thing = last in nouns and not last.endswith("s") and _role(last) != "value"  # As "Stock room" does.
    if _LIMIT.match(label) or (all(map(_role, nouns)) and not names_a_thing):
        return next(term for term, pattern in _CLOSE_TERMS.items() if re.search(rf"\b(?:{pattern})\b", words))
    return None
