from dataclasses import replace

import networkx as nx
import pytest

import transitopt as to
from support.routing_twin import random_city
from support.solver_suite import SolverSuite


class TestRouting(SolverSuite):
    objectives = ("average_travel_time", "total_route_time")

    @pytest.fixture
    def problem(self, mandl):
        return to.problems.Routing(mandl)


@pytest.mark.parametrize(
    ("routes", "optimum"), [(4, 10.4823), (6, 10.1798), (7, 10.1002), (8, 10.0674)]
)
def test_annealing_reaches_the_proven_optima_on_mandl(mandl, routes, optimum):
    problem = to.problems.Routing(mandl, objectives=["average_travel_time"], routes=routes)
    best = to.solve(problem, "anneal", evaluations=1_000_000).best
    assert best.metrics["average_travel_time"] == pytest.approx(optimum, abs=5e-5)


def test_the_lean_end_of_the_front_is_the_minimum_spanning_tree(mandl):
    tree = nx.minimum_spanning_tree(mandl.to_networkx().to_undirected(), "travel_time")
    front = to.solve(to.problems.Routing(mandl), "anneal", evaluations=200_000).to_frame()
    assert front["total_route_time"].min() == tree.size("travel_time") == 63


def test_annealing_improves_on_rounded_times():
    problem = to.problems.Routing(random_city(3, 40, "any"), objectives=["average_travel_time"])
    short, long = (to.solve(problem, "anneal", evaluations=n).best for n in (1, 30_000))
    assert long.feasible
    assert long.metrics["average_travel_time"] < 0.9 * short.metrics["average_travel_time"]


@pytest.mark.parametrize("solver", ["anneal", "pymoo:ga", "deap:ga"])
def test_a_warm_start_is_never_lost(mandl, solver):
    problem = to.problems.Routing(mandl, objectives=["average_travel_time"])
    good = to.solve(problem, "anneal", evaluations=100_000).best
    again = to.solve(problem, solver, evaluations=3, seed=2, start=good.routes).best
    assert again.metrics["average_travel_time"] <= good.metrics["average_travel_time"] + 1e-9


def test_annealing_uses_a_users_mutation_and_subclass(mandl):
    def keep(genome, rng):
        return genome

    class QuietHub(to.problems.Routing):
        def assess(self, routes):
            design = super().assess(routes)
            through = sum("6" in route.stops for route in routes)
            return replace(design, violations={**design.violations, "hub": through - 2})

    own = to.problems.Routing(mandl).with_operators(mutations=keep)
    assert to.solve(own, "anneal", evaluations=50).operators["keep"]["made"] >= 49
    result = to.solve(QuietHub(mandl), "anneal", evaluations=500)
    assert all(sum("6" in r.stops for r in design.routes) <= 2 for design in result.solutions)
