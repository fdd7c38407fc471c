"""Minimum-cost maximum flow."""

from transitopt.models.multilevel.flows import Flow, FlowNetwork, MinCostMaxFlow
from transitopt.solvers.exact.flows import labelling, linear_program
from transitopt.solvers.exact.model import Amend, solving


def backend(name: str, *amendments: Amend) -> MinCostMaxFlow:
    """`paper` (labelling), `ortools`, or `highs` or another solver that Pyomo finds installed."""
    if name == "paper" and not amendments:
        return labelling.solve
    if name == "ortools" and not amendments:
        from transitopt.solvers.exact.flows import cost_scaling

        return cost_scaling.solve
    return solving(_as_program, name, amendments)


def _as_program(name: str, amend: Amend | None, network: FlowNetwork) -> Flow:
    return linear_program.solve(network, name, amend)
