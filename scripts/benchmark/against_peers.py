"""Time our solvers against their peers: the methods that a user would otherwise pick."""

from collections.abc import Iterator

from benchmark import auction_tasks, eap_tasks, flow_tasks, value_model_tasks
from benchmark.tasks import Benchmark
from experiments import Row


def against_peers(settings: Benchmark) -> Iterator[Row]:
    """One row per task, against its fastest peer."""
    yield from value_model_tasks.lsvm(settings)
    yield from eap_tasks.square_markets(settings)
    yield from eap_tasks.lopsided_markets(settings)
    yield value_model_tasks.srvm(settings)
    yield from flow_tasks.courses(settings, "course_seats", scale=1)
    yield from flow_tasks.courses(settings, "course_seats_tenfold", scale=10)
    yield from flow_tasks.single_goods(settings)
    yield auction_tasks.many_parts(settings, "many_parts", scale=1)
    yield auction_tasks.many_parts(settings, "many_parts_tenfold", scale=10)
    yield auction_tasks.hard_auctions(settings)
    yield from auction_tasks.core_payments(settings)
