"""The benchmark's tasks that run EAP on unit-demand markets."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from benchmark import peers
from benchmark.tasks import Benchmark, check_agreement, table_row
from benchmark.timing import timed
from celearn.market.values import checked_market
from celearn.welfare.flow import Flow
from experiments import Row
from experiments.estimates import Simulation
from experiments.markets import NumberedMarket
from experiments.random_markets import draw_markets
from noisy_markets import markets as paper_markets, welfare as paper_welfare
from noisy_markets.elicitation import hoeffding_samples, schedule
from noisy_markets.generators import TOP_VALUE
from noisy_markets.seeds import stream
from paper.eap import run_eap

_SAMPLING_SLACK = 0.05
"""Runs with different noise prune slightly different pairs; their counts must agree to this share of all pairs."""


def square_markets(settings: Benchmark) -> Iterator[Row]:
    """Seconds per run, against a plain EAP that draws every sample and solves an assignment problem for each pair.

    Ours is the mean over a batch of markets. Its gain has two sources, drawing each mean directly and the solver, which
    the second and third rows tell apart.
    """
    size = settings.unit_demand["size"]
    epsilon = settings.unit_demand["epsilon"]
    width = settings.unit_demand["noise_width"]
    markets = _markets(settings, settings.batch_size, buyers=size, goods=size)
    value_range = TOP_VALUE + width
    ea_samples = hoeffding_samples(epsilon, pairs=size**2, delta=settings.delta, value_range=value_range)
    samples = schedule(ea_samples, settings.schedule)
    direct_means = _simulation(settings)
    literal_draws = replace(direct_means, literal_draws=True)

    # Both return the number of active pairs in each round, on the first market.
    def ours(markets: list[NumberedMarket], simulation: Simulation) -> list[int]:
        runs = [run_eap(truth, epsilon, simulation.oracle(truth, epsilon), simulation=simulation) for truth in markets]
        return [step.active for step in runs[0].trace]

    def theirs(*, literal: bool) -> list[int]:
        rng = stream(settings.seed, "noise", markets[0].kind, 0, width, epsilon, settings.schedule)  # The same as ours.
        values = markets[0].market.values.reshape(size, size)
        return peers.unit_demand_eap(
            values, rng, samples, delta=settings.delta, width=width, value_range=value_range, literal=literal
        )

    batch_seconds, counts = timed(partial(ours, markets, direct_means), settings.repeats)
    our_direct = batch_seconds / len(markets)
    our_literal, _ = timed(partial(ours, markets[:1], literal_draws), settings.repeats)
    peer_literal, literal_counts = timed(partial(theirs, literal=True), settings.repeats)
    peer_direct, direct_counts = timed(partial(theirs, literal=False), settings.repeats)
    for count, same_noise, other_noise in zip(counts, direct_counts, literal_counts, strict=True):
        check_agreement("unit_demand_eap", count, same_noise)
        # Other noise prunes other pairs. The 2 more pairs allow for a small market.
        check_agreement("unit_demand_eap", count, other_noise, within=2 + _SAMPLING_SLACK * size**2)

    literal = "literal draws and one SciPy assignment per pair"
    direct = "direct means and one SciPy assignment per pair"
    detail = f"per run, over {len(markets)} markets; "
    detail += f"direct means speed the peer up {peer_literal / peer_direct:.3g} times"
    yield table_row("unit_demand_eap", literal, our_direct, peer_literal, detail)
    yield table_row("unit_demand_eap_both_direct", direct, our_direct, peer_direct, "the gain from the solver alone")
    yield table_row("unit_demand_eap_both_literal", literal, our_literal, peer_literal, "the gain without direct means")


def lopsided_markets(settings: Benchmark) -> Iterator[Row]:
    """Unit demand with many more buyers than goods, and the reverse. Each also runs with ten times its larger side."""
    larger = settings.lopsided["larger"]
    smaller = settings.lopsided["smaller"]
    yield _against_flow(settings, "eap_many_buyers", buyers=larger, goods=smaller)
    yield _against_flow(settings, "eap_many_buyers_tenfold", buyers=10 * larger, goods=smaller)
    yield _against_flow(settings, "eap_many_goods", buyers=smaller, goods=larger)
    yield _against_flow(settings, "eap_many_goods_tenfold", buyers=smaller, goods=10 * larger)


def _against_flow(settings: Benchmark, task: str, *, buyers: int, goods: int) -> Row:
    """One run of the library's EAP, against the same run with the toolkit's flow as its solver."""
    epsilon = settings.unit_demand["epsilon"]
    [truth] = _markets(settings, 1, buyers=buyers, goods=goods)
    simulation = _simulation(settings)

    def active_pairs(solver: Callable[[paper_markets.Market], paper_welfare.Solver]) -> int:
        oracle = simulation.oracle(truth, epsilon)
        return len(run_eap(truth, epsilon, oracle, simulation=simulation, solver_for=solver).active)

    seconds, ours = timed(partial(active_pairs, paper_welfare.solver_for), settings.repeats)
    peer_seconds, theirs = timed(partial(active_pairs, lambda market: Flow(checked_market(market))), settings.repeats)
    check_agreement(task, ours, theirs)
    return table_row(task, "the same EAP on the toolkit's flow", seconds, peer_seconds, truth.market.pairs.summary)


def _markets(settings: Benchmark, count: int, *, buyers: int, goods: int) -> list[NumberedMarket]:
    sizes = {"buyers": buyers, "goods": goods}
    width = settings.unit_demand["noise_width"]
    drawn = draw_markets(
        range(count), seed=settings.seed, generator="uniform", parameters=[sizes], noise_widths=[width]
    )
    return list(drawn)


def _simulation(settings: Benchmark) -> Simulation:
    return Simulation(
        seed=settings.seed, delta=settings.delta, literal_draws=False, max_value=TOP_VALUE, schedule=settings.schedule
    )
