"""pymoo's algorithms as solvers. pymoo selects and keeps; the problem's operators vary."""

import copy
import zlib
from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator
from pydantic import Field, PrivateAttr
from pymoo.algorithms.base.genetic import GeneticAlgorithm
from pymoo.algorithms.moo.moead import MOEAD, ParallelMOEAD
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3, comp_by_cv_then_random
from pymoo.algorithms.moo.sms import SMSEMOA
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.mating import Mating
from pymoo.core.population import Population
from pymoo.core.termination import NoTermination
from pymoo.decomposition.tchebicheff import Tchebicheff
from pymoo.operators.selection.tournament import TournamentSelection
from pymoo.util.ref_dirs.das_dennis import DasDennis

from transitopt.models.errors import InputError
from transitopt.problems.problem import Problem
from transitopt.solvers.pymoo.adapter import GenomeProblem, column, pymoo_operators
from transitopt.solvers.search import Search
from transitopt.solvers.solver import Solver

MATING_ROUNDS = 5
BARREN_GENERATIONS = 20


class PymooSolver(Solver):
    population: int = Field(60, ge=4)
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
        objectives, partitions = len(search.problem.objectives), 1
        while DasDennis(partitions + 1, objectives).number_of_points() <= self.population:
            partitions += 1
        return DasDennis(partitions, objectives).next()


class Generations:
    def __init__(self, solver: PymooSolver, search: Search) -> None:
        self.search = search
        self.barren = 0
        self.algorithm = algorithm = solver.algorithm(search)
        parts = pymoo_operators(search.problem, search.variation, solver.crossover, solver.mutation)
        algorithm.mating.crossover = parts["crossover"]
        algorithm.mating.mutation = parts["mutation"]
        algorithm.mating.n_max_iterations = MATING_ROUNDS
        decomposes = isinstance(algorithm, MOEAD)
        if not decomposes:
            for owner in (algorithm, algorithm.mating, algorithm.initialization):
                owner.eliminate_duplicates = parts["eliminate_duplicates"]
        adapted = GenomeProblem(search.problem, search.score, penalised=decomposes)
        algorithm.setup(adapted, termination=NoTermination(), seed=search.budget.seed)

    def step(self) -> None:
        algorithm = self.algorithm
        if not algorithm.is_initialized:
            genomes = self.search.first_genomes(algorithm.pop_size)
            algorithm.initialization.sampling = Population.new(X=column(genomes))
        children = algorithm.ask()
        self.barren = 0 if children is not None else self.barren + 1
        if children is not None:
            algorithm.evaluator.eval(algorithm.problem, children)
            with np.errstate(invalid="ignore", divide="ignore"):
                algorithm.tell(infills=children)
        elif self.barren >= BARREN_GENERATIONS:
            self.search.notes.append("The search ended early: the operators gave no new design.")
            self.search.stop()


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
        directions, selection = self.directions(search), TournamentSelection(_less_violation)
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


class Configured(PymooSolver):
    """A user's own pymoo algorithm, with the problem's operators in place of pymoo's."""

    name: ClassVar[str] = "pymoo:custom"
    algorithm_name: str
    """The algorithm's class."""
    setup: str = ""
    """Its parts and a checksum of its directions, by which a changed one is noticed."""
    _template: Any = PrivateAttr(None)

    def algorithm(self, search: Search) -> GeneticAlgorithm:
        algorithm = copy.deepcopy(self._template)
        selection = algorithm.mating.selection
        if getattr(selection, "func_comp", None) is comp_by_cv_then_random:
            selection.func_comp = _less_violation
        return algorithm

    def unfit(self, problem: Problem[Any, Any]) -> str | None:
        directions = getattr(self._template, "ref_dirs", None)
        wanted = 1 if isinstance(self._template, GA) else None
        wanted = wanted if directions is None else directions.shape[1]
        if wanted not in (None, len(problem.objectives)):
            return f"it is set up for {wanted} objectives, not {len(problem.objectives)}"
        if isinstance(self._template, MOEAD) and not isinstance(self._template, ParallelMOEAD):
            return "pymoo's MOEAD cannot be checkpointed; pass ParallelMOEAD"
        return None


def configured(algorithm: Any) -> Configured:
    if not isinstance(algorithm, GeneticAlgorithm):
        raise InputError(f"{algorithm!r} is not a solver's name, a Solver or a pymoo GA")
    if not isinstance(algorithm.mating, Mating):
        name = type(algorithm).__name__
        raise InputError(f"pymoo's {name} varies vectors of numbers, so it cannot vary routes")
    settings = {"population": algorithm.pop_size, "algorithm_name": type(algorithm).__name__}
    solver = Configured.checked({**settings, "setup": _setup(algorithm)})
    solver._template = algorithm
    return solver


def _setup(algorithm: GeneticAlgorithm) -> str:
    parts = [type(part).__name__ for part in (algorithm.mating.selection, algorithm.survival)]
    parts.append(f"{algorithm.n_offsprings} children")
    if (directions := getattr(algorithm, "ref_dirs", None)) is not None:
        parts.append(f"directions {zlib.crc32(np.asarray(directions).tobytes()):08x}")
    return ", ".join(parts)


class _Scaled(Tchebicheff):
    """Measures each objective against the front's range, so that minutes and money weigh alike."""

    def __init__(self, search: Search) -> None:
        super().__init__()
        self.archive = search.archive

    def _do(self, objectives: np.ndarray, weights: np.ndarray, **kwargs: Any) -> np.ndarray:
        points = self.archive.points
        span = np.maximum(np.ptp(points, axis=0), 1e-3 * np.abs(points).max(axis=0) + 1e-12)
        return super()._do(objectives, np.maximum(weights, 1e-4) / span, **kwargs)


def _less_violation(population: Any, pairs: np.ndarray, random_state: Generator, **_: Any) -> Any:
    """NSGA-III's tournament, with ties drawn from the run's generator so that runs repeat."""
    first, second = population.get("CV")[pairs.T, 0]
    first_wins = np.where(first == second, random_state.random(len(pairs)) < 0.5, first < second)
    return np.where(first_wins, pairs[:, 0], pairs[:, 1])[:, None]
