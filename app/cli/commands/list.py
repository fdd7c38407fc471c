from typing import Annotated, Any

import typer


def command(
    name: Annotated[
        str | None, typer.Argument(help="A problem or solver, to see its keys and defaults.")
    ] = None,
) -> None:
    """Show the instances, problems and solvers, or the keys of one."""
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
        show_table(["key", "default", "limits", ""], _keys(solvers.find(name, ""), "solver."))
    elif name in problems.names():
        kind = problems.find(name)
        paper = solvers.find("paper", name)
        keys = _keys(kind.parameter_type) + (_keys(paper, "solver.") if paper else [])
        show_table(["key", "default", "limits", ""], keys)
        goals = {m: "maximised" if m in kind.maximised else "minimised" for m in kind.metrics}
        goals |= {m: f"{goals[m]} by default" for m in kind.default_objectives}
        show_table(["objective", "", ""], [[m, kind.metrics[m], goals[m]] for m in goals])
    else:
        raise unknown("problem or solver", name, [*problems.names(), *solvers.GENERAL])


def _summary(kind: object) -> str:
    return (kind.__doc__ or "").splitlines()[0]


def _keys(settings: Any, prefix: str = "") -> list[list[str]]:
    from transitopt.models.settings import bounds_in

    return [
        [
            prefix + key,
            "unset" if field.default is None else str(field.default),
            " ".join(f"{words} {bound:,g}" for words, bound in bounds_in(field)),
            field.description,
        ]
        for key, field in settings.model_fields.items()
    ]
