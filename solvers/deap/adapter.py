"""A problem and its operators in DEAP's terms."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from deap import base, tools
from numpy.random import Generator

from transitopt.problems.problem import Problem
from transitopt.solvers.bridge import Bridge
from transitopt.solvers.scoring import NO_LIMITS, Tolerated
from transitopt.solvers.search import Search
from transitopt.solvers.variation import Variation


class Values(tuple[float, ...]):
    """A tuple of objectives, as DEAP expects of `evaluate`, that also knows its `violation`."""

    violation = 0.0

    @property
    def objectives(self) -> tuple[float, ...]:
        return tuple(self)


class Fitness(base.Fitness):
    """Minimised objectives, where less violation always wins. A plain tuple is feasible."""

    def __init__(self, objectives: int) -> None:
        self.weights = (-1.0,) * objectives
        self.violation = 0.0
        super().__init__()

    def _assign(self, values: Sequence[Any]) -> None:
        self.setValues(getattr(values, "objectives", values))
        self.violation = getattr(values, "violation", 0.0)

    def _forget(self) -> None:
        self.wvalues = ()
        self.violation = 0.0

    values = property(base.Fitness.getValues, _assign, _forget)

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
    """A copy that shares the immutable genome, and keeps what tools such as `History` noted."""
    twin = object.__new__(type(individual))
    vars(twin).update(vars(individual), fitness=individual.fitness.__deepcopy__(None))
    return twin


def individuals(
    search: Search, genomes: Sequence[Any], tolerated: Tolerated = NO_LIMITS
) -> list[Individual]:
    """Individuals scored against the search's budget."""
    made = [Individual(genome, len(search.problem.objectives)) for genome in genomes]
    for individual, score in zip(made, search.score(genomes, tolerated), strict=True):
        individual.fitness.values = score
    return made


def select_nsga2(candidates: Sequence[Individual], count: int) -> list[Individual]:
    """DEAP's NSGA-II survival. Its quick sort ignores violations, so it gets the feasible alone."""
    feasible = [candidate for candidate in candidates if not candidate.fitness.violation]
    if len(feasible) >= count and len(feasible[0].fitness.weights) > 1:
        return tools.selNSGA2(feasible, count, nd="log")
    return tools.selNSGA2(candidates, count)


@dataclass
class _Tools:
    """Methods, since DEAP hands the arguments that were registered to a user's decorators too."""

    variation: Any
    rng: Generator

    def mate(self, first: Individual, second: Individual) -> tuple[Individual, Individual]:
        first.genome, second.genome = self.variation.cross(first.genome, second.genome, self.rng)
        return first, second

    def mutate(self, individual: Individual) -> tuple[Individual]:
        individual.genome = self.variation.mutate(individual.genome, self.rng)
        return (individual,)

    def individual(self) -> Individual:
        return Individual(self.variation.sample(self.rng), len(self.variation.problem.objectives))

    def evaluate(self, individual: Individual) -> Values:
        (score,) = self.variation.score([individual.genome])
        values = Values(score.objectives)
        values.violation = score.violation
        return values


def variation_toolbox(variation: Variation, rng: Generator) -> base.Toolbox:
    """`clone`, `mate` and `mutate`, as `deap.algorithms.varAnd` needs them."""
    toolbox = base.Toolbox()
    ours = _Tools(variation, rng)
    toolbox.register("clone", clone)
    toolbox.register("mate", ours.mate)
    toolbox.register("mutate", ours.mutate)
    return toolbox


def to_deap(problem: Problem[Any, Any], seed: int = 1) -> base.Toolbox:
    """Make a toolbox for DEAP's own algorithms.

    Parameters
    ----------
    problem
        Any problem, with any parts.
    seed
        The seed of the operators. DEAP's selection draws from the global ``random``.

    Returns
    -------
    deap.base.Toolbox
        It has ``individual``, ``population``, ``evaluate``, ``mate``, ``mutate``, ``select`` and
        ``clone``, and can be pickled. An individual has a ``genome`` and a ``fitness``.
        ``evaluate`` gives a tuple of minimised objectives that also has a ``violation``.
    """
    bridge = Bridge(problem)
    rng = np.random.default_rng(seed)
    toolbox = variation_toolbox(bridge, rng)
    ours = _Tools(bridge, rng)
    toolbox.register("individual", ours.individual)
    toolbox.register("population", tools.initRepeat, list, toolbox.individual)
    toolbox.register("evaluate", ours.evaluate)
    toolbox.register("select", select_nsga2)
    return toolbox
