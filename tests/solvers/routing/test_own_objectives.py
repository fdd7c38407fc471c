"""The compiled search of `routing` for objectives, parts and variables that a user wrote."""

from itertools import combinations

import moocore
import networkx as nx
import numpy as np
import pytest

import transitopt as to
from support.problems import stopped_and_resumed
from support.routing_twin import random_city
from transitopt.problems.evaluator import evaluator_of

TRAVEL, ROUTE_TIME = "average_travel_time", "total_route_time"
OPTIMUM = 10.1798
"""Proven for six routes on Mandl's network."""


@pytest.fixture(scope="module")
def problem(mandl):
    return to.problems.Routing(mandl, objectives=[TRAVEL], routes=6, max_stops=8)


@pytest.fixture(scope="module")
def ring():
    """Two routes of at most four stops on six stops, and every feasible design of them."""
    graph = nx.Graph()
    links = [(1, 2, 2), (2, 3, 3), (3, 4, 2), (4, 5, 4), (5, 6, 1), (6, 1, 5), (2, 5, 6), (1, 4, 4)]
    graph.add_weighted_edges_from(links, "travel_time")
    city = to.City.from_networkx(graph, {(a, b): a * b for a in graph for b in graph if a != b})
    stated = to.problems.Routing(city, objectives=[TRAVEL], routes=2, max_stops=4)
    paths = [p for a, b in combinations(graph, 2) for p in nx.all_simple_paths(graph, a, b, 3)]
    return stated, [d for pair in combinations(paths, 2) if (d := stated.score(pair)).feasible]


def mean(design, trips=None):
    trips = design.journeys.trips if trips is None else trips
    return (design.journeys.minutes * trips).sum() / trips.sum()


def optimising(problem, measure, **more):
    return problem.with_metric("mine", measure, **more).optimising("mine")


def taught(problem, designs=200):
    """The surrogates of a problem after a random walk."""
    evaluator, operators = evaluator_of(problem), problem.operators
    surrogates, rng = evaluator.surrogate(), np.random.default_rng(1)
    genome = operators.repair(operators.sampling(rng), rng)
    for _ in range(designs):
        genome = operators.mutations[rng.integers(7)](genome, rng)
        surrogates.learn(genome, evaluator.evaluate(genome).objectives)
    return surrogates


ROUGH = {
    "longest": lambda d: d.journeys.minutes.max(),
    "beyond_a_limit": lambda d: d.journeys.trips[d.journeys.minutes > 6].sum(),
    "slowest": lambda d: -mean(d),
    "of_routes_alone": lambda d: abs(len(d.routes[0].stops) - len(d.routes[1].stops) - 0.4),
    "transfers": lambda d: d.journeys.transfers.sum() + d.metrics[ROUTE_TIME] / 100,
    "big_penalty": lambda d: mean(d) + 1e6 * (d.metrics[ROUTE_TIME] > 14),
    "mostly_infinite": lambda d: mean(d) if d.metrics[ROUTE_TIME] <= 14 else np.inf,
    "constant": lambda d: 3,
}


@pytest.mark.parametrize("name", ROUGH)
def test_the_best_design_is_that_of_brute_force(ring, name):
    stated, designs = ring
    result = to.solve(optimising(stated, ROUGH[name]), evaluations=600)
    assert result.method.startswith("compiled")
    assert result.best.metrics["mine"] == pytest.approx(min(map(ROUGH[name], designs)))


def test_a_front_of_two_objectives_of_the_users_is_that_of_brute_force(ring):
    stated, designs = ring
    measures = {"longest": ROUGH["longest"], "cost": lambda d: d.metrics[ROUTE_TIME] ** 2}
    for name, measure in measures.items():
        stated = stated.with_metric(name, measure)
    front = to.solve(stated.optimising(*measures), evaluations=1500).to_frame()[[*measures]]
    points = np.unique([[measure(d) for measure in measures.values()] for d in designs], axis=0)
    assert front.to_numpy().tolist() == points[moocore.is_nondominated(points)].tolist()


class Doubled(to.problems.Routing):
    def assess(self, routes):
        design = super().assess(routes)
        return design.amended({TRAVEL: lambda: 2 * design.metrics[TRAVEL] + 1})


def quickest(city, routes):
    return to.Journeys(minutes=to.parts.QuickestPath()(city, routes).minutes)


DISGUISES = {
    "metric": lambda p: optimising(p, mean),
    "maximised": lambda p: optimising(p, lambda d: -1e9 * mean(d), maximise=True),
    "subclass": lambda p: Doubled(p.city, objectives=[TRAVEL], **dict(p.parameters)),
    "passengers": lambda p: p.with_passengers(quickest),
    "demand": lambda p: p.with_demand(lambda trips, minutes: trips / 2),
    "scenarios": lambda p: p.with_scenarios({"half": p.city.trips / 2, "all": p.city.trips}),
    "variable": lambda p: p.with_variable("colour", ["red", "blue"], per="route"),
    "fixed": lambda p: optimising(p.with_fixed(["1-2-3-6-8-10-11-13"]), mean),
}


@pytest.mark.parametrize("name", DISGUISES)
def test_travel_time_in_any_disguise_comes_near_the_proven_optimum(problem, name):
    result = to.solve(DISGUISES[name](problem), evaluations=1500)
    assert "on a fitted surrogate" in result.method
    assert problem.score(result.best.routes).metrics[TRAVEL] < 1.003 * OPTIMUM


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_surrogate_that_misleads_does_not_lose_the_design_for_travel_time(problem, seed):
    def cost(design):
        """Short and even routes cost least, except that a quick network earns a grant."""
        sizes = [len(route.stops) for route in design.routes]
        is_quick = design.metrics[TRAVEL] < 1.01 * OPTIMUM
        return sum(sizes) / 20 + np.std(sizes) - 100 * is_quick

    result = to.solve(optimising(problem, cost), evaluations=1500, seed=seed)
    assert "on the built-in objective" in result.method
    assert result.best.metrics["mine"] < 0


def test_route_time_under_another_name_reaches_the_spanning_tree(problem):
    result = to.solve(optimising(problem, lambda d: 1.3 * d.metrics[ROUTE_TIME]), evaluations=1500)
    assert result.best.metrics[ROUTE_TIME] == 63


@pytest.mark.parametrize(
    ("solver", "own", "usual"), [(None, 3000, 200_000), ("deap:nsga2", 900, 900)]
)
def test_a_front_under_other_names_is_as_good(problem, solver, own, usual):
    both = problem.optimising(TRAVEL, ROUTE_TIME)
    renamed = both.with_metric("mine", mean).optimising("mine", ROUTE_TIME)
    fronts = to.solve(renamed, solver, evaluations=own), to.solve(both, solver, evaluations=usual)
    points = [front.to_frame()[[TRAVEL, ROUTE_TIME]].to_numpy() for front in fronts]
    ours, theirs = (moocore.hypervolume(each, ref=[15, 250]) for each in points)
    assert ours > 0.99 * theirs


def test_the_mutations_steer_a_genetic_algorithm_against_travel_time_too(problem):
    slowest = optimising(problem, ROUGH["slowest"])
    single = [m for m in slowest.operators.mutations if not hasattr(m, "func")]
    found = [
        to.solve(stated, "deap:ga", evaluations=400, options={"population": 10})
        for stated in (slowest, slowest.with_operators(mutations=single))
    ]
    assert found[0].operators["local_search"]["improved"] > 0
    assert found[0].best.metrics[TRAVEL] >= found[1].best.metrics[TRAVEL]


def test_variables_are_searched_with_the_routes(ring):
    """Each route needs a charger at an end, and a charger costs as much as half a minute."""
    stated, designs = ring

    def uncharged(design):
        has_charger = dict(zip(stated.city.stops, design.variables["charger"], strict=True))
        return sum(not (has_charger[r.stops[0]] or has_charger[r.stops[-1]]) for r in design.routes)

    def least_cost(design):
        first, second = ({route.stops[0], route.stops[-1]} for route in design.routes)
        return design.metrics[TRAVEL] + 0.5 * (1 if first & second else 2)

    electric = stated.with_variable("charger", [False, True], per="stop")
    electric = optimising(electric, lambda d: d.metrics[TRAVEL] + 0.5 * sum(d.variables["charger"]))
    result = to.solve(electric.with_constraint("uncharged", uncharged), evaluations=1500)
    assert result.method.startswith("compiled") and result.operators["change_charger"]["made"] > 100
    assert result.best.metrics["mine"] == pytest.approx(min(map(least_cost, designs)))


def test_values_leave_an_infeasible_start_however_dear_that_is(problem):
    def lacking(design):
        return design.variables["charger"].count(False) - 3

    electric = problem.with_variable("charger", [False, True], per="stop")
    electric = optimising(electric, lambda d: mean(d) + 1e9 * sum(d.variables["charger"]))
    start = to.solve(problem, evaluations=100).best
    result = to.solve(electric.with_constraint("few", lacking), evaluations=1200, start=start)
    assert result.feasible and result.history[0].evaluations < 300


@pytest.mark.parametrize("times", ["whole", "any"])
def test_the_objective_sees_true_journeys_and_about_as_many_designs_as_the_budget(times):
    stated = to.problems.Routing(random_city(2, 34, times), objectives=[TRAVEL], routes=6)
    seen = []

    def look(design):
        seen.append((design, design.journeys.minutes.copy()))
        return design.journeys.minutes.max() + mean(design)

    result = to.solve(optimising(stated, look), evaluations=1300)
    assert result.evaluations == 1300 and 1000 < len(seen) < 1400
    for design, minutes in seen[::40]:
        plain = stated.score(design.routes).journeys
        # Ticks round each link's time, where that is no simple fraction.
        np.testing.assert_allclose(minutes, plain.minutes, atol=0.05 if times == "any" else 1e-12)
        np.testing.assert_array_equal(design.journeys.transfers, plain.transfers)
    assert result.history[-1].front == [[pytest.approx(result.best.metrics["mine"], rel=1e-9)]]


def test_a_design_that_is_read_after_the_walk_has_moved_on_has_its_own_journeys(problem):
    kept = []

    def keep(design):
        kept.append(design)
        return design.metrics[ROUTE_TIME] ** 2

    to.solve(optimising(problem, keep), evaluations=1200)
    for design in kept[100::200]:
        assert mean(design) == pytest.approx(problem.score(design.routes).metrics[TRAVEL])


def test_a_seed_fixes_the_run_even_across_a_checkpoint(problem, tmp_path, monkeypatch):
    own = optimising(problem, lambda d: np.square(d.journeys.minutes).mean())
    whole = to.solve(own, evaluations=1200)
    resumed = stopped_and_resumed(own, 1200, tmp_path, monkeypatch)
    assert (resumed.solutions, resumed.operators) == (whole.solutions, whole.operators)


def test_a_surrogate_finds_the_prices_in_a_sum_of_the_built_in_objectives(problem):
    priced = optimising(problem, lambda d: 3 * mean(d) + 0.02 * d.metrics[ROUTE_TIME])
    (surrogate,) = taught(priced, 80).each
    space = problem.space
    assert surrogate.is_exact and not surrogate.is_route_time
    assert surrogate.weights.per_route_tick * space.ticks_per_min == pytest.approx(0.02)
    wanted = 3 * space.streets.trips / space.trip_ticks_per_min
    np.testing.assert_allclose(surrogate.weights.per_trip_tick, wanted, rtol=1e-5)


def test_a_surrogate_finds_a_demand_that_it_was_never_shown(problem):
    hidden = problem.city.trips * np.random.default_rng(0).lognormal(0, 1, (15, 15))
    (surrogate,) = taught(optimising(problem, lambda d: mean(d, hidden)), 1000).each
    found = surrogate.weights.per_trip_tick[:, :15] * problem.space.ticks_per_min * hidden.sum()
    missed = (found + found.T) - (hidden + hidden.T)
    assert np.abs(missed).sum() < 0.1 * 2 * hidden.sum()
    assert surrogate.unexplained < 0.01


def test_a_surrogate_finds_a_dearer_transfer(problem):
    def wary(city, routes):
        return to.Journeys(minutes=to.parts.QuickestPath(transfer_min=12)(city, routes).minutes)

    (surrogate,) = taught(problem.with_passengers(wary)).each
    assert 7 <= surrogate.weights.aversion / problem.space.ticks_per_min <= 12


def test_a_surrogate_does_not_claim_to_explain_noise(problem):
    rng = np.random.default_rng(0)
    (surrogate,) = taught(optimising(problem, lambda d: rng.random()), 600).each
    assert surrogate.unexplained > 0.8
