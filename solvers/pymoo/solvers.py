"""pymoo's algorithms as solvers. pymoo selects and keeps; the problem's operators vary."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from types import SimpleNamespace
from typing import Any

import numpy as np
import pymoo.util
from numpy.random import Generator
from pydantic import Field
from pymoo.algorithms.base.genetic import GeneticAlgorithm
from pymoo.algorithms.moo.moead import MOEAD, ParallelMOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.population import Population
from pymoo.core.termination import NoTermination
from pymoo.decomposition.tchebicheff import Tchebicheff
from pymoo.operators.selection.tournament import TournamentSelection
from pymoo.util.ref_dirs.das_dennis import DasDennis

from transitopt.problems.score import Score
from transitopt.solvers.pymoo.adapter import GenomeProblem, column, pymoo_operators
from transitopt.solvers.search import Search
from transitopt.solvers.solver import Solver

MATING_ROUNDS = 5
BARREN_GENERATIONS = 20


class PymooSolver(Solver):
    population: int = Field(60, ge=4, le=10_000)
    """Designs in a generation."""
    crossover: float = Field(0.5, ge=0, le=1)
    """Chance that a pair of parents is crossed."""
    mutation: float = Field(0.9, ge=0, le=1)
    """Chance that a child is mutated."""

    @abstractmethod
    def algorithm(self, search: Search) -> GeneticAlgorithm: ...

    def start(self, search: Search) -> "Generations":
        return Generations(self, search)

    def directions(self, search: Search) -> np.ndarray:
        """The most evenly spaced weight vectors that the population has room for."""
        objectives = len(search.problem.objectives)
        partitions = 1
        while DasDennis(partitions + 1, objectives).number_of_points() <= self.population:
            partitions += 1
        return DasDennis(partitions, objectives).next()


class Generations:
    def __init__(self, solver: PymooSolver, search: Search) -> None:
        self.search = search
        self.barren = 0
        self.algorithm = algorithm = solver.algorithm(search)
        self.parts = pymoo_operators(
            search.evaluator.key, search.variation, solver.crossover, solver.mutation
        )
        self._fit_parts()
        algorithm.mating.n_max_iterations = MATING_ROUNDS
        adapted = GenomeProblem(search.problem, self._score, isinstance(algorithm, MOEAD))
        algorithm.setup(adapted, termination=self._termination(), seed=search.budget.seed)

    def step(self) -> None:
        algorithm = self.algorithm
        if not algorithm.is_initialized:
            algorithm.initialization.sampling = Population.new(X=column(self._first_genomes()))
        with _seeded(algorithm.random_state):
            children = algorithm.ask()
            algorithm.termination.force_termination = False
            if children is not None:
                algorithm.evaluator.eval(algorithm.problem, children)
                with np.errstate(invalid="ignore", divide="ignore"):
                    algorithm.tell(infills=children)
        self.barren = 0 if children is not None else self.barren + 1
        if self.barren >= BARREN_GENERATIONS:
            self.search.notes.append("The search ended early: the operators gave no new design.")
            self.search.stop()

    def _fit_parts(self) -> None:
        algorithm = self.algorithm
        algorithm.mating.crossover = self.parts["crossover"]
        algorithm.mating.mutation = self.parts["mutation"]
        if not isinstance(algorithm, MOEAD):
            for owner in (algorithm, algorithm.mating, algorithm.initialization):
                owner.eliminate_duplicates = self.parts["eliminate_duplicates"]

    def _termination(self) -> Any:
        return NoTermination()

    def _first_genomes(self) -> list[Any]:
        return self.search.first_genomes(self.algorithm.pop_size)

    def _score(self, genomes: Sequence[Any]) -> list[Score]:
        parents = self.algorithm.pop
        violations = parents.get("CV")[:, 0] if self.algorithm.is_initialized else [1]
        decomposes = isinstance(self.algorithm, MOEAD)
        return self.search.score(genomes, self.search.tolerated_beside([decomposes, *violations]))


class Nsga2(PymooSolver):
    """NSGA-II (Deb et al. 2002): non-dominated sorting and crowding."""

    name = "pymoo:nsga2"

    def algorithm(self, search: Search) -> GeneticAlgorithm:
        return NSGA2(pop_size=self.population)


class Nsga3(PymooSolver):
    """NSGA-III (Deb and Jain 2014): reference directions, for many objectives."""

    name = "pymoo:nsga3"
    min_objectives = 2

    def algorithm(self, search: Search) -> GeneticAlgorithm:
        directions = self.directions(search)
        selection = TournamentSelection(less_violation)
        return NSGA3(directions, max(self.population, len(directions)), selection=selection)


class SmsEmoa(PymooSolver):
    """SMS-EMOA (Beume et al. 2007): keeps the designs that add most hypervolume."""

    name = "pymoo:sms-emoa"
    min_objectives = 2

    def algorithm(self, search: Search) -> GeneticAlgorithm:
        return SMSEMOA(pop_size=self.population)


class Moead(PymooSolver):
    """MOEA/D (Zhang and Li 2007): one weighted subproblem for each design."""

    name = "pymoo:moead"
    min_objectives = 2

    def algorithm(self, search: Search) -> GeneticAlgorithm:
        directions = self.directions(search)
        neighbours = min(10, len(directions))
        return ParallelMOEAD(directions, n_neighbors=neighbours, decomposition=_Scaled(search))


class Ga(PymooSolver):
    """An elitist genetic algorithm for one objective."""

    name = "pymoo:ga"
    max_objectives = 1

    def algorithm(self, search: Search) -> GeneticAlgorithm:
        return GA(pop_size=self.population)


class _Scaled(Tchebicheff):
    """Measures each objective against the front's range, so that minutes and money weigh alike."""

    def __init__(self, search: Search) -> None:
        super().__init__()
        self.archive = search.archive

    def _do(self, objectives: np.ndarray, weights: np.ndarray, **kwargs: Any) -> np.ndarray:
        points = self.archive.points
        span = np.maximum(np.ptp(points, axis=0), 1e-3 * np.abs(points).max(axis=0) + 1e-12)
        return super()._do(objectives, np.maximum(weights, 1e-4) / span, **kwargs)


def less_violation(population: Any, pairs: np.ndarray, random_state: Generator, **_: Any) -> Any:
    """NSGA-III's tournament, with ties drawn from the run's generator so that runs repeat."""
    first, second = population.get("CV")[pairs.T, 0]
    first_wins = np.where(first == second, random_state.random(len(pairs)) < 0.5, first < second)
    return np.where(first_wins, pairs[:, 0], pairs[:, 1])[:, None]


@contextmanager
def _seeded(rng: Generator) -> Iterator[None]:
    """Give the run's generator to the parts of pymoo that would make an unseeded one."""

    def default_rng(seed: int | None) -> Generator:
        return rng if seed is None else np.random.default_rng(seed)

    pymoo.util.np = SimpleNamespace(random=SimpleNamespace(default_rng=default_rng))
    try:
        yield
    finally:
        pymoo.util.np = np
