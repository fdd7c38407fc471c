"""Minimum-cost maximum flow."""

from transitopt.models.multilevel.flows import Flow, FlowNetwork, MinCostMaxFlow
from transitopt.solvers.exact.flows import labelling, linear_program
from transitopt.solvers.exact.model import Amend, solving


def backend(name: str, amend: Amend | None = None) -> MinCostMaxFlow:
    """`paper` (labelling), `ortools`, or `highs` or another solver that Pyomo finds installed."""
    if name == "paper" and not amend:
        return labelling.solve
    if name == "ortools" and not amend:
        from transitopt.solvers.exact.flows import cost_scaling

        return cost_scaling.solve
    return solving(_as_program, name, amend)


def _as_program(name: str, amend: Amend | None, network: FlowNetwork) -> Flow:
    return linear_program.solve(network, name, amend)
