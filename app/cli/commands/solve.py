from pathlib import Path
from typing import Annotated

import typer

from transitopt.cli.options import Instance, Pairs, ProblemName, split_pairs


def command(
    instance: Instance,
    problem: ProblemName = None,
    solver: Annotated[str | None, typer.Option(help="See `transitopt list`.")] = None,
    objective: Annotated[
        list[str] | None, typer.Option(help="A metric to optimise; repeat it for several.")
    ] = None,
    pairs: Pairs = None,
    seed: int = 1,
    seconds: Annotated[float | None, typer.Option(help="Search for this long.")] = None,
    evaluations: Annotated[
        int | None, typer.Option(help="Score this many designs; the seed then fixes the result.")
    ] = None,
    workers: Annotated[int | None, typer.Option(help="Cores to use; by default, all.")] = None,
    start: Annotated[Path | None, typer.Option(help="Routes or a result to start from.")] = None,
    out: Annotated[Path | None, typer.Option(help="Folder for results and pictures.")] = None,
) -> None:
    """Design a network."""
    import transitopt as to
    from transitopt.cli import NOTHING_FEASIBLE, display
    from transitopt.formats.writing import require_writable

    parameters, options = split_pairs(pairs)
    city = to.load(instance)
    kind = to.problems.find(problem or city.default_problem)
    stated = kind(city, objectives=objective, **parameters)
    chosen = to.solvers.choose(stated, solver, options)
    routes = to.read_routes(start, city)[0] if start else None
    if out:
        require_writable(out)
    with display.progress_bar() as watch:
        settings = " ".join(f"{key}={value}" for key, value in stated.parameters)
        result = to.solve(
            stated,
            chosen,
            seed=seed,
            seconds=seconds,
            evaluations=evaluations,
            workers=workers,
            start=routes,
            progress=watch,
        )
    display.say(f"{stated.name} on {city.name} with {settings}")
    written = result.save(out) if out else []
    ended = "stopped by Ctrl-C" if result.interrupted else "done"
    print(
        f"{result.solver} {ended}: {result.evaluations:,} evaluations in {result.seconds:.1f} s\n"
    )
    display.show_designs(result.solutions, result.labels, result.baseline)
    for note in result.notes:
        print(note)
    if out:
        print(f"Saved in {out.resolve()}: {', '.join(path.name for path in written)}")
    if not result.feasible:
        display.say("No feasible design was found. Loosen the broken limits, or search for longer.")
        raise typer.Exit(NOTHING_FEASIBLE)
