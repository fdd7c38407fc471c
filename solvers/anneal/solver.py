"""Simulated annealing for any problem, through its mutation operators."""

from typing import Any

from pydantic import Field

from transitopt.models.settings import LARGE
from transitopt.problems.problem import Problem
from transitopt.problems.routing.evaluator import kernels_of
from transitopt.solvers.anneal.chain import general_chain
from transitopt.solvers.anneal.routing import CompiledChains, RefereedChain, compiles
from transitopt.solvers.search import Budget, Search
from transitopt.solvers.solver import Solver, Stepper


class Anneal(Solver):
    """Simulated annealing; for several objectives, under changing weights."""

    name = "anneal"
    unused_parts = ("crossovers",)
    start_temperature: float = Field(0.15, gt=0, le=LARGE)
    """First temperature, as a share of the typical worsening by one mutation."""
    end_temperature: float = Field(0.003, gt=0, le=LARGE)
    """Last temperature, likewise."""
    compiled: bool = True
    """For routing, use the compiled loop, which sets its own temperatures."""

    def start(self, search: Search) -> Stepper:
        general = general_chain(search, self.start_temperature, self.end_temperature)
        if not self._compiles(search.problem, search.budget):
            return general
        if self.model_fields_set & {"start_temperature", "end_temperature"}:
            search.notes.append("The given temperatures count only with solver.compiled=false.")
        is_compiled = kernels_of(search.problem).is_compiled
        return CompiledChains(search) if is_compiled else RefereedChain(search, general)

    def unit_of_work(self, problem: Problem[Any, Any], budget: Budget) -> str:
        if not self._compiles(problem, budget):
            return super().unit_of_work(problem, budget)
        if kernels_of(problem).is_compiled:
            return "one move of its compiled loop"
        return "one of its compiled moves that the rules see"

    def _compiles(self, problem: Problem[Any, Any], budget: Budget) -> bool:
        return self.compiled and compiles(problem, budget)

    def unfit(self, problem: Problem[Any, Any]) -> str | None:
        return None if problem.operators.mutations else "it needs a mutation operator"
