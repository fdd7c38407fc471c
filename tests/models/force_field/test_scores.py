from itertools import permutations

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import transitopt as to
from transitopt.models.force_field.generator import PackedRoutes
from transitopt.models.force_field.route_loads import (
    gini,
    route_loads,
    served_in_turn,
    trips_within_one_transfer,
)
from transitopt.operators.k_shortest import k_shortest_paths
from transitopt.problems.force_field import ForceField, coverage

MANDL_TRIPS = 15_570


def test_scores_of_three_routes_worked_by_hand(mandl):
    """Trips each way: 1-2 400, 1-3 200, 2-3 50, 3-6 180, 2-6 180, 1-6 150, 9-15 none."""
    design = ForceField(mandl, routes=3, min_stops=2).score(["1-2-3", "2-3-6", "9-15"])
    loads = [2 * (400 + 200 + 25) / 3, 2 * (25 + 180 + 180) / 3, 0]
    assert design.feasible
    assert design.details["route_loads"] == pytest.approx(loads)
    assert design.metrics["load"] == pytest.approx(2020 / 9)
    assert design.metrics["gini"] == pytest.approx(2 * (2 * 770 + 3 * 1250) / (3 * 2020) - 4 / 3)
    assert design.metrics["direct_share"] == pytest.approx(100 * 2020 / MANDL_TRIPS)
    assert design.metrics["one_transfer_share"] == pytest.approx(100 * 2320 / MANDL_TRIPS)


@pytest.mark.parametrize(
    ("reading", "load"), [("route", 1300 / 3), ("segment", 900 + 400 / 2), ("turnover", 1700 / 2)]
)
def test_each_reading_of_eq_18(mandl, reading, load):
    assert ForceField(mandl, load=reading).score(["1-2-3"]).metrics["load"] == pytest.approx(load)


@given(seed=st.integers(0, 999), count=st.sampled_from([1, 3, 8, 300]))
def test_the_kernels_agree_with_sums_over_sets(seed, count):
    rng = np.random.default_rng(seed)
    size = 14 if count < 300 else 2
    trips = rng.random((size, size)) * (1 - np.eye(size))
    paths = [rng.permutation(size)[: rng.integers(2, 6)].tolist() for _ in range(count)]
    pairs = list(permutations(range(size), 2))
    at = [[set(path) for path in paths if stop in path] for stop in range(size)]
    sharers = {(i, j): sum(j in route for route in at[i]) for i, j in pairs}
    loads = [sum(trips[p] / sharers[p] for p in permutations(r, 2)) / len(r) for r in paths]
    direct = sum(trips[pair] for pair in pairs if sharers[pair])
    within_one = sum(trips[i, j] for i, j in pairs if any(a & b for a in at[i] for b in at[j]))

    network = PackedRoutes.of(paths)
    found, served = route_loads(network, trips, "route")
    assert found == pytest.approx(loads)
    assert served == pytest.approx(direct)
    assert served_in_turn(network, trips)[-1] == pytest.approx(100 * direct / trips.sum())
    assert trips_within_one_transfer(network, trips) == pytest.approx(within_one)
    mean_difference = np.abs(np.subtract.outer(loads, loads)).mean()
    assert gini(found) == pytest.approx(mean_difference / (2 * np.mean(loads)), abs=1e-9)


def test_k_shortest_paths_are_those_of_networkx_rank_by_rank():
    city, pairs = to.synthetic_city(40), [(0, 39), (30, 12)]
    graph = nx.DiGraph()
    graph.add_weighted_edges_from((*hop, city.links.km[i]) for hop, i in city.links.index.items())
    ranked = [nx.shortest_simple_paths(graph, *pair, "weight") for pair in pairs]
    expected = [tuple(next(paths)) for _ in range(3) for paths in ranked]
    assert k_shortest_paths(city, pairs, 3) == expected


def test_the_baselines_reach_the_force_fields_count_and_length():
    problem = ForceField(to.synthetic_city(80, terminals=25), routes=12, min_stops=12)
    curves = coverage(problem, seed=3)
    ours = curves.pop("force field")
    genome = problem.operators.sampling(np.random.default_rng(3))
    metrics = problem.score(problem.decode(genome)).metrics
    assert ours.trips[-1] == pytest.approx(metrics["direct_share"])
    assert ours.length_km[-1] == pytest.approx(metrics["total_length_km"])
    assert curves["k shortest paths"].length_km[11] < ours.length_km[11]
    for baseline in curves.values():
        count = baseline.routes_for(ours.length_km[-1])
        assert baseline.length_km[count - 2] < ours.length_km[-1] <= baseline.length_km[count - 1]
