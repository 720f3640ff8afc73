"""SATS JSON with bundles or with quantities, and the `bidder_values` form that the paper's authors used."""

import json
import re
from functools import partial
from typing import Any

import numpy as np

from celearn.formats.input_file import Coded, Entries, InputFile, Spelling
from celearn.market import MAX_VALUE

_OPENING = re.compile(r'\s*(?:\[\s*(?:[{\[\]]|$)|\{\s*(?:["}]|$))')
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)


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
    rows, values, places, buyers = list[tuple[str, Spelling]](), [], [], []
    for entry, bidder in enumerate(document if isinstance(document, list) else [None], start=1):
        buyers.append(_field(bidder, keys[0], str, source, f"entry {entry}"))
        for number, bid in enumerate(_field(bidder, keys[1], list, source, f"entry {entry}"), start=1):
            place = f"entry {entry}, bid {number}"
            places.append(place)
            counted = isinstance(bid, dict) and "quantities" in bid
            goods = _quantities(bid, source, place) if counted else _field(bid, keys[2], list, source, place)
            value = _field(bid, "value", str, source, place)
            if not all(isinstance(good, str) for good in goods):
                raise source.error(f"{place}: {keys[2]!r} must list numbers or names")
            if not _NUMBER.fullmatch(value.strip()) or abs(float(value)) > MAX_VALUE:
                raise source.error(f"{place}: the value {value[:40]!r} is not a finite number; correct it")
            rows.append((buyers[-1], goods))
            values.append(float(value))
            source.check_extent(rows=len(rows))
    position = {buyer: k for k, buyer in enumerate(dict.fromkeys(buyers))}
    return Entries(
        source=source,
        layout="SATS JSON",
        buyers=Coded(list(position), np.array([position[buyer] for buyer, _ in rows], dtype=np.intp)),
        bundles=Coded([goods for _, goods in rows], np.arange(len(rows))),
        values=np.array(values),
        lines=np.arange(len(rows)),
        places=places,
        typed=False,
    )


def _quantities(bid: object, source: InputFile, place: str) -> dict[str, int]:
    """An XOR-Q bid. A good's name is the values of its generic definition."""
    units = dict[str, int]()
    for item in _field(bid, "quantities", list, source, place):
        good = " ".join(map(str, _field(item, "generic definition", dict, source, place).values()))
        count = _field(item, "quantity", str, source, place)
        if not re.fullmatch(r"\d{1,9}", count, re.ASCII):
            raise source.error(f"{place}: the quantity {count[:40]!r} is not a whole number; correct it")
        units[good] = units.get(good, 0) + int(count)
    if units and not source.options.supply:
        raise source.error(
            f"its bids are for quantities, but it holds no supply; pass --supply '{good}=UNITS' for each good"
        )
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
