"""The solver `exact`: annealing for a good design, then integer programming for the best.

The model holds fixed routes, upper limits on either objective, and a lower limit on `d0`. Any other
rule is met by barring one design after another. That is slow, and once a rule in Python has barred
a design, the bound rises no further.
"""

import math
from itertools import islice
from typing import Any, cast

from transitopt.models.errors import listed
from transitopt.models.kernels.paths import Path
from transitopt.models.routing.all_routes import simple_paths
from transitopt.operators.routing import Genome
from transitopt.problems.problem import Problem
from transitopt.problems.routing.evaluator import kernels_of
from transitopt.problems.routing.problem import ROUTE_TIME, TRAVEL, Routing
from transitopt.solvers.anneal.solver import Anneal
from transitopt.solvers.exact.model import require_model
from transitopt.solvers.exact.routing.model import RouteChoice
from transitopt.solvers.search import BudgetSpent, Search
from transitopt.solvers.solver import Solver, Stepper

MOST_ROUTES = 50_000
MOST_PATHS = 400_000
MOST_RIDES = 2_000_000
ANNEALING_SHARE, ANNEALING_MOVES, ANNEALING_RULED = 0.3, 200_000, 5000
"""Annealing gets this share of the budget, and no more evaluations than these."""
FIRST_SECONDS = 30.0
"""A solve cannot be interrupted, so it gets this long, and twice as long if that was too short."""
TOLERANCE = 1e-7


class Exact(Solver):
    """For routing on a small network: the best design, or a proven bound when time runs out."""

    name = "exact"
    max_objectives = 1
    unused_parts = ("crossovers",)
    backend: str = "highs"
    """highs, ortools, or another solver that Pyomo finds installed."""

    def start(self, search: Search) -> Stepper:
        require_model(self.backend)
        return _Proof(search, self.backend)

    def unit_of_work(self, problem: Problem[Any, Any], budget: Any) -> str:
        return "one move of its annealing, or one solve of its integer programme"

    def unfit(self, problem: Problem[Any, Any]) -> str | None:
        if not isinstance(problem, Routing):
            return "it has a model of routing alone"
        assumptions = kernels_of(problem).assumptions
        if not assumptions.built_in_model:
            changes = listed(assumptions.changes)
            return f"its model cannot know how a subclass or a part scores designs ({changes})"
        if problem.own_parts.variables:
            return "its model decides routes alone, and no variables"
        if reason := super().unfit(problem):
            return reason
        if problem.objectives[0] not in (TRAVEL, ROUTE_TIME):
            return f"its objective is {TRAVEL} or {ROUTE_TIME}"
        if _all_routes(problem) is None:
            given = problem.parameters
            links = problem.paths.graph.nnz // 2
            return (
                f"it lists every route, and {len(problem.city.stops):,} stops on {links:,} links "
                f"have too many of up to {given.max_stops} stops (the most is {MOST_ROUTES:,}, "
                "fewer if long). Lower max_stops, or use anneal, which gives a bound too"
            )
        return None


def _all_routes(problem: Routing) -> list[Path] | None:
    given = problem.parameters
    terminal = problem.terminal
    routes = []
    rides = 0
    walks = simple_paths(problem.paths, terminal, given.max_stops)
    for path in islice(walks, MOST_PATHS):
        if len(path) >= given.min_stops and path[0] < path[-1] and terminal[path[-1]]:
            routes.append(path)
            rides += len(path) ** 2
            if len(routes) > MOST_ROUTES or rides > MOST_RIDES:
                return None
    return None if next(walks, None) else routes


class _Proof:
    def __init__(self, search: Search, backend: str) -> None:
        self.search = search
        self.backend = backend
        self.seconds = FIRST_SECONDS
        self.problem = problem = cast(Routing, search.problem)
        self.choice = RouteChoice(problem, _all_routes(problem) or [])
        self.is_sound = True
        """Whether all the designs that the model has barred are known to be infeasible."""
        budget = search.budget
        most = ANNEALING_MOVES if kernels_of(problem).is_compiled else ANNEALING_RULED
        short = {
            "evaluations": min(most, math.ceil(ANNEALING_SHARE * (budget.evaluations or 2**62))),
            "seconds": budget.seconds and ANNEALING_SHARE * budget.seconds,
        }
        self.first: Search | None = Search(problem, budget.model_copy(update=short), search.start)
        self.first.variation = search.variation
        self.annealing = Anneal().start(self.first)
        search.began("a short annealing")

    def step(self) -> None:
        if self.first:
            self._anneal(self.first)
            return
        search = self.search
        search.began("integer programming")
        seconds = max(min(self.seconds, search.seconds_left), 0.01)
        outcome, chosen = self.choice.solve(self.backend, seconds)
        bound = math.inf if outcome.status == "infeasible" else outcome.bound or 0.0
        genome = self.choice.genome(chosen)
        if genome:
            search.archive.add(genome, search.evaluator.evaluate(genome))
        search.spend(1)
        best = search.archive.points[0, 0] if search.archive.feasible else math.inf
        is_best = bound >= best * (1 - TOLERANCE)
        if self.is_sound and min(bound, best) < math.inf:
            (name,) = self.problem.objectives
            search.bounds[name] = max(search.bounds.get(name, 0), float(best if is_best else bound))
        elif self.is_sound:
            search.notes.append("It is proven that no design meets the limits.")
        if is_best:
            search.stop()
        elif outcome.status != "optimal":
            self.seconds *= 2
        if genome and not self.choice.tightened(genome) and outcome.status == "optimal":
            self.choice.barred.append(chosen)
            self.is_sound &= self._fails_however_written(genome)

    def _anneal(self, first: Search) -> None:
        search = self.search
        first.start_clock(search.seconds)
        try:
            self.annealing.step()
        except BudgetSpent:
            first.stop()
        for genome in first.archive.genomes:
            search.archive.add(genome, search.evaluator.evaluate(genome))
        search.spend(first.evaluations - search.evaluations)
        if first.over and search.archive.genomes:
            first.scorer.close()
            self.first = None
        elif first.over:
            search.score(search.first_genomes())

    def _fails_however_written(self, genome: Genome) -> bool:
        """A user's function may depend on the order and direction of routes; the model does not."""
        design = self.search.evaluator.design_of(genome)
        known = {*Routing.metrics} - ({ROUTE_TIME} if not self.choice.is_symmetric else set())
        return design.feasible or any(self.problem.own_parts.limit(name)(design) for name in known)
