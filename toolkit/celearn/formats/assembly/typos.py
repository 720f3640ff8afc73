"""Find the names that are one typo apart. Messages and the manual call a typo a slip.

A typo is either of these:

- A difference only in spaces, common punctuation, leading zeros, a final ".0", or & for "and".
- A Damerau–Levenshtein distance of 1 in one word: a letter added, dropped or changed, or two neighbouring letters
  swapped. Short words are exempt, since Ana and Ann are two names: a swap counts from three letters, and the other
  edits if the longer word has four.
"""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import combinations, permutations

from celearn.formats.text.names import alike

MAX_REPORTED = 20
"""The most doubtful names of one kind that a reading reports."""

_LOWER_CASE = r"[^\W\d_A-Z]"
"""Any letter but the capitals from A to Z."""
_WORD = re.compile(rf"[A-Z]?{_LOWER_CASE}{{2,}}|[A-Z]{{3,}}(?!{_LOWER_CASE})")
"""A word such as Room, room or ROOM. A capital starts a new word, so the A of RoomA is not part of one."""
_PUNCTUATION = r"""[\s.,;:!?'’"_-]+"""
_INSIGNIFICANT = re.compile(
    rf"(?<!\d){_PUNCTUATION}|{_PUNCTUATION}(?!\d)"  # Spaces and punctuation, unless between two digits.
    r"|(?<![\d.,])0+(?=\d)|(?<=\d)\.0$"  # The zeros of 007 and 7.0, which a spreadsheet drops or adds.
)
_MIN_LETTERS_FOR_SWAP = 3
_MIN_LETTERS_FOR_OTHER_EDITS = 4
_MAX_LETTERS = 39
"""A longer word is not searched, since its edits take quadratic time."""


def typo_pairs(names: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Each two names that are one typo apart.

    Names are compared in lower case, so two that differ only in case are no pair. Capitals still show where words
    start: RoomA and RoomB have the same word Room, and are no pair, whereas rooma and roomb are one.

    Example:
        >>> list(typo_pairs(["Bridge", "Brigde", "Lab A", "Lab B"]))
        [('Bridge', 'Brigde')]
    """
    by_lower_case = {name.lower(): name for name in names}
    for group in alike(by_lower_case, _significant_part):
        for first, second in combinations(group, 2):
            yield by_lower_case[first], by_lower_case[second]
    yield from _one_edit_apart(by_lower_case)


def _significant_part(text: str) -> str:
    stripped = _INSIGNIFICANT.sub("", text.replace("&", "and"))
    return stripped if stripped else text  # Names that are all punctuation are not thereby alike.


def _one_edit_apart(by_lower_case: dict[str, str]) -> Iterator[tuple[str, str]]:
    """Replace each word of each name by its neighbours, and see whether that gives another name."""
    words = {word.lower() for word in _WORD.findall("\n".join(by_lower_case.values()))}
    neighbours = _neighbours(words)
    if not neighbours:
        return
    for lower_case, name in by_lower_case.items():
        for word in _WORD.finditer(name):
            for neighbour in sorted(neighbours.get(word.group().lower(), ())):
                edited = (name[: word.start()] + neighbour + name[word.end() :]).lower()
                if edited in by_lower_case and lower_case < edited:  # Each two names come once.
                    yield name, by_lower_case[edited]


def _neighbours(words: set[str]) -> dict[str, set[str]]:
    """For each word, the words that are one edit from it.

    Two words differ in letter k alone if deleting that letter makes them equal. So the words are indexed by their
    deletions, and no two words need be compared.
    """
    neighbours = defaultdict(set)
    words_by_deletion = defaultdict(list)
    for word in words:
        if not _MIN_LETTERS_FOR_SWAP <= len(word) <= _MAX_LETTERS:
            continue
        for k in range(len(word) - 1):
            swapped = word[:k] + word[k + 1] + word[k] + word[k + 2 :]
            if swapped in words and swapped != word:
                neighbours[word].add(swapped)
        if len(word) >= _MIN_LETTERS_FOR_OTHER_EDITS:
            for k in range(len(word)):
                shorter = word[:k] + word[k + 1 :]
                words_by_deletion[k, shorter].append(word)

    for (_, shorter), group in words_by_deletion.items():
        if shorter in words:  # It is each of the group with a letter dropped.
            group.append(shorter)
        for first, second in permutations(group, 2):
            neighbours[first].add(second)
    return neighbours
