"""A mixed-integer programme that is stated once, and solved by Pyomo or by OR-Tools' SCIP."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from transitopt.models.outcomes import Outcome
from transitopt.solvers.exact.interrupts import solve_in_thread

Terms = Mapping[int, float]
"""A weight for each of some variables."""


@dataclass
class Program:
    """Variables are numbered, and lie between 0 and 1."""

    is_binary: list[bool] = field(default_factory=list)
    rows: list[tuple[float, Terms, float]] = field(default_factory=list)

    def variable(self, binary: bool = False) -> int:
        self.is_binary.append(binary)
        return len(self.is_binary) - 1

    def require(self, terms: Terms, low: float = -math.inf, high: float = math.inf) -> None:
        self.rows.append((low, terms, high))

    def any_of(self, variables: Iterable[int]) -> int:
        """A new variable that is at most the sum of others."""
        some = self.variable()
        self.require({some: 1, **dict.fromkeys(variables, -1)}, high=0)
        return some

    def minimise(self, costs: Terms, backend: str, seconds: float) -> tuple[Outcome, list[int]]:
        """How the solve ended, and the binary variables that are 1."""
        if any(not terms and not low <= 0 <= high for low, terms, high in self.rows):
            return Outcome("infeasible"), []
        solve = self._in_ortools if backend == "ortools" else self._in_pyomo
        outcome, values = solve(costs, backend, seconds)
        return outcome, [k for k, value in enumerate(values) if self.is_binary[k] and value > 0.5]

    def _in_pyomo(self, costs: Terms, backend: str, seconds: float) -> tuple[Outcome, list[float]]:
        import pyomo.environ as pyo

        from transitopt.solvers.exact import pyomo_models

        model = pyomo_models.new_model()
        kinds = (pyo.UnitInterval, pyo.Binary)
        model.x = pyo.Var(range(len(self.is_binary)), domain=lambda _, k: kinds[self.is_binary[k]])
        x = list(model.x.values())

        def total(terms: Terms) -> Any:
            return pyo.quicksum(weight * x[k] for k, weight in terms.items())

        for low, terms, high in (row for row in self.rows if row[1]):
            least, most = (end if math.isfinite(end) else None for end in (low, high))
            model.amendments.add((least, total(terms), most))
        model.cost = pyo.Objective(expr=total(costs))
        return pyomo_models.solve(model, backend, seconds), [one.value or 0 for one in x]

    def _in_ortools(self, costs: Terms, _: str, seconds: float) -> tuple[Outcome, list[float]]:
        from ortools.linear_solver import pywraplp

        solver = pywraplp.Solver.CreateSolver("SCIP")
        settings = pywraplp.MPSolverParameters()
        x = [solver.Var(0, 1, binary, "") for binary in self.is_binary]
        rows = [(solver.Constraint(low, high), terms) for low, terms, high in self.rows]
        for row, terms in [*rows, (solver.Objective(), costs)]:
            for k, weight in terms.items():
                row.SetCoefficient(x[k], weight)
        settings.SetDoubleParam(settings.RELATIVE_MIP_GAP, 0)
        solver.SetSolverSpecificParametersAsString("misc/catchctrlc = FALSE")
        solver.SetTimeLimit(math.ceil(1000 * seconds))
        ending = solve_in_thread(
            partial(solver.Solve, settings), solver.InterruptSolve, has_time_limit=True
        )
        if ending not in (solver.OPTIMAL, solver.FEASIBLE):
            return Outcome("infeasible" if ending == solver.INFEASIBLE else "unknown"), []
        bound = solver.Objective().BestBound()
        outcome = Outcome("optimal" if ending == solver.OPTIMAL else "feasible", bound)
        return outcome, [one.solution_value() for one in x]
