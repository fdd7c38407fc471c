"""Frequency setting as a multiple-choice knapsack: each route takes one number of vehicles.

A route's cost is not linear in its vehicles, but it can be listed for each whole number of them,
so the integer programme is exact.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from transitopt.models.outcomes import Outcome
from transitopt.models.shuttle.frequencies import Allocation, Choices, FrequencyTask, greedy

SECONDS = 60.0
"""After this long a solver gives its best answer, as `feasible`, with its bound."""


class Option(NamedTuple):
    vehicles: int
    extra_cost: float
    """Above that of the route's cheapest option."""


Menu = list[list[Option]]
Choose = Callable[[Menu, Choices], tuple[Outcome, list[int]]]


def backend(name: str) -> Callable[[FrequencyTask], Allocation]:
    """`paper`, `ortools`, `highs`, or the name of any other installed Pyomo solver."""
    if name == "paper":
        return greedy
    if name == "ortools":
        return partial(_exactly, _choose_with_cp_sat)
    if name != "highs":
        from transitopt.solvers.exact import pyomo_models

        pyomo_models.require(name)
    return partial(_exactly, partial(_choose_with_pyomo, name))


def _exactly(choose: Choose, task: FrequencyTask) -> Allocation:
    start = greedy(task)
    if task.choices is None:
        return start
    if not start.vehicles:
        return task.allocation(np.zeros(0, int), "optimal", 0.0)
    menu, floor = _menu(task, task.choices, start.cost)
    outcome, vehicles = choose(menu, task.choices)
    if not outcome.solved:
        return task.allocation(np.array(start.vehicles), "feasible", floor)
    answer = partial(task.allocation, status=outcome.status, bound=floor + (outcome.bound or 0.0))
    # A tie within the solver's tolerance must not fall against the greedy.
    return min(answer(np.array(vehicles)), answer(np.array(start.vehicles)), key=lambda a: a.cost)


def _menu(task: FrequencyTask, choices: Choices, known_cost: float) -> tuple[Menu, float]:
    """Each route's options, and the sum of their least costs.

    Options that cannot beat a known allocation are left out. The overload penalty is exponential,
    and their costs would swamp the solvers' precision.
    """
    spare = choices.fleet_high - choices.low.sum()
    costs = [
        {n: task.route_cost(route, n) for n in range(low, min(high, low + spare) + 1)}
        for route, (low, high) in enumerate(zip(choices.low, choices.high, strict=True))
    ]
    least = [min(listed.values()) for listed in costs]
    room = known_cost * (1 + 1e-9) - sum(least)
    menu = [
        [Option(n, cost - base) for n, cost in listed.items() if cost - base <= room]
        for listed, base in zip(costs, least, strict=True)
    ]
    return menu, sum(least)


def _dearest(menu: Menu) -> float:
    return max(option.extra_cost for options in menu for option in options)


def _choose_with_pyomo(solver: str, menu: Menu, choices: Choices) -> tuple[Outcome, list[int]]:
    import pyomo.environ as pyo

    from transitopt.solvers.exact import pyomo_models

    scale = 1e6 / max(_dearest(menu), 1e-6)
    costs = {(k, n): scale * cost for k, options in enumerate(menu) for n, cost in options}
    model = pyo.ConcreteModel()
    model.takes = takes = pyo.Var(list(costs), domain=pyo.Binary)
    model.one_each = pyo.Constraint(
        range(len(menu)), rule=lambda _, k: sum(takes[k, n] for n, _ in menu[k]) == 1
    )
    fleet = sum(n * takes[k, n] for k, n in costs)
    model.fleet = pyo.Constraint(expr=(choices.fleet_low, fleet, choices.fleet_high))
    model.cost = pyo.Objective(expr=sum(cost * takes[key] for key, cost in costs.items()))
    outcome = pyomo_models.solve(model, solver, SECONDS)
    if not outcome.solved:
        return outcome, []
    vehicles = [n for k, n in costs if takes[k, n].value > 0.5]
    return Outcome(outcome.status, (outcome.bound or 0.0) / scale), vehicles


def _choose_with_cp_sat(menu: Menu, choices: Choices) -> tuple[Outcome, list[int]]:
    from ortools.sat.python import cp_model

    from transitopt.solvers.exact import cp_sat

    # Costs are rounded down, so the bound holds for the true costs too.
    scale = cp_sat.scale_for(_dearest(menu))
    costs = {(k, n): int(scale * cost) for k, options in enumerate(menu) for n, cost in options}
    model = cp_model.CpModel()
    takes = {(k, n): model.new_bool_var(f"route {k} takes {n}") for k, n in costs}
    for k, options in enumerate(menu):
        model.add_exactly_one(takes[k, n] for n, _ in options)
    fleet = sum(n * takes[k, n] for k, n in costs)
    model.add_linear_constraint(fleet, choices.fleet_low, choices.fleet_high)
    model.minimize(sum(cost * takes[key] for key, cost in costs.items()))
    outcome, solver = cp_sat.solve(model, SECONDS, scale)
    return outcome, [n for k, n in costs if outcome.solved and solver.value(takes[k, n])]
