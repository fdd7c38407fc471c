"""Annealing under rules that are written in Python."""

from itertools import combinations, pairwise

import networkx as nx
import pytest

import transitopt as to
from support.problems import stopped_and_resumed
from transitopt.solvers.local.penalties import Penalties

TRAVEL, ROUTE_TIME = "average_travel_time", "total_route_time"


@pytest.fixture(scope="module")
def problem(mandl):
    return to.problems.Routing(mandl, objectives=[TRAVEL], routes=6, max_stops=8)


@pytest.fixture(scope="module")
def large():
    city = to.synthetic_city(60)
    return to.problems.Routing(
        city, objectives=[TRAVEL], routes=25, max_stops=14, terminals_only=False
    )


def longest(design):
    return max(len(route.stops) for route in design.routes)


def test_a_rule_that_never_binds_leaves_the_proven_optimum(problem):
    best = to.solve(problem.with_constraint("free", lambda d: -1), evaluations=3000).best
    assert best.metrics[TRAVEL] == pytest.approx(10.1798, abs=5e-3)


@pytest.mark.parametrize("compiled", [True, False])
def test_the_best_design_under_a_rule_is_that_of_brute_force(compiled):
    """Two routes of at most four stops on six stops, with at most 14 minutes of route."""
    graph = nx.Graph()
    links = [(1, 2, 2), (2, 3, 3), (3, 4, 2), (4, 5, 4), (5, 6, 1), (6, 1, 5), (2, 5, 6), (1, 4, 4)]
    graph.add_weighted_edges_from(links, "travel_time")
    city = to.City.from_networkx(graph, {(a, b): a * b for a in graph for b in graph if a != b})
    free = to.problems.Routing(city, objectives=[TRAVEL], routes=2, max_stops=4)
    paths = [p for a, b in combinations(graph, 2) for p in nx.all_simple_paths(graph, a, b, 3)]
    designs = [d for pair in combinations(paths, 2) if (d := free.score(pair)).feasible]
    wanted = min(d.metrics[TRAVEL] for d in designs if d.metrics[ROUTE_TIME] <= 14)
    assert wanted > min(d.metrics[TRAVEL] for d in designs)

    ruled = free.with_constraint("short", lambda d: d.metrics[ROUTE_TIME] - 14)
    found = to.solve(ruled, "anneal", evaluations=2000, options={"compiled": compiled})
    assert found.best.metrics[TRAVEL] == pytest.approx(wanted)


@pytest.mark.parametrize("rule", [lambda d: longest(d) - 6, lambda d: int(longest(d) > 6)])
def test_a_rule_that_shows_no_way_is_met_and_then_searched_within(large, rule):
    built_in = to.problems.Routing(
        large.city, objectives=[TRAVEL], **dict(large.parameters) | {"max_stops": 6}
    )
    usual = to.solve(built_in, evaluations=200_000).best.metrics[TRAVEL]
    best = to.solve(large.with_constraint("short", rule), evaluations=15_000).best
    assert best.feasible and longest(best) <= 6
    assert best.metrics[TRAVEL] < 1.03 * usual


def test_the_rules_see_the_true_figures_and_no_more_designs_than_the_budget(problem):
    seen = []

    def look(design):
        seen.append((design, {name: design.metrics[name] for name in (TRAVEL, ROUTE_TIME, "d0")}))
        return design.metrics[ROUTE_TIME] - 120

    result = to.solve(problem.with_constraint("look", look), evaluations=1500)
    assert result.evaluations == 1500 and len(seen) < 1700
    for design, figures in seen[::25]:
        plain = problem.score(design.routes)
        assert plain.feasible and figures == pytest.approx({n: plain.metrics[n] for n in figures})
        assert design.metrics["d1"] == plain.metrics["d1"]


def test_a_front_keeps_a_rule_that_reads_travel_time(problem):
    both = problem.optimising(TRAVEL, ROUTE_TIME).with_limit(TRAVEL, at_most=11)
    front = to.solve(both, evaluations=20_000).to_frame()
    assert len(front) > 10 and 10.8 < front[TRAVEL].max() <= 11


def test_a_subclass_that_changes_an_objective_for_some_designs_is_obeyed(problem):
    class Tolled(to.problems.Routing):
        def assess(self, routes):
            design = super().assess(routes)
            toll = sum({a, b} == {"8", "10"} for route in routes for a, b in pairwise(route.stops))
            return design.amended({TRAVEL: design.metrics[TRAVEL] + 5 * toll})

    tolled = Tolled(problem.city, objectives=[TRAVEL], **dict(problem.parameters))
    assert to.solve(tolled, evaluations=2000).best.metrics[TRAVEL] < 13


def test_an_error_in_a_rule_reaches_the_user_as_it_is(problem):
    asked = []

    def faulty(design):
        asked.append(1)
        return 1 / (50 - len(asked)) - 1

    with pytest.raises(ZeroDivisionError):
        to.solve(problem.with_constraint("faulty", faulty), evaluations=5000)


def test_a_seed_fixes_the_run_even_across_a_checkpoint(problem, tmp_path, monkeypatch):
    ruled = problem.with_limit(ROUTE_TIME, at_most=120).with_limit("d0", at_least=85)
    whole = to.solve(ruled, evaluations=3000)
    resumed = stopped_and_resumed(ruled, 3000, tmp_path, monkeypatch)
    assert (resumed.solutions, resumed.operators) == (whole.solutions, whole.operators)


def test_a_price_settles_where_breaking_a_rule_just_pays():
    """Each unit over the limit gains 7, in whatever units the rule is written."""
    for unit in 1, 1000:
        penalties = Penalties()
        for _ in range(500):
            tempted = penalties.cost({"cap": unit}, first_cost=100) < 7
            penalties.adapt({"cap": unit} if tempted else {})
        assert penalties.prices["cap"] * unit == pytest.approx(7, rel=0.1)
