"""What a label says about its column or its row. Only the whole label counts, never a word inside a name."""

import difflib
import re
import unicodedata
from functools import lru_cache

from celearn.formats.text.names import Verbatim

_COLUMN_WORDS = {
    "buyer": "buyer, bidder, agent, participant, customer, client, person, player, student, user, company, firm, team, "
    "respondent, applicant, reviewer, flatmate, tenant, employee, member, who, name, "
    "bieter, käufer, acheteur, comprador",
    "bundle": "bundle, package, item, good, lot, license, licence, product, combination, object, asset, item set, "
    "itemset, bündel, paket",
    "value": "value, bid, price, amount, valuation, offer, wtp, willingness to pay, utility, answer, response, "
    "estimate, worth, wert, gebot, preis, valeur, prix, valor, precio",
    "low": "low, lower, lower bound, lo, min, minimum, at least, low value, min value",
    "high": "high, upper, upper bound, hi, max, maximum, at most, high value, max value",
    "check": "check",
    "id": "id, index, row, #, no, nr, bid no, bid number, bid #, unnamed, unnamed 0, unnamed 0 1, level 0",
    "remark": "note, comment, remark, date, time, timestamp, start time, completion time, last modified time, status, "
    "winner, won, winning, email, email address, total points, quiz feedback",
    "quantity": "quantity, qty, units, volume, number of units",
    "budget": "budget",
    "wins": "wins",
    "kind of good": "room, course, seat, slot, house, flat, apartment, task, job, project, paper, desk, option, shift",
    "kind of value": "rent, cost, fee, payment, score, rating, rank, points",
}
_ROLES = {word: role for role, words in _COLUMN_WORDS.items() for word in words.split(", ")}
_CURRENCIES = "usd|eur|gbp|jpy|chf|cad|aud|cny|inr|sek|nok|dkk|pln|dollars|euros|pounds|millions?|thousands?|[km]"
_UNIT = re.compile(rf"\(.*\)|\[.*\]|[$€£¥₹₩₽*:?]|(?<= )(?:in )?(?:{_CURRENCIES})\b|(?<= )in\b(?= *[$€£¥])")
_QUALIFIERS = {
    "buyer": re.compile(r"(?:what is |what's |please enter )?(?:your |full |first |last |user )*(.+?)(?: name)?"),
    "bundle": re.compile(r"(?:requested |wanted )?(.+?)(?: (?:name|id|no|nr|number|code|list|#|wanted|requested)s?)?"),
    "value": re.compile(r"(?:(?:bid|max|maximum|total|bundle|package|offer|stated|reported|your) )?(.+)"),
}

SUPPLY_WORDS = frozenset({"supply", "capacity", "seats", "units", "stock"})
_NEAR_SUPPLY = re.compile(
    "suppl(?:y|ies)|capacit(?:y|ies)|seats|units|stock|quantity|qty|quota|places|slots|spots|available|availability|"
    "inventory|reserves?"
)
_FILLERS = re.compile("max|maximum|min|minimum|total|number|no|of|per|each|in|prices?|limit|size|left")


@lru_cache(maxsize=2**15)
def plain(label: str) -> str:
    """A label in lower case, without its unit and punctuation."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|[_.\-]", " ", unicodedata.normalize("NFKC", label))
    return " ".join(_UNIT.sub(" ", spaced.casefold().replace("(s)", "")).split())


@lru_cache(maxsize=2**15)
def role_of(label: str) -> str | None:
    """One of the keys of the table above, or "buyer id", or None for a label that could name a good."""
    words = plain(label)
    if _role(words):
        return _role(words)
    for role, pattern in _QUALIFIERS.items():
        match = pattern.fullmatch(words)
        if match and _role(match[1]) == role:
            return role
    subject, _, last = words.removesuffix(" number").rpartition(" ")
    if subject and _role(subject) == "buyer" and last in ("id", "no", "nr", "code", "#"):
        return "buyer id"
    if words.endswith(" number") and not subject and _role(last) == "buyer":
        return "buyer id"
    return "id" if last == "id" else None


def _role(words: str) -> str | None:
    return _ROLES.get(words) or _ROLES.get(words.removesuffix("s"))


def stem(label: str) -> str | None:
    """The words before the number in a label such as "answer 2"."""
    match = re.fullmatch(r"(\D+?) ?#?\d+|(?:\d+(?:st|nd|rd|th)|first|second|third|fourth|fifth) (\D+)", plain(label))
    return match and (match[1] or match[2])


def states_supply(name: str) -> bool:
    """Whether the row with this name in its buyer's column holds the supply."""
    return not isinstance(name, Verbatim) and name.casefold().rstrip(":") in SUPPLY_WORDS


def states_reserve(name: str) -> bool:
    """Whether the row with this name in its buyer's column holds reserves."""
    return not isinstance(name, Verbatim) and name.casefold().rstrip(":") == "reserve"


def is_near_supply(name: str) -> bool:
    """Whether a row's label is close to one for a supply or a reserve, as "Max seats" and "suply" are."""
    if isinstance(name, Verbatim) or len(name) > 30:
        return False
    words = [word for word in re.findall(r"[^\W_]+", name.casefold()) if not _FILLERS.fullmatch(word)]
    others = [word for word in words if not _NEAR_SUPPLY.fullmatch(word)]
    if len(others) < len(words):
        return all(role_of(word) == "kind of good" for word in others)
    is_misspelt = len(words) == 1 and words[0][:3] in ("sup", "cap", "res")
    return is_misspelt and bool(difflib.get_close_matches(words[0], ("supply", "capacity", "reserve"), cutoff=0.85))
