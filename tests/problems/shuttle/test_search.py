"""The shuttle's operators, the paper's GA, and whole runs."""

from itertools import pairwise

import networkx as nx
import numpy as np
import pytest

import transitopt as to
from support.solver_suite import SolverSuite
from transitopt.datasets.bundled.tiantongyuan import PUBLISHED_LINES
from transitopt.datasets.synthetic_community import synthetic_community
from transitopt.operators.shuttle import published as shuttle
from transitopt.problems.shuttle import Shuttle


@pytest.fixture(scope="module")
def problem():
    return Shuttle(to.load("tiantongyuan"))


def assert_valid(problem, routes):
    city, parameters = problem.city, problem.parameters
    for stops in (route.stops for route in routes):
        assert stops[0] == parameters.depot and stops[-1] in parameters.stations
        assert len(set(stops)) == len(stops)
        assert all((city.index[a], city.index[b]) in city.links.index for a, b in pairwise(stops))
    assert set(city.stops) - set(parameters.stations) <= {s for r in routes for s in r.stops}


@pytest.mark.parametrize("seed", range(8))
def test_operators_and_repair_give_loop_free_routes_to_the_metro_that_cover_all_stops(seed):
    community = synthetic_community(10 + 6 * seed, seed, stations=1 + seed % 3)
    problem = Shuttle(community).optimising("user_cost", "supplier_cost")
    operators, rng = problem.operators, np.random.default_rng(seed)
    plans = [operators.sampling(rng), operators.sampling(rng)]
    for plan in plans:
        assert_valid(problem, problem.decode(plan))
        assert problem.assess(problem.decode(plan)).feasible
    for mutation in [*operators.mutations] * 5:
        crossed = [operators.repair(plan, rng) for plan in operators.crossovers[0](*plans, rng)]
        plans = [operators.repair(mutation(plan, rng), rng) for plan in crossed]
        for plan in (*crossed, *plans):
            assert_valid(problem, problem.decode(plan))


def test_the_crossover_gives_the_first_example_of_figure_2(problem):
    parents = (0, 1, 3, 7, 13, 16, 19), (0, 2, 6, 10, 13, 18)
    children = shuttle.crossed(problem.community, *parents, np.random.default_rng(0))
    assert children == ((0, 1, 3, 7, 13, 18), (0, 2, 6, 10, 13, 16, 19))


def test_the_mutation_only_shortens_routes(problem):
    rng, km = np.random.default_rng(0), problem.community.length_km
    winding = shuttle.Plan(((0, 1, 3, 4, 5, 9, 8, 12, 19),))
    assert shuttle.take_shortcut(problem.limits, 0, winding, rng) == winding
    for _ in range(20):
        (route,) = shuttle.take_shortcut(problem.limits, 0.99, winding, rng).routes
        assert km(route) < km(winding.routes[0])


@pytest.mark.parametrize("seed", range(5))
def test_the_shortest_route_through_a_stop_equals_brute_force(seed):
    community = Shuttle(synthetic_community(11, seed, stations=2)).community
    graph = nx.Graph(list(community.city.links.index))
    routes = [
        path
        for station in community.stations
        for path in nx.all_simple_paths(graph, community.depot, station)
    ]
    for stop in community.bus_stops:
        shortest = min(community.length_km(route) for route in routes if stop in route)
        assert community.shortest_km_through(stop) == pytest.approx(shortest)


def test_tiantongyuan_has_the_papers_demand_and_operated_fleets(problem):
    assert problem.city.demand.sum() == 3075
    assert [route.vehicles for route in problem.baseline().routes] == [2, 2, 5, 2, 2]
    assert problem.baseline().metrics["supplier_cost"] == 3900


def test_the_papers_ga_beats_table_8_and_never_loses_its_best(problem):
    result = to.solve(problem, "paper", options={"generations": 200}, workers=1)
    assert result.evaluations == 20 + 200 * 18
    assert result.traces["best"] == sorted(result.traces["best"], reverse=True)
    assert result.best.metrics["total_cost"] <= problem.score(PUBLISHED_LINES).metrics["total_cost"]
    assert "reconstructed" in result.notes[0]


@pytest.mark.parametrize("backend", ["highs", "ortools"])
def test_exact_frequencies_are_reported_with_their_gain_on_the_greedy(problem, backend):
    """Eq. 8 as printed asks for more vehicles than cost least."""
    city, values = problem.city, {"fleet": 40, "headway_rule": "printed"}
    values |= {"vehicle_cost_per_hour": 10}
    quick = Shuttle(city, backend="paper", **values).score(PUBLISHED_LINES).metrics["total_cost"]
    exact = Shuttle(city, backend=backend, **values).score(PUBLISHED_LINES)
    total, record = exact.metrics["total_cost"], exact.details["frequencies"]
    assert total < quick == record["greedy_cost"]
    assert (record["status"], record["bound"]) == ("optimal", pytest.approx(total))
    assert f"{quick - total:.2f} $/h" in exact.notes[0]


def test_user_against_supplier_cost_trades_vehicles_for_waiting(problem):
    both = Shuttle(problem.city, fleet=25, backend="paper").optimising("user_cost", "supplier_cost")
    front = to.solve(both, evaluations=1000, workers=1).to_frame()
    assert len(front) > 4
    assert front["fleet"].is_monotonic_decreasing and front["fleet"].max() <= 25


def test_the_vehicles_that_a_small_fleet_is_told_to_get_would_do(cli):
    def solve(fleet):
        limits = "--set", f"fleet={fleet}", "--set", "overloading=never"
        return cli("solve", "tiantongyuan", *limits, "--evaluations", 500)

    short = solve(8)
    assert short.code == 3
    enough = int(short.out.partition(" vehicles would do")[0].split()[-1])
    assert solve(enough).code == 0


def test_a_community_of_200_stops_is_solved():
    problem = Shuttle(synthetic_community(200))
    result = to.solve(problem, evaluations=400, workers=1)
    assert result.feasible
    assert_valid(problem, result.best.routes)
    assert result.best.metrics["total_cost"] < 0.85 * result.history[0].front[0][0]


def test_a_search_can_start_from_the_operated_routes(problem):
    result = to.solve(problem, evaluations=1, start=problem.city.existing)
    assert_valid(problem, result.best.routes)


class TestShuttle(SolverSuite):
    objectives = ("user_cost", "supplier_cost")
    paper_objectives = 1
    evaluations = 120

    @pytest.fixture
    def problem(self):
        return Shuttle(to.load("tiantongyuan"))
