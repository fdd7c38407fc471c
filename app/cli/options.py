"""Arguments that several commands take."""

from pathlib import Path
from typing import Annotated

import typer

from transitopt.models.errors import InputError
from transitopt.runs.own_code import look_in


def _perhaps_own(name: str | None) -> str | None:
    """Let `module:name` find a module in the current folder."""
    if name and ":" in name and not name.startswith(("pymoo:", "deap:")):
        look_in(Path.cwd())
    return name


Instance = Annotated[
    str,
    typer.Argument(help="A name from `transitopt list`, a folder, *TravelTimes.txt or *_net.tntp."),
]
ProblemName = Annotated[
    str | None,
    typer.Option("--problem", callback=_perhaps_own, help="The problem, or yours as module:Class."),
]
SolverName = Annotated[
    str | None,
    typer.Option("--solver", callback=_perhaps_own, help="See `transitopt list`; or module:Class."),
]
Pairs = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="A parameter; `transitopt list PROBLEM` shows them. solver.KEY sets the solver's.",
    ),
]
Limits = Annotated[
    list[str] | None, typer.Option("--limit", help='A limit on a metric, like "d0>=75".')
]
Fixed = Annotated[
    list[str] | None,
    typer.Option("--fixed", help="Lines that stay: a file of routes, 1-2-3, or a line's name."),
]
Metrics = Annotated[
    list[str] | None,
    typer.Option(
        "--metric", metavar="NAME=MODULE:FUNCTION", help="A figure to report, limit or optimise."
    ),
]


def own_metrics(pairs: list[str] | None) -> dict[str, str]:
    metrics: dict[str, str] = {}
    for pair in pairs or ():
        name, _, reference = (part.strip() for part in pair.partition("="))
        if not name or ":" not in reference or name in metrics:
            raise InputError(f'--metric "{pair}": write it as co2=mine:co2, with a name of its own')
        metrics[name] = str(_perhaps_own(reference))
    return metrics


def split_pairs(pairs: list[str] | None) -> tuple[dict[str, str], dict[str, str]]:
    """The problem's parameters and the solver's options."""
    parameters: dict[str, str] = {}
    options: dict[str, str] = {}
    for pair in pairs or ():
        key, equals, value = (part.strip() for part in pair.partition("="))
        if not (key and equals):
            raise InputError(f'--set "{pair}": write it as KEY=VALUE, like routes=6')
        if key in ("city", "objectives"):
            raise InputError(f'--set "{pair}": "{key}" is not a parameter; see --help')
        (options if key.startswith("solver.") else parameters)[key.removeprefix("solver.")] = value
    return parameters, options
