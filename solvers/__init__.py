"""Solvers by name. Each is imported on first use, since the frameworks are slow to load."""

import pkgutil
from collections.abc import Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Any

from transitopt.models.errors import InputError, unknown
from transitopt.problems import imported
from transitopt.solvers import papers

if TYPE_CHECKING:
    from transitopt.problems.problem import Problem
    from transitopt.solvers.local.acceptance import HillClimbing, Metropolis, RecordToRecord
    from transitopt.solvers.local.selection import RandomChoice, RouletteWheel
    from transitopt.solvers.local.solvers import (
        LargeNeighbourhoodSearch,
        LocalSearch,
        Memetic,
        SimulatedAnnealing,
    )
    from transitopt.solvers.solver import Solver

__all__ = [
    "HillClimbing",
    "LargeNeighbourhoodSearch",
    "LocalSearch",
    "Memetic",
    "Metropolis",
    "RandomChoice",
    "RecordToRecord",
    "RouletteWheel",
    "SimulatedAnnealing",
    "fitting",
    "names",
]

GENERAL = {
    "anneal": ("anneal.solver", "Anneal"),
    "sa": ("local.solvers", "SimulatedAnnealing"),
    "lns": ("local.solvers", "LargeNeighbourhoodSearch"),
    "memetic": ("local.solvers", "Memetic"),
    "pymoo:nsga2": ("pymoo.solvers", "Nsga2"),
    "pymoo:nsga3": ("pymoo.solvers", "Nsga3"),
    "pymoo:sms-emoa": ("pymoo.solvers", "SmsEmoa"),
    "pymoo:moead": ("pymoo.solvers", "Moead"),
    "pymoo:ga": ("pymoo.solvers", "Ga"),
    "deap:nsga2": ("deap.solvers", "Nsga2"),
    "deap:ga": ("deap.solvers", "Ga"),
    "deap:islands": ("deap.solvers", "Islands"),
    "exact": ("exact.routing.solver", "Exact"),
}
_HOMES = {
    "local.solvers": ("LargeNeighbourhoodSearch", "LocalSearch", "Memetic", "SimulatedAnnealing"),
    "local.acceptance": ("HillClimbing", "Metropolis", "RecordToRecord"),
    "local.selection": ("RandomChoice", "RouletteWheel"),
}


def names() -> list[str]:
    """List the built-in solvers.

    Returns
    -------
    list of str
        The names that `solve` takes, such as "pymoo:nsga2".
    """
    return [*GENERAL, "paper"]


def find(name: str, problem: str) -> "type[Solver] | None":
    """A solver class. `paper` is the class `Paper` in `papers/<problem>`, if there is one.

    A user's own is named as `module:Class`.
    """
    if name in GENERAL:
        module, attribute = GENERAL[name]
        return getattr(import_module(f"{__name__}.{module}"), attribute)
    if ":" in name and name.partition(":")[0] not in ("pymoo", "deap"):
        return _own(name)
    if name != "paper":
        raise unknown("solver", name, names())
    module = problem.replace("-", "_")
    published = {found.name for found in pkgutil.iter_modules(papers.__path__)}
    return import_module(f"{papers.__name__}.{module}").Paper if module in published else None


def fitting(problem: "Problem[Any, Any]") -> list[str]:
    """List the solvers that can solve a problem.

    Parameters
    ----------
    problem
        The problem, with its objectives and parts.

    Returns
    -------
    list of str
        Their names.
    """
    found = {name: find(name, problem.name) for name in names()}
    return [name for name, solver in found.items() if solver and not solver().unfit(problem)]


def choose(
    problem: "Problem[Any, Any]", solver: Any = None, options: Mapping[str, Any] | None = None
) -> "Solver":
    """A solver that fits, from a name, a Solver or a pymoo algorithm; else an InputError."""
    if solver is None:
        solver = problem.default_solvers[len(problem.objectives) > 1]
        if solver == "anneal" and problem.own_parts.operators.get("crossovers") and not options:
            solver = "deap:nsga2"  # Annealing has no use for the user's crossovers.
    if isinstance(solver, str):
        kind = find(solver, problem.name)
        name = solver
        chosen = kind.checked(options or {}) if kind else None
    else:
        chosen = as_solver(solver, options)
        name = chosen.name
    reason = chosen.unfit(problem) if chosen else "the problem has no published algorithm"
    if reason or not chosen:
        others = ", ".join(fitting(problem)) or "none"
        raise InputError(f"{name} cannot solve {problem.name}: {reason}. These fit: {others}")
    return chosen


def as_solver(given: Any, options: Mapping[str, Any] | None = None) -> "Solver":
    """A Solver as it is, or one made of a pymoo algorithm."""
    from transitopt.solvers.solver import Solver

    if options:
        raise InputError("options go with a solver's name; set them on the solver object instead")
    if isinstance(given, Solver):
        return given
    if isinstance(given, type):
        raise InputError(f"a solver should be an object, not its class: write {given.__name__}()")
    from transitopt.solvers.pymoo.configured import configured

    return configured(given)


def _own(reference: str) -> "type[Solver]":
    from transitopt.solvers.solver import Solver

    try:
        kind = imported(reference)
    except InputError as error:
        raise InputError(
            f"{error}; or else it is an {unknown('solver', reference, names())}"
        ) from None
    if not (isinstance(kind, type) and issubclass(kind, Solver)):
        raise InputError(f'"{reference}" is not a subclass of transitopt.Solver')
    return kind


def _on_first_use(attribute: str) -> Any:
    for module, attributes in _HOMES.items():
        if attribute in attributes:
            return getattr(import_module(f"{__name__}.{module}"), attribute)
    raise AttributeError(f"module {__name__!r} has no attribute {attribute!r}")


# Hidden from type checkers, which would otherwise take any misspelt name for a solver.
globals().update(__getattr__=_on_first_use)
