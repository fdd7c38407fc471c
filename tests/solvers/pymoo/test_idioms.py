"""pymoo as its users use it."""

import pickle
from importlib import import_module

import numpy as np
import pytest
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.core.callback import Callback
from pymoo.core.crossover import Crossover
from pymoo.core.mutation import Mutation
from pymoo.core.sampling import Sampling
from pymoo.operators.crossover.sbx import SBX
from pymoo.optimize import minimize
from pymoo.util.ref_dirs import get_reference_directions

import transitopt as to

DIRECTIONS = get_reference_directions("das-dennis", 2, n_partitions=11)
ALGORITHMS = {
    **dict.fromkeys(["nsga2.NSGA2", "sms.SMSEMOA", "spea2.SPEA2", "age.AGEMOEA"], 12),
    **dict.fromkeys(["nsga3.NSGA3", "unsga3.UNSGA3", "rvea.RVEA", "ctaea.CTAEA"], DIRECTIONS),
    "moead.ParallelMOEAD": DIRECTIONS,
}


@pytest.fixture(scope="module")
def problem(mandl):
    """Many designs break its rule equally, and plain pickle cannot take its lambda."""
    free = to.problems.Routing(mandl, routes=6, max_stops=8)
    return free.with_constraint("long", lambda d: sum(len(r.stops) > 5 for r in d.routes))


def solve(problem, algorithm, **budget):
    return to.solve(problem, algorithm, workers=1, **(budget or {"evaluations": 200}))


@pytest.mark.parametrize("name", ALGORITHMS)
def test_an_algorithm_runs_and_a_seed_fixes_it(problem, name):
    module, kind = name.split(".")
    algorithm = getattr(import_module(f"pymoo.algorithms.moo.{module}"), kind)(ALGORITHMS[name])
    first, *others = (solve(problem, algorithm) for _ in range(3))
    assert first.evaluations == 200 and not first.notes
    assert all((o.solutions, o.operators) == (first.solutions, first.operators) for o in others)


def test_an_algorithms_own_parts_are_used_and_their_children_repaired(problem):
    class Stubs(Sampling):
        def _do(self, problem, count, **_):
            genomes = np.empty((count, 1), object)
            genomes[:, 0] = [((stop,),) for stop in range(count)]
            return genomes

    class Swap(Crossover):
        def _do(self, problem, parents, **_):
            return parents[::-1].copy()

    class DropRoute(Mutation):
        def _do(self, problem, genomes, **_):
            for row in genomes:
                row[0] = row[0][1:]
            return genomes

    class Sizes(Callback):
        def notify(self, algorithm):
            self.data.setdefault("routes", set()).update(len(x[0]) for x in algorithm.pop.get("X"))

    parts = {"sampling": Stubs(), "crossover": Swap(2, 2), "mutation": DropRoute()}
    result = solve(problem, NSGA2(12, callback=(sizes := Sizes()), **parts))
    assert set(result.operators) == {"Stubs", "Swap", "DropRoute"}
    assert sizes.data["routes"] == {6}


def test_parts_that_cannot_be_used_are_named(problem):
    notes = solve(problem, NSGA2(12, crossover=SBX(prob=0.2), seed=7)).notes
    assert "crossover SBX" in notes[0] and "own seed is not used" in notes[1]


@pytest.mark.parametrize("budget", [{"evaluations": 500}, {"seed": 1}])
@pytest.mark.parametrize("termination", [("n_gen", 3), ("n_eval", 36)])
def test_an_algorithms_termination_ends_the_run(problem, termination, budget):
    assert solve(problem, SMSEMOA(12, termination=termination), **budget).evaluations == 36


def test_a_pickled_algorithm_goes_on_and_its_result_pickles(problem):
    parts = to.to_pymoo(problem)
    algorithm = NSGA2(12, **parts.operators)
    algorithm.setup(parts.problem, termination=("n_gen", 8), seed=1)
    for _ in range(3):
        algorithm.next()
    resumed = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(algorithm)).run()))
    whole = minimize(parts.problem, NSGA2(12, **parts.operators), ("n_gen", 8), seed=1)
    assert np.array_equal(resumed.pop.get("F"), whole.pop.get("F"))
