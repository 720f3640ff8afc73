"""Whether a comma, an ampersand or the like joins goods, or is part of a name. The rest of the file decides."""

import re
from collections import Counter
from collections.abc import Callable
from itertools import chain, combinations, pairwise

from celearn.formats.supply import without_counts
from celearn.support.errors import InputError

Blame = Callable[[str, str], InputError]
"""The error for a problem with a bundle's text, or with a name in it."""

_JOINERS = ("; ", ";", " | ", "|", " & ", ", ", "&", ",", "＋", "、", "，", "；", "\n")
_RARE_IN_NAMES = frozenset(";|＋；\n")
_UNSURE = (" and ", " AND ", "/", " ", "-", "_")
"""These are so common in names that evidence only makes a file ambiguous."""


class Judge:
    """Evidence that a name is several goods is that its parts are goods elsewhere."""

    def __init__(
        self, names: set[str], others: set[str], blame: Blame, doubt: Callable[[str], None], *, plus: bool
    ) -> None:
        self.names, self.blame, self.doubt, self.plus = sorted(names), blame, doubt, plus
        self.known = {name.casefold() for name in names | others}
        self.parts: dict[str, tuple[str, ...]] = {}
        self.used: set[str] = set()

    def splits(self) -> dict[str, tuple[str, ...]]:
        """The names that are bundles, with their goods."""
        everything = "\0".join(self.names)
        while any(self._joins(joiner) for joiner in _JOINERS if joiner in everything):
            pass
        for joiner in (*_JOINERS, *_UNSURE):
            if joiner in everything:
                self._left_whole(joiner)
        self._run_together()
        return self.parts

    def _joins(self, joiner: str) -> bool:
        """Split at `joiner` if the file shows that it joins goods."""
        cut = {name: [part.strip() for part in name.split(joiner)] for name in self.names if joiner in name}
        cut = {name: parts for name, parts in cut.items() if all(parts)}
        proven = [name for name, parts in cut.items() if all(part.casefold() in self.known for part in parts)]
        if not proven and not self.plus and joiner.strip(" ") in _RARE_IN_NAMES:
            uses = Counter(part for parts in cut.values() for part in parts)
            proven = [
                name for name, parts in cut.items() if any(p.casefold() in self.known or uses[p] > 1 for p in parts)
            ]
        if not proven:
            return False
        if self.plus:
            raise self._unclear(proven[0], joiner, "other bundles are joined by +, but this is goods joined by")
        whole = set() if joiner.strip(" ") in _RARE_IN_NAMES else self._still_names(cut, proven, joiner)
        cut = {name: _rejoined(name.split(joiner), whole, joiner) for name in cut if name not in whole}
        self.used.add(joiner)
        self.parts = {name: tuple(p for old in olds for p in cut.get(old, (old,))) for name, olds in self.parts.items()}
        self.parts |= {name: tuple(parts) for name, parts in cut.items()}
        self.names = sorted({part for name in self.names for part in cut.get(name, (name,))})
        self.known |= {name.casefold() for name in self.names}
        return True

    def _still_names(self, cut: dict[str, list[str]], proven: list[str], joiner: str) -> set[str]:
        """The names with `joiner` whose parts are no goods, look like none, and never stand apart: "Paris, Texas"."""
        shapes = {_shape(part) for name in proven for part in cut[name]} - {None}
        strange = {
            name: parts
            for name, parts in cut.items()
            if not any(part.casefold() in self.known or _shape(part) in shapes for part in parts)
        }
        if not strange:
            return set()
        uses, whole = Counter(chain.from_iterable(cut.values())), set()
        runs = Counter(run for parts in cut.values() for run in pairwise(parts))
        firsts, endings = {parts[0] for parts in cut.values()}, Counter(parts[-1] for parts in strange.values())
        for name, parts in strange.items():
            if all(uses[one] == uses[other] == runs[one, other] for one, other in pairwise(parts)):
                whole.add(name)
            elif endings[parts[-1]] > 1 and parts[-1] not in firsts:
                raise self._unclear(name, joiner, "this could be one good, or several joined by")
        return whole

    def _left_whole(self, joiner: str) -> None:
        """Refuse, or at least mention, a name that could still be a bundle."""
        sure, noted = joiner in _JOINERS, False
        cut = {
            name: [p.strip().casefold() for p in without_counts(name).split(joiner) if p.strip()]
            for name in self.names
            if joiner in name
        }
        cut = {name: parts for name, parts in cut.items() if len(parts) > 1}
        firsts, laters = {parts[0] for parts in cut.values()}, {part for parts in cut.values() for part in parts[1:]}
        uses = Counter(part for parts in cut.values() for part in set(parts))
        for name, parts in cut.items():
            whole = self._made_of_names(name.casefold(), joiner.casefold())
            some = any(part in self.known for part in parts)
            chained = any(part in firsts and part in laters for part in parts)
            terse = all(len(part) == 1 for part in parts) or all(part.isdigit() for part in parts)
            suspicious = sure or joiner.strip() in ("and", "AND") or (terse and joiner in " /")
            if (whole and (sure or not self.plus)) or (suspicious and (some or chained) and not self.plus):
                raise self._unclear(name, joiner, "this could be one good, or several joined by")
            if not noted and (
                whole
                or joiner in self.used
                or ((suspicious or joiner == "/") and (some or any(uses[p] > 1 for p in parts)))
            ):
                noted = True
                self.doubt(f"read {name!r} as one good (if it is several, pass --separator {_shown(joiner)})")

    def _made_of_names(self, name: str, joiner: str) -> bool:
        """Whether it can be cut into other names, which may hold the joiner themselves."""
        pieces, reached = name.split(joiner), [0]
        for end in range(1, min(len(pieces), 64) + 1):
            runs = (joiner.join(pieces[start:end]).strip() for start in reached if end - start < len(pieces))
            reached += [end] * any(run and run in self.known for run in runs)
        return reached[-1] == len(pieces)

    def _run_together(self) -> None:
        """AB beside A and B, or 101 beside 011."""
        letters = {name for name in self.names if len(name) == 1 and name.isalpha()}
        bits = {len(name) for name in self.names} if set("".join(self.names)) == {"0", "1"} else set()
        for name in self.names if not (self.plus or self.parts) else ():
            if 1 < len(name) == len(set(name)) and set(name) <= letters and len(letters) < 26:
                raise self._unclear(name, "", "this could be one good, or several joined by")
            if len(bits) == 1 and len(name) > 2 and name[0] == "0" and name.count("1") > 1:
                cure = "give each good a column of its own, or pass --separator + if it is a name"
                raise self.blame(name, f"this looks like a row of ticks; {cure}")

    def _unclear(self, name: str, joiner: str, problem: str) -> InputError:
        cure = f"pass --separator {_shown(joiner)} to split at that alone, or --separator + to keep such names whole"
        return self.blame(name, f"{problem} {_shown(joiner)}; {cure}")


def _shape(name: str) -> str | None:
    """What short or numbered names have in common, such as A and B, or lot 1 and lot 2."""
    shape = re.sub(r"\d+|\b[^\W\d]\b", "#", name.casefold())
    return shape if "#" in shape else None


def _rejoined(parts: list[str], whole: set[str], joiner: str) -> list[str]:
    """`parts`, with each run that is one of the `whole` names as one part."""
    for start, end in combinations(range(len(parts) + 1 if whole else 0), 2):
        if (name := joiner.join(parts[start:end]).strip()) in whole:
            return [*map(str.strip, parts[:start]), name, *_rejoined(parts[end:], whole, joiner)]
    return list(map(str.strip, parts))


def _shown(joiner: str) -> str:
    return repr(joiner if joiner.strip().isalpha() or joiner.isspace() else joiner.strip())
