"""Minimum-cost maximum flow as a linear program, in Pyomo or in OR-Tools' GLOP."""

from collections import defaultdict
from typing import Any

import numpy as np

from transitopt.models.errors import InputError
from transitopt.models.multilevel.flows import Flow, FlowNetwork
from transitopt.solvers.exact.interrupts import solve_in_thread
from transitopt.solvers.exact.model import Amend, ExactModel


class FlowModel(ExactModel):
    """`flow[a]` is the amount on `arcs[a]`, a pair of stops, and `value` all that arrives.

    One program does both: each unit that arrives earns more than any path can cost.
    """

    def __init__(self, task: FlowNetwork, backend: str) -> None:
        names = task.stops or range(task.nodes)
        self.arcs = [(names[a], names[b]) for a, b in zip(task.tail, task.head, strict=True)]
        super().__init__(task, backend)

    def solve(self) -> Flow:
        if self.backend == "ortools":
            ending = solve_in_thread(
                self.model.Solve, self.model.InterruptSolve, has_time_limit=False
            )
            solved = ending == self.model.OPTIMAL
            amounts = [solved and flow.solution_value() for flow in self.flow]
        else:
            from transitopt.solvers.exact import pyomo_models

            solved = pyomo_models.solve(self.model, self.backend).status == "optimal"
            amounts = [flow.value for flow in self.flow]
        if self.impossible or not solved:
            raise InputError(f"{self.backend} finds no flow that meets the model's constraints")
        return self.task.carrying(np.clip(amounts, 0, self.task.capacity))

    def _in_pyomo(self) -> Any:
        import pyomo.environ as pyo

        from transitopt.solvers.exact import pyomo_models

        model = pyomo_models.new_model()
        most = self.task.capacity.tolist()
        model.flow = pyo.Var(range(len(most)), bounds=lambda _, arc: (0, most[arc]), initialize=0)
        model.value = self.value = pyo.Var(bounds=(0, None))
        self.flow = list(model.flow.values())
        model.balance = pyo.Constraint(
            range(len(rows := self._balances())), rule=lambda _, k: rows[k]
        )
        model.cost = pyo.Objective(expr=self._cost())
        return model

    def _in_ortools(self) -> Any:
        from ortools.linear_solver import pywraplp

        model = pywraplp.Solver.CreateSolver("GLOP")
        self.flow = [model.NumVar(0, most, "") for most in self.task.capacity.tolist()]
        self.value = model.NumVar(0, model.infinity(), "value")
        for balance in self._balances():
            model.Add(balance)
        model.Minimize(self._cost())
        return model

    def _balances(self) -> list[Any]:
        network = self.task
        arriving = defaultdict(list)
        arriving[network.source].append(self.value)
        arriving[network.sink].append(-self.value)
        for tail, head, flow in zip(network.tail, network.head, self.flow, strict=True):
            arriving[int(head)].append(flow)
            arriving[int(tail)].append(-flow)
        return [sum(terms) == 0 for terms in arriving.values()]

    def _cost(self) -> Any:
        costs = self.task.cost.tolist()
        spent = sum(cost * flow for cost, flow in zip(costs, self.flow, strict=True))
        return spent - (1 + 2 * sum(costs)) * self.value


def solve(network: FlowNetwork, solver: str = "highs", amend: Amend | None = None) -> Flow:
    if not len(network.tail):
        return network.carrying(np.zeros(0))
    model = FlowModel(network, solver)
    if amend:
        amend(model)
    return model.solve()
