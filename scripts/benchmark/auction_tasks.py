"""The benchmark's tasks on combinatorial auctions: winner determination and core payments."""

from collections.abc import Iterator
from functools import partial
from statistics import geometric_mean

from benchmark import or_tools, peers
from benchmark.auctions import STYLES, adjacent_auction, auction, hard_auction
from benchmark.tasks import Benchmark, best_welfare, check_agreement, table_row
from benchmark.timing import timed, unseen
from celearn.equilibrium.outcome import Outcome
from celearn.equilibrium.solving import solve
from celearn.market import Market
from celearn.market.parts import parts
from experiments import Row
from noisy_markets.seeds import stream


def many_parts(settings: Benchmark, task: str, *, scale: int) -> Row:
    """All of `solve` with the automatic choice of a solver for each part, against `branch` for every part."""
    sizes = {side: scale * size for side, size in settings.many_parts.items()}
    market = adjacent_auction(stream(settings.seed, "benchmark", task), **sizes)
    seconds, ours = timed(lambda: solve(unseen(market), progress=False), settings.repeats)
    peer_seconds, theirs = timed(lambda: solve(unseen(market), solver="branch", progress=False), settings.repeats)
    check_agreement(task, ours.welfare, theirs.welfare)
    detail = f"{market.pairs.summary}, in {len(parts(market.pairs))} parts"
    return table_row(task, "our branch and bound for every part", seconds, peer_seconds, detail)


def hard_auctions(settings: Benchmark) -> Row:
    """Geometric means over the sizes. Where the peer runs out of time, the speed-up is only a lower bound."""
    ours = []
    theirs = []
    details = []
    for size in settings.hard_auctions["sizes"]:
        market = hard_auction(stream(settings.seed, "benchmark", "hard", size), goods=size, bids=size)
        best_welfare(market)  # This loads any compiled code.
        seconds, welfare = timed(partial(best_welfare, market), repeats=1)
        peer = or_tools.welfare_by_cp_sat(market, settings.hard_auctions["time_limit"])
        detail = f"{size} bids and goods {seconds:.3g} s against {peer.seconds:.3g} s"
        if peer.proven:
            check_agreement("hard_auctions", welfare, peer.welfare)
        else:  # The peer's incumbent may be worse than our optimum, but not better.
            check_agreement("hard_auctions", welfare, max(peer.welfare, welfare))
            detail += f", unfinished at {peer.welfare / welfare:.1%} of the optimum"
        ours.append(seconds)
        theirs.append(peer.seconds)
        details.append(detail)
    return table_row(
        "hard_auctions", "OR-Tools CP-SAT", geometric_mean(ours), geometric_mean(theirs), "; ".join(details)
    )


def core_payments(settings: Benchmark) -> Iterator[Row]:
    """Geometric means over the styles of auction. The second row gives the peer our branch and bound too."""
    ours = {}
    on_highs = {}
    on_branch = {}
    for style in STYLES:
        market = auction(stream(settings.seed, "benchmark", style), style, **settings.auctions)
        ours[style], outcome = timed(partial(solve, unseen(market), "bundle", solver="branch", progress=False), 1)
        on_highs[style] = _textbook_seconds(market, "highs", outcome)
        on_branch[style] = _textbook_seconds(market, "branch", outcome)
    yield _core_row("core_payments", "HiGHS", ours, on_highs)
    yield _core_row("core_payments_both_branching", "our branch and bound", ours, on_branch)


def _textbook_seconds(market: Market, backend: str, ours: Outcome) -> float:
    """The time of textbook constraint generation, whose payments must agree with ours."""
    seconds, payments = timed(partial(peers.core_by_textbook, unseen(market), backend), repeats=1)
    tolerance = 1e-7 * ours.welfare
    if ours.tied:  # The winners may differ, so only the revenue must agree.
        check_agreement("core_payments", sum(ours.payments.values()), payments.sum(), within=tolerance)
    else:
        for our_payment, their_payment in zip(ours.payments.values(), payments, strict=True):
            check_agreement("core_payments", our_payment, their_payment, within=tolerance)
    return seconds


def _core_row(task: str, solver: str, ours: dict[str, float], theirs: dict[str, float]) -> Row:
    """A row from our seconds and the peer's, by style."""
    peer = f"textbook constraint generation on {solver}"
    detail = "; ".join(f"{style} {ours[style]:.3g} s against {theirs[style]:.3g} s" for style in STYLES)
    return table_row(task, peer, geometric_mean(ours.values()), geometric_mean(theirs.values()), detail)
