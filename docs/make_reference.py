"""Makes reference.md from the docstrings. `make docs` runs it, and a test fails if the page is out of date."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import celearn

PAGE = Path(__file__).with_name("reference.md")
_INTRODUCTION = """\
# Reference

Every public name of the Python library. `make docs` makes this page from the docstrings, which `help()` also shows.
The examples assume `import celearn` and `import numpy as np`, and run in the project's top folder.
For the commands, see `celearn COMMAND --help`.
"""
_ORDER = """
Market read_market write_market solve Outcome check_equilibrium Verdict learn Learned learn_from_demand
LearnedFromDemand Oracle Noise read_observations Observations Intervals certify Certificate welfare_gap ea eap
Elicited Round CertifiedOutcome read_stage InputError
"""


def public_objects() -> Iterator[tuple[str, Any]]:
    """Each public function and class by its name under `celearn`, with a class's methods after it."""
    top_level = {name: getattr(celearn, name) for name in _ORDER.split()}
    generators = {f"generators.{name}": getattr(celearn.generators, name) for name in celearn.generators.__all__}
    seen = set()
    for name, thing in (top_level | generators).items():
        yield name, thing
        for member, value in _members(thing):
            if inspect.isroutine(value) and not isinstance(value, cached_property) and value not in seen:
                seen.add(value)
                yield f"{name}.{member}", value


def page() -> str:
    """The whole page."""
    objects = list(public_objects())
    headings = [name for name, _ in objects if _is_top_level(name)]
    contents = ", ".join(f"[`{name}`](#{name.lower().replace('.', '')})" for name in headings)
    blocks = [_INTRODUCTION, f"{contents}\n"]
    for name, thing in objects:
        blocks.append(f"{'##' if _is_top_level(name) else '###'} {name}\n")
        if not inspect.isclass(thing):
            blocks.append(f"```text\n{_call(name, thing)}\n```\n")
        blocks += _described(thing)
    return "\n".join(blocks)


def sections(thing: Any) -> dict[str, str]:
    """A docstring's parts by their headings. The opening text is under ""."""
    opening, *rest = re.split(r"^(Args|Attributes|Returns|Example):\n", inspect.getdoc(thing) or "", flags=re.M)
    texts = {heading: textwrap.dedent(text).strip() for heading, text in zip(rest[::2], rest[1::2], strict=True)}
    return {"": opening.strip(), **texts}


def entries(section: str) -> dict[str, str]:
    """The descriptions in a list of parameters or attributes, by name."""
    found = {}
    for entry in re.split(r"\n(?=\S)(?<!,\n)", section) if section else []:
        names, _, description = " ".join(entry.split()).partition(": ")
        found[names] = description
    return found


def _is_top_level(name: str) -> bool:
    return "." not in name.removeprefix("generators.")


def _members(thing: Any) -> Iterator[tuple[str, Any]]:
    """What the project defines in a class and its bases."""
    for base in getattr(thing, "__mro__", ()):
        if base.__module__.startswith(("celearn", "noisy_markets")):
            for name in vars(base):
                if not name.startswith("_"):
                    yield name, getattr(thing, name)


def _call(name: str, function: Any) -> str:
    """The signature without its types."""
    parameters = inspect.signature(function).parameters.values()
    plain = [parameter.replace(annotation=parameter.empty) for parameter in parameters if parameter.name != "self"]
    return textwrap.fill(f"{name}{inspect.Signature(plain)}", 100, subsequent_indent="    ")


def _described(thing: Any) -> list[str]:
    parts = sections(thing)
    rows = entries(parts.get("Args") or parts.get("Attributes", ""))
    for name, member in _members(thing):
        if isinstance(member, property | cached_property):
            rows[name] = " ".join((inspect.getdoc(member) or "").split())
    blocks = [f"{parts['']}\n"]
    if rows:
        lines = [f"| {'Attribute' if inspect.isclass(thing) else 'Parameter'} | Meaning |", "| --- | --- |"]
        lines += [f"| `{name}` | {description} |" for name, description in rows.items()]
        blocks.append("\n".join(lines) + "\n")
    if "Returns" in parts:
        blocks.append(f"**Returns:** {parts['Returns']}\n")
    if "Example" in parts:
        blocks.append(f"```pycon\n{parts['Example']}\n```\n")
    return blocks


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
