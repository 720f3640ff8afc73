"""Decide whether a name such as "A, B" is one good, or several goods with a joiner between them.

A comma, an ampersand or the like may join goods, or be part of a name, as in "Paris, Texas". The evidence that a name
is several goods is that its parts are goods elsewhere in the file. A part is known if it is declared as a good, or
stands by itself somewhere. Throughout, `known` holds the `_key` of each such name.

1. Clear evidence for a joiner splits every name that holds it (`_proven_splits`). For a comma or the like, that is one
   name whose parts are all known: "A, B" beside A and B. For a joiner that is rare in names, it is one part that is
   known or occurs twice: "A; B" beside A, or beside "A; C". The parts are then known, and this step repeats.
2. Partial evidence raises an `UnclearNameError` (`_check_no_partial_evidence`): "A, B" beside A alone, or "A-B" beside
   A and B. So does a bundle with no joiner, as AB beside A and B (`_check_not_run_together`).
3. Any other name stays whole.
"""

import re
from collections import Counter
from collections.abc import Collection
from itertools import pairwise
from string import ascii_uppercase

from celearn.formats.text.bundles import without_units

_JOINERS = ("; ", ";", " | ", "|", " & ", ", ", "&", ",", "＋", "、", "，", "；", "\n")
"""The joiners at which a name may be split, in the order in which they are tried."""
_RARE_IN_NAMES = frozenset(";|＋；\n")
"""These joiners need less evidence."""
_WEAK_JOINERS = (" and ", " AND ", "/", " ", "-", "_")
"""These are so common in names that no evidence is clear. They can have a name refused, but never split."""
_MAX_PARTS = 64
"""A name with more parts is not searched for goods, since the search takes quadratic time."""

_Splits = dict[str, list[str]]
"""The parts of each of some names."""


class UnclearNameError(Exception):
    """A `name` could be one good, or several goods with the `joiner` between them."""

    def __init__(self, name: str, joiner: str) -> None:
        super().__init__(name, joiner)
        self.name = name
        self.joiner = joiner


def split_names(names: Collection[str], goods: set[str], *, uses_plus: bool) -> _Splits:
    """Split each of the `names` into its goods.

    Args:
        names: The texts that may be one good or several.
        goods: Names that are known to be one good each.
        uses_plus: Whether the file joins some goods by +. No name is then split: one that looks like a bundle with a
            second joiner is refused.
    """
    parts_of = {name: [name] for name in names}
    all_parts = set(names)
    while True:
        known = {_key(name) for name in all_parts | goods}
        splits = _proven_splits(all_parts, known, uses_plus=uses_plus)
        if not splits:
            break
        parts_of = {name: _split_further(parts, splits) for name, parts in parts_of.items()}
        all_parts = {part for parts in parts_of.values() for part in parts}

    for joiner in (*_JOINERS, *_WEAK_JOINERS):
        _check_no_partial_evidence(all_parts, known, joiner)
    if not uses_plus and all_parts == set(names):  # The file shows no joiner at all.
        _check_not_run_together(all_parts)
    return parts_of


def _split_further(parts: list[str], splits: _Splits) -> list[str]:
    smaller_parts = []
    for part in parts:
        smaller_parts += splits.get(part, [part])
    return smaller_parts


def _key(name: str) -> str:
    """A good, whatever its case and its units."""
    return without_units(name).casefold()


def _splits_at(names: set[str], joiner: str) -> _Splits:
    """The parts of each name that holds the `joiner`, if none of its parts is blank."""
    pattern = re.escape(joiner)
    if joiner in (",", "&"):  # With a space after it, each of these is another joiner.
        pattern += "(?! )"
    splits = {}
    for name in sorted(name for name in names if joiner in name):
        parts = [part.strip() for part in re.split(pattern, name)]
        if len(parts) > 1 and all(parts):
            splits[name] = parts
    return splits


def _proven_splits(names: set[str], known: set[str], *, uses_plus: bool) -> _Splits:
    """The splits at the first joiner for which there is clear evidence. There are none if no joiner has any."""
    for joiner in _JOINERS:
        splits = _splits_at(names, joiner)
        uses = Counter(_key(part) for parts in splits.values() for part in parts)
        proven_bundles = [name for name, parts in splits.items() if all(_key(part) in known for part in parts)]
        if uses_plus:  # A file is not expected to have two joiners.
            if proven_bundles:
                raise UnclearNameError(proven_bundles[0], joiner)
        elif joiner.strip(" ") in _RARE_IN_NAMES:
            has_known_or_repeated_part = any(part in known or count > 1 for part, count in uses.items())
            if has_known_or_repeated_part:
                return splits
        elif proven_bundles:
            _check_all_are_bundles(splits, uses, known, joiner)
            return splits
    return {}


def _check_all_are_bundles(splits: _Splits, uses: Counter[str], known: set[str], joiner: str) -> None:
    """Refuse a name that may be one good, although its joiner joins goods in other names.

    Beside the bundle "A, B", "Paris, Texas" may still be one good: neither of its parts looks like a good, and Paris is
    never used without Texas after it. `uses` counts how often each part occurs in the `splits`.
    """
    keys_of = {name: [_key(part) for part in parts] for name, parts in splits.items()}
    uses_in_succession = Counter(neighbours for keys in keys_of.values() for neighbours in pairwise(keys))
    shapes = {_shape(good) for good in known} - known  # A name without digits or lone letters is its own shape.

    def looks_like_good(part: str) -> bool:
        return part in known or _shape(part) in shapes

    for name, keys in keys_of.items():
        for first, second in pairwise(keys):
            always_together = uses_in_succession[first, second] == uses[first]
            if always_together and not looks_like_good(first) and not looks_like_good(second):
                raise UnclearNameError(name, joiner)


def _shape(good: str) -> str:
    """A name with # for each number and lone letter. A and B have one shape, and so have lot 1 and lot 2."""
    return re.sub(r"\d+|\b[^\W\d]\b", "#", good)


def _check_no_partial_evidence(names: set[str], known: set[str], joiner: str) -> None:
    """Refuse a name that was left whole, but may well be a bundle with this joiner.

    With any joiner, that is a name made of known goods. With one that often joins goods, a single part is enough: one
    that acts like a good, or with some joiners one that another name shares.
    """
    candidates = {without_units(name) for name in names if joiner in name}
    keys_of = {name: [_key(part) for part in parts] for name, parts in _splits_at(candidates, joiner).items()}
    uses = Counter(part for parts in keys_of.values() for part in set(parts))
    # A part that comes first in one name and later in another, as B does in "A, B" and "B, C", acts like a good.
    first_parts = {parts[0] for parts in keys_of.values()}
    later_parts = {part for parts in keys_of.values() for part in parts[1:]}
    movable_parts = first_parts & later_parts

    for name, parts in keys_of.items():
        if _is_made_of_goods(parts, joiner.casefold(), known):
            raise UnclearNameError(name, joiner)
        is_terse = all(len(part) == 1 or part.isdigit() for part in parts)
        if not _often_joins_goods(joiner, is_terse=is_terse):
            continue
        has_good = any(part in known or part in movable_parts for part in parts)
        shares_part = any(uses[part] > 1 for part in parts)
        if has_good or (shares_part and _is_shared_part_evidence(joiner, is_terse=is_terse)):
            raise UnclearNameError(name, joiner)


def _often_joins_goods(joiner: str, *, is_terse: bool) -> bool:
    """Whether one part can be evidence for this joiner. Each part of a terse name is one character or a number."""
    if joiner in (" ", "/"):  # "A 12" and "1/2" may be bundles, unlike "Main Hall".
        return is_terse
    is_word = joiner.strip().isalpha()  # That is "and". A hyphen or an underscore is never enough.
    return joiner in _JOINERS or is_word


def _is_shared_part_evidence(joiner: str, *, is_terse: bool) -> bool:
    """Whether two names that share a part are likely bundles, as "attic & den" and "attic & hall" are."""
    if joiner in (" ", "/", "&"):  # "A 1" and "A 2" are single goods, and so are "R&D" and "R&B".
        return False
    if "," in joiner:  # "Paris, Texas" and "Austin, Texas" are single goods, unlike "A, C" and "B, C".
        return is_terse
    return True


def _is_made_of_goods(parts: list[str], joiner: str, known: set[str]) -> bool:
    """Whether the parts can be grouped into two or more known goods, whose names may hold the joiner themselves.

    This is word segmentation by dynamic programming. `boundaries` holds each k for which `parts[:k]` can be grouped.
    """
    if len(parts) > _MAX_PARTS:
        return False
    boundaries = [0]
    for end in range(1, len(parts) + 1):
        # A group of all the parts would be the name itself.
        groups = (parts[start:end] for start in boundaries if end - start < len(parts))
        if any(joiner.join(group) in known for group in groups):
            boundaries.append(end)
    return boundaries[-1] == len(parts)


def _check_not_run_together(names: set[str]) -> None:
    """Refuse a bundle that has no joiner: AB beside the goods A and B, or a bit string such as 011 beside 101."""
    letters = {name for name in names if len(name) == 1 and name.isalpha()}
    # Once the whole alphabet is in use, AB is just the next name, as among a spreadsheet's columns.
    has_spare_letters = len(letters) < len(ascii_uppercase)
    are_bit_strings = set("".join(names)) == {"0", "1"} and len({len(name) for name in names}) == 1
    for name in sorted(names):
        has_distinct_letters = len(name) > 1 and len(set(name)) == len(name)
        if has_distinct_letters and set(name) <= letters and has_spare_letters:
            raise UnclearNameError(name, "")
        if are_bit_strings and name.startswith("0") and name.count("1") > 1:
            raise UnclearNameError(name, "")
