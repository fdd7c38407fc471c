"""The choice of lines and headways from a pool, in Pyomo and in CP-SAT."""

import math
from collections.abc import Callable

import numpy as np

from transitopt.models.errors import unknown
from transitopt.models.service.line_choice import Choice, LineChoice

ROW_SCALE = 10_000
"""CP-SAT counts buses in ten-thousandths, rounded so that its answers keep the true limits."""


def backend(name: str) -> Callable[[LineChoice], Choice]:
    backends = {"highs": _with_highs, "ortools": _with_cp_sat}
    if name not in backends:
        raise unknown("backend", name, backends)
    return backends[name]


def _with_highs(task: LineChoice) -> Choice:
    import pyomo.environ as pyo

    from transitopt.solvers.exact import pyomo_models

    model = pyo.ConcreteModel()
    model.takes = takes = pyo.Var(range(task.options), domain=pyo.Binary)
    model.rides = rides = pyo.Var(range(len(task.trip)), bounds=(0, 1))
    model.rules = rules = pyo.ConstraintList()
    for offer, option in enumerate(task.option.tolist()):
        rules.add(rides[offer] <= takes[option])
    for offers in task.offers_by_trip():
        rules.add(sum(rides[offer] for offer in offers) <= 1)
    for options, weights, low, high in task.rows:
        terms = zip(options.tolist(), weights.tolist(), strict=True)
        least, most = (float(end) if math.isfinite(end) else None for end in (low, high))
        rules.add((least, sum(weight * takes[option] for option, weight in terms), most))
    saved = sum(saving * rides[offer] for offer, saving in enumerate(task.saving.tolist()))
    model.saved = pyo.Objective(expr=saved, sense=pyo.maximize)
    outcome = pyomo_models.solve(model, "highs", task.seconds)
    if not outcome.solved:
        return Choice(outcome)
    return Choice(outcome, tuple(k for k in range(task.options) if (takes[k].value or 0) > 0.5))


def _with_cp_sat(task: LineChoice) -> Choice:
    from ortools.sat.python import cp_model

    from transitopt.solvers.exact import cp_sat

    model, weighted = cp_model.CpModel(), cp_model.LinearExpr.weighted_sum
    takes = [model.new_bool_var(f"takes {option}") for option in range(task.options)]
    rides = [model.new_bool_var(f"rides {offer}") for offer in range(len(task.trip))]
    for ride, option in zip(rides, task.option.tolist(), strict=True):
        model.add_implication(ride, takes[option])
    for offers in task.offers_by_trip():
        model.add_at_most_one(rides[offer] for offer in offers)
    for options, weights, low, high in task.rows:
        taken, scale = [takes[k] for k in options], ROW_SCALE if (weights % 1).any() else 1
        if math.isfinite(high):
            rounded = np.ceil(scale * weights).astype(int).tolist()
            model.add(weighted(taken, rounded) <= math.floor(scale * high))
        if math.isfinite(low):
            rounded = np.floor(scale * weights).astype(int).tolist()
            model.add(weighted(taken, rounded) >= math.ceil(scale * low))
    # Savings are rounded up, so the bound holds for the true savings too.
    factor = cp_sat.scale_for(float(task.saving.sum()))
    model.maximize(weighted(rides, np.ceil(factor * task.saving).astype(int).tolist()))
    outcome, solver = cp_sat.solve(model, task.seconds, factor)
    return Choice(
        outcome, tuple(k for k, t in enumerate(takes) if outcome.solved and solver.value(t))
    )
