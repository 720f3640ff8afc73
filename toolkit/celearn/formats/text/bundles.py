"""From a bundle as it was typed to its goods.

A comma, an ampersand or the like may join goods, or be part of a name. The evidence that a name is several goods is
that its parts are goods elsewhere. Plain evidence splits it, and partial evidence is refused.
"""

import re
from collections import Counter
from collections.abc import Collection
from itertools import pairwise

from celearn.formats.entries import Goods
from celearn.formats.text.names import QUOTED, Verbatim, unquoted

_ITEM = re.compile(rf"\s*(?:(?:np\.\w+\()?({QUOTED}|-?\d+)\)?)\s*(?::\s*(\d+)\s*)?[,;]?")
_ENCLOSED = re.compile(r"(?:frozenset|set|c)?(?:\(\{(.*)\}\)|\{(.*)\}|\[(.*)\]|\((.*)\))", re.DOTALL)
_COUNTED = re.compile(r"([-+]?\d[\d.,]*)\s*[*×]\s*(.+)", re.DOTALL)
_EXPONENT = re.compile(r"\d\.\d+e\+\d+")
"""NumPy writes the number of a good so."""
_JOINERS = ("; ", ";", " | ", "|", " & ", ", ", "&", ",", "＋", "、", "，", "；", "\n")
_RARE_IN_NAMES = frozenset(";|＋；\n")
_WEAK_JOINERS = (" and ", " AND ", "/", " ", "-", "_")
"""These are so common in names that no evidence is plain."""


def pieces(text: str, separator: str | None) -> list[str]:
    """A bundle's text cut at `separator`, or else at +. The pieces may have space around them."""
    if not text:
        return []
    if separator is None:
        return [text] if "e+" in text and _EXPONENT.fullmatch(text) else text.split("+")
    if separator == "":
        return list(text)
    word = separator.strip()
    if word.isalpha():
        return re.split(rf"\s+{re.escape(word)}\s+", text)
    return text.split(word or None)


def with_units(piece: str) -> tuple[str, float]:
    """The good and the units in a piece such as 2*A. Units that are no whole number come back as −1."""
    match = _COUNTED.fullmatch(piece)
    if not match:
        return piece, 1
    return match[2], float(match[1]) if match[1].isdecimal() else -1


def enclosed_bundles(texts: list[str]) -> dict[str, Goods]:
    """The goods of those `texts` that are written as a set, a tuple, a list or a dict."""
    found: dict[str, Goods] = {}
    lone_names = {}
    for text in [text for text in texts if text.endswith((")", "]", "}"))]:
        match = _ENCLOSED.fullmatch(text)
        if not match:
            continue
        inner = match[match.lastindex or 0].strip()
        goods = _quoted_goods(inner)
        if goods is not None:
            found[text] = goods
        elif not re.match(r"[^({\[]*[)}\]]", inner):  # In "(a) or (b)" the outer brackets are no pair.
            bare = re.split("[;+]" if ";" in inner else "[,+]", inner.rstrip(",;"))
            goods = tuple(good.strip(" '\"‘’“”") for good in bare)
            if len(goods) > 1 or inner.endswith(",") or "{" in text[: match.start(match.lastindex or 0)]:
                found[text] = goods
            else:
                lone_names[text] = goods
    # One name in brackets, such as "(spare)", keeps them unless the file writes its other bundles so.
    openings = {text[0] for text in found}
    return found | {text: goods for text, goods in lone_names.items() if text[0] in openings}


def _quoted_goods(inner: str) -> Goods | None:
    """The goods of a list whose items are all numbers or in quotes."""
    items = list(_ITEM.finditer(inner))
    if sum(len(item[0]) for item in items) != len(inner) or re.fullmatch(r"\d+(?:-\d+)+", inner):
        return None
    goods = []
    for item in items:
        good = unquoted(item[1]) if item[1][0] in "'\"" else Verbatim(item[1])
        if good is None:
            return None
        goods.append(good)
    if any(item[2] for item in items):
        return {good: int(item[2] or 1) for good, item in zip(goods, items, strict=True)}
    return tuple(goods)


class UnclearNameError(Exception):
    """A name could be one good or several. The arguments are that name and what would join them."""


def split_names(names: Collection[str], goods: set[str], *, uses_plus: bool) -> dict[str, list[str]]:
    """The parts of each of `names`. `goods` are known from elsewhere."""
    parts_of = {name: [name] for name in names}
    remaining = set(names)
    while True:
        known = {_key(name) for name in remaining | goods}
        joiner, cuts = _proven_joiner(remaining, known, uses_plus=uses_plus)
        if not cuts:
            break
        parts_of = {name: [new for old in olds for new in cuts.get(old, [old])] for name, olds in parts_of.items()}
        remaining = {part for parts in parts_of.values() for part in parts}
    for joiner in (*_JOINERS, *_WEAK_JOINERS):
        _check_whole(remaining, known, joiner)
    if not uses_plus and remaining == set(names):
        _check_run_together(remaining)
    return parts_of


def _key(name: str) -> str:
    """A good, whatever its case and its units."""
    return with_units(name)[0].casefold()


def _cuts(names: set[str], joiner: str) -> dict[str, list[str]]:
    """The parts of each name that holds `joiner`. A comma without a space is another joiner than one with."""
    pattern = rf"{re.escape(joiner)}(?! )" if joiner in ",&" else re.escape(joiner)
    cuts = {}
    for name in sorted(name for name in names if joiner in name):
        parts = [part.strip() for part in re.split(pattern, name)]
        if len(parts) > 1 and all(parts):
            cuts[name] = parts
    return cuts


def _proven_joiner(names: set[str], known: set[str], *, uses_plus: bool) -> tuple[str, dict[str, list[str]]]:
    """The first joiner that the file shows to join goods, and the names that it cuts."""
    for joiner in _JOINERS:
        cuts = _cuts(names, joiner)
        uses = Counter(_key(part) for parts in cuts.values() for part in parts)
        proofs = [name for name, parts in cuts.items() if all(_key(part) in known for part in parts)]
        if proofs and uses_plus:
            raise UnclearNameError(proofs[0], joiner)
        if joiner.strip(" ") in _RARE_IN_NAMES and not uses_plus:
            if any(part in known or count > 1 for part, count in uses.items()):
                return joiner, cuts
        elif proofs:
            _check_all_are_bundles(cuts, uses, known, joiner)
            return joiner, cuts
    return "", {}


def _check_all_are_bundles(cuts: dict[str, list[str]], uses: Counter[str], known: set[str], joiner: str) -> None:
    """Beside "A, B", "Paris, Texas" may still be a name: its parts are not like goods, and Paris never stands apart."""
    runs = Counter(run for parts in cuts.values() for run in pairwise(map(_key, parts)))
    shapes = {_shape(good) for good in known} - known
    for name, parts in cuts.items():
        strangers = {part for part in map(_key, parts) if part not in known and _shape(part) not in shapes}
        for first, second in pairwise(map(_key, parts)):
            if {first, second} <= strangers and runs[first, second] == uses[first]:
                raise UnclearNameError(name, joiner)


def _shape(good: str) -> str:
    """What short or numbered names have in common, such as A and B, or lot 1 and lot 2."""
    return re.sub(r"\d+|\b[^\W\d]\b", "#", good)


def _check_whole(names: set[str], known: set[str], joiner: str) -> None:
    """Refuse a name that may well be a bundle. "Paris, Texas" and "Austin, Texas" share a part, and are none."""
    goods = {with_units(name)[0] for name in names if joiner in name}
    cuts = {name: [_key(part) for part in parts] for name, parts in _cuts(goods, joiner).items()}
    firsts = {parts[0] for parts in cuts.values()}
    chained = firsts & {part for parts in cuts.values() for part in parts[1:]}
    uses = Counter(part for parts in cuts.values() for part in set(parts))
    for name, parts in cuts.items():
        is_terse = all(len(part) == 1 or part.isdigit() for part in parts)
        is_strong = joiner in _JOINERS or joiner.strip().isalpha() or (is_terse and joiner in " /")
        has_good = any(part in known or part in chained for part in parts)
        shares_part = any(uses[part] > 1 for part in parts) and (is_terse or "," not in joiner) and joiner not in " /&"
        if _made_of_goods(parts, joiner.casefold(), known) or (is_strong and (has_good or shares_part)):
            raise UnclearNameError(name, joiner)


def _made_of_goods(parts: list[str], joiner: str, known: set[str]) -> bool:
    """Whether the parts can be grouped into two or more goods, whose names may hold the joiner themselves."""
    ends = [0]
    for end in range(1, min(len(parts), 64) + 1):
        if any(joiner.join(parts[start:end]) in known for start in ends if end - start < len(parts)):
            ends.append(end)
    return ends[-1] == len(parts)


def _check_run_together(names: set[str]) -> None:
    """AB beside A and B, or 101 beside 011."""
    letters = {name for name in names if len(name) == 1 and name.isalpha()}
    are_bits = set("".join(names)) == {"0", "1"} and len(set(map(len, names))) == 1
    for name in sorted(names):
        of_letters = 1 < len(name) == len(set(name)) and set(name) <= letters and len(letters) < 26
        if of_letters or (are_bits and name.startswith("0") and name.count("1") > 1):
            raise UnclearNameError(name, "")
