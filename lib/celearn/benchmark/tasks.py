"""Our solvers and their peers on the same inputs. A row is written only if their answers agree."""

import math
import multiprocessing
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from celearn import generators
from celearn.benchmark import peers
from celearn.benchmark.timing import timed, unseen
from celearn.elicitation.noise import Noise
from celearn.elicitation.simulation import elicit, samples_for, scaled_schedule
from celearn.equilibrium.alternatives import Alternatives
from celearn.equilibrium.linear import total_slack_prices
from celearn.experiments.settings import Row
from celearn.generators.unit_demand import TOP_VALUE
from celearn.market import Market
from celearn.support.arrays import Floats
from celearn.support.seeds import stream
from celearn.welfare import solver_for

_SPOT_CHECKS = 3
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
    repeats: int
    peer_time_limit: float


def against_peers(settings: Benchmark) -> Iterator[Row]:
    """One row per task, against its fastest peer."""
    market = generators.lsvm(stream(settings.seed, "benchmark"), **settings.lsvm)
    yield from _welfare(market, settings.repeats, settings.peer_time_limit)
    yield _prices(market, settings.repeats)
    yield from _unit_demand(settings)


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
    seconds, welfare = timed(lambda: solver_for(unseen(market)).welfare, repeats)
    for result in solved.values():
        _agree("lsvm_welfare", welfare, result.objective)
    yield _row("lsvm_welfare", f"integer program by {fastest}", seconds, solved[fastest].seconds, detail)
    seconds, rest = timed(lambda: solver_for(unseen(market)).submarkets(np.arange(len(market.pairs))), repeats)
    _check_submarkets(market, rest, welfare)
    detail = f"{len(market.pairs)} submarkets"
    yield _row("lsvm_all_submarkets", f"one integer program by {fastest}", seconds, solved[fastest].seconds, detail)


def _check_submarkets(market: Market, rest: Floats, welfare: float) -> None:
    """Every buyer's best pair must complete to the optimum, and a few submarkets are solved outright."""
    pairs = market.pairs
    for forced in pairs.best_by_buyer(market.values + rest, least=0.0):
        _agree("lsvm_all_submarkets", forced, welfare)
    for own in pairs.by_buyer[:_SPOT_CHECKS]:
        apart = pairs.bundles.apart_from(own[-1])
        left = np.flatnonzero(apart & (pairs.owners != pairs.owners[own[-1]]))
        _agree(
            "lsvm_all_submarkets",
            rest[own[-1]],
            peers.welfare_by_cbc(Market(pairs.take(left), market.values[left])).objective,
        )


def _prices(market: Market, repeats: int) -> Row:
    allocation = solver_for(market).allocation
    solved = peers.total_slack_by_highs(market, allocation)
    seconds, prices = timed(lambda: total_slack_prices(Alternatives.of(unseen(market), allocation)), repeats)
    slack = float(np.maximum(Alternatives.of(market, allocation).violations(prices), 0.0).sum())
    _agree("lsvm_prices", slack, solved.objective)
    return _row("lsvm_prices", "full LP by HiGHS", seconds, solved.seconds, f"least total slack {slack:.4g}")


def _unit_demand(settings: Benchmark) -> Iterator[Row]:
    """The second and third rows split the gain: drawing means directly, and solving all submarkets at once."""
    size, epsilon, width = (settings.unit_demand[key] for key in ("size", "epsilon", "noise_width"))
    fresh = partial(stream, settings.seed, "benchmark", "noise")
    market = generators.uniform(stream(settings.seed, "benchmark"), buyers=size, goods=size)
    delta, value_range, repeats = (
        settings.delta,
        Noise(width=width).value_range(market, TOP_VALUE),
        settings.repeats,
    )
    samples = scaled_schedule(samples_for(epsilon, market.pairs, delta, value_range), settings.schedule)

    def ours(*, literal: bool) -> list[int]:
        oracle = Noise(width=width).oracle(market, fresh(), literal=literal)
        design: Row = {"epsilon": epsilon, "delta": delta, "value_range": value_range, "multiples": settings.schedule}
        return [step.active for step in elicit(unseen(market).pairs, oracle, **design).trace]

    def theirs(*, literal: bool) -> list[int]:
        values = market.values.reshape(size, size)
        return peers.unit_demand_eap(
            values, fresh(), samples, delta=delta, width=width, span=TOP_VALUE + width, literal=literal
        )

    seconds, literal_seconds = (timed(partial(ours, literal=literal), repeats)[0] for literal in (False, True))
    peer_seconds, peer_counts = timed(partial(theirs, literal=True), repeats)
    direct_seconds, direct_counts = timed(partial(theirs, literal=False), repeats)
    for count, same_noise, other_noise in zip(ours(literal=False), direct_counts, peer_counts, strict=True):
        _agree("unit_demand_eap", count, same_noise)
        _agree("unit_demand_eap", count, other_noise, within=2 + _SAMPLING_SLACK * size**2)
    literal, direct = (
        "literal draws and one SciPy assignment per pair",
        "direct means and one SciPy assignment per pair",
    )
    detail = f"drawing means directly speeds the peer up {peer_seconds / direct_seconds:.3g} times"
    yield _row("unit_demand_eap", literal, seconds, peer_seconds, detail)
    yield _row("unit_demand_eap_both_direct", direct, seconds, direct_seconds, "the gain from the solver alone")
    yield _row("unit_demand_eap_both_literal", literal, literal_seconds, peer_seconds, "the gain without direct means")


def _agree(task: str, ours: float, theirs: float, *, within: float = 1e-5) -> None:
    if not math.isclose(ours, theirs, rel_tol=1e-7, abs_tol=within):
        raise ArithmeticError(f"{task}: we found {ours} and the peer {theirs}")


def _row(task: str, peer: str, seconds: float, peer_seconds: float, detail: str) -> Row:
    times = {"seconds": seconds, "peer_seconds": peer_seconds, "speedup": peer_seconds / seconds}
    return {"task": task, "peer": peer, **times, "detail": detail}
