"""Read the JSON of the Spectrum Auction Test Suite (SATS), and the `bidder_values` form that the paper's authors used.

    [{"bidder": 0, "bids": [{"licenses": [1, 2], "value": "3.5"}]}]
    {"bidder_values": [{"id": 0, "values": [{"bundle": [1, 2], "value": 3.5}]}]}

In SATS's XOR-Q language, a bid has "quantities" of generic goods in place of "licenses".
"""

import json
import re
from typing import Any, NamedTuple

import numpy as np

from celearn.formats.auctions.values import parse_values
from celearn.formats.categorical import Categorical
from celearn.formats.entries import Entries
from celearn.formats.input_file import InputFile

_OPENING_OF_LIST = r"\[\s*(?:[{\[\]]|$)"
_OPENING_OF_OBJECT = r'\{\s*(?:["}]|$)'
_OPENING = re.compile(rf"\s*(?:{_OPENING_OF_LIST}|{_OPENING_OF_OBJECT})")
_ZERO_DECIMALS = re.compile(r"\.0+$")
_QUANTITY = re.compile(r"\d{1,9}", re.ASCII)
_DESCRIPTION_OF_TYPE: dict[type, str] = {list: "a list", dict: "an object", str: "a finite number or text"}


class _Keys(NamedTuple):
    """The keys under which one form of JSON has a bidder's name, the bidder's bids, and a bid's goods."""

    name: str
    bids: str
    goods: str


_SATS_KEYS = _Keys("bidder", "bids", "licenses")
_PAPER_KEYS = _Keys("id", "values", "bundle")


def is_json(text: str) -> bool:
    """Whether the text opens as a JSON object or list of objects does."""
    return _OPENING.match(text) is not None


def read_json(source: InputFile) -> Entries:
    """Read the bids. JSON has no useful lines, so the bids' positions stand in, and `source.places` describes them."""
    bidders, keys = _bidders(_parse(source))
    position_of_buyer: dict[str, int] = {}
    owners = []
    bundles = []
    value_texts = []
    for bidder_number, bidder in enumerate(bidders, start=1):
        bidder_place = f"entry {bidder_number}"
        name = _field(bidder, keys.name, str, source, bidder_place)
        owner = position_of_buyer.setdefault(name, len(position_of_buyer))
        bids = _field(bidder, keys.bids, list, source, bidder_place)
        for bid_number, bid in enumerate(bids, start=1):
            place = f"{bidder_place}, bid {bid_number}"
            bundles.append(_bundle(bid, keys, source, place))
            value_texts.append(_field(bid, "value", str, source, place))
            owners.append(owner)
            source.places.append(place)
            source.check_extent(rows=len(owners))

    positions = np.arange(len(owners))
    buyers = Categorical(list(position_of_buyer), np.array(owners, dtype=np.intp))
    values = parse_values(source, value_texts, positions)
    return Entries(source, "SATS JSON", buyers, Categorical(bundles, positions), values, positions)


def _parse(source: InputFile) -> Any:
    """The document, with its numbers as text, so that names stay as typed. NaN stays a float, and fits no field."""

    def without_zero_decimals(number: str) -> str:
        return _ZERO_DECIMALS.sub("", number)  # Good 1.0 is good 1.

    def checked_object(items: list[tuple[str, Any]]) -> dict[str, Any]:
        fields = dict(items)
        if len(fields) < len(items):
            raise source.error(f"an object with the keys {', '.join(fields)} repeats one of them; keep one")
        return fields

    try:
        return json.loads(
            source.text, parse_int=str, parse_float=without_zero_decimals, object_pairs_hook=checked_object
        )
    except json.JSONDecodeError as error:
        raise source.error(f"this is not valid JSON ({error.msg}); it may be truncated", error.lineno) from error
    except RecursionError as error:
        raise source.error("the JSON is nested too deeply to be a list of bids") from error


def _bidders(document: list[Any] | dict[str, Any]) -> tuple[list[Any], _Keys]:
    """The bidders in any form of document, and the keys that this form uses."""
    if isinstance(document, list):
        if document and _is_bid(document[0]):  # One bidder's bare list of bids.
            return [{"bidder": "0", "bids": document}], _SATS_KEYS
        return document, _SATS_KEYS
    if "bidder_values" not in document:  # One bidder.
        return [document], _SATS_KEYS
    if not isinstance(document["bidder_values"], list):  # It is refused as a first bidder without fields.
        return [None], _PAPER_KEYS
    return document["bidder_values"], _PAPER_KEYS


def _is_bid(item: object) -> bool:
    return isinstance(item, dict) and ("licenses" in item or "quantities" in item)


def _bundle(bid: object, keys: _Keys, source: InputFile, place: str) -> list[str] | dict[str, int]:
    if isinstance(bid, dict) and "quantities" in bid:
        return _quantities(bid, source, place)
    goods: list[Any] = _field(bid, keys.goods, list, source, place)
    if not all(isinstance(good, str) for good in goods):
        raise source.error(f"{place}: {keys.goods!r} must list numbers or names")
    return goods


def _quantities(bid: object, source: InputFile, place: str) -> dict[str, int]:
    """The units of each good in an XOR-Q bid. A good is named by the values of its generic definition."""
    units: dict[str, int] = {}
    for item in _field(bid, "quantities", list, source, place):
        definition = _field(item, "generic definition", dict, source, place)
        good = " ".join(str(value) for value in definition.values())
        quantity = _field(item, "quantity", str, source, place)
        if not _QUANTITY.fullmatch(quantity):
            raise source.error(f"{place}: the quantity {quantity[:40]!r} is not a whole number; correct it")
        units[good] = units.get(good, 0) + int(quantity)
    if units and not source.options.states_supply:
        raise source.error(f"it bids for quantities, but holds no supply; pass --supply '{good}=UNITS' for each good")
    return {good: count for good, count in units.items() if count > 0}


def _field(item: object, key: str, kind: type, source: InputFile, place: str) -> Any:
    """`item[key]`, if the item is an object and has something of this `kind` there."""
    if not isinstance(item, dict) or not isinstance(item.get(key), kind):
        raise source.error(f"{place} needs {key!r} as {_DESCRIPTION_OF_TYPE[kind]}; correct it")
    return item[key]
