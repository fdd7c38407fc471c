"""Local search, simulated annealing, large neighbourhood search and the memetic algorithm."""

import math
from abc import abstractmethod
from typing import Any, ClassVar

from transitopt.models.errors import listed
from transitopt.models.settings import LARGE, UNBOUNDED, Options, setting
from transitopt.operators import name_of
from transitopt.operators.ruin import random_removal, related_removal
from transitopt.problems.problem import Problem
from transitopt.problems.routing.evaluator import kernels_of
from transitopt.problems.routing.problem import ROUTE_TIME, Routing
from transitopt.solvers.local.acceptance import AfterRandomWalk, HillClimbing, Metropolis
from transitopt.solvers.local.lns import Kicks, Neighbourhoods
from transitopt.solvers.local.memetic import Offspring
from transitopt.solvers.local.methods import ANNEALING, LNS, MEMETIC
from transitopt.solvers.local.options import Criterion, OnRoutes, Selection
from transitopt.solvers.local.selection import RandomChoice, RouletteWheel
from transitopt.solvers.local.walk import walk_for
from transitopt.solvers.routing.callback_chain import CallbackChain
from transitopt.solvers.routing.chains import CompiledChains
from transitopt.solvers.routing.single_objective import Method
from transitopt.solvers.search import Budget, Search
from transitopt.solvers.solver import Solver, Stepper

FEWEST_FOR_CALLBACKS = 200
"""The evaluations for each route below which a problem with a user's code takes the general loop.
With so few, the general loop's bursts of local search do better."""
POPULATION = 10
"""Of the general memetic algorithm, unless it is given."""


class Mutating(Solver, Options):
    """A solver that moves a design by the problem's mutations."""

    unused_parts: ClassVar[tuple[str, ...]] = ("crossovers",)

    def unfit(self, problem: Problem[Any, Any]) -> str | None:
        return None if problem.operators.mutations else "it needs a mutation operator"


class LocalSearch(Mutating):
    """One design that moves by the problem's mutations, under any acceptance criterion.

    ``accept(state, rng)`` returns by how much a design may be worse than the present one. Its
    ``state`` has the ``progress`` of the run from 0 to 1, the ``typical`` worsening by one move,
    and how far the present design is ``above_best``. Less violation always wins.

    ``select(merits, rng)`` returns the position of an operator. The ``merits`` say how well each
    has done of late, from 0 to 1.
    """

    name = "local-search"
    accept: Criterion = HillClimbing()
    """By how much a design may be worse: metropolis, record-to-record or hill-climbing."""
    select: Selection = RandomChoice()
    """Which mutation to apply: random or roulette."""

    def start(self, search: Search) -> Stepper:
        search.began(f"local search, accepting by {name_of(self.accept)}")
        return walk_for(search, self.accept, self.select)


class Compilable(Mutating):
    """A solver that has a compiled loop for `routing`, and a general one for every problem."""

    general_options: ClassVar[tuple[str, ...]] = ()
    """The options that only the general loop has. Setting one chooses that loop."""
    compiled: bool = True
    """For routing, use the compiled loop, which sets its own temperatures."""

    def start(self, search: Search) -> Stepper:
        if not self.compiles(search.problem, search.budget):
            given = self._set_among(*self.general_options)
            if given and self.compiled and type(self)().compiles(search.problem, search.budget):
                search.notes.append(
                    f"{self.name} runs its general loop, which is far slower, since the compiled "
                    f"one does not take {listed(given)}. Set solver.compiled=false to choose that."
                )
            return self._general(search)
        is_compiled = kernels_of(search.problem).is_compiled
        return (CompiledChains if is_compiled else CallbackChain)(search, self._method)

    def compiles(self, problem: Problem[Any, Any], budget: Budget) -> bool:
        """Return whether the kernels know the problem's moves, and can draw its routes."""
        if not (self.compiled and isinstance(problem, Routing)):
            return False
        if self._set_among(*self.general_options):
            return False
        evaluator = kernels_of(problem)
        enough = (
            budget.evaluations or math.inf
        ) >= FEWEST_FOR_CALLBACKS * problem.parameters.routes
        is_worth_it = evaluator.assumptions.built_in_moves and (evaluator.is_compiled or enough)
        return is_worth_it and problem.space.walker.load(()) >= 0

    def unit_of_work(self, problem: Problem[Any, Any], budget: Budget) -> str:
        if not self.compiles(problem, budget):
            return super().unit_of_work(problem, budget)
        if kernels_of(problem).is_compiled:
            return "one move of its compiled loop"
        return "one of its compiled moves that the user's code sees"

    @property
    def _method(self) -> Method:
        return Method(self.name)  # type: ignore[arg-type]

    def _set_among(self, *options: str) -> list[str]:
        fields = type(self).model_fields
        return [name for name in options if getattr(self, name) != fields[name].default]

    @abstractmethod
    def _general(self, search: Search) -> Stepper: ...


class Annealing(Compilable):
    """What `sa` and `anneal` share."""

    start_temperature: float = setting(0.15, gt=0, le=LARGE)
    """First temperature, as a share of the typical worsening by one mutation."""
    end_temperature: float = setting(0.003, gt=0, le=LARGE)
    """Last temperature, in the same unit."""

    def _general(self, search: Search) -> Stepper:
        search.began(ANNEALING)
        temperatures = self.model_dump(include={"start_temperature", "end_temperature"})
        accept = AfterRandomWalk(search.evaluator.random_walk_share, Metropolis(**temperatures))
        return walk_for(search, accept, RandomChoice())


class SimulatedAnnealing(Annealing):
    """Simulated annealing; for several objectives, under changing weights or caps."""

    name = "sa"
    general_options = ("start_temperature", "end_temperature")


class Descending(Compilable):
    """What `lns` and `memetic` share. Their compiled loops are for one objective."""

    select: Selection | None = None
    """Which operator to apply: random or, by default, roulette."""
    patience: int | None = setting(None, ge=1, le=UNBOUNDED)
    """Failed mutations in a row that end a descent. By default, one for each route, or ten."""

    def compiles(self, problem: Problem[Any, Any], budget: Budget) -> bool:
        is_like_travel = len(problem.objectives) == 1 and problem.objectives != (ROUTE_TIME,)
        return is_like_travel and super().compiles(problem, budget)


class LargeNeighbourhoodSearch(Descending):
    """Large neighbourhood search: ruin a few routes, recreate them, and descend.

    Where a problem cannot start from given routes, it applies a few mutations at once in place of
    ruin and recreate, and the result says so.
    """

    name = "lns"
    named_for = LNS
    general_options = ("ruin", "recreate", "accept", "select", "patience")
    ruin: OnRoutes | None = None
    """Functions ``ruin(routes, rng)``, or module:function, each of which returns the routes to
    keep. By default up to three routes go, at random or such as share stops."""
    recreate: OnRoutes | None = None
    """Functions ``recreate(routes, rng)``, each of which returns a whole design. By default, routes
    from a new sample fill it up."""
    accept: Criterion | None = None
    """Which outcomes to take: record-to-record, hill-climbing or, by default, metropolis."""

    def unfit(self, problem: Problem[Any, Any]) -> str | None:
        if self._set_among("ruin", "recreate") and not _takes_routes(problem):
            return "ruin and recreate need a problem that can start from given routes"
        return super().unfit(problem)

    def _general(self, search: Search) -> Stepper:
        accept = self.accept or Metropolis()
        select = self.select or RouletteWheel()
        if not _takes_routes(search.problem):
            search.began(f"iterated local search, in place of {LNS}")
            return Kicks(search, accept, select, self.patience)
        search.began(LNS)
        ruin = self.ruin or (random_removal, related_removal)
        return Neighbourhoods(search, ruin, self.recreate or (), accept, select, self.patience)


class Memetic(Descending):
    """A memetic algorithm: a population whose children each descend before they compete.

    Two designs are crossed, and the child takes the place of the worst after a descent. A descent
    applies mutations until ``patience`` of them in a row have failed.
    """

    name = "memetic"
    named_for = MEMETIC
    unused_parts = ()
    general_options = ("select", "patience")
    population: int | None = setting(None, ge=2, le=10_000)
    """Designs that are kept. By default ten, or in the compiled loop as many as the run can use."""
    restart_after: int | None = setting(None, ge=1, le=UNBOUNDED)
    """Children before a restart. By default none, or in the compiled loop 40 for each call."""

    def compiles(self, problem: Problem[Any, Any], budget: Budget) -> bool:
        parts = problem.own_parts
        is_plain = not (parts.has_rules or parts.variables or "crossovers" in parts.operators)
        compiles = is_plain and super().compiles(problem, budget)
        return compiles and not kernels_of(problem).assumptions.amends_model

    def unfit(self, problem: Problem[Any, Any]) -> str | None:
        return super().unfit(problem) if problem.operators.crossovers else "it needs a crossover"

    @property
    def _method(self) -> Method:
        return Method("memetic", self.population, self.restart_after)

    def _general(self, search: Search) -> Stepper:
        search.began(MEMETIC)
        size = self.population or POPULATION
        select = self.select or RouletteWheel()
        return Offspring(search, size, self.restart_after, select, self.patience)


def _takes_routes(problem: Problem[Any, Any]) -> bool:
    return type(problem).encode is not Problem.encode
