"""Telling the user of anything that they passed and that a run has no use for."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from transitopt.models.errors import listed
from transitopt.operators import name_of
from transitopt.operators.variables import value_moves
from transitopt.problems.evaluator import evaluator_of
from transitopt.problems.problem import Problem
from transitopt.solvers.search import Search
from transitopt.solvers.solver import Solver

COUNTED = ("sampling", "crossovers", "mutations")


@dataclass
class Watched:
    """A back end that remembers whether it was called."""

    func: Callable[..., Any]
    called: bool = False

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        self.called = True
        return self.func(*arguments, **keywords)


def watching(problem: Problem[Any, Any]) -> Problem[Any, Any]:
    """The problem for one run, with each of the user's back ends watched."""
    watched = {name: Watched(solve) for name, solve in problem.own_parts.backends.items()}
    return problem._with_parts(backends=watched) if watched else problem


def foreseen(problem: Problem[Any, Any], solver: Solver, started: bool) -> Iterator[str]:
    """What is known before the run."""
    for part in solver.unused_parts:
        if part == "start" and started:
            yield f"The start is not used: {solver.name} lays its own lines."
        elif own := _own(problem, part):
            yield f"{solver.name} uses no {part}, so not {listed(own)}. Choose deap:nsga2 for that."
    given = problem.parameters
    if own_passengers := problem.own_parts.passengers:
        keys = getattr(type(problem.default_passengers()), "model_fields", ())
        # `service` caps the minutes of any passenger model at unserved_min.
        for key in sorted({*keys} & type(given).model_fields.keys() - {"unserved_min"}):
            value = getattr(given, key)
            if value not in (
                type(given).model_fields[key].default,
                getattr(own_passengers, key, None),
            ):
                yield (
                    f"{key}={value:g} has no part in the travel times, which are those of the "
                    f"passenger model {name_of(own_passengers)}."
                )
    for key in evaluator_of(problem).paper_keys if solver.name != "paper" else ():
        if (value := getattr(given, key)) != type(given).model_fields[key].default:
            yield f"{key}={value} is not used: only the solver paper reads it."


def observed(search: Search, solver: Solver) -> Iterator[str]:
    """What the run never came to call."""
    problem = search.problem
    used = search.variation.counts
    for part in (part for part in COUNTED if part not in solver.unused_parts):
        if idle := [name for name in _own(problem, part) if name not in used]:
            yield f"Of your {part}, {solver.name} never used {listed(idle)}."
    if solver.named_for and not any(solver.named_for in method for method in search.methods):
        yield f"The run ended before {solver.name} came to its {solver.named_for}. Give it longer."
    moves = value_moves(problem.operators)
    if idle := [move.variable.name for move in moves if name_of(move) not in used]:
        yield f"{solver.name} never mutated these variables: {listed(idle)}."
    for subproblem, solve in problem.own_parts.backends.items():
        if isinstance(solve, Watched) and not solve.called:
            yield f'{solver.name} never used your back end for "{subproblem}", {name_of(solve)}.'


def _own(problem: Problem[Any, Any], kind: str) -> list[str]:
    """The names of the operators of a kind that the user added to the problem's."""
    if not (given := problem.own_parts.operators.get(kind)):
        return []
    usual = getattr(problem.default_operators(), kind)
    given, usual = ([given], [usual]) if kind == "sampling" else (given, usual)
    return [name for name in dict.fromkeys(map(name_of, given)) if name not in map(name_of, usual)]
