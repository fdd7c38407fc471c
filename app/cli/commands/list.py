import sys
from pathlib import Path
from typing import Annotated, Any

import typer


def command(
    name: Annotated[
        str | None,
        typer.Argument(
            help="A problem, yours as module:Class, or a solver, to see its parameters."
        ),
    ] = None,
) -> None:
    """Show the instances, problems and solvers, or one's statement and parameters."""
    from transitopt import datasets, problems, solvers
    from transitopt.cli.display import show_table
    from transitopt.models.errors import unknown

    if name is None:
        show_table(["instance", ""], [[n, datasets.describe(n)] for n in datasets.names()])
        fetched = [[n, f"{one.about} {one.note}"] for n, one in datasets.catalogue().items()]
        show_table(["download", ""], fetched)
        show_table(["problem", ""], [[n, _summary(problems.find(n))] for n in problems.names()])
        general = [[n, _summary(solvers.find(n, ""))] for n in solvers.GENERAL]
        show_table(["solver", ""], [*general, ["paper", "The problem's published algorithm."]])
    elif name in solvers.GENERAL:
        show_table(
            ["parameter", "default", "limits", ""],
            _parameter_rows(solvers.find(name, ""), "solver."),
        )
    elif name in problems.names():
        _show_problem(problems.find(name))
    elif ":" in name and not name.startswith(("pymoo:", "deap:")):
        _show_problem(_own_problem(name))
    else:
        raise unknown("problem or solver", name, [*problems.names(), *solvers.GENERAL])


def _own_problem(reference: str) -> Any:
    """Return the user's class `module:Class`, whose module may be in the current folder."""
    from transitopt import problems
    from transitopt.models.errors import InputError
    from transitopt.problems.problem import Problem
    from transitopt.runs.own_code import look_in

    look_in(Path.cwd())
    kind = problems.imported(reference)
    if not (isinstance(kind, type) and issubclass(kind, Problem)):
        raise InputError(f'"{reference}" is not a subclass of transitopt.Problem')
    for attribute in ("name", "metrics", "default_objectives"):
        if not hasattr(kind, attribute):
            raise InputError(f'"{reference}" needs the class attribute {attribute}')
    return kind


def _show_problem(kind: Any) -> None:
    """Print a problem's statement, its parameters, and the metrics that can be objectives."""
    from transitopt import solvers
    from transitopt.cli.display import show_table
    from transitopt.problems.formulas import spelt_for
    from transitopt.problems.stating import completed

    # A user's class may have a parameter without a default, and then no default statement.
    if not any(field.is_required() for field in kind.parameter_type.model_fields.values()):
        statement = completed(kind.formulate(kind.parameter_type()), kind)
        print(spelt_for(str(statement), sys.stdout.encoding or "utf-8"), end="\n\n")
    paper = solvers.find("paper", kind.name)
    rows = _parameter_rows(kind.parameter_type) + (
        _parameter_rows(paper, "solver.") if paper else []
    )
    show_table(["parameter", "default", "limits", ""], rows)
    goals = {m: "maximised" if m in kind.maximised else "minimised" for m in kind.metrics}
    goals |= {m: f"{goals[m]} by default" for m in kind.default_objectives}
    show_table(["objective", "", ""], [[m, kind.metrics[m], goals[m]] for m in goals])


def _summary(kind: object) -> str:
    return (kind.__doc__ or "").splitlines()[0]


def _parameter_rows(settings: Any, prefix: str = "") -> list[list[str]]:
    from transitopt.models.settings import bounds_in

    return [
        [
            prefix + key,
            _default(field),
            " ".join(f"{words} {bound:,g}" for words, bound in bounds_in(field)),
            field.description,
        ]
        for key, field in settings.model_fields.items()
    ]


def _default(field: Any) -> str:
    if field.is_required():
        return "required"
    return "unset" if field.default is None else str(field.default)
