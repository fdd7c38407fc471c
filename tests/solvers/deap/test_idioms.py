"""DEAP as its users use it."""

import multiprocessing
import pickle
import random

import pytest
from deap import algorithms, tools

import transitopt as to


@pytest.fixture(scope="module")
def problem(mandl):
    free = to.problems.Routing(mandl, routes=6, max_stops=8)
    return free.with_constraint("direct", lambda design: 70 - design.metrics["d0"])


def evolve(toolbox, population=None):
    random.seed(1)
    population = population or toolbox.population(12)
    return algorithms.eaMuPlusLambda(population, toolbox, 12, 12, 0.3, 0.7, 3, verbose=False)[0]


def fitnesses(population):
    return [(one.fitness.values, one.fitness.violation) for one in population]


def test_a_spawned_pool_and_a_pickled_toolbox_give_the_serial_outcome(problem):
    serial, toolbox = fitnesses(evolve(to.to_deap(problem))), to.to_deap(problem)
    assert fitnesses(evolve(pickle.loads(pickle.dumps(toolbox)))) == serial
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        toolbox.register("map", pool.map)
        assert fitnesses(evolve(toolbox)) == serial


def test_evaluate_gives_a_tuple_of_objectives_that_knows_its_violation(problem):
    toolbox = to.to_deap(problem)
    for one in toolbox.population(10):
        design = problem.score(problem.decode(one.genome))
        one.fitness.values = values = toolbox.evaluate(one)
        assert values == pytest.approx([design.metrics[name] for name in problem.objectives])
        assert one.fitness.violation == pytest.approx(max(70 - design.metrics["d0"], 0))
        one.fitness.values = (1, 2)
        assert fitnesses([one]) == [((1, 2), 0)]


def test_both_penalties_decorate_evaluate(problem):
    toolbox = to.to_deap(problem)
    refused, stand_in = toolbox.population(2)
    delta = tools.DeltaPenalty(lambda _: False, 1000, lambda _: 5)
    assert delta(toolbox.evaluate)(refused) == (1005, 1005)
    closest = tools.ClosestValidPenalty(lambda _: False, lambda _: stand_in, 2, lambda *_: 3)
    assert closest(toolbox.evaluate)(refused) == tuple(v + 6 for v in toolbox.evaluate(stand_in))


def test_history_knows_every_childs_parents(problem):
    toolbox, history = to.to_deap(problem), tools.History()
    toolbox.decorate("mate", history.decorator)
    toolbox.decorate("mutate", history.decorator)
    history.update(first := toolbox.population(12))
    evolve(toolbox, first)
    children = [parents for number, parents in history.genealogy_tree.items() if number > 12]
    assert len(children) >= 36 and all(children)
