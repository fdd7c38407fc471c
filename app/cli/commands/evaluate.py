import json
from pathlib import Path
from typing import Annotated

import typer

from transitopt.cli.options import (
    Instance,
    Limits,
    Metrics,
    Pairs,
    ProblemName,
    own_metrics,
    split_pairs,
)
from transitopt.models.errors import InputError


def command(
    instance: Instance,
    routes: Annotated[
        Path,
        typer.Argument(
            help='Edits like "close 6", a routes.csv, a result, or one route a line: 1-2-3.'
        ),
    ],
    problem: ProblemName = None,
    pairs: Pairs = None,
    limit: Limits = None,
    metric: Metrics = None,
    solution: Annotated[int | None, typer.Option(help="Score only this solution.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print a list of solutions.")] = False,
    out: Annotated[Path | None, typer.Option(help="Folder for the scores and a report.")] = None,
) -> None:
    """Score edits, given routes or a result under any problem's model.

    A result is scored by its own problem, parameters and limits, unless you give others. Other
    routes are scored by the instance's problem. The model fills in what they lack, such as
    headways. A design that breaks a limit is still scored, and its violations are shown. A result
    does not store your own code, so name your problem with --problem module:Class.
    """
    from transitopt.cli import display
    from transitopt.datasets import load
    from transitopt.formats import result_file
    from transitopt.outputs import reserving
    from transitopt.outputs.kinds import RESULT
    from transitopt.runs.evaluation import evaluate

    given, options = split_pairs(pairs)
    if options:
        raise InputError("evaluate runs no solver, so it takes no solver.KEY")
    with reserving(out, RESULT):
        if out and result_file.solver_in(out) not in (None, result_file.NO_SOLVER):
            raise InputError(f"{out} holds the result of a search; choose another folder for --out")
        result = evaluate(
            load(instance), routes, problem, given, solution, limit or (), own_metrics(metric)
        )
        written = result.save(out) if out else []
    if as_json:
        print(json.dumps(result_file.plain(result.solutions)))
    else:
        display.show_designs(result, solution or 0)
    tell = display.say if as_json else print
    for note in result.notes:
        tell(note)
    if out:
        tell(f"Saved in {out.resolve()}: {', '.join(path.name for path in written)}")
