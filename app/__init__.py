"""Design bus networks: load a city, state a problem, pick a solver.

Names are imported on first use, which keeps the command line quick to start.
"""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from transitopt import problems, solvers
from transitopt.compat.modules import OldNames
from transitopt.models.errors import InputError

if TYPE_CHECKING:
    from transitopt import parts
    from transitopt.datasets import load
    from transitopt.datasets.synthetic import synthetic_city
    from transitopt.experiments.experiment import Experiment
    from transitopt.formats.edits import edit
    from transitopt.formats.route_files import read_routes
    from transitopt.models.city import City
    from transitopt.models.passengers.journeys import Journeys
    from transitopt.models.routes import Route, RouteSet
    from transitopt.operators import Operators
    from transitopt.planning.plan import plan
    from transitopt.planning.steps import steps
    from transitopt.problems.design import Design
    from transitopt.problems.problem import Problem
    from transitopt.problems.statement import Statement, Term
    from transitopt.proposals.comparison import Comparison, compare
    from transitopt.reports.figures import new_figure
    from transitopt.reports.maps import draw_network
    from transitopt.runs.result import Result
    from transitopt.runs.solve import pick, solve
    from transitopt.solvers.deap.adapter import to_deap
    from transitopt.solvers.exact.model import exact_model
    from transitopt.solvers.pymoo.adapter import to_pymoo
    from transitopt.solvers.solver import Solver

__version__ = "0.1.0"
__all__ = [
    "City",
    "Comparison",
    "Design",
    "Experiment",
    "InputError",
    "Journeys",
    "Operators",
    "Problem",
    "Result",
    "Route",
    "RouteSet",
    "Solver",
    "Statement",
    "Term",
    "compare",
    "draw_network",
    "edit",
    "exact_model",
    "load",
    "new_figure",
    "parts",
    "pick",
    "plan",
    "problems",
    "read_routes",
    "solve",
    "solvers",
    "steps",
    "synthetic_city",
    "to_deap",
    "to_pymoo",
]

_HOMES = {
    "City": "models.city",
    "Comparison": "proposals.comparison",
    "Design": "problems.design",
    "Experiment": "experiments.experiment",
    "Journeys": "models.passengers.journeys",
    "Operators": "operators",
    "Problem": "problems.problem",
    "Result": "runs.result",
    "Route": "models.routes",
    "RouteSet": "models.routes",
    "Solver": "solvers.solver",
    "Statement": "problems.statement",
    "Term": "problems.statement",
    "compare": "proposals.comparison",
    "draw_network": "reports.maps",
    "edit": "formats.edits",
    "exact_model": "solvers.exact.model",
    "load": "datasets",
    "new_figure": "reports.figures",
    "pick": "runs.solve",
    "plan": "planning.plan",
    "read_routes": "formats.route_files",
    "solve": "runs.solve",
    "steps": "planning.steps",
    "synthetic_city": "datasets.synthetic",
    "to_deap": "solvers.deap.adapter",
    "to_pymoo": "solvers.pymoo.adapter",
}

sys.meta_path.insert(0, OldNames)


def __getattr__(name: str) -> Any:
    if name == "parts":
        return import_module(f"{__name__}.parts")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
