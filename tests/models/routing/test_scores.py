import json
from functools import cache

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import transitopt as to
from support import ROOT, shared
from support.routing_twin import random_city, twin_scores
from transitopt.operators.routing.walk import Batch

OBJECTIVES = ("average_travel_time", "total_route_time")
LIMITS = {
    "mumford0": (12, 2, 15),
    "mumford1": (15, 10, 30),
    "mumford2": (56, 10, 22),
    "mumford3": (60, 12, 25),
}


@cache
def benchmark(name):
    return to.load(shared(f"data/benchmarks/csv/{name}")) if name in LIMITS else to.load(name)


def line_of_four(**parameters):
    graph = nx.Graph()
    graph.add_weighted_edges_from([("a", "b", 2), ("b", "c", 3), ("c", "d", 4)], "travel_time")
    city = to.City.from_networkx(graph, {("a", "c"): 30, ("d", "a"): 10})
    return to.problems.Routing(city, **{"routes": 2, "max_stops": 3, **parameters})


def test_a_case_worked_by_hand():
    """30 trips ride 5 minutes; 10 ride 9 and change once."""
    design = line_of_four().score(["a-b-c", "c-d"])
    expected = {"average_travel_time": (30 * 5 + 10 * 14) / 40, "total_route_time": 9}
    assert design.metrics == {**expected, "d0": 75, "d1": 25, "d2": 0, "dun": 0}
    assert design.feasible


@pytest.mark.parametrize(
    ("routes", "violations"),
    [
        (["a-b", "c-d"], {"unconnected_stops": 2}),
        (["a-b-c", "c-b-a"], {"unconnected_stops": 1, "repeated_routes": 1}),
        (["a-b-c-d", "c-d"], {"route_length": 1}),
        (["a-b-c", "c-d", "b-c"], {"route_count": 1}),
        (["a-b-c", "c-d-c"], {"repeated_stops": 1}),
    ],
)
def test_each_broken_rule_is_named_with_its_size(routes, violations):
    problem = line_of_four()
    assert problem.score(routes).violations == violations
    genome = problem.encode(to.RouteSet(routes))
    assert problem.evaluate(genome).violation == sum(violations.values())


def test_all_published_route_sets_score_as_published():
    names = "published_route_sets", "john2016_fronts"
    texts = [shared(f"data/benchmarks/{name}.jsonl").read_text("utf-8") for name in names]
    rows = [json.loads(line) for text in texts for line in text.splitlines()]
    assert len(rows) == 644
    problem_on = cache(lambda name: to.problems.Routing(benchmark(name)))
    for row in rows:
        metrics = problem_on(row["instance"]).score(row["routes"]).metrics
        ours = {name: metrics[name] for name in row["published"]}
        assert ours == pytest.approx(row["published"], abs=0.005 + 1e-9)


@given(
    seed=st.integers(0, 10_000),
    stops=st.sampled_from([6, 13, 33, 40]),
    times=st.sampled_from(["whole", "tenths", "any"]),
    transfer_min=st.sampled_from([0, 2.5, 5]),
)
def test_both_kernels_agree_with_networkx(seed, stops, times, transfer_min):
    city, rng = random_city(seed, stops, times), np.random.default_rng(seed)
    problem = to.problems.Routing(city, transfer_min=transfer_min)
    genome = problem.operators.repair(problem.operators.sampling(rng), rng)
    routes = problem.decode(genome)
    expected = twin_scores(city, routes, transfer_min)

    assert dict(problem.score(routes).metrics) == pytest.approx(expected, abs=1e-5)
    assert (problem.space.exact_scores(genome) is None) == (times == "any")
    assert problem.evaluate(genome).objectives == pytest.approx([expected[n] for n in OBJECTIVES])


@given(seed=st.integers(0, 10_000), stops=st.sampled_from([9, 35, 70]))
def test_a_walk_keeps_true_totals_through_many_moves(seed, stops):
    problem = to.problems.Routing(random_city(seed, stops, "tenths"))
    space, rng = problem.space, np.random.default_rng(seed)
    start = problem.operators.repair((), rng)
    space.walker.load(start, rng)
    outcome = space.walker.walk(Batch(400, 1 / space.trip_ticks_per_min, 1e-3, 0.0, 0.05, 0.0))

    design = problem.score(problem.decode(space.walker.genome))
    assert design.feasible and outcome.accepted > 0
    totals = space.minutes(outcome.trip_ticks, outcome.route_ticks)
    assert totals == pytest.approx([design.metrics[name] for name in OBJECTIVES])


def test_a_trip_too_long_for_ticks_is_timed_in_floats():
    """Every stop is next to the hub, but the routes go round the rim."""
    graph = nx.wheel_graph(400)
    nx.set_edge_attributes(graph, 100, "travel_time")
    problem = to.problems.Routing(
        to.City.from_networkx(graph, {(0, 399): 1}), routes=3, max_stops=134
    )
    genome = tuple(tuple(range(first, first + 134)) for first in (0, 133, 266))
    assert problem.space.exact
    assert problem.evaluate(genome) == ((399 * 100 + 2 * 5, 399 * 100), 0)


@pytest.mark.parametrize("aim", ["", "-route-time"])
@pytest.mark.parametrize("name", LIMITS)
def test_our_records_score_as_stored(name, aim):
    stored = to.Result.load(ROOT / "benchmarks" / "records" / f"{name}{aim}.json")
    limits = dict(zip(("routes", "min_stops", "max_stops"), LIMITS[name], strict=True))
    design = to.problems.Routing(benchmark(name), **limits).score(stored.best.routes)
    assert design.feasible
    assert design.metrics == pytest.approx(stored.best.metrics)
    assert stored.seconds <= 1800 and stored.seed >= 0
    (objective,) = stored.objectives
    bound = to.problems.Routing(benchmark(name), **limits).proven_bounds()[objective]
    assert 0.9 * design.metrics[objective] < bound <= design.metrics[objective]
