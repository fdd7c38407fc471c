"""A problem and its operators in DEAP's terms."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from deap import base, tools
from numpy.random import Generator

from transitopt.problems.problem import Problem, Score
from transitopt.solvers.search import Search
from transitopt.solvers.variation import Variation


class Fitness(base.Fitness):
    """Minimised objectives, where less violation always wins. Assign a Score to `values`."""

    def __init__(self, objectives: int) -> None:
        self.weights = (-1.0,) * objectives
        self.violation = 0.0
        super().__init__()

    def _assign(self, score: Score) -> None:
        self.setValues(score.objectives)
        self.violation = score.violation

    values = property(base.Fitness.getValues, _assign, base.Fitness.delValues)

    def dominates(self, other: "Fitness", obj: slice = slice(None)) -> bool:
        if self.violation or other.violation:
            return self.violation < other.violation
        return super().dominates(other, obj)

    def __lt__(self, other: "Fitness") -> bool:
        return (-self.violation, self.wvalues) < (-other.violation, other.wvalues)

    def __le__(self, other: "Fitness") -> bool:
        return not other < self

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Fitness) and not self < other and not other < self

    def __hash__(self) -> int:
        return hash((self.violation, self.wvalues))

    def __deepcopy__(self, memo: Any) -> "Fitness":
        twin = Fitness(len(self.weights))
        twin.__dict__.update(self.__dict__)
        return twin


class Individual:
    """A genome with its fitness. Defined here, not by `creator`, so that it can be pickled."""

    def __init__(self, genome: Any, objectives: int) -> None:
        self.genome = genome
        self.fitness = Fitness(objectives)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Individual) and self.genome == other.genome

    def __deepcopy__(self, memo: Any) -> "Individual":
        return clone(self)


def clone(individual: Individual) -> Individual:
    """A copy that shares the genome, which is immutable."""
    twin = Individual(individual.genome, len(individual.fitness.weights))
    twin.fitness.__dict__.update(individual.fitness.__dict__)
    return twin


def individuals(search: Search, genomes: Sequence[Any]) -> list[Individual]:
    """Individuals scored against the search's budget."""
    made = [Individual(genome, len(search.problem.objectives)) for genome in genomes]
    for individual, score in zip(made, search.score(genomes), strict=True):
        individual.fitness.values = score
    return made


def select_nsga2(candidates: Sequence[Individual], count: int) -> list[Individual]:
    """DEAP's NSGA-II survival. Its quick sort ignores violations, so it gets the feasible alone."""
    feasible = [candidate for candidate in candidates if not candidate.fitness.violation]
    if len(feasible) >= count and len(feasible[0].fitness.weights) > 1:
        return tools.selNSGA2(feasible, count, nd="log")
    return tools.selNSGA2(candidates, count)


def variation_toolbox(variation: Variation, rng: Generator) -> base.Toolbox:
    """`clone`, `mate` and `mutate`, as `deap.algorithms.varAnd` needs them."""
    toolbox = base.Toolbox()
    toolbox.register("clone", clone)
    toolbox.register("mate", _mate, variation, rng)
    toolbox.register("mutate", _mutate, variation, rng)
    return toolbox


def to_deap(problem: Problem[Any, Any], seed: int = 1) -> base.Toolbox:
    """A toolbox for DEAP's own algorithms. An individual has a `genome` and a `fitness`.

    `seed` seeds the operators; DEAP's selection draws from the global `random`.
    """
    variation, rng = Variation(problem.operators), np.random.default_rng(seed)

    def evaluate(individual: Individual) -> Score:
        variation.forget()
        return problem.evaluate(individual.genome)

    toolbox = variation_toolbox(variation, rng)
    count = len(problem.objectives)
    toolbox.register("individual", lambda: Individual(variation.sample(rng), count))
    toolbox.register("population", tools.initRepeat, list, toolbox.individual)
    toolbox.register("evaluate", evaluate)
    toolbox.register("select", select_nsga2)
    return toolbox


def _mate(
    variation: Variation, rng: Generator, first: Individual, second: Individual
) -> tuple[Individual, Individual]:
    first.genome, second.genome = variation.cross(first.genome, second.genome, rng)
    return first, second


def _mutate(variation: Variation, rng: Generator, individual: Individual) -> tuple[Individual]:
    individual.genome = variation.mutate(individual.genome, rng)
    return (individual,)
