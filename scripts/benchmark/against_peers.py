"""Time our solvers against their peers."""

import math
import multiprocessing
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from statistics import geometric_mean, median

import numpy as np

from benchmark import or_tools, peers
from benchmark.auctions import STYLES, adjacent_auction, auction, hard_auction
from benchmark.singles import Shape, singles_by_scipy
from benchmark.timing import timed, unseen
from celearn import generators
from celearn.equilibrium.solving import solve
from celearn.market import Market
from celearn.market.parts import parts
from celearn.market.values import checked_market
from celearn.welfare import choose_solver
from celearn.welfare.flow import Flow
from experiments import Row
from experiments.estimates import Simulation
from experiments.markets import Numbered
from experiments.random_markets import draw_markets
from noisy_markets import markets as paper_markets, welfare as paper_welfare
from noisy_markets.arrays import Floats
from noisy_markets.elicitation import hoeffding_samples, schedule
from noisy_markets.generators import TOP_VALUE
from noisy_markets.prices import total_slack_prices
from noisy_markets.seeds import stream
from noisy_markets.um_constraints import UMConstraints
from paper.eap import run_eap

_OR_TOOLS = "OR-Tools min-cost flow"
_SCIPY = "SciPy assignment"
_SPOT_CHECKS = 3
_MOST_FLOW_BIDS = 10**7
"""Past this, OR-Tools is left out where SciPy applies. On such a matrix it needs gigabytes, and is far behind."""
_MOST_EXPANDED_CELLS = 10**7
"""Past this, SciPy is left out where it would need a column for each unit. It is then far behind too."""
_SAMPLING_SLACK = 0.05
"""Runs with different noise prune slightly different pairs; their counts must agree to this share of all pairs."""


@dataclass(frozen=True, kw_only=True)
class Benchmark:
    """The config's `benchmark` section, and what EAP needs."""

    seed: int
    delta: float
    schedule: Sequence[float]
    lsvm: Row
    unit_demand: Row
    lopsided: Row
    repeats: int
    peer_time_limit: float
    batch_size: int
    auctions: Row
    courses: Row
    single_goods: Row
    many_parts: Row
    hard_auctions: Row


def against_peers(settings: Benchmark) -> Iterator[Row]:
    """One row per task, against its fastest peer."""
    market = generators.lsvm(stream(settings.seed, "benchmark"), **settings.lsvm)
    yield from _welfare(market, settings.repeats, settings.peer_time_limit)
    yield _prices(market, settings.repeats)
    yield from _unit_demand(settings)
    yield from _lopsided(settings)
    yield _bands(settings)
    yield from _courses(settings, "course_seats", scale=1)
    yield from _courses(settings, "course_seats_tenfold", scale=10)
    yield from _single_goods(settings)
    yield _many_parts(settings, "many_parts", scale=1)
    yield _many_parts(settings, "many_parts_tenfold", scale=10)
    yield _hard_auctions(settings)
    yield from _core_payments(settings)


def _welfare(market: Market, repeats: int, time_limit: float) -> Iterator[Row]:
    solved = {"CBC": peers.welfare_by_cbc(market)}
    # HiGHS can overrun its own time limit by minutes, so it gets a process that can be ended.
    time_limit = max(time_limit, solved["CBC"].seconds)
    with multiprocessing.get_context("spawn").Pool(1) as pool, suppress(multiprocessing.TimeoutError):
        solved["HiGHS"] = pool.apply_async(peers.welfare_by_highs, (unseen(market),)).get(time_limit)
    fastest = min(solved, key=lambda name: solved[name].seconds)
    detail = "; ".join(f"{name} {result.seconds:.3g} s" for name, result in solved.items())
    if "HiGHS" not in solved:
        detail += f"; HiGHS unfinished after {time_limit:.0f} s"
    seconds, welfare = timed(lambda: paper_welfare.solver_for(unseen(market)).welfare, repeats)
    for result in solved.values():
        _agree("lsvm_welfare", welfare, result.objective)
    yield _row("lsvm_welfare", f"integer program by {fastest}", seconds, solved[fastest].seconds, detail)
    seconds, rest = timed(
        lambda: paper_welfare.solver_for(unseen(market)).submarkets(np.arange(len(market.pairs))), repeats
    )
    _check_submarkets(market, rest, welfare)
    detail = f"{len(market.pairs)} submarkets"
    yield _row("lsvm_all_submarkets", f"one integer program by {fastest}", seconds, solved[fastest].seconds, detail)


def _check_submarkets(market: Market, rest: Floats, welfare: float) -> None:
    """Every buyer's best pair must complete to the optimum, and a few submarkets are solved outright."""
    pairs = market.pairs
    for forced in pairs.best_by_buyer(market.values + rest, least=0.0):
        _agree("lsvm_all_submarkets", forced, welfare)
    for own in pairs.by_buyer[:_SPOT_CHECKS]:
        left = np.flatnonzero(pairs.compatible_with(own[-1]))
        _agree(
            "lsvm_all_submarkets",
            rest[own[-1]],
            peers.welfare_by_cbc(Market(pairs.take(left), market.values[left])).objective,
        )


def _prices(market: Market, repeats: int) -> Row:
    allocation = choose_solver(market).allocation
    solved = peers.total_slack_by_highs(market, allocation)
    seconds, prices = timed(lambda: total_slack_prices(UMConstraints.of(unseen(market), allocation)), repeats)
    slack = float(np.maximum(UMConstraints.of(market, allocation).violations(prices), 0.0).sum())
    _agree("lsvm_prices", slack, solved.objective)
    return _row("lsvm_prices", "full LP by HiGHS", seconds, solved.seconds, f"least total slack {slack:.4g}")


def _unit_demand(settings: Benchmark) -> Iterator[Row]:
    """Seconds per run, ours as the mean over a batch of markets. The later rows split the gain into its two sources."""
    size, epsilon, width = (settings.unit_demand[key] for key in ("size", "epsilon", "noise_width"))
    sizes, span = {"buyers": size, "goods": size}, TOP_VALUE + width
    numbers = range(settings.batch_size)
    markets = list(
        draw_markets(numbers, seed=settings.seed, generator="uniform", parameters=[sizes], noise_widths=[width])
    )
    samples = schedule(
        hoeffding_samples(epsilon, pairs=size**2, delta=settings.delta, value_range=span), settings.schedule
    )
    direct_means = Simulation(
        seed=settings.seed, delta=settings.delta, literal_draws=False, max_value=TOP_VALUE, schedule=settings.schedule
    )
    literal_draws = replace(direct_means, literal_draws=True)

    def ours(markets: list[Numbered], simulation: Simulation) -> list[int]:
        runs = [run_eap(truth, epsilon, simulation.oracle(truth, epsilon), simulation=simulation) for truth in markets]
        return [step.active for step in runs[0].trace]

    def theirs(*, literal: bool) -> list[int]:
        rng = stream(settings.seed, "noise", markets[0].kind, 0, width, epsilon, settings.schedule)
        values = markets[0].market.values.reshape(size, size)
        return peers.unit_demand_eap(
            values, rng, samples, delta=settings.delta, width=width, span=span, literal=literal
        )

    seconds, counts = timed(partial(ours, markets, direct_means), settings.repeats)
    seconds /= len(markets)
    literal_seconds, _ = timed(partial(ours, markets[:1], literal_draws), settings.repeats)
    peer_seconds, peer_counts = timed(partial(theirs, literal=True), settings.repeats)
    direct_seconds, direct_counts = timed(partial(theirs, literal=False), settings.repeats)
    for count, same_noise, other_noise in zip(counts, direct_counts, peer_counts, strict=True):
        _agree("unit_demand_eap", count, same_noise)
        _agree("unit_demand_eap", count, other_noise, within=2 + _SAMPLING_SLACK * size**2)
    literal, direct = (f"{way} and one SciPy assignment per pair" for way in ("literal draws", "direct means"))
    detail = f"per run, over {len(markets)} markets; "
    detail += f"direct means speed the peer up {peer_seconds / direct_seconds:.3g} times"
    yield _row("unit_demand_eap", literal, seconds, peer_seconds, detail)
    yield _row("unit_demand_eap_both_direct", direct, seconds, direct_seconds, "the gain from the solver alone")
    yield _row("unit_demand_eap_both_literal", literal, literal_seconds, peer_seconds, "the gain without direct means")


def _lopsided(settings: Benchmark) -> Iterator[Row]:
    """Unit demand with many more buyers than goods, and the reverse. Each also runs with ten times its larger side."""
    larger, smaller = settings.lopsided["larger"], settings.lopsided["smaller"]
    yield _lopsided_eap(settings, "eap_many_buyers", buyers=larger, goods=smaller)
    yield _lopsided_eap(settings, "eap_many_buyers_tenfold", buyers=10 * larger, goods=smaller)
    yield _lopsided_eap(settings, "eap_many_goods", buyers=smaller, goods=larger)
    yield _lopsided_eap(settings, "eap_many_goods_tenfold", buyers=smaller, goods=10 * larger)


def _lopsided_eap(settings: Benchmark, task: str, **sizes: int) -> Row:
    """One run of the library's EAP, against the same run with the toolkit's flow as its solver."""
    epsilon, width = settings.unit_demand["epsilon"], settings.unit_demand["noise_width"]
    [truth] = draw_markets(range(1), seed=settings.seed, generator="uniform", parameters=[sizes], noise_widths=[width])
    simulation = Simulation(
        seed=settings.seed, delta=settings.delta, literal_draws=False, max_value=TOP_VALUE, schedule=settings.schedule
    )

    def active_pairs(solver: Callable[[paper_markets.Market], paper_welfare.Solver]) -> int:
        oracle = simulation.oracle(truth, epsilon)
        return len(run_eap(truth, epsilon, oracle, simulation=simulation, solver_for=solver).active)

    seconds, ours = timed(partial(active_pairs, paper_welfare.solver_for), settings.repeats)
    peer_seconds, theirs = timed(partial(active_pairs, lambda market: Flow(checked_market(market))), settings.repeats)
    _agree(task, ours, theirs)
    return _row(task, "the same EAP on the toolkit's flow", seconds, peer_seconds, truth.market.pairs.summary)


def _bands(settings: Benchmark) -> Row:
    """The table over quantities, against general solvers with and without presolve, over five markets."""
    ours, theirs = [], defaultdict[str, list[float]](list)
    for number in range(min(settings.repeats, 5)):
        market = generators.srvm(stream(settings.seed, "benchmark", "srvm", number))
        seconds, welfare = timed(partial(_welfare_of, market), settings.repeats)
        ours.append(seconds)
        for (name, peer), presolve in product(
            {"CBC": peers.welfare_by_cbc, "HiGHS": peers.welfare_by_highs}.items(), (False, True)
        ):
            solved = peer(market, presolve=presolve)
            _agree("srvm_welfare", welfare, solved.objective)
            theirs[name + " with presolve" * presolve].append(solved.seconds)
    means = {name: geometric_mean(times) for name, times in theirs.items()}
    fastest, detail = (
        min(means, key=means.__getitem__),
        "; ".join(f"{name} {mean:.3g} s" for name, mean in means.items()),
    )
    return _row("srvm_welfare", f"integer program by {fastest}", geometric_mean(ours), means[fastest], detail)


def _welfare_of(market: Market) -> float:
    return choose_solver(unseen(market)).welfare


def _courses(settings: Benchmark, task: str, *, scale: int) -> Iterator[Row]:
    """The allocation alone, and then ours with its prices and named result, which the peer does not give."""
    rng, sizes = stream(settings.seed, "benchmark", "courses"), settings.courses
    students, courses, seats = scale * sizes["students"], sizes["courses"], scale * sizes["seats"]
    values = rng.uniform(0, 5, courses) + rng.uniform(0, 5, (students, courses))
    market = Market.from_matrix(values)
    market = Market(replace(market.pairs, supply=np.full(courses, seats)), market.values)
    _welfare_of(market)  # This loads any compiled code, as importing did for the peer.
    flows = [or_tools.singles_by_flow(market) for _ in range(min(settings.repeats, 3))]
    peer, peer_seconds = "OR-Tools min-cost flow, without prices", median(flow.seconds for flow in flows)
    seconds, welfare = timed(partial(_welfare_of, market), settings.repeats)
    _agree(task, welfare, flows[0].welfare)
    yield _row(task, peer, seconds, peer_seconds, market.pairs.summary)
    seconds, _ = timed(lambda: solve(unseen(market), progress=False), settings.repeats)
    yield _row(f"{task}_with_prices", peer, seconds, peer_seconds, market.pairs.summary)


def _single_goods(settings: Benchmark) -> Iterator[Row]:
    """Each shape, their geometric means, and each shape with ten times the bids."""
    shapes = {name: Shape(**sizes) for name, sizes in settings.single_goods.items()}
    against_fastest = []
    for name, shape in shapes.items():
        rows = _singles(settings, f"singles_{name}", shape, settings.repeats)
        against_fastest.append(rows[0])
        yield from rows
    if shapes:
        ours, theirs = (geometric_mean(row[key] for row in against_fastest) for key in ("seconds", "peer_seconds"))
        yield _row("singles_mean", "the faster of OR-Tools and SciPy", ours, theirs, "geometric means over the shapes")
    for name, shape in shapes.items():
        yield from _singles(settings, f"singles_{name}_tenfold", shape.grown(10), min(settings.repeats, 3))


def _singles(settings: Benchmark, task: str, shape: Shape, repeats: int) -> list[Row]:
    """All of `solve`, with its prices and names, against the fastest peer's search alone. The two take turns.

    Where SciPy needs a column for each unit, a second row sets us against that, as many users would solve it so.
    """
    market, candidates = shape.market(stream(settings.seed, "benchmark", task)), {}
    is_expanded = shape.units > 1 and shape.wins == 1 and shape.bids == shape.goods
    is_expanded &= len(market.pairs) * shape.units <= _MOST_EXPANDED_CELLS
    if len(market.pairs) <= _MOST_FLOW_BIDS or shape.units * shape.wins > 1:
        candidates[_OR_TOOLS] = or_tools.singles_by_flow
    if shape.units == shape.wins == 1 or is_expanded:
        candidates[_SCIPY] = singles_by_scipy
    outcome = solve(unseen(market), progress=False)  # This loads any compiled code, as importing did for the peers.
    found = {name: peer(market) for name, peer in candidates.items()}
    for result in found.values():
        _agree(task, outcome.welfare, result.welfare)
    fastest, ours, theirs = min(found, key=lambda name: found[name].seconds), [], []
    for _ in range(repeats):
        ours.append(timed(partial(solve, unseen(market), progress=False), 1)[0])
        theirs.append(candidates[fastest](market).seconds)
    others = [f"{name} {result.seconds:.3g} s" for name, result in found.items() if name != fastest]
    rows = [_row(task, fastest, median(ours), median(theirs), "; ".join([market.pairs.summary, *others]))]
    if is_expanded:
        peer = f"{_SCIPY}, with a column for each unit"
        rows.append(_row(f"{task}_expanded", peer, median(ours), found[_SCIPY].seconds, market.pairs.summary))
    return rows


def _many_parts(settings: Benchmark, task: str, *, scale: int) -> Row:
    """All of `solve` with the automatic choice of a solver for each part, against `branch` for every part."""
    sizes = {side: scale * size for side, size in settings.many_parts.items()}
    market = adjacent_auction(stream(settings.seed, "benchmark", task), **sizes)
    seconds, ours = timed(lambda: solve(unseen(market), progress=False), settings.repeats)
    peer_seconds, theirs = timed(lambda: solve(unseen(market), solver="branch", progress=False), settings.repeats)
    _agree(task, ours.welfare, theirs.welfare)
    detail = f"{market.pairs.summary}, in {len(parts(market.pairs))} parts"
    return _row(task, "our branch and bound for every part", seconds, peer_seconds, detail)


def _hard_auctions(settings: Benchmark) -> Row:
    """Geometric means over the sizes. Where the peer runs out of time, the speed-up is only a lower bound."""
    ours, theirs, details = [], [], []
    for size in settings.hard_auctions["sizes"]:
        market = hard_auction(stream(settings.seed, "benchmark", "hard", size), goods=size, bids=size)
        _welfare_of(market)
        seconds, welfare = timed(partial(_welfare_of, market), 1)
        found = or_tools.welfare_by_cp_sat(market, settings.hard_auctions["time_limit"])
        _agree("hard_auctions", welfare, found.welfare if found.proven else max(found.welfare, welfare))
        ending = "" if found.proven else f", unfinished at {found.welfare / welfare:.1%} of the optimum"
        ours.append(seconds)
        theirs.append(found.seconds)
        details.append(f"{size} bids and goods {seconds:.3g} s against {found.seconds:.3g} s{ending}")
    return _row("hard_auctions", "OR-Tools CP-SAT", geometric_mean(ours), geometric_mean(theirs), "; ".join(details))


def _core_payments(settings: Benchmark) -> Iterator[Row]:
    """Geometric means over the styles. The second row gives the peer our branch and bound too."""
    times = []
    for style in STYLES:
        market = auction(stream(settings.seed, "benchmark", style), style, **settings.auctions)
        seconds, outcome = timed(partial(solve, unseen(market), "bundle", solver="branch", progress=False), 1)
        times.append([seconds])
        for backend in ("highs", "branch"):
            seconds, payments = timed(partial(peers.core_by_textbook, unseen(market), backend), 1)
            times[-1].append(seconds)
            # After a tie the winners may differ, and then only the revenue must agree.
            compared = (
                [(sum(outcome.payments.values()), payments.sum())]
                if outcome.tied
                else zip(outcome.payments.values(), payments, strict=True)
            )
            for ours, theirs in compared:
                _agree("core_payments", ours, theirs, within=1e-7 * outcome.welfare)
    means = [geometric_mean(column) for column in zip(*times, strict=True)]
    for k, (task, solver) in enumerate(
        (("core_payments", "HiGHS"), ("core_payments_both_branching", "our branch and bound")), start=1
    ):
        detail = "; ".join(
            f"{style} {own[0]:.3g} s against {own[k]:.3g} s" for style, own in zip(STYLES, times, strict=True)
        )
        yield _row(task, f"textbook constraint generation on {solver}", means[0], means[k], detail)


def _agree(task: str, ours: float, theirs: float, *, within: float = 1e-5) -> None:
    if not math.isclose(ours, theirs, rel_tol=1e-7, abs_tol=within):
        raise ArithmeticError(f"{task}: we found {ours} and the peer {theirs}")


def _row(task: str, peer: str, seconds: float, peer_seconds: float, detail: str) -> Row:
    times = {"seconds": seconds, "peer_seconds": peer_seconds, "speedup": peer_seconds / seconds}
    return {"task": task, "peer": peer, **times, "detail": detail}
