"""Solves a Pyomo model with HiGHS, or with any other solver that Pyomo finds installed."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import pyomo.environ as pyo

from transitopt.models.errors import InputError
from transitopt.models.outcomes import Outcome
from transitopt.solvers.exact.interrupts import stopping_on_signals

# Most solvers call an answer optimal once it is within 0.01% of the bound.
_NO_GAP = {
    "highs": {"mip_rel_gap": 0.0},
    "appsi_highs": {"mip_rel_gap": 0.0},
    "gurobi": {"MIPGap": 0.0},
    "cplex": {"mipgap": 0.0},
}


def require(name: str) -> None:
    """Refuse a name that is not that of an installed solver."""
    with _silenced():
        try:
            installed = name in pyo.SolverFactory and pyo.SolverFactory(name).available(
                exception_flag=False
            )
        except (ImportError, RuntimeError, TypeError, ValueError):
            installed = False
    if not installed:
        raise InputError(
            f'backend="{name}" is not installed. Choose highs, ortools or paper, '
            "or install a solver that Pyomo knows, such as cbc, glpk or gurobi"
        )


def new_model() -> Any:
    """An empty model, with a list for the constraints that a user adds."""
    model = pyo.ConcreteModel()
    model.amendments = pyo.ConstraintList()
    return model


def solve(model: Any, name: str = "highs", seconds: float | None = None) -> Outcome:
    """Solve `model`, and load the answer into its variables if there is one."""
    limit = {} if seconds is None else {"timelimit": seconds}
    with _silenced():
        solver = pyo.SolverFactory(name)
        with stopping_on_signals(partial(_cancel, solver), seconds is not None):
            # Loading the answer of an infeasible model raises, so the condition is read first.
            results = solver.solve(
                model, load_solutions=False, options=_NO_GAP.get(name, {}), **limit
            )
        ending = str(results.solver.termination_condition)
        if ending in ("infeasible", "infeasibleOrUnbounded"):
            return Outcome("infeasible")
        if not len(results.solution):
            return Outcome("unknown")
        model.solutions.load_from(results)
    objective = next(model.component_data_objects(pyo.Objective, active=True))
    bound = (
        results.problem.lower_bound if objective.is_minimizing() else results.problem.upper_bound
    )
    if bound is None or not math.isfinite(bound):
        bound = pyo.value(objective) if ending == "optimal" else None
    return Outcome("optimal" if ending == "optimal" else "feasible", bound)


def _cancel(solver: Any) -> None:
    """Ask HiGHS to end its solve. Pyomo has no public way to do so."""
    highs = getattr(solver, "_solver_model", None)
    if highs is not None and hasattr(highs, "cancelSolve"):
        highs.cancelSolve()


@contextmanager
def _silenced() -> Iterator[None]:
    """Pyomo logs to standard output, where results go; the Outcome says the same."""
    logger = logging.getLogger("pyomo")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)
