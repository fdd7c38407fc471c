"""The exact solver and the bounds, against enumeration on cities small enough for that."""

import json
import math
from functools import cache
from itertools import combinations

import networkx as nx
import pytest

import transitopt as to
from support.routing_twin import random_city, twin_scores
from support.towns import city_of

TRAVEL, ROUTE_TIME = "average_travel_time", "total_route_time"
CASES = [
    (1, "whole", {"routes": 2, "min_stops": 2, "max_stops": 4}),
    (2, "tenths", {"routes": 2, "min_stops": 3, "max_stops": 4, "transfer_min": 2}),
    (3, "any", {"routes": 3, "min_stops": 2, "max_stops": 3}),
    (4, "whole", {"routes": 3, "min_stops": 3, "max_stops": 3, "transfer_min": 12}),
    (5, "whole", {"routes": 1, "min_stops": 2, "max_stops": 6, "transfer_min": 0}),
    (6, "whole", {"routes": 2, "min_stops": 4, "max_stops": 4, "transfer_min": 30}),
]


def problem_of(case, *objectives):
    seed, times, keys = CASES[case]
    return to.problems.Routing(random_city(seed, 6, times), objectives=objectives, **keys)


@cache
def every_design(case):
    """The twin's scores of each connected design, with its routes written the quicker way."""
    problem, designs = problem_of(case), {}
    city, given, streets = problem.city, problem.parameters, problem.city.to_networkx()
    routes = [
        min(path, path[::-1], key=lambda way: nx.path_weight(streets, way, "travel_time"))
        for ends in combinations(city.stops, 2)
        for path in map(tuple, nx.all_simple_paths(streets, *ends, given.max_stops - 1))
        if len(path) >= given.min_stops
    ]
    for design in combinations(routes, given.routes):
        joined = nx.compose_all(map(nx.path_graph, design))
        if len(joined) == len(city.stops) and nx.is_connected(joined):
            designs[design] = twin_scores(city, to.RouteSet(design), given.transfer_min)
    return designs


def exactly(problem, backend="highs"):
    return to.solve(problem, "exact", seconds=60, options={"backend": backend}, workers=1)


@pytest.fixture
def unaided(monkeypatch):
    """Annealing would find these optima before the model is asked."""
    monkeypatch.setattr("transitopt.solvers.exact.routing.solver.ANNEALING_MOVES", 1)
    monkeypatch.setattr("transitopt.solvers.exact.routing.solver.ANNEALING_RULED", 1)


@pytest.mark.parametrize("case", range(len(CASES)))
def test_no_bound_exceeds_the_optimum_and_the_exact_solver_finds_it(case, unaided):
    designs = every_design(case)
    for objective in TRAVEL, ROUTE_TIME:
        least, problem = min(d[objective] for d in designs.values()), problem_of(case, objective)
        for seconds in 0, 0.001, 0.05:
            assert 0.4 * least < problem.proven_bounds(seconds)[objective] <= least + 1e-6
        result = exactly(problem, ("highs", "ortools")[case % 2])
        assert result.best.metrics[objective] == pytest.approx(least)
        assert result.bounds == {objective: pytest.approx(least)}


@pytest.mark.parametrize("case", range(4))
def test_limits_and_fixed_routes_hold_in_the_optimum_and_its_bound(case, unaided):
    designs = every_design(case)
    by_length = sorted(scores[ROUTE_TIME] for scores in designs.values())
    cap, floor = by_length[len(designs) // 20] + 1e-6, by_length[3] + 0.01
    d0 = max(scores["d0"] for scores in designs.values()) - 1e-6
    line = max(designs, key=lambda design: designs[design][TRAVEL])[0]
    quick, lean = problem_of(case, TRAVEL), problem_of(case, ROUTE_TIME)
    variants = [
        (quick.with_limit(ROUTE_TIME, at_most=cap), lambda _, s: s[ROUTE_TIME] <= cap),
        (lean.with_limit("d0", at_least=d0), lambda _, s: s["d0"] >= d0),
        (quick.with_fixed([line]), lambda design, _: line in design),
        (lean.with_fixed([line]), lambda design, _: line in design),
    ]
    if CASES[case][1] == "whole":
        variants.append(
            (lean.with_limit(ROUTE_TIME, at_least=floor), lambda _, s: s[ROUTE_TIME] >= floor)
        )
    for problem, allows in variants:
        (objective,) = problem.objectives
        least = min(s[objective] for design, s in designs.items() if allows(design, s))
        result = exactly(problem)
        assert result.feasible and result.best.metrics[objective] == pytest.approx(least)
        assert result.bounds[objective] == pytest.approx(least)
        assert problem.proven_bounds()[objective] <= least + 1e-6


def test_a_design_barred_by_a_python_rule_raises_no_bound(unaided):
    """The rule might have passed the same routes in another order."""
    values = sorted({round(scores[TRAVEL], 6) for scores in every_design(0).values()})
    ruled = problem_of(0, TRAVEL).with_constraint(
        "slow", lambda d: values[0] + 1e-4 - d.metrics[TRAVEL]
    )
    result = exactly(ruled)
    assert result.best.metrics[TRAVEL] == pytest.approx(values[1])
    assert result.bounds[TRAVEL] == pytest.approx(values[0])


def test_limits_that_nothing_meets_are_proven_so():
    result = exactly(problem_of(0, TRAVEL).with_limit(ROUTE_TIME, at_most=1))
    assert not result.feasible and not result.gaps
    assert "It is proven that no design meets the limits." in result.notes


def test_the_bounds_on_a_star_are_those_worked_by_hand():
    """Two routes join two of the six pairs of tips. The other four change, for 5 minutes."""
    tips = dict.fromkeys(map("".join, combinations("ABCD", 2)), 1)
    star = city_of({f"{tip}X": 3 for tip in "ABCD"}, tips)
    bounds = to.problems.Routing(star, routes=2, max_stops=3).proven_bounds()
    assert bounds == {TRAVEL: pytest.approx(6 + 5 * 4 / 6, abs=0.05), ROUTE_TIME: 12}
    assert to.problems.Routing(star, routes=5, min_stops=3).proven_bounds()[ROUTE_TIME] == 30


@pytest.mark.parametrize(("routes", "optimum"), [(4, 10.4823), (6, 10.1798), (12, 10.0077)])
def test_the_cheap_bound_is_within_a_percent_of_mandls_proven_optima(mandl, routes, optimum):
    bound = to.problems.Routing(mandl, routes=routes).proven_bounds()[TRAVEL]
    assert 0.99 * optimum < bound <= optimum + 5e-5


def test_a_heuristic_run_prints_and_stores_its_gap(cli, tmp_path):
    ran = cli("solve", "mandl", "--evaluations", 20_000, "--out", tmp_path)
    stored = json.loads((tmp_path / "result.json").read_text())["bounds"]
    assert stored[ROUTE_TIME] == 63 and 10.0058 < stored[TRAVEL] < 10.1798
    assert f"No design has a better {TRAVEL} than {stored[TRAVEL]:.6g}: the gap is" in ran.out
    result = to.Result.load(tmp_path)
    assert result.bounds == stored
    assert result.gaps[TRAVEL] == pytest.approx(
        100 - 100 * stored[TRAVEL] / result.best.metrics[TRAVEL]
    )


class Halved(to.problems.Routing):
    def assess(self, routes):
        design = super().assess(routes)
        return design.amended({TRAVEL: design.metrics[TRAVEL] / 2})


def test_what_cannot_be_bounded_gets_no_bound(mandl):
    plain, halved = to.problems.Routing(mandl), Halved(mandl, objectives=[TRAVEL])
    own = plain.with_metric("calls", lambda d: math.fsum(len(r.stops) for r in d.routes))
    for problem in halved, own.optimising("calls"), plain.optimising("d0"):
        assert to.solve(problem, evaluations=20).bounds == {}
        with pytest.raises(to.InputError, match="exact cannot solve routing"):
            to.solve(problem, "exact")


def test_a_large_instance_is_refused_with_its_size():
    problem = to.problems.Routing(to.synthetic_city(120), objectives=[TRAVEL])
    with pytest.raises(to.InputError, match=r"120 stops on \d+ links have too many"):
        to.solve(problem, "exact")
