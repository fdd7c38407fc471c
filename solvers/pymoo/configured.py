"""A user's own pymoo algorithm as a solver, with whichever of its parts can work on routes."""

import copy
import inspect
import traceback
import zlib
from collections.abc import Iterator, Sequence
from typing import Any, ClassVar

import numpy as np
from pydantic import PrivateAttr
from pymoo.algorithms.base.genetic import GeneticAlgorithm
from pymoo.algorithms.moo.moead import MOEAD, ParallelMOEAD
from pymoo.algorithms.moo.nsga3 import comp_by_cv_then_random
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.initialization import Initialization
from pymoo.core.mating import Mating
from pymoo.core.population import Population
from pymoo.termination.default import DefaultTermination
from pymoo.termination.max_gen import MaximumGenerationTermination

from transitopt.models.errors import InputError
from transitopt.operators import pick
from transitopt.operators.variables import (
    GenomeWithValues,
    mixed,
    value_moves,
    with_values_of,
    without_values,
)
from transitopt.problems.problem import Problem
from transitopt.problems.score import Score
from transitopt.solvers.pymoo.adapter import column
from transitopt.solvers.pymoo.solvers import Generations, PymooSolver, less_violation
from transitopt.solvers.search import Search
from transitopt.solvers.variation import Variation

_FIT_ANY_GENOME = ("NoCrossover", "NoMutation", "NoDuplicateElimination")


class Configured(PymooSolver):
    """A user's own pymoo algorithm. The problem's operators stand in for those on numbers."""

    name: ClassVar[str] = "pymoo:custom"
    algorithm_name: str
    """The algorithm's class."""
    setup: str = ""
    """Its parts and a checksum of its directions, by which a changed one is noticed."""
    _template: Any = PrivateAttr(None)
    _own: dict[str, Any] = PrivateAttr(default_factory=dict)
    _notes: list[str] = PrivateAttr(default_factory=list)

    def algorithm(self, search: Search) -> GeneticAlgorithm:
        # The callback is not copied, so that its owner can read what it gathers.
        callback = self._template.callback
        algorithm = copy.deepcopy(self._template, {id(callback): callback})
        selection = algorithm.mating.selection
        if getattr(selection, "func_comp", None) is comp_by_cv_then_random:
            selection.func_comp = less_violation
        return algorithm

    def start(self, search: Search) -> Generations:
        search.notes += self._notes
        search.began(f"pymoo's {self.algorithm_name}")
        return OwnGenerations(self, search)

    def own_code(self) -> list[Any]:
        return [(kind, part) for kind, part in self._own.items() if not _is_pymoos(part)]

    def unfit(self, problem: Problem[Any, Any]) -> str | None:
        directions = getattr(self._template, "ref_dirs", None)
        wanted = 1 if isinstance(self._template, GA) else None
        wanted = wanted if directions is None else directions.shape[1]
        if wanted not in (None, len(problem.objectives)):
            return f"it is set up for {wanted} objectives, not {len(problem.objectives)}"
        if isinstance(self._template, MOEAD) and not isinstance(self._template, ParallelMOEAD):
            return "pymoo's MOEAD cannot be checkpointed; pass ParallelMOEAD"
        return None


class Terminating(Configured):
    ends_itself = True


def configured(algorithm: Any) -> Configured:
    if not isinstance(algorithm, GeneticAlgorithm):
        raise InputError(f"{algorithm!r} is not a solver's name, a Solver or a pymoo GA")
    name = type(algorithm).__name__
    if not isinstance(algorithm.mating, Mating):
        raise InputError(f"pymoo's {name} varies vectors of numbers, so it cannot vary routes")
    own = {}
    notes = []
    for kind, part in _given_parts(algorithm):
        if kind == "termination" or not _is_pymoos(part) or type(part).__name__ in _FIT_ANY_GENOME:
            own[kind] = part
        else:
            notes.append(
                f"{name}'s {kind} {type(part).__name__} works on numbers, so the problem's is used."
            )
    if algorithm.seed is not None:
        notes.append(f"{name}'s own seed is not used: give the seed to solve.")
    settings = {"population": algorithm.pop_size, "algorithm_name": name}
    chosen = Terminating if "termination" in own else Configured
    solver = chosen.checked({**settings, "setup": _setup(algorithm, own.get("termination"))})
    solver._template = algorithm
    solver._own = own
    solver._notes = notes
    return solver


class OwnGenerations(Generations):
    def __init__(self, solver: Configured, search: Search) -> None:
        self.name = solver.algorithm_name
        self.own = solver._own
        try:
            super().__init__(solver, search)
        except Exception as error:  # pymoo raises plain ones.
            raise InputError(f"pymoo's {self.name} cannot be set up here: {error}") from error

    def step(self) -> None:
        algorithm = self.algorithm
        try:
            super().step()
        except (TypeError, ValueError, AttributeError) as error:
            if not _raised_in_pymoo(error):
                raise
            raise InputError(f"pymoo's {self.name} cannot work on routes: {error}") from error
        if "termination" in self.own and algorithm.termination.has_terminated():
            self.search.stop()

    def _fit_parts(self) -> None:
        super()._fit_parts()
        algorithm = self.algorithm
        own = self.own
        for kind in own.keys() & {"crossover", "mutation"}:
            setattr(algorithm.mating, kind, Repaired(own[kind], self.search.variation))
        if "eliminate_duplicates" in own:
            for owner in (algorithm, algorithm.mating, algorithm.initialization):
                owner.eliminate_duplicates = own["eliminate_duplicates"]

    def _termination(self) -> Any:
        return copy.deepcopy(self.own.get("termination")) or ByBudget(self.search)

    def _first_genomes(self) -> list[Any]:
        if "sampling" not in self.own:
            return super()._first_genomes()
        search = self.search
        algorithm = self.algorithm
        sampling = self.own["sampling"]
        drawing = Initialization(sampling, eliminate_duplicates=self.parts["eliminate_duplicates"])
        drawn = drawing.do(algorithm.problem, algorithm.pop_size, random_state=search.rng)
        return [
            *search.start,
            *(search.variation.made(sampling, one.X[0], search.rng) for one in drawn),
        ]

    def _score(self, genomes: Sequence[Any]) -> list[Score]:
        """Its survival may keep infeasible designs, so all are scored in full."""
        return self.search.score(genomes)


class Repaired:
    """A user's crossover or mutation, followed by the problem's repair."""

    def __init__(self, operator: Any, variation: Variation) -> None:
        self.operator = operator
        self.variation = variation
        self.n_parents = getattr(operator, "n_parents", 1)
        self.n_offsprings = getattr(operator, "n_offsprings", 1)

    def __call__(
        self, problem: Any, parents: Any, *arguments: Any, random_state: Any, **keywords: Any
    ) -> Any:
        variation = self.variation
        if any(isinstance(one.X[0], GenomeWithValues) for one in np.ravel(parents)[:1]):
            return self._with_values(problem, parents, *arguments, rng=random_state, **keywords)
        children = self.operator(
            problem, parents, *arguments, random_state=random_state, **keywords
        )
        made = [variation.made(self.operator, one.X[0], random_state) for one in children]
        return children.set("X", column(made))

    def _with_values(
        self, problem: Any, parents: Any, *arguments: Any, rng: Any, **keywords: Any
    ) -> Any:
        """The operator sees the routes alone, and a mutation changes values half of the time."""
        matings = np.reshape(parents, (len(parents), -1))
        bare = Population.new(X=column([without_values(one.X[0]) for one in matings.flat]))
        bare = bare.reshape(np.shape(parents))
        children = self.operator(problem, bare, *arguments, random_state=rng, **keywords)
        moves = value_moves(self.variation.operators)
        made = []
        for number, child in enumerate(children):
            mating = [one.X[0] for one in matings[number % len(matings)]]
            if len(mating) == 1 and moves and rng.random() < 0.5:
                move = pick(moves, rng)
                made.append(self.variation.made(move, move(mating[0], rng), rng))
            else:
                parent = mixed(mating[0], mating[-1], rng) if len(mating) > 1 else mating[0]
                genome = with_values_of(parent, child.X[0])
                made.append(self.variation.made(self.operator, genome, rng))
        return children.set("X", column(made))

    do = __call__


class ByBudget(MaximumGenerationTermination):
    """Never ends a run, but tells algorithms such as RVEA how many generations it will last."""

    def __init__(self, search: Search) -> None:
        super().__init__(1000)
        self.search = search

    def _update(self, algorithm: Any) -> float:
        self.n_max_gen = max(algorithm.n_gen + 1, algorithm.n_gen / max(self.search.progress, 1e-4))
        return 0.0


def _given_parts(algorithm: GeneticAlgorithm) -> Iterator[tuple[str, Any]]:
    """The parts that are not the defaults of the algorithm's class."""
    signatures = (inspect.signature(kind.__init__) for kind in type(algorithm).__mro__)  # type: ignore[misc]
    defaults = [key.default for found in signatures for key in found.parameters.values()]
    parts = {
        "sampling": algorithm.initialization.sampling,
        "crossover": algorithm.mating.crossover,
        "mutation": algorithm.mating.mutation,
        "eliminate_duplicates": algorithm.eliminate_duplicates,
        "termination": algorithm.termination,
    }
    for kind, part in parts.items():
        usual = isinstance(part, DefaultTermination) or type(part).__name__.startswith("DefaultDup")
        if not (part is None or usual or any(part is default for default in defaults)):
            yield kind, part


def _is_pymoos(part: Any) -> bool:
    return type(part).__module__.startswith(
        ("pymoo.operators", "pymoo.core.dup", "pymoo.term", "pymoo.algo")
    )


def _raised_in_pymoo(error: Exception) -> bool:
    """Whether no code of the user's or of a problem's lies beneath the last of pymoo's."""
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    packages = [frame.f_globals.get("__name__", "").partition(".")[0] for frame in frames]
    return next(p for p in reversed(packages) if p not in ("numpy", "scipy")) == "pymoo"


def _setup(algorithm: GeneticAlgorithm, termination: Any) -> str:
    parts = [type(part).__name__ for part in (algorithm.mating.selection, algorithm.survival)]
    parts.append(f"{algorithm.n_offsprings} children")
    if (directions := getattr(algorithm, "ref_dirs", None)) is not None:
        parts.append(f"directions {zlib.crc32(np.asarray(directions).tobytes()):08x}")
    if termination is not None:
        limits = termination if isinstance(termination, tuple) else vars(termination).values()
        parts.append(f"ends by {[v for v in limits if isinstance(v, str | int | float)]}")
    return ", ".join(parts)
