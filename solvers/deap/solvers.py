"""Solvers built from DEAP's selection, variation and migration."""

from itertools import islice
from typing import Any

from deap import algorithms, tools
from pydantic import Field

from transitopt.models.settings import UNBOUNDED
from transitopt.solvers.deap.adapter import Individual, individuals, select_nsga2, variation_toolbox
from transitopt.solvers.search import Search
from transitopt.solvers.solver import Solver


class DeapSolver(Solver):
    population: int = Field(60, ge=4, le=10_000)
    """Designs in a generation."""
    crossover: float = Field(0.5, ge=0, le=1)
    """Chance that a pair of parents is crossed."""
    mutation: float = Field(0.9, ge=0, le=1)
    """Chance that a child is mutated."""

    def start(self, search: Search) -> "Populations":
        return Populations(self, search)


class Nsga2(DeapSolver):
    """NSGA-II (Deb et al. 2002): non-dominated sorting and crowding."""

    name = "deap:nsga2"


class Ga(DeapSolver):
    """An elitist genetic algorithm for one objective."""

    name = "deap:ga"
    max_objectives = 1


class Islands(DeapSolver):
    """Populations that evolve apart and pass their best around a ring."""

    name = "deap:islands"
    population: int = Field(20, ge=4, le=10_000)
    """Designs on each island."""
    islands: int = Field(4, ge=2, le=100)
    """Number of islands."""
    migrants: int = Field(2, ge=1, le=4)
    """Designs that each island sends to the next."""
    interval: int = Field(10, ge=1, le=UNBOUNDED)
    """Generations between migrations."""

    def start(self, search: Search) -> "Populations":
        return Populations(self, search, self.islands)


class Populations:
    """Parents and children compete: by NSGA-II's rule for several objectives, else by value."""

    def __init__(self, solver: DeapSolver, search: Search, count: int = 1) -> None:
        self.solver = solver
        self.search = search
        self.count = count
        self.toolbox = variation_toolbox(search.variation, search.rng)
        self.pareto = len(search.problem.objectives) > 1 or isinstance(solver, Nsga2)
        self.populations: list[list[Individual]] = []
        self.generation = 0

    def step(self) -> None:
        solver = self.solver
        size = self.solver.population
        if not self.populations:
            everyone = individuals(self.search, self.search.first_genomes(size * self.count))
            self.populations = [
                self._best(everyone[i :: self.count], size) for i in range(self.count)
            ]
            return
        broods = [self._children(population) for population in self.populations]
        # One batch for all the islands gives the workers more to share.
        parents = (one.fitness.violation for some in self.populations for one in some)
        genomes = [child.genome for brood in broods for child in brood]
        scored = iter(individuals(self.search, genomes, self.search.tolerated_beside(parents)))
        self.populations = [
            self._best(self._distinct([*population, *islice(scored, len(brood))]), size)
            for population, brood in zip(self.populations, broods, strict=True)
        ]
        self.generation += 1
        if isinstance(solver, Islands) and self.generation % solver.interval == 0:
            tools.migRing(self.populations, solver.migrants, self._emigrants, self._displaced)

    def _children(self, population: list[Individual]) -> list[Individual]:
        chances = self.solver.crossover, self.solver.mutation
        return algorithms.varAnd(self._parents(population), self.toolbox, *chances)

    def _parents(self, population: list[Individual]) -> list[Individual]:
        if self.pareto:
            return tools.selTournamentDCD(population, len(population) // 4 * 4)
        return tools.selTournament(population, len(population), tournsize=2)

    def _distinct(self, candidates: list[Individual]) -> list[Individual]:
        """Each design once, unless that leaves too few."""
        by_key: dict[Any, Individual] = {self.search.evaluator.key(c.genome): c for c in candidates}
        return [*by_key.values(), *candidates[: max(0, self.solver.population - len(by_key))]]

    def _best(self, candidates: list[Individual], count: int) -> list[Individual]:
        return (select_nsga2 if self.pareto else tools.selBest)(candidates, count)

    def _emigrants(self, population: list[Individual], count: int) -> list[Individual]:
        return [self.toolbox.clone(individual) for individual in self._best(population, count)]

    def _displaced(self, population: list[Individual], count: int) -> list[Individual]:
        return population[-count:]
