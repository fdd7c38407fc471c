from pathlib import Path
from typing import Annotated

import typer


def command(
    result: Annotated[
        Path, typer.Argument(metavar="DIR", help="A result.json, or the folder that holds one.")
    ],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Folder for the feed and its report.")],
    solution: Annotated[int, typer.Option(metavar="K", help="The design's number.")] = 0,
    instance: Annotated[
        str | None, typer.Option(metavar="PATH", help="The instance, if it has moved.")
    ] = None,
    allow_infeasible: Annotated[
        bool, typer.Option("--allow-infeasible", help="Plan a design that breaks its limits.")
    ] = False,
    depot: Annotated[
        str | None,
        typer.Option(metavar="STOP|LON,LAT", help="Where each block starts and ends."),
    ] = None,
) -> None:
    """Write a design's timetable, with vehicle blocks, at the agency's own stops."""
    from transitopt.cli import NOTHING_FEASIBLE, display
    from transitopt.cli.stored import with_city
    from transitopt.planning.plan import BLOCKS, InfeasibleDesign, plan

    try:
        with display.status():
            stored = with_city(result, instance)
            made = plan(stored, solution, out, allow_infeasible=allow_infeasible, depot=depot)
    except InfeasibleDesign as error:
        display.say(f"error: {error}")
        raise typer.Exit(NOTHING_FEASIBLE) from None
    print(*made.headlines(), *made.figures["notes"], sep="\n")
    blocks = f", {BLOCKS}" if made.block_rows else ""
    print(f"Saved in {out.resolve()}: gtfs.zip, plan.json, plan.html{blocks}")
