"""Minimum-cost maximum flow."""

from functools import partial

from transitopt.models.multilevel.flows import MinCostMaxFlow


def backend(name: str) -> MinCostMaxFlow:
    """`paper` (labelling), `ortools`, or `highs` or another solver that Pyomo finds installed."""
    if name == "paper":
        from transitopt.solvers.exact.flows import labelling

        return labelling.solve
    if name == "ortools":
        from transitopt.solvers.exact.flows import cost_scaling

        return cost_scaling.solve
    from transitopt.solvers.exact import pyomo_models
    from transitopt.solvers.exact.flows import linear_program

    pyomo_models.require(name)
    return partial(linear_program.solve, solver=name)
