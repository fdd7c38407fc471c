"""Recombination of whole routes."""

import numpy as np
import pytest

import transitopt as to
from support.towns import city_of
from transitopt.solvers.routing.memetic import Population

A, B, C, D, X = range(5)


@pytest.fixture
def population():
    star = city_of({f"{tip}X": 3 for tip in "ABCD"}, {"AB": 10, "CD": 8, "AC": 1})
    made = Population(to.problems.Routing(star, routes=2, max_stops=4).space, moves=1)
    made.size = 2
    return made


def test_a_route_saves_each_of_its_trips_a_transfer(population):
    savings = population.savings
    rides = savings.rides([(A, X, B), (C, X, A)])
    assert savings.gains(rides, savings.unserved).tolist() == [10 * 5, 1 * 5]


def test_a_new_route_serves_the_most_trips_that_the_others_leave(population):
    savings = population.savings
    cost = savings.cost(savings.rides([(A, X, B)]), slice(None))
    assert savings.new_route(cost, 0, np.random.default_rng(0)) in {(C, X, D), (D, X, C)}


def test_a_child_takes_the_most_useful_route_of_each_parent(population):
    for genome in ((A, X, B), (A, X, C)), ((B, X, D), (C, X, D)):
        population.offer(population.member(1, genome), 0)
    for seed in range(5):
        assert {*population.inherited(2, np.random.default_rng(seed))} == {(A, X, B), (C, X, D)}


def test_a_child_replaces_its_like_and_not_the_worst(population):
    like, other = ((A, X, B), (C, X, D)), ((A, X, C), (B, X, D))
    for cost, genome in (2, like), (9, other), (1, like[::-1]), (5, like):
        population.offer(population.member(cost, genome), 0)
    assert [member.cost for member in population.members] == [1, 9]


def test_a_long_run_breeds_keeps_fixed_routes_and_repeats(mandl, monkeypatch):
    monkeypatch.setattr("transitopt.solvers.routing.single_objective.COOLING_MOVES", 200)
    offered, offer = [], Population.offer
    monkeypatch.setattr(Population, "offer", lambda *given: offered.append(offer(*given)))
    problem = to.problems.Routing(mandl, objectives=["average_travel_time"], routes=4)
    kept = problem.with_fixed(["1-2-3-6-8-10-11-12"])
    one, two = (to.solve(kept, evaluations=150_000, workers=n) for n in (1, 2))
    assert len(offered) > 100 and one.solutions == two.solutions and one.feasible
    assert one.best.metrics["average_travel_time"] == pytest.approx(10.4823, abs=5e-5)


def test_a_restart_shuns_the_best_of_the_last_and_the_final_one_starts_from_all(population):
    found, other = ((A, X, B), (C, X, D)), ((A, X, C), (B, X, D))
    population.starts = 3
    for progress, cost, genome in (0, 1, found), (0.4, 7, other), (0.4, 8, other), (0.4, 9, other):
        population.offer(population.member(cost, genome), progress)
    population.offer(population.member(1, found), 0.5)
    assert [member.cost for member in population.members] == [8, 9]
    population.offer(population.member(9, other), 0.7)
    assert [member.cost for member in population.members] == [1, 8]


def test_founders_keep_half_of_a_start(population):
    population.start_from(6 * (10 + 8) + 11 * 1, start := ((A, X, B), (C, X, D)))
    (kept,) = population.inherited(2, np.random.default_rng(0))
    assert kept in start and population.members[0].cost == 6 * (10 + 8) + 11 * 1
