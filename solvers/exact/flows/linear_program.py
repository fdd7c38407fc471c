"""Minimum-cost maximum flow as a linear program, in Pyomo."""

from collections import defaultdict
from typing import Any

import numpy as np
import pyomo.environ as pyo

from transitopt.models.multilevel.flows import Flow, FlowNetwork
from transitopt.solvers.exact import pyomo_models


def solve(network: FlowNetwork, solver: str = "highs") -> Flow:
    """One program does both: each unit that arrives earns more than any path can cost."""
    if not len(network.tail):
        return network.carrying(np.zeros(0))
    capacity, cost = network.capacity.tolist(), network.cost.tolist()
    model = pyo.ConcreteModel()
    model.flow = pyo.Var(range(len(cost)), bounds=lambda _, arc: (0, capacity[arc]), initialize=0)
    model.value = pyo.Var(bounds=(0, None))
    arriving: dict[int, list[Any]] = defaultdict(list)
    arriving[network.source].append(model.value)
    arriving[network.sink].append(-model.value)
    for arc, flow in model.flow.items():
        arriving[int(network.head[arc])].append(flow)
        arriving[int(network.tail[arc])].append(-flow)
    model.balance = pyo.Constraint(list(arriving), rule=lambda _, node: sum(arriving[node]) == 0)
    spent = sum(cost[arc] * flow for arc, flow in model.flow.items())
    model.cost = pyo.Objective(expr=spent - (1 + 2 * sum(cost)) * model.value)
    outcome = pyomo_models.solve(model, solver)
    if outcome.status != "optimal":
        raise RuntimeError(f"{solver} could not solve a flow problem: {outcome.status}")
    amounts = [flow.value for flow in model.flow.values()]
    return network.carrying(np.clip(amounts, 0, network.capacity))
