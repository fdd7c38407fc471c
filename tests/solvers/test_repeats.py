"""A design is paid for once, however its genome is written."""

from collections import Counter

import pytest

import transitopt as to
from support.problems import NAMES, make, solve


@pytest.mark.parametrize("solver", ["anneal", "pymoo:nsga2", "deap:nsga2"])
@pytest.mark.parametrize("name", NAMES)
def test_the_model_scores_no_design_twice(name, solver):
    scored = Counter()

    class Counting(to.problems.find(name)):
        def evaluate(self, genome):
            scored[self.decode(genome).key] += 1
            return super().evaluate(genome)

    solve(make(name, Counting), solver, evaluations=500)
    # One design is scored off the record, to compile the kernels.
    assert scored.total() - len(scored) <= 1


def test_a_toolbox_scores_a_design_once_in_any_order_and_direction():
    asked = []
    toolbox = to.to_deap(
        make("routing").with_constraint("count", lambda _: len(asked.append(1) or ()))
    )
    one = toolbox.individual()
    other = toolbox.clone(one)
    other.genome = tuple(route[::-1] for route in one.genome[::-1])
    assert toolbox.evaluate(one) == toolbox.evaluate(other) and len(asked) == 1
