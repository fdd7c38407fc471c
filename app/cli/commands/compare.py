from pathlib import Path
from typing import Annotated

import typer

from transitopt.cli.options import Instance, Pairs, split_pairs
from transitopt.models.errors import InputError


def command(
    instance: Instance,
    proposal: Annotated[
        list[Path],
        typer.Argument(
            help="A GTFS feed, or several that run together; a result or a plan; a file of edits; "
            "or a routes.csv."
        ),
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Folder for the figures and the page.")
    ] = None,
    title: Annotated[str | None, typer.Option(metavar="TEXT", help="The page's heading.")] = None,
    date: Annotated[
        list[str] | None,
        typer.Option(
            metavar="YYYY-MM-DD",
            help="The day to read in the feed; repeat it for a weekend. By default the city's, or "
            "else the feed's busiest like it.",
        ),
    ] = None,
    solution: Annotated[int, typer.Option(metavar="K", help="The design's number.")] = 0,
    keep_booked: Annotated[
        bool, typer.Option("--keep-booked", help="Count the feed's trips that must be booked.")
    ] = False,
    pairs: Pairs = None,
) -> None:
    """Set a proposal against today: time, riders, cost and who loses, with a page to read."""
    from transitopt.cli import display
    from transitopt.datasets import load
    from transitopt.outputs import reserving
    from transitopt.outputs.kinds import COMPARISON
    from transitopt.proposals.comparison import compare
    from transitopt.proposals.sources import require_known

    keys, options = split_pairs(pairs)
    if options:
        raise InputError("compare runs no solver, so it takes no solver.KEY")
    require_known(keys)
    with reserving(out, COMPARISON), display.status():
        city = load(instance)
        made = compare(
            city,
            proposal,
            title=title,
            date=date,
            solution=solution,
            keep_booked=keep_booked,
            **keys,
        )
        written = made.save(out) if out else []
    print(*made.headlines(), *made.figures["notes"], sep="\n")
    if out:
        print(f"Saved in {out.resolve()}: {', '.join(path.name for path in written)}")
