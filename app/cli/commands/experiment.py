from pathlib import Path
from typing import Annotated

import typer


def command(
    file: Annotated[Path, typer.Argument(help="The experiment, as a TOML file.")],
    out: Annotated[Path, typer.Option(help="Folder for the runs, tables and pictures.")],
    workers: Annotated[
        int | None, typer.Option(help="Runs at a time; default: one a core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Go on with what is in --out, as happens anyway.")
    ] = False,
) -> None:
    """Compare solvers over instances, variants and seeds."""
    import transitopt as to
    from transitopt.cli import INTERRUPTED, NOTHING_FEASIBLE, RUN_FAILED, display

    experiment = to.Experiment.read(file)
    try:
        with display.counting(len(experiment), "runs") as count:
            findings = experiment.run(out, workers=workers, scheduler=scheduler, progress=count)
    except KeyboardInterrupt:
        display.say("Stopped. Finished runs are saved; give the same command to go on.")
        raise typer.Exit(INTERRUPTED) from None
    print(findings)
    print(f"Saved in {out.resolve()}: start with summary.md and runs.csv.")
    if findings.failed:
        display.say(f"{findings.failed} of {len(experiment)} runs failed; the summary says why.")
        raise typer.Exit(RUN_FAILED)
    if not findings.feasible:
        display.say("No run found a feasible design. Loosen the limits, or raise the budget.")
        raise typer.Exit(NOTHING_FEASIBLE)
