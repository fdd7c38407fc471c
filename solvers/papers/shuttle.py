"""The genetic algorithm of Xiong et al. (2019), on DEAP."""

from dataclasses import replace
from typing import Any

from deap import algorithms, base, tools
from pydantic import Field

from transitopt.models.settings import UNBOUNDED
from transitopt.operators.shuttle.published import published_operators
from transitopt.solvers.deap.adapter import Individual, individuals, variation_toolbox
from transitopt.solvers.search import Search
from transitopt.solvers.solver import Solver
from transitopt.solvers.variation import Variation


class Paper(Solver):
    """The genetic algorithm of Xiong et al. (2019): roulette and a generation gap."""

    name = "paper"
    max_objectives = 1
    ends_itself = True

    population: int = Field(20, ge=2, le=10_000)
    """Designs in a generation."""
    generations: int = Field(2000, ge=1, le=UNBOUNDED)
    """Generations after the first population."""
    gap: float = Field(0.9, gt=0, le=1)
    """Share of the population that children replace in each generation."""
    crossover: float = Field(0.8, ge=0, le=1)
    """Chance that a pair of parents is crossed."""
    mutation: float = Field(0.03, ge=0, le=1)
    """Chance that a child is mutated."""
    shortcut: float = Field(0.1, ge=0, le=1)
    """Within a mutation, the chance that a roundabout stretch is the one to be cut short."""

    def start(self, search: Search) -> "Generations":
        problem: Any = search.problem
        published = published_operators(problem.space, self.shortcut)
        operators = replace(published, **problem.own_parts.operators)
        search.variation = Variation(search.evaluator.with_values(operators))
        return Generations(self, search)


class Share(base.Fitness):
    """A slice of the roulette wheel, which DEAP sizes by a value to maximise."""

    weights = (1.0,)


class Generations:
    """Figure 1. It records the best cost of each generation as the trace `best`."""

    def __init__(self, solver: Paper, search: Search) -> None:
        self.solver = solver
        self.search = search
        self.toolbox = variation_toolbox(search.variation, search.rng)
        self.population: list[Individual] = []
        self.generation = 0

    def step(self) -> None:
        solver = self.solver
        search = self.search
        if self.population:
            parents = roulette(self.population, max(1, round(solver.gap * solver.population)))
            children = algorithms.varAnd(parents, self.toolbox, solver.crossover, solver.mutation)
            survivors = tools.selBest(self.population, solver.population - len(children))
            self.population = survivors + individuals(search, [c.genome for c in children])
            self.generation += 1
        else:
            self.population = individuals(search, search.first_genomes(solver.population))
        best = tools.selBest(self.population, 1)[0].fitness
        search.traces["best"].append(None if best.violation else best.values[0])
        if self.generation >= solver.generations:
            search.stop()


def roulette(population: list[Individual], count: int) -> list[Individual]:
    """Eq. 19: chances go by the reciprocal of the cost, and shrink with any violation."""
    costs = [individual.fitness.values[0] for individual in population]
    # A user's objective may be zero or negative, and then has no usable reciprocal.
    shift = 0.0 if min(costs) > 0 else (max(costs) - min(costs) or 1.0) - min(costs)
    for individual, cost in zip(population, costs, strict=True):
        share = 1 / (cost + shift) / (1 + individual.fitness.violation)
        individual.__dict__["share"] = Share((share,))
    return tools.selRoulette(population, count, fit_attr="share")
