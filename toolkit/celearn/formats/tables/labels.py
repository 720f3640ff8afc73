"""What a label says about its column or its row: a role, a choice's place, a statistic or a side constraint.

As a rule the whole label must fit, so "Total" is a summary, and "Total Wine" is a buyer. A choice's place and the
keywords of side constraints are also looked for inside a longer label.
"""

import difflib
import re
import unicodedata
from collections.abc import Mapping
from enum import StrEnum
from functools import lru_cache
from typing import NamedTuple, TypeVar

from celearn.formats.tables.roles import Role
from celearn.formats.text.names import Verbatim
from celearn.formats.text.ordinals import CHOICE, ORDINAL, place_of

_Meaning = TypeVar("_Meaning")
_CACHED_LABELS = 2**15


def _by_synonym(synonyms: Mapping[_Meaning, str]) -> dict[str, _Meaning]:
    """Turn each meaning's synonyms, which are joined by commas, into the meaning of each synonym."""
    return {synonym: meaning for meaning, joined in synonyms.items() for synonym in joined.split(", ")}


# The words of a label.

_CURRENCY = "usd|eur|gbp|jpy|chf|cad|aud|cny|inr|sek|nok|dkk|pln|dollars|euros|pounds|millions?|thousands?|[km]"
_UNIT_OR_MARK = re.compile(
    rf"""
      \( .* \) | \[ .* \]                        # Anything in brackets.
    | [$€£¥₹₩₽*:?]
    | (?<=[ ]) (?:in[ ])? (?:{_CURRENCY}) \b     # The end of "bid eur" or "bid in eur".
    | (?<=[ ]) in \b (?=[ ]* [$€£¥])             # The "in" of "bid in $".
    """,
    re.VERBOSE,
)
_WORD_BREAK = re.compile(
    r"""
      (?<=[a-z]) (?=[A-Z])    # As in BidderName.
    | [_.\-]                  # As in bidder_name.
    """,
    re.VERBOSE,
)
_NUMBER_LAST = r"(?P<before>\D+?) ?#?\d+"  # "answer 2"
_ORDINAL_FIRST = rf"(?:{ORDINAL}) (?P<after>\D+)"  # "second answer"
_NUMBERED = re.compile(f"{_NUMBER_LAST}|{_ORDINAL_FIRST}")

REMARK_WORD = re.compile(r"\b(?:comments?|notes?|remarks?|feedback|why|reasons?)\b")
TIME_WORD = re.compile(r"\b(?:time|timestamp|date|submitted)\b")
SAMPLE_WORDS = frozenset({"trial", "sample", "rep", "repeat", "run", "draw", "obs", "observation", "try", "round"})
"""What the samples of one pair are counted as, as in "trial 3"."""
ALSO_NAMES = frozenset({"max", "min", "best", "all", "everyone", "count", "sd", "media", "soma", "suma"})
"""Labels of summaries that could as well name a buyer or a good."""


@lru_cache(maxsize=_CACHED_LABELS)
def plain(label: str) -> str:
    """A label's words in lower case, without a currency or what is in brackets: "bid amount" for "BidAmount (€):"."""
    singular = _spaced(label).replace("(s)", "")
    return " ".join(_UNIT_OR_MARK.sub(" ", singular).split())


def _spaced(label: str) -> str:
    """A label in lower case, with spaces between its words."""
    return _WORD_BREAK.sub(" ", unicodedata.normalize("NFKC", label)).casefold()


def _all_words(label: str) -> str:
    """Like `plain`, but the words in brackets stay."""
    return " ".join(re.findall(r"\w+", _spaced(label)))


def stem(label: str) -> str | None:
    """The words of a numbered label, such as "answer" for "Answer 2". None if the label is not numbered."""
    match = _NUMBERED.fullmatch(plain(label))
    if match is None:
        return None
    return match["before"] or match["after"]


# Roles.

_ROLE_OF_SYNONYM = _by_synonym(
    {
        Role.BUYER: "buyer, bidder, agent, participant, customer, client, person, people, player, student, pupil, "
        "user, company, firm, team, respondent, applicant, reviewer, volunteer, worker, flatmate, tenant, employee, "
        "member, who, name, surname, paddle, vorname, nachname, bieter, käufer, acheteur, comprador",
        Role.BUNDLE: "bundle, package, item, good, lot, license, licence, product, combination, object, asset, "
        "item set, itemset, bündel, paket",
        Role.VALUE: "value, bid, price, amount, valuation, offer, wtp, willingness to pay, utility, answer, response, "
        "estimate, worth, wert, gebot, preis, valeur, prix, valor, precio",
        Role.LOW: "low, lower, lower bound, lo, min, minimum, at least, low value, min value",
        Role.HIGH: "high, upper, upper bound, hi, max, maximum, at most, high value, max value",
        Role.CHECK: "check",
        Role.ID: "id, row, #, no, nr, bid no, bid number, bid #",
        Role.DETAIL: "note, comment, remark, date, time, status, round, email, year, year group, grade, grade level, "
        "class, homeroom, age, semester, cohort, gpa, gender, phone, phone number, progress, finished, duration",
        Role.QUANTITY: "quantity, qty, units, volume, number of units",
        Role.WINS: "wins",
        Role.KIND_OF_GOOD: "room, course, seat, slot, house, flat, apartment, task, job, project, paper, submission, "
        "desk, option, shift, variable",
        Role.KIND_OF_VALUE: "rent, cost, fee, payment, score, rating, rank, points, preference, priority",
    }
)


class _Phrase(NamedTuple):
    """A label has the `role` if it fits the `pattern`, and the pattern's group "noun" is a synonym of `noun_role`."""

    role: Role
    noun_role: Role
    pattern: re.Pattern[str]


_PHRASES = (
    _Phrase(  # "What is your full name?", "Bidder name"
        Role.BUYER,
        Role.BUYER,
        re.compile(r"(?:what is |what's |please enter )?(?:your |full |first |last |user )*(?P<noun>.+?)(?: name)?"),
    ),
    _Phrase(  # "Student ID"
        Role.BUYER_ID,
        Role.BUYER,
        re.compile(r"(?P<noun>.+) (?:id|no|nr|code|#|number|id number)"),
    ),
    _Phrase(  # "Requested items", "Lot number"
        Role.BUNDLE,
        Role.BUNDLE,
        re.compile(
            r"(?:requested |wanted )?(?P<noun>.+?)(?: (?:name|id|no|nr|number|code|list|#|wanted|requested)s?)?"
        ),
    ),
    _Phrase(  # "Maximum price", "Your bid"
        Role.VALUE,
        Role.VALUE,
        re.compile(r"(?:(?:bid|max|maximum|total|bundle|package|offer|stated|reported|your) )?(?P<noun>.+)"),
    ),
)
_CHOICE_LABEL = re.compile(
    rf"\b(?P<before>{ORDINAL}|top|\d+) (?:\w+ )?{CHOICE}\b"  # "second choice", "2nd club choice"
    rf"|\b{CHOICE} ?(?:no )?(?P<after>\d+)\b"  # "choice 2", "choice no 2"
    rf"|^(?P<alone>{ORDINAL})$"  # "2nd"
)


@lru_cache(maxsize=_CACHED_LABELS)
def role_of(label: str) -> Role | None:
    """The role that a column's label suggests. None if the label is unknown, and so could name a good."""
    words = plain(label)
    role = _role_of_synonym(words)
    if role is None:
        for phrase in _PHRASES:
            match = phrase.pattern.fullmatch(words)
            if match and _role_of_synonym(match["noun"]) == phrase.noun_role:
                return phrase.role
    if words.endswith((" id", " id number")):
        return Role.ID
    if choice_number(label) is not None:
        return Role.CHOICE
    return role


def _role_of_synonym(words: str) -> Role | None:
    """The role of a synonym, in the singular or the plural."""
    return _ROLE_OF_SYNONYM.get(words) or _ROLE_OF_SYNONYM.get(words.removesuffix("s"))


def choice_number(label: str) -> int | None:
    """The 2 in "Choice 2" and in "What is your second choice?". "Why your second choice?" has none."""
    words = _all_words(label)
    match = _CHOICE_LABEL.search(words)
    if match is None or REMARK_WORD.search(words):
        return None
    return place_of(match["before"] or match["after"] or match["alone"])


def is_caption(label: str) -> bool:
    """Whether a row's label, such as "Teacher:" or "Year", starts a remark on the whole table."""
    return label.endswith(":") or role_of(label) == Role.DETAIL


# Summaries.


class Statistic(StrEnum):
    """What a summary may say about the other rows or columns."""

    SUM = "sum"
    MEAN = "mean"
    MEDIAN = "median"
    MAX = "max"
    MIN = "min"
    STANDARD_DEVIATION = "standard deviation"
    COUNT = "count"


_STATISTIC_OF_SYNONYM = _by_synonym(
    {
        Statistic.SUM: "total, totals, sum, sums, subtotal, totaal, totale, totalt, summe, summa, suma, somme, somma, "
        "soma, gesamt, gesamtsumme, insgesamt, razem, celkem, toplam, yhteensä, "
        "итого, всего, сумма, 合计, 总计, 合計, 総計, 합계, σ, ∑, all, overall, everyone, combined",
        Statistic.MEAN: "average, averages, avg, mean, means, mittelwert, durchschnitt, moyenne, media, média, "
        "promedio, gemiddelde, среднее, 平均, 平均值, 평균",
        Statistic.MEDIAN: "median",
        Statistic.MAX: "max, maximum, highest, best, at most",
        Statistic.MIN: "min, minimum, lowest, at least",
        Statistic.STANDARD_DEVIATION: "std, sd, stdev, st dev, std dev, standard deviation",
        Statistic.COUNT: "count, responses",
    }
)
_SUMMARY_LABEL = re.compile(
    r"(?:(?:grand|sub|row|column|col|overall) )?"  # "Grand total"
    r"(?P<statistic>.+?)"
    r"(?: (?:bids?|values?|row|column))?"  # "Average bid"
)
_LONGEST_SUMMARY_LABEL = 30


def statistic_of(label: str) -> Statistic | None:
    """The statistic that a label such as "Row total" names. A label from a form's grid, "Total [A]", names none."""
    if isinstance(label, Verbatim) or len(label) > _LONGEST_SUMMARY_LABEL or "[" in label:
        return None
    match = _SUMMARY_LABEL.fullmatch(plain(label))
    return _STATISTIC_OF_SYNONYM.get(match["statistic"]) if match else None


# Side constraints.

_EXACT_LABELS = _by_synonym({Role.SUPPLY: "supply, capacity, seats, units, stock", Role.RESERVE: "reserve"})
_KEYWORDS = {
    Role.CONFLICT: "conflicts?|coi|veto(?:es)?|forbidden|excluded?|exclusions?|avoid|unavailable|cannot|"
    "(?:in)?eligible",
    Role.BUDGET: "budgets?",
    Role.LEAST_PRICE: "reserves?|^opening$|"
    "(?:start(?:ing)?|opening|asking|floor|base|list|min(?:imum)?) (?:price|bid)s?",
    Role.MINIMUM: "min|minimum|at least",
    Role.LIMIT: "max|maximum|limit|cap|at most|suppl(?:y|ies)|capacit(?:y|ies)|seats|units|stock|quantity|qty|quota|"
    "wins|places|slots|spots|spaces|vacancies|openings|available|availability|inventory|(?:work)?load|owed|wanted|"
    "needed|required|(?:number|no) of|how many|^hours|^size$|(?:group|class|team|project) size|plätze|kapazität",
}
"""Words that suggest a side constraint. If a label has words of several roles, the first role here counts."""
_ANY_KEYWORD = re.compile(rf"\b(?:{'|'.join(_KEYWORDS.values())})\b")
_FILLER_WORD = re.compile(
    f"total|number|no|of|per|each|in|for|with|size|left|allowed|interest|hours|has|is|any|week|{_CURRENCY}"
)
_PER_SOMETHING = re.compile(r" (?:per|each) \w+$")
_SURELY_A_LIMIT = re.compile(
    r"""
      (?i: (?:max|min) (?:imum|\.) [ ]       # "Maximum campers", "Max. campers"
         | how[ ]many | number[ ]of
         | \w+[ ]needed$                     # "Volunteers needed"
      )
    | (?:Max|Min) [ ]                        # "Max campers" is no person, since a surname has a capital,
      (?! v[ao]n[ ] | d[aeiu][ ] ) [a-z#]    # unless it is one such as "von Berg" or "de Wit".
    """,
    re.VERBOSE,
)
_LONGEST_CONSTRAINT_LABEL = 60
_LEAST_SIMILARITY = 0.85
"""A label this similar to an exact one, by difflib's ratio, is taken for a misspelling."""


@lru_cache(maxsize=_CACHED_LABELS, typed=True)
def side_constraint_of(label: str) -> Role | None:
    """The side constraint that a label names exactly, or that it suggests, as "Max seats" and "suply" do."""
    if isinstance(label, Verbatim) or len(label) > _LONGEST_CONSTRAINT_LABEL:
        return None
    folded = label.casefold().rstrip(":")
    if folded in _EXACT_LABELS:
        return _EXACT_LABELS[folded]
    if _is_misspelt_exact_label(folded):
        return Role.LEAST_PRICE if folded.startswith("res") else Role.LIMIT

    words = _all_words(label)
    if not _ANY_KEYWORD.search(words):
        return None
    if not (_SURELY_A_LIMIT.match(label) or _other_words_fit_a_constraint(words)):
        return None
    return next(role for role, keywords in _KEYWORDS.items() if re.search(rf"\b(?:{keywords})\b", words))


def _is_misspelt_exact_label(folded: str) -> bool:
    if not folded.startswith(("sup", "cap", "res")):  # Supply, capacity or reserve.
        return False
    return bool(difflib.get_close_matches(folded, _EXACT_LABELS, cutoff=_LEAST_SIMILARITY))


def _other_words_fit_a_constraint(words: str) -> bool:
    """Whether the words beside a label's keywords are known nouns, as in "max students" and not in "acme supply".

    A label that ends in a singular noun names a thing, as "stock room" does, unless the noun is one such as "price".
    """
    nouns = [word for word in _ANY_KEYWORD.sub("", words).split() if not _FILLER_WORD.fullmatch(word)]
    last_word = _PER_SOMETHING.sub("", words).split()[-1]
    ends_in_singular_noun = last_word in nouns and not last_word.endswith("s")
    names_a_thing = ends_in_singular_noun and _role_of_synonym(last_word) != Role.VALUE
    return all(map(_role_of_synonym, nouns)) and not names_a_thing
