"""Solves an OR-Tools CP-SAT model, whose coefficients must be integers."""

from functools import partial
from typing import Any

from ortools.sat.python import cp_model

from transitopt.models.outcomes import Outcome
from transitopt.solvers.exact.interrupts import solve_in_thread


def scale_for(largest: float, steps: float = 1e10) -> float:
    """The factor that turns `largest` into `steps`. Rounding then errs by 0.5 / factor a term."""
    return steps / largest if largest > 0 else 1.0


def solve(model: Any, seconds: float | None = None, scale: float = 1.0) -> tuple[Outcome, Any]:
    """How the solve ended, with the bound divided by `scale`, and the solver to read values from.

    It runs on one thread, so that the same model always gives the same answer.
    """
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.linearization_level = 2
    solver.parameters.catch_sigint_signal = False
    if seconds is not None:
        solver.parameters.max_time_in_seconds = seconds
    ending = solve_in_thread(partial(solver.solve, model), solver.stop_search, seconds is not None)
    if ending == cp_model.MODEL_INVALID:
        raise ValueError(f"CP-SAT refused the model: {model.validate()}")
    if ending == cp_model.INFEASIBLE:
        return Outcome("infeasible"), solver
    if ending == cp_model.UNKNOWN:
        return Outcome("unknown"), solver
    bound = solver.best_objective_bound / scale
    return Outcome("optimal" if ending == cp_model.OPTIMAL else "feasible", bound), solver
