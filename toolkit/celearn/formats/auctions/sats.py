"""SATS JSON with bundles or with quantities, and the `bidder_values` form that the paper's authors used."""

import json
import re
from functools import partial
from typing import Any

import numpy as np

from celearn.formats.auctions.cats import written_numbers
from celearn.formats.entries import Categorical, Entries
from celearn.formats.input_file import InputFile

_OPENING = re.compile(r'\s*(?:\[\s*(?:[{\[\]]|$)|\{\s*(?:["}]|$))')


def is_json(text: str) -> bool:
    """Whether the text opens as a JSON object or list of objects does."""
    return _OPENING.match(text) is not None


def read_json(source: InputFile) -> Entries:
    """A list of bidders, one bidder's bare list of bids (buyer "0"), or a `bidder_values` object."""
    document = _parse(source)
    keys = ("bidder", "bids", "licenses")
    if isinstance(document, dict):
        if "bidder_values" in document:
            document, keys = document["bidder_values"], ("id", "values", "bundle")
        else:
            document = [document]
    elif document and isinstance(document[0], dict) and document[0].keys() & {"licenses", "quantities"}:
        document = [{"bidder": "0", "bids": document}]
    buyers: dict[str, int] = {}
    owners, bundles, values = [], [], []
    for entry, bidder in enumerate(document if isinstance(document, list) else [None], start=1):
        owner = buyers.setdefault(_field(bidder, keys[0], str, source, f"entry {entry}"), len(buyers))
        for number, bid in enumerate(_field(bidder, keys[1], list, source, f"entry {entry}"), start=1):
            place = f"entry {entry}, bid {number}"
            counted = isinstance(bid, dict) and "quantities" in bid
            bundles.append(_quantities(bid, source, place) if counted else _field(bid, keys[2], list, source, place))
            if not all(isinstance(good, str) for good in bundles[-1]):
                raise source.error(f"{place}: {keys[2]!r} must list numbers or names")
            values.append(_field(bid, "value", str, source, place))
            owners.append(owner)
            source.places.append(place)
            source.check_extent(rows=len(owners))
    rows, named = np.arange(len(owners)), Categorical(list(buyers), np.array(owners, dtype=np.intp))
    return Entries(source, "SATS JSON", named, Categorical(bundles, rows), written_numbers(source, values, rows), rows)


def _quantities(bid: object, source: InputFile, place: str) -> dict[str, int]:
    """An XOR-Q bid. A good's name is the values of its generic definition."""
    units = dict[str, int]()
    for item in _field(bid, "quantities", list, source, place):
        good = " ".join(map(str, _field(item, "generic definition", dict, source, place).values()))
        count = _field(item, "quantity", str, source, place)
        if not re.fullmatch(r"\d{1,9}", count, re.ASCII):
            raise source.error(f"{place}: the quantity {count[:40]!r} is not a whole number; correct it")
        units[good] = units.get(good, 0) + int(count)
    if units and not source.options.states_supply:
        raise source.error(f"it bids for quantities, but holds no supply; pass --supply '{good}=UNITS' for each good")
    return {good: count for good, count in units.items() if count}


def _parse(source: InputFile) -> Any:
    def distinct(items: list[tuple[str, Any]]) -> dict[str, Any]:
        fields = dict(items)
        if len(fields) < len(items):
            raise source.error(f"an object with the keys {', '.join(fields)} repeats one of them; keep one")
        return fields

    try:
        # Numbers stay text, so that names stay as typed; but good 1.0 is good 1. NaN fits no field.
        whole = partial(re.compile(r"\.0+$").sub, "")
        return json.loads(source.text, parse_int=str, parse_float=whole, object_pairs_hook=distinct)
    except json.JSONDecodeError as error:
        raise source.error(f"this is not valid JSON ({error.msg}); it may be truncated", error.lineno) from error
    except RecursionError as error:
        raise source.error("the JSON is nested too deeply to be a list of bids") from error


def _field(entry: object, key: str, kind: type, source: InputFile, place: str) -> Any:
    if not isinstance(entry, dict) or not isinstance(entry.get(key), kind):
        wanted = {"list": "a list", "dict": "an object", "str": "a finite number or text"}[kind.__name__]
        raise source.error(f"{place} needs {key!r} as {wanted}; correct it")
    return entry[key]
