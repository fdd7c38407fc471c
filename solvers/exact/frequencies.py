"""Frequency setting as a multiple-choice knapsack: each route takes one number of vehicles.

A route's cost is not linear in its vehicles, but it can be listed for each whole number of them,
so the integer programme is exact.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from transitopt.models.errors import InputError
from transitopt.models.outcomes import Outcome
from transitopt.models.shuttle.frequencies import Allocation, FrequencyTask, greedy
from transitopt.solvers.exact.model import Amend, ExactModel, solving

SECONDS = 60.0
"""After this long a solver gives its best answer, as `feasible`, with its bound."""
SPAN = 100.0
"""How many times the greedy's cost a model for amending tells apart."""


def backend(name: str, *amendments: Amend) -> Callable[[FrequencyTask], Allocation]:
    """Return a function that sets the vehicles of each route at least cost.

    The cost is not linear in the vehicles, but it can be listed for each whole number of them. So
    the exact back ends solve a multiple-choice knapsack, with no approximation. After 60 seconds
    they return their best answer with its bound.

    Parameters
    ----------
    name
        "paper" is the greedy of Xiong et al. (2019, eq. 10 and Algorithm 2). "highs", "ortools" and
        any other installed Pyomo solver are exact.
    *amendments
        Functions that are given the `ExactModel` before each solve.

    Returns
    -------
    callable
        It takes a `FrequencyTask` and gives an `Allocation`.

    Raises
    ------
    InputError
        If the back end is unknown or is not installed.
    """
    return greedy if name == "paper" and not amendments else solving(_exactly, name, amendments)


class FrequencyModel(ExactModel):
    """`takes[k, n]` is 1 if route k gets n vehicles, and `vehicles[k]` is that number.

    The overload penalty is exponential, and would swamp the solvers' precision. So an option
    counts as costing at most `room` more than its route's cheapest, or with `pruned` is left out.
    """

    def __init__(
        self, task: FrequencyTask, backend: str, room: float | None = None, pruned: bool = False
    ) -> None:
        if task.choices is None:
            raise InputError(f"no allocation keeps these rules. {task.shortage}")
        self.routes = task.routes
        self._choices = task.choices
        low = self._choices.low
        high = self._choices.high
        most = np.minimum(high, low + self._choices.fleet_high - low.sum())
        costs = [
            {n: task.route_cost(k, n) for n in range(a, b + 1)}
            for k, (a, b) in enumerate(zip(low, most, strict=True))
        ]
        self._floor = sum(min(listed.values()) for listed in costs)
        known = SPAN * (greedy(task).cost + 1) if room is None else room
        self._room = known * (1 + 1e-9) - self._floor
        extra = {
            (k, n): cost - min(c.values()) for k, c in enumerate(costs) for n, cost in c.items()
        }
        kept = (key for key, cost in extra.items() if cost <= self._room or not pruned)
        self._costs = {key: min(extra[key], self._room) for key in kept}
        self._options = [
            [n for n in listed if (k, n) in self._costs] for k, listed in enumerate(costs)
        ]
        super().__init__(task, backend)

    def solve(self) -> Allocation:
        outcome, value = (Outcome("infeasible"), float) if self.impossible else self._solved()
        if not outcome.solved:
            status: Any = "infeasible" if outcome.status == "infeasible" else "unknown"
            return self.task.allocation(np.array(greedy(self.task).vehicles), status, self._floor)
        taken = [key for key in self._costs if value(self.takes[key]) > 0.5]
        answer = self.task.allocation(
            np.array([n for _, n in taken]), outcome.status, self._floor + (outcome.bound or 0.0)
        )
        blurred = (
            answer.cost - self._floor > sum(self._costs[key] for key in taken) + 1e-6 * answer.cost
        )
        return replace(answer, status="feasible") if blurred else answer

    def _solved(self) -> tuple[Outcome, Callable[[Any], float]]:
        if self.backend == "ortools":
            from transitopt.solvers.exact import cp_sat

            outcome, solver = cp_sat.solve(self.model, SECONDS, self._scale)
            return outcome, solver.value
        from transitopt.solvers.exact import pyomo_models

        outcome = pyomo_models.solve(self.model, self.backend, SECONDS)
        return Outcome(outcome.status, (outcome.bound or 0.0) / self._scale), lambda x: x.value

    def _count_vehicles(self) -> None:
        options = enumerate(self._options)
        self.vehicles = [sum(n * self.takes[k, n] for n in numbers) for k, numbers in options]

    def _in_pyomo(self) -> Any:
        import pyomo.environ as pyo

        from transitopt.solvers.exact import pyomo_models

        self._scale = scale = 1e6 / max(*self._costs.values(), 1e-6)
        model = pyomo_models.new_model()
        options = self._options
        choices = self._choices
        model.takes = self.takes = takes = pyo.Var(list(self._costs), domain=pyo.Binary)
        self._count_vehicles()
        model.one_each = pyo.Constraint(
            range(len(options)), rule=lambda _, k: sum(takes[k, n] for n in options[k]) == 1
        )
        model.fleet = pyo.Constraint(
            expr=(choices.fleet_low, sum(self.vehicles), choices.fleet_high)
        )
        model.cost = pyo.Objective(
            expr=sum(scale * c * takes[key] for key, c in self._costs.items())
        )
        return model

    def _in_ortools(self) -> Any:
        from ortools.sat.python import cp_model

        from transitopt.solvers.exact import cp_sat

        self._scale = scale = cp_sat.scale_for(max(self._costs.values()))
        model = cp_model.CpModel()
        choices = self._choices
        self.takes = takes = {
            (k, n): model.new_bool_var(f"route {k} takes {n}") for k, n in self._costs
        }
        self._count_vehicles()
        for k, numbers in enumerate(self._options):
            model.add_exactly_one(takes[k, n] for n in numbers)
        model.add_linear_constraint(sum(self.vehicles), choices.fleet_low, choices.fleet_high)
        # Costs are rounded down, so the bound holds for the true costs too.
        model.minimize(sum(int(scale * cost) * takes[key] for key, cost in self._costs.items()))
        return model


def _exactly(name: str, amend: Amend | None, task: FrequencyTask) -> Allocation:
    start = greedy(task)
    if task.choices is None:
        return start
    if not start.vehicles:
        return task.allocation(np.zeros(0, int), "optimal", 0.0)
    if amend:
        answer = _amended(name, amend, task, start.cost)
        if answer.status == "infeasible" and task.rules.overloading == "last_resort":
            # The nearest allocation, with overloads priced, shows a search how far off it is.
            rules = task.rules.model_copy(update={"overloading": "priced"})
            nearest = _amended(name, amend, replace(task, rules=rules), start.cost)
            return task.allocation(np.array(nearest.vehicles), "infeasible")
        return answer
    answer = FrequencyModel(task, name, start.cost, pruned=True).solve()
    status = answer.status if answer.status == "optimal" else "feasible"
    # A tie within the solver's tolerance must not fall against the greedy.
    best = min(answer, start, key=lambda allocation: allocation.cost)
    return task.allocation(np.array(best.vehicles), status, answer.bound)


def _amended(name: str, amend: Amend, task: FrequencyTask, cost: float) -> Allocation:
    """The amendment may force options that cost far more than the greedy's, so widen the span."""
    while True:
        cost = SPAN * (cost + 1)
        model = FrequencyModel(task, name, cost)
        amend(model)
        answer = model.solve()
        if answer.status != "feasible" or answer.cost <= cost or math.isinf(SPAN * cost):
            return answer
