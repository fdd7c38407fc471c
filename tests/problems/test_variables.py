"""What a user decides beside the routes is searched, stays with its route, and is reported."""

import csv
import random
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from deap import algorithms
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.optimize import minimize

import transitopt as to
from support.problems import NAMES, PAIRS, make, solve
from support.towns import grid_town
from transitopt.models.variables import origins_of

LINES = ["1-2-3-6-8-10-11-13", "5-4-6-8-15-7", "12-4-6-15-9", "13-14-10"]


def routing(kind=to.problems.Routing):
    return kind(to.load("mandl"), routes=4, max_stops=8, objectives=["average_travel_time"])


def with_all_kinds(problem):
    return (
        problem.with_variable("bus", ["small", "large"], per="route")
        .with_variable("shelter", [False, True], per="stop")
        .with_variable("fare", [1, 2, 3])
    )


def tags_of(routes):
    pairs = zip(routes, routes.variables["tag"], strict=True)
    return [(min(route.stops, route.stops[::-1]), tag) for route, tag in pairs]


@pytest.mark.parametrize(("name", "solver", "count"), PAIRS)
def test_every_solver_searches_a_variable_on_every_problem(name, solver, count):
    """Without a search, the value would stay at 0 or be one of a few draws among 400."""
    seen = set()

    def off(design):
        assert len(design.variables["bus"]) == len(design.routes)
        seen.add(design.variables["fare"])
        return abs(design.variables["fare"] - 200)

    problem = make(name).with_variable("fare", range(400)).with_metric("off", off)
    problem = problem.with_variable("bus", ["small", "large"], per="route")
    result = solve(problem.optimising(*("off", *problem.objectives)[:count]), solver, 40)
    assert len(seen) > 2
    assert result.best.metrics["off"] == abs(result.best.variables["fare"] - 200)
    tried = {"change_fare", "change_bus"} & result.operators.keys()
    assert tried or "never mutated these variables: fare, bus" in " ".join(result.notes)


@pytest.mark.parametrize("name", NAMES)
def test_a_value_stays_with_its_route_through_every_operator(name):
    """Each parent's route has a tag of its own, so a child shows where each value came from."""
    problem = make(name).with_variable("tag", range(10**5), per="route")
    operators = problem.operators
    rng = np.random.default_rng(1)
    parents = [operators.repair(operators.sampling(rng), rng) for _ in range(2)]
    moves = [move for move in dict.fromkeys(operators.mutations) if move.__name__ != "change_tag"]
    children = [move(parents[0], rng) for move in moves for _ in range(3)]
    for crossover in operators.crossovers:
        children += [child for _ in range(3) for child in crossover(*parents, rng)]
    inherited = [pair for parent in parents for pair in tags_of(problem.decode(parent))]
    unchanged = 0
    for child in children:
        for stops, tag in tags_of(problem.decode(operators.repair(child, rng))):
            own = [old for same, old in inherited if same == stops]
            assert tag in {old for _, old in inherited}
            unchanged += tag in own
            # A route that only the other parent has may be drawn anew by a mutation.
            assert tag in own or stops not in dict(tags_of(problem.decode(parents[0])))
    assert unchanged >= len(children)


def test_a_changed_route_keeps_its_value_when_a_users_mutation_also_reorders():
    def turn_and_trim(genome, rng):
        return (genome[3], genome[2][::-1], genome[1], genome[0][:-1])

    problem = routing().with_operators(mutations=[turn_and_trim], repair=None)
    problem = problem.with_variable("tag", list("abcd"), per="route")
    genome = problem._evaluator.genome_of(to.RouteSet(LINES, {"tag": list("abcd")}))
    rng = np.random.default_rng(0)
    child = problem.operators.repair(problem.operators.mutations[0](genome, rng), rng)
    assert problem.decode(child).variables["tag"] == ("d", "c", "b", "a")


def test_routes_are_paired_by_sameness_and_then_by_likeness():
    old = [tuple("abcd"), tuple("wxyz"), tuple("abcd"), tuple("klm")]
    new = [tuple("xyzq"), tuple("dcba"), tuple("abc"), tuple("klm"), tuple("kl")]
    assert origins_of(new, old) == [1, 0, 2, 3, None]


@pytest.mark.parametrize("name", NAMES)
def test_values_follow_the_routes_that_the_last_step_sorts_and_names(name):
    problem = make(name).with_variable("tag", range(10**5), per="route")
    rng = np.random.default_rng(3)
    genome = problem.operators.repair(problem.operators.sampling(rng), rng)
    assert sorted(tags_of(problem.finish(genome).routes)) == sorted(tags_of(problem.decode(genome)))


@pytest.mark.parametrize("name", NAMES)
def test_assess_reads_them_and_a_design_scores_the_same_again(name):
    class Priced(to.problems.find(name)):
        def assess(self, routes):
            design = super().assess(routes)
            assert design.variables["bus"] == routes.variables["bus"]
            return design.amended({"price": routes.variables["bus"].count("large")})

    problem = with_all_kinds(make(name, Priced))
    best = solve(problem, evaluations=20).best
    assert best.metrics["price"] == best.variables["bus"].count("large")
    assert len(best.variables["shelter"]) == len(problem.city.stops)
    again = problem.score(best.routes)
    assert again.variables == best.variables
    assert again.metrics == pytest.approx(best.metrics)


def test_the_best_type_for_each_route_is_found():
    """A route of over five stops is cheaper with a large bus, and a shorter one with a small."""

    def cost(design):
        pairs = zip(design.variables["bus"], design.routes, strict=True)
        return sum(5.5 if bus == "large" else len(route.stops) for bus, route in pairs)

    problem = with_all_kinds(routing()).with_fixed(["13-14-10"]).with_metric("cost", cost)
    best = solve(problem.optimising("cost"), evaluations=1500).best
    assert best.metrics["cost"] == sum(min(5.5, len(route.stops)) for route in best.routes)


def test_rail_that_the_model_adds_has_the_first_choice():
    problem = with_all_kinds(to.problems.Service(grid_town()))
    design = problem.score(["0-1-2"], {"bus": "large", "shelter": {2: True}})
    assert design.variables["bus"] == ("large", "small")
    assert np.flatnonzero(design.variables["shelter"]).tolist() == [2]
    assert problem.baseline().variables["fare"] == 1


def test_a_warm_start_keeps_its_values():
    problem = with_all_kinds(routing())
    given = {"bus": ["large", "small", "large", "large"], "fare": 3}
    start = problem.score(LINES, given)
    best = solve(problem, evaluations=1, start=start).best
    assert best.variables == start.variables


def test_they_are_stored_and_shown_in_tables(tmp_path, cli):
    problem = with_all_kinds(routing()).with_variable("mode", [("=1+1", 2), None], per="route")
    given = {"bus": "large", "shelter": {"3": True, "8": True}, "fare": 2}
    result = solve(problem, evaluations=1, start=problem.score(LINES, given), out=tmp_path)
    stored = to.Result.load(tmp_path, problem.city)
    assert stored.best == result.best and stored.to_json() == result.to_json()
    assert stored.best.variables["mode"] == (("=1+1", 2),) * 4
    assert stored.to_frame().loc[0, ["fare", "bus"]].tolist() == [2, ("large",) * 4]
    routes, front = (
        list(csv.DictReader((tmp_path / name).read_text().splitlines()))
        for name in ("routes.csv", "front.csv")
    )
    assert [(row["bus"], row["mode_variable"]) for row in routes] == [("large", "(=1+1, 2)")] * 4
    assert (front[0]["fare"], front[0]["shelter"]) == ("2", "3=True 8=True, else False")
    shown = cli("evaluate", "mandl", tmp_path).out
    assert "large" in shown and "shelter: 3=True 8=True, else False." in shown


def test_the_frameworks_own_loops_search_them():
    problem = with_all_kinds(routing()).with_metric("fare_off", lambda d: 3 - d.variables["fare"])
    problem = problem.optimising("fare_off", "average_travel_time")
    parts = to.to_pymoo(problem)
    found = minimize(parts.problem, NSGA2(10, **parts.operators), ("n_gen", 4), seed=1)
    random.seed(1)
    toolbox = to.to_deap(problem)
    population, _ = algorithms.eaMuPlusLambda(
        toolbox.population(10), toolbox, 10, 10, 0.3, 0.7, 4, verbose=False
    )
    scored = [*zip(found.X[:, 0], found.F, strict=True)]
    scored += [(one.genome, one.fitness.values) for one in population]
    for genome, values in scored:
        metrics = problem.score(problem.decode(genome)).metrics
        assert list(values) == pytest.approx([metrics[name] for name in problem.objectives])
    assert found.F[:, 0].min() == 0


def test_a_users_own_pymoo_operators_see_the_routes_alone():
    class Halves(Crossover):
        def __init__(self):
            super().__init__(2, 2)

        def _do(self, problem, x, **_):
            children = x.copy()
            for k, (one, other) in enumerate(x[:, :, 0].T):
                children[0, k, 0], children[1, k, 0] = one[:2] + other[2:], other[:2] + one[2:]
            return children

    class Trim(Mutation):
        def _do(self, problem, x, **_):
            children = x.copy()
            for k, genome in enumerate(x[:, 0]):
                children[k, 0] = (genome[0][:-1], *genome[1:])
            return children

    problem = with_all_kinds(routing()).with_objective("on", lambda d: sum(d.variables["shelter"]))
    algorithm = NSGA2(10, crossover=Halves(), mutation=Trim())
    result = to.solve(problem, algorithm, evaluations=200, workers=1)
    assert {"Halves", "Trim", "change_shelter"} <= result.operators.keys()


def test_the_usual_operators_can_be_passed_back_in_either_order():
    def names(problem):
        return sorted(move.__name__ for move in problem.operators.mutations)

    def extended(problem):
        return problem.with_operators(
            mutations=[*problem.operators.mutations, lambda g, _: g[::-1]]
        )

    assert names(extended(with_all_kinds(routing()))) == names(with_all_kinds(extended(routing())))


@pytest.mark.parametrize("scores_again", [True, False])
def test_a_last_step_of_ones_own_keeps_them(scores_again):
    class Reversed(to.problems.Routing):
        def finish(self, genome):
            design = super().finish(genome)
            routes = design.routes[::-1]
            return self.score(list(routes)) if scores_again else replace(design, routes=routes)

    problem = routing(Reversed).with_variable("tag", list("abcd"), per="route")
    problem = problem.with_metric("kinds", lambda design: len(set(design.variables["tag"])))
    best = solve(problem, evaluations=1, start=to.RouteSet(LINES, {"tag": list("abcd")})).best
    assert (str(best.routes[0]), best.variables["tag"]) == (LINES[3], ("d", "c", "b", "a"))
    assert best.metrics["kinds"] == 4


def test_a_value_that_is_missing_is_noted_and_a_series_is_read_by_its_labels():
    problem = with_all_kinds(routing())
    shelters = pd.Series([True] + [False] * 14, index=problem.city.stops[::-1])
    design = problem.score(LINES, {"shelter": shelters})
    assert design.variables["shelter"] == (False,) * 14 + (True,)
    assert "have their first: bus='small', fare=1." in design.notes[0]
    assert not problem.score(design).notes


@pytest.mark.parametrize(
    ("use", "words"),
    [
        (lambda p: p.with_variable("x", []), '"x" needs from 1'),
        (lambda p: p.with_variable("x", "abc"), '"x" needs a list'),
        (lambda p: p.with_variable("x", [1, 1.0]), "twice"),
        (lambda p: p.with_variable("x", [np.nan]), '"x" cannot take nan'),
        (lambda p: p.with_variable("x", [object()]), '"x" cannot take <object'),
        (lambda p: p.with_variable("x", [1], per="line"), 'per should be "route"'),
        (lambda p: p.with_variable("fare", [1]), '"fare" is a variable already'),
        (lambda p: p.score(LINES, {"fares": 1}), 'did you mean "fare"'),
        (lambda p: p.score(LINES, {"fare": 4}), '"fare" cannot be 4'),
        (lambda p: p.score(LINES, {"bus": ["small"]}), '"bus" has 1 value for 4 routes'),
        (lambda p: p.score(LINES, {"shelter": {"99": True}}), '"shelter": "99"'),
        (lambda p: solve(p.with_objective("o", lambda d: d.variables["bux"])), 'mean "bus"'),
        (lambda p: solve(p, "exact"), "no variables"),
    ],
)
def test_a_mistake_is_named(use, words):
    with pytest.raises(to.InputError, match=words):
        use(with_all_kinds(routing()))
