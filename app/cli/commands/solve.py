from pathlib import Path
from typing import Annotated

import typer

from transitopt.cli import options as shared
from transitopt.cli.options import Fixed, Instance, Limits, Metrics, Pairs, ProblemName, SolverName


def command(
    instance: Instance,
    problem: ProblemName = None,
    solver: SolverName = None,
    objective: Annotated[
        list[str] | None, typer.Option(help="A metric to optimise; repeat it for several.")
    ] = None,
    pairs: Pairs = None,
    limit: Limits = None,
    fixed: Fixed = None,
    metric: Metrics = None,
    seed: Annotated[int, typer.Option(help="The seed of every random choice.")] = 1,
    seconds: Annotated[float | None, typer.Option(help="Search for so many seconds.")] = None,
    evaluations: Annotated[
        int | None, typer.Option(help="Score this many designs; the seed then fixes the result.")
    ] = None,
    workers: Annotated[int | None, typer.Option(help="Cores to use; by default, all.")] = None,
    start: Annotated[Path | None, typer.Option(help="Routes or a result to start from.")] = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Go on with the stopped or killed run in --out.")
    ] = False,
    out: Annotated[Path | None, typer.Option(help="Folder for results and pictures.")] = None,
) -> None:
    """Design a network."""
    import transitopt as to
    from transitopt.cli import NOTHING_FEASIBLE, display
    from transitopt.formats.route_files import read_networks
    from transitopt.runs.job import Job, reserving_for_run
    from transitopt.runs.variants import varied

    parameters, options = shared.split_pairs(pairs)
    city = to.load(instance)
    kind = to.problems.find(problem or city.default_problem)
    metrics = shared.own_metrics(metric)
    stated = kind(city, objectives=[o for o in objective or () if o not in metrics], **parameters)
    stated = varied(stated, metrics, limit or (), fixed or ())
    stated = stated.optimising(*objective) if objective else stated
    routes = None
    if start:
        read = read_networks(start, city)
        is_told = any(Path(given) == start for given in fixed or ())
        routes = read.networks[0] if is_told else read.told()[0]
    job = Job.of(
        stated,
        solver,
        options,
        routes,
        seed=seed,
        seconds=seconds,
        evaluations=evaluations,
        workers=workers,
    )
    with reserving_for_run(out, pictures=True):
        with display.progress_bar() as watch:
            result = job.run(out, resume, watch)
        try:
            written = job.save(result, out) if out else []
        finally:
            # What a long search found is shown even when the disk is full.
            display.show_result(result)
    if out:
        print(f"Saved in {out.resolve()}: {', '.join(path.name for path in written)}")
    if out and result.interrupted:
        display.say("To go on from here, give the same command with --resume.")
    if not result.feasible:
        display.say("No feasible design was found. Loosen the broken limits, or search for longer.")
        raise typer.Exit(NOTHING_FEASIBLE)
