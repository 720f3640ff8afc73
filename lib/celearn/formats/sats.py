"""SATS JSON, and the `bidder_values` form that the paper's authors used."""

import json
import re
from functools import partial
from typing import Any

import numpy as np

from celearn.formats.bid_list import BidList
from celearn.formats.input_file import MAX_ROWS, InputFile
from celearn.market import MAX_VALUE, Market

_OPENING = re.compile(r'\s*(?:\[\s*(?:[{\[\]]|$)|\{\s*(?:["}]|$))')
_NUMBER = re.compile(r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?", re.ASCII)


def is_json(text: str) -> bool:
    """Whether the text opens as a JSON object or list of objects does."""
    return _OPENING.match(text) is not None


def read_json(source: InputFile) -> Market:
    """A list of bidders, one bidder's bare list of bids (buyer "0"), or a `bidder_values` object."""
    document = _parse(source)
    keys = ("bidder", "bids", "licenses")
    if isinstance(document, dict):
        if "bidder_values" in document:
            document, keys = document["bidder_values"], ("id", "values", "bundle")
        else:
            document = [document]
    elif document and isinstance(document[0], dict) and "licenses" in document[0]:
        document = [{"bidder": "0", "bids": document}]
    rows, values, places, buyers = [], [], [], []
    for entry, bidder in enumerate(document if isinstance(document, list) else [None], start=1):
        buyers.append(_field(bidder, keys[0], str, source, f"entry {entry}"))
        for number, bid in enumerate(_field(bidder, keys[1], list, source, f"entry {entry}"), start=1):
            places.append(place := f"entry {entry}, bid {number}")
            goods, value = _field(bid, keys[2], list, source, place), _field(bid, "value", str, source, place)
            if not all(isinstance(good, str) for good in goods):
                raise source.error(f"{place}: {keys[2]!r} must list numbers or names")
            if not _NUMBER.fullmatch(value.strip()) or abs(float(value)) > MAX_VALUE:
                raise source.error(f"{place}: the value {value[:40]!r} is not a finite number; correct it")
            rows.append((buyers[-1], goods))
            values.append(float(value))
            if len(rows) > MAX_ROWS:
                raise source.too_many_rows()
    return BidList.of(source, rows, places.__getitem__, buyers=buyers).market(np.array(values))


def _parse(source: InputFile) -> Any:
    def distinct(items: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(fields := dict(items)) < len(items):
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
        raise source.error(
            f"{place} needs {key!r} as {'a list' if kind is list else 'a finite number or text'}; correct it"
        )
    return entry[key]
