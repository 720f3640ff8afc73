"""From entries to pairs, under the terms that files and flags state together, and to a checked market."""

import re
from collections.abc import Iterator, Sequence
from itertools import compress, islice
from typing import Any

import numpy as np

from celearn.formats.assembly.catalogue import Catalogue
from celearn.formats.assembly.direction import check_direction, negative_marks
from celearn.formats.assembly.slips import slips
from celearn.formats.assembly.spellings import respellings
from celearn.formats.entries import Coded, Entries, entry_error
from celearn.formats.questions import flags
from celearn.formats.text.names import Verbatim
from celearn.market import Market, Name, Pairs
from celearn.market.units import first_positions
from celearn.market.values import checked_reserve, checked_wins, with_terms
from noisy_markets.arrays import Bools, Ints, first_true
from noisy_markets.errors import InputError, require

_MOST_PAIRS = 1000


def as_market(entries: Entries) -> Market:
    """The bids, keeping one of each that is repeated."""
    pairs, [entries], [positions] = indexed([entries])
    bids = entries.values

    def error(is_faulty: Bools, problem: str, **answers: Any) -> InputError:
        entry = first_true(is_faulty)
        return entries.source.error(f"{pairs.describe(positions[entry])}: {problem}", entries.lines[entry], **answers)

    if (bids < 0).any() and not pairs.terms.place_all:
        marks = negative_marks(bids)
        cures = [f"pass {flags(no_bid=mark)} if it means no bid" for mark in marks] or ["correct it"]
        problem = f"the bid {bids[bids < 0][0]:g} is negative; {cures[0]}, or pass --place-all if all must take a good"
        raise error(bids < 0, problem, **({"no_bid": marks} if marks else {}))
    for_nothing = (pairs.sizes[positions] == 0) & (bids != 0)
    if for_nothing.any():
        raise error(for_nothing, "the bid names no goods; fill in its bundle, or delete the row if it is a total")
    last = np.zeros(len(pairs), dtype=np.intp)
    np.maximum.at(last, positions, np.arange(len(bids)))
    if len(last) < len(bids):
        if not entries.source.options.keep:
            _check_repeats(entries, pairs, positions, last[positions])
        entries.source.notes.append(f"skipped the bids that a later row repeats or replaces: {len(bids) - len(last):,}")
    entries.source.notes.insert(0, f"{entries.layout}: {pairs.summary}")
    return Market(pairs, bids[last])


def _check_repeats(entries: Entries, pairs: Pairs, positions: Ints, last: Ints) -> None:
    """An entry may go only if its pair's `last` one has the same value, and its buyer could not win both."""
    bids, repeated = entries.values, np.flatnonzero(last != np.arange(len(last)))
    rows, goods, units = pairs.bundles.entries(positions[repeated])
    could_win_both = (pairs.wins[pairs.owners[positions[repeated]]] > 1) & (pairs.sizes[positions[repeated]] > 0)
    could_win_both[rows[2 * units > pairs.supply[goods]]] = False
    for k in np.flatnonzero(could_win_both | (bids != bids[last])[repeated]):
        earlier, later = repeated[k], last[repeated[k]]
        problem = f"{bids[later]:.15g} follows {bids[earlier]:.15g} at {entries.source.place(entries.lines[earlier])}"
        problem = f"{pairs.describe(positions[later])}: the bid {problem}"
        if could_win_both[k] and bids[earlier] == bids[later]:
            cures = "if it is for further units, give it another buyer's name; if not, delete one"
            raise entries.error(later, f"{problem}; {cures}")
        cures = "pass --keep last if it replaces that, or rename a namesake (`celearn certify` takes noisy answers)"
        answers = {"keep": "last"} if 2 * len(repeated) <= len(pairs) else {}
        raise entries.source.error(f"{problem}; {cures}", entries.lines[later], **answers)


def indexed(files: Sequence[Entries]) -> tuple[Pairs, list[Entries], list[Ints]]:
    """The distinct pairs in the order of their first mention, the entries that can win, and the pair of each.

    A bid cannot win if one of its goods has a supply of 0, or its buyer has wins of 0.
    """
    source, options = files[0].source, files[0].source.options
    if not any(len(entries.lines) for entries in files):
        raise source.error("it lists no bids; add at least one")
    ends = np.cumsum([len(entries.lines) for entries in files])[:-1]
    catalogue = Catalogue(files)
    buyers, owners, wins = _buyers(files)
    for entries, sizes in zip(files, np.split(catalogue.sizes[catalogue.bundle_of_entry], ends), strict=True):
        check_direction(entries, sizes)

    labels = {text: label for entries in files for text, label in entries.source.labels.items()}
    buyer_names = tuple(labels.get(name, str(name)) for name in buyers)
    good_names = tuple(labels.get(name, str(name)) for name in catalogue.goods)
    reserves = catalogue.stated("reserve")
    try:
        reserve = _joined(options.reserve, reserves, good_names, "reserve")
        limits = _joined(options.wins, wins, buyer_names, "wins")
    except InputError as error:
        raise source.error(str(error)) from error
    can_win = catalogue.is_on_sale[catalogue.bundle_of_entry]
    if isinstance(limits, dict):
        without_wins = {str(name) for name, limit in limits.items() if limit == 0}
        can_win &= ~Coded(buyers, owners).where(without_wins.__contains__)
        limits = {name: limit for name, limit in limits.items() if limit != 0}
    if isinstance(reserve, dict):
        off_sale = {str(good) for good in compress(good_names, catalogue.supply == 0)}
        reserve = {good: price for good, price in reserve.items() if str(good) not in off_sale}
    if not can_win.all():
        source.notes.append(f"left out {np.count_nonzero(~can_win):,} bids under a supply or wins of 0")
    if not can_win.any():
        raise source.error("with a supply or wins of 0, no bid is left; raise one")

    bundles = catalogue.bundles()
    bundle_of_entry = first_positions(bundles)[catalogue.bundle_of_entry[can_win]]  # A+B and B+A are one bundle.
    owners = owners[can_win]
    keys = owners * len(catalogue.spellings) + bundle_of_entry
    _, first_entries, key_of_entry = np.unique(keys, return_index=True, return_inverse=True)
    order = np.argsort(first_entries)
    first_entries = first_entries[order]
    source.check_size(bids=len(order), goods=len(catalogue.goods), singles=bundles.sole_goods is not None)
    pairs = Pairs(
        buyers=buyer_names,
        goods=tuple(compress(good_names, catalogue.supply > 0)),
        owners=owners[first_entries],
        bundles=bundles.take(bundle_of_entry[first_entries]),
        supply=catalogue.supply[catalogue.supply > 0],
    )
    try:
        pairs = with_terms(
            pairs,
            reserve,
            limits,
            place_all=options.place_all,
            lower_is_better=options.lower_is_better,
            are_ranks=any(entries.are_ranks for entries in files),
        )
    except InputError as error:
        raise source.error(str(error)) from error
    kept = [entries.take(own) for entries, own in zip(files, np.split(can_win, ends), strict=True)]
    return pairs, kept, np.split(np.argsort(order)[key_of_entry], np.cumsum([len(own.lines) for own in kept])[:-1])


def _buyers(files: Sequence[Entries]) -> tuple[list[str], Ints, dict[int, float]]:
    """The buyers, the buyer of each entry, and the wins that the files state, by the buyer's position."""
    spelled = Coded.joined([entries.buyers for entries in files])

    def error_about(name: str, problem: str, **answers: Any) -> InputError:
        return entry_error(files, spelled.where(name.__eq__), problem, **answers)

    renamed = respellings(list(dict.fromkeys(spelled.distinct)), "buyer", files, lambda _: False, error_about)
    merged = Coded.of([renamed.get(name, name) for name in spelled.distinct])
    owners = merged.codes[spelled.codes]
    for slip, name in _buyer_slips(files, Coded(merged.distinct, owners)):
        cures = f"correct it, or pass {flags(roles={slip: 'buyer'})} if they are two buyers"
        files[0].source.faults.append(error_about(slip, f"{slip!r} could be a slip for {name!r}; {cures}"))
    position = dict(zip(spelled.distinct, merged.codes.tolist(), strict=True))
    wins: dict[int, float] = {}
    for entries in files:
        for _, line, subject, text in (term for term in entries.terms if term.role == "wins"):
            name = str(subject)
            try:
                problem = f"buyer {name!r} has another number of wins on an earlier row; keep one"
                require(wins.setdefault(position[name], _wins(text)) == _wins(text), problem)
            except InputError as error:
                raise entries.source.error(str(error), line) from error
    return merged.distinct, owners, wins


def _buyer_slips(files: Sequence[Entries], buyers: Coded) -> Iterator[tuple[str, str]]:
    """Anna and Anne are often two. But in a list, a name with a single row may be a slip for one that has several."""
    source = files[0].source
    rows = dict(zip(buyers.distinct, np.bincount(buyers.codes, minlength=len(buyers.distinct)).tolist(), strict=True))
    is_list = files[0].layout in ("bids", "answers", "ticked bundles")
    if not is_list or source.options.as_written or 1 not in rows.values() or max(rows.values()) == 1:
        return
    bundles = Coded.joined([entries.bundles for entries in files])
    position = {name: k for k, name in enumerate(buyers.distinct)}
    for pair in islice(slips(name for name in rows if not isinstance(name, Verbatim)), _MOST_PAIRS):
        slip, name = sorted(pair, key=rows.__getitem__)
        if rows[slip] == 1 < rows[name] and not source.role("row", slip):
            own, others = (bundles.codes[buyers.codes == position[buyer]] for buyer in (slip, name))
            if source.holds_answers or own[0] not in others:  # Nobody bids against itself.
                yield slip, name


def _wins(figure: object) -> float:
    """A buyer with wins of 0 sits this sale out."""
    return 0.0 if re.fullmatch(r"0([.,]0*)?", str(figure)) else checked_wins(figure)


def _joined(option: Any, by_position: dict[int, float], names: tuple[Name, ...], term: str) -> Any:
    """A figure for all applies where the file has none. One that would contradict the file is refused."""
    in_file = {names[k]: figure for k, figure in by_position.items()}
    if option is None or not in_file:
        return in_file or option
    stated = dict(option.items()) if hasattr(option, "items") else {None: option}
    check = _wins if term == "wins" else checked_reserve
    by_text = {str(name): figure for name, figure in stated.items() if name is not None}
    for name, figure in in_file.items():
        other = by_text.get(str(name), stated.get(None) if len(in_file) == len(names) else None)
        require(other is None or check(other) == figure, f"the file and --{term} disagree about {name!r}; keep one")
    return stated | in_file
