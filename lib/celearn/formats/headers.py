"""What a column's label says that it holds."""

import re
import unicodedata
from functools import lru_cache

_WORDS = {
    "buyer": "buyer, bidder, agent, participant, customer, client, person, player, student, user, company, firm, "
    "team, respondent, applicant, who, name, bieter, käufer, acheteur, comprador",
    "bundle": "bundle, package, item, good, lot, license, licence, product, combination, object, asset, item set, "
    "itemset, bündel, paket",
    "value": "value, bid, price, amount, valuation, offer, wtp, willingness to pay, utility, answer, response, "
    "estimate, worth, wert, gebot, preis, valeur, prix, valor, precio",
    "low": "low, lower, lower bound, lo, min, minimum, at least, low value, min value",
    "high": "high, upper, upper bound, hi, max, maximum, at most, high value, max value",
    "check": "check",
    "remark": "note, comment, remark, date, time, timestamp, status, winner, won, winning, email",
    "number": "id, index, row, #, no, nr, bid id, bid no, bid number, bid #, unnamed",
    "good of a kind": "room, course, seat, slot, house, flat, apartment, task, job, project, desk, option, shift",
    "amount of a kind": "rent, cost, fee, budget, payment, score, rating, rank, points, "
    "quantity, qty, units, count, round",
}
_ROLES = {word: role for role, words in _WORDS.items() for word in words.split(", ")}
_CURRENCIES = "usd|eur|gbp|jpy|chf|cad|aud|cny|inr|sek|nok|dkk|pln|dollars|euros|pounds|millions?|thousands?|[km]"
_UNIT = re.compile(rf"\(.*\)|\[.*\]|[$€£¥₹₩₽*:?]|(?<= )(?:in )?(?:{_CURRENCIES})\b|(?<= )in\b(?= *[$€£¥])")
_QUALIFIERS = {
    "buyer": re.compile(r"(.+) (?:name|id|no|nr|number|code|#)"),
    "bundle": re.compile(
        r"(?:(?:requested|wanted) )?(.+?)(?: (?:name|id|no|nr|number|code|list|#|wanted|requested)s?)?"
    ),
    "value": re.compile(r"(?:(?:bid|max|maximum|total|bundle|package|offer|stated|reported|your) )?(.+)"),
}


@lru_cache(maxsize=2**15)
def plain(label: str) -> str:
    """A label in lower case, without its unit and punctuation."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|[_.\-]", " ", unicodedata.normalize("NFKC", label))
    return " ".join(_UNIT.sub(" ", spaced.casefold().replace("(s)", "")).split())


@lru_cache(maxsize=2**15)
def role_of(label: str) -> str | None:
    """One of the keys of the table above, or None for a label that could name a good."""
    words = plain(label)
    if role := _ROLES.get(words) or _ROLES.get(words.removesuffix("s")):
        return role
    for role, pattern in _QUALIFIERS.items():
        if (match := pattern.fullmatch(words)) and _ROLES.get(match[1].removesuffix("s"), _ROLES.get(match[1])) == role:
            return role
    return "number" if words == "unnamed 0" else None


def stem(label: str) -> str | None:
    """The words before the number in a label such as "answer 2"."""
    match = re.fullmatch(r"(\D+?) ?#?\d+|(?:\d+(?:st|nd|rd|th)|first|second|third|fourth|fifth) (\D+)", plain(label))
    return match and (match[1] or match[2])
