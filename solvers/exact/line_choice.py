"""The choice of lines and headways from a pool, in Pyomo and in CP-SAT."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from transitopt.models.outcomes import Outcome
from transitopt.models.service.line_choice import Choice, LineChoice
from transitopt.solvers.exact.model import Amend, ExactModel, solving

ROW_SCALE = 10_000
"""CP-SAT counts buses in ten-thousandths, rounded so that its answers keep the true limits."""


def backend(name: str, *amendments: Amend) -> Callable[[LineChoice], Choice]:
    return solving(_exactly, name, amendments)


class LineChoiceModel(ExactModel):
    """`takes[k]` is 1 if `routes[k]`, a line at a headway, runs; `rides[i]` if offer i is used."""

    def __init__(self, task: LineChoice, backend: str) -> None:
        self.routes = task.routes
        super().__init__(task, backend)

    def solve(self) -> Choice:
        task = self.task
        if self.impossible:
            return Choice(Outcome("infeasible"))
        if self.backend == "ortools":
            from transitopt.solvers.exact import cp_sat

            outcome, solver = cp_sat.solve(self.model, task.seconds, self._factor)
            taken = [outcome.solved and solver.value(takes) for takes in self.takes]
        else:
            from transitopt.solvers.exact import pyomo_models

            outcome = pyomo_models.solve(self.model, self.backend, task.seconds)
            taken = [outcome.solved and (takes.value or 0) > 0.5 for takes in self.takes.values()]
        return Choice(outcome, tuple(np.flatnonzero(taken).tolist()))

    def _in_pyomo(self) -> Any:
        import pyomo.environ as pyo

        from transitopt.solvers.exact import pyomo_models

        model = pyomo_models.new_model()
        task = self.task
        model.takes = self.takes = takes = pyo.Var(range(task.options), domain=pyo.Binary)
        model.rides = self.rides = rides = pyo.Var(range(len(task.trip)), bounds=(0, 1))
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
        return model

    def _in_ortools(self) -> Any:
        from ortools.sat.python import cp_model

        from transitopt.solvers.exact import cp_sat

        model = cp_model.CpModel()
        weighted = cp_model.LinearExpr.weighted_sum
        task = self.task
        self.takes = takes = [
            model.new_bool_var(f"takes {option}") for option in range(task.options)
        ]
        self.rides = rides = [
            model.new_bool_var(f"rides {offer}") for offer in range(len(task.trip))
        ]
        for ride, option in zip(rides, task.option.tolist(), strict=True):
            model.add_implication(ride, takes[option])
        for offers in task.offers_by_trip():
            model.add_at_most_one(rides[offer] for offer in offers)
        for options, weights, low, high in task.rows:
            taken = [takes[k] for k in options]
            scale = ROW_SCALE if (weights % 1).any() else 1
            if math.isfinite(high):
                rounded = np.ceil(scale * weights).astype(int).tolist()
                model.add(weighted(taken, rounded) <= math.floor(scale * high))
            if math.isfinite(low):
                rounded = np.floor(scale * weights).astype(int).tolist()
                model.add(weighted(taken, rounded) >= math.ceil(scale * low))
        # Savings are rounded up, so the bound holds for the true savings too.
        self._factor = factor = cp_sat.scale_for(float(task.saving.sum()))
        model.maximize(weighted(rides, np.ceil(factor * task.saving).astype(int).tolist()))
        return model


def _exactly(name: str, amend: Amend | None, task: LineChoice) -> Choice:
    model = LineChoiceModel(task, name)
    if amend:
        amend(model)
    return model.solve()
