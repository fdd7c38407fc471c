"""Arguments that several commands take."""

from typing import Annotated

import typer

from transitopt.models.errors import InputError

Instance = Annotated[
    str, typer.Argument(help="A bundled name, a folder, a *TravelTimes.txt or a *_net.tntp file.")
]
ProblemName = Annotated[
    str | None, typer.Option("--problem", help="The problem, or your own as module:Class.")
]
Pairs = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="A parameter; `transitopt list PROBLEM` shows them. solver.KEY sets the solver's.",
    ),
]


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
