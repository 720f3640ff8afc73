"""From a bundle as it was typed to its goods."""

import ast
import re
from collections.abc import Callable, Collection, Mapping
from functools import partial
from itertools import chain

from celearn.formats.entries import Goods
from celearn.formats.joiners import Blame, Judge
from celearn.support.errors import InputError

_QUOTED = r"""(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
_ITEM = re.compile(rf"\s*(?:(?:np\.\w+\()?({_QUOTED}|-?\d+)\)?)\s*(?::\s*(\d+)\s*)?[,;]?")
_ENCLOSED = re.compile(r"(?:frozenset|set|c)?(?:\(\{(.*)\}\)|\{(.*)\}|\[(.*)\]|\((.*)\))", re.DOTALL)


def split_bundles(
    texts: Collection[str], separator: str | None, blame: Blame, doubt: Callable[[str], None]
) -> Mapping[str, Goods]:
    """The goods of each of `texts`. A `separator` is taken as the only one."""
    names = _Stripped()
    name = names.__getitem__
    listed, bare = _enclosed(texts, blame) if separator in (None, ",") else ({}, {})
    if separator is not None:
        pattern = rf"\s+{re.escape(word)}\s+" if (word := separator.strip()).isalpha() else re.escape(word) or r"\s+"
        pieces = (lambda text: re.split(pattern, text)) if separator else list
        return {text: tuple(map(name, pieces(text))) if text else () for text in texts} | listed | bare
    others = [text for text in texts if text not in listed and text not in bare] if listed or bare else texts
    found = {text: tuple(map(name, text.split("+"))) if text else () for text in others}
    plus, unquoted = any(len(goods) > 1 for goods in found.values()), {*names.values(), *chain(*bare.values())}
    found |= bare
    if parts := Judge(unquoted, set(chain(*listed.values())), blame, doubt, plus=plus).splits():
        parts = {whole: tuple(map(name, own)) for whole, own in parts.items()}
        found = {text: tuple(chain(*(parts.get(good, (good,)) for good in goods))) for text, goods in found.items()}
    return {**found, **listed} if listed else found


class _Stripped(dict[str, str]):
    """One string object per good, however often it is named."""

    def __missing__(self, text: str) -> str:
        return self.setdefault(text, text.strip())


def _enclosed(texts: Collection[str], blame: Blame) -> tuple[dict[str, Goods], dict[str, tuple[str, ...]]]:
    """Bundles written as a set, a tuple, a list or a dict: those of quoted names or numbers, and the others."""
    matches = {text: _ENCLOSED.fullmatch(text) for text in texts if text[-1:] in ")]}"}
    inners = {text: match[match.lastindex or 0].strip() for text, match in matches.items() if match}
    quoted = {
        text: goods for text, inner in inners.items() if (goods := _quoted(inner, partial(blame, text))) is not None
    }
    inners = {
        text: inner for text, inner in inners.items() if text not in quoted and not re.search(r"^[^({\[]*[)}\]]", inner)
    }
    mark = "[;+]" if any(";" in inner for inner in inners.values()) else "[,+]"
    bare = {
        text: tuple(good.strip(" '\"‘’“”") for good in re.split(mark, inner.rstrip(",;")))
        for text, inner in inners.items()
    }
    # One name in brackets, such as "(spare)", is a name unless the file writes bundles so.
    several = [text for text, goods in bare.items() if len(goods) > 1 or inners[text].endswith(",")]
    texts = set(texts) if bare else ()
    shapes = {text[0] for text in (bare if len(bare) == len(texts) else [*several, *quoted])} | {"{"}
    bare = {text: goods for text, goods in bare.items() if text[0] in shapes or goods[0] in texts}
    sizes = set(map(len, quoted.values()))
    if len(quoted) > 1 and len(sizes) == 1 and sizes != {1} and set(chain.from_iterable(quoted.values())) == {"0", "1"}:
        raise blame(next(iter(quoted)), "this looks like a row of ticks; give each good a column, or name the goods")
    return quoted, bare


def _quoted(inner: str, blame: Callable[[str], InputError]) -> Goods | None:
    items = list(_ITEM.finditer(inner))
    if sum(len(item[0]) for item in items) != len(inner) or re.fullmatch(r"\d+(?:-\d+)+", inner):
        return None
    try:
        goods = [str(ast.literal_eval(item[1])) if item[1][0] in "'\"" else item[1] for item in items]
    except (SyntaxError, ValueError) as error:
        raise blame("its quotes cannot be read; join the goods by +, such as A+B") from error
    counts = {good: int(item[2] or 1) for good, item in zip(goods, items, strict=True)}
    return counts if any(item[2] for item in items) else tuple(goods)
