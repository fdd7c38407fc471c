"""Minimum-cost maximum flow by OR-Tools, which takes integers."""

import math

import numpy as np
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

from transitopt.models.arrays import Floats
from transitopt.models.multilevel.flows import Flow, FlowNetwork

BITS = 36


def solve(network: FlowNetwork) -> Flow:
    """Each cost and capacity is rounded by less than 3e-11 of the largest; integers stay exact."""
    unit = _unit(network.capacity)
    capacity = np.floor(network.capacity / unit).astype(np.int64)
    cost = np.rint(network.cost / _unit(network.cost)).astype(np.int64)
    solver = SimpleMinCostFlow()
    arcs = solver.add_arcs_with_capacity_and_unit_cost(network.tail, network.head, capacity, cost)
    supply = int(capacity[network.tail == network.source].sum())
    solver.set_node_supply(network.source, supply)
    solver.set_node_supply(network.sink, -supply)
    status = solver.solve_max_flow_with_min_cost()
    if status != solver.OPTIMAL:
        raise RuntimeError(f"OR-Tools could not solve a flow problem: {status.name}")
    return network.carrying(solver.flows(arcs) * unit)


def _unit(values: Floats) -> float:
    """The power of two in which the largest value takes BITS bits."""
    return math.ldexp(1, math.frexp(values.max(initial=0))[1] - BITS)
