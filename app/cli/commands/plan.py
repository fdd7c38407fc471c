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
) -> None:
    """Turn a design into a timetable and vehicle blocks, at the agency's own stops."""
    from transitopt.cli import NOTHING_FEASIBLE, display
    from transitopt.cli.stored import with_city
    from transitopt.planning.plan import TooFewBuses, plan

    try:
        with display.status():
            made = plan(with_city(result, instance), solution, out)
    except TooFewBuses as error:
        display.say(f"error: {error}")
        raise typer.Exit(NOTHING_FEASIBLE) from None
    figures = made.figures
    print(
        f"{figures['trips']:,} trips need {made.buses:,} buses, against {made.buses_today:,} for "
        f"today's timetable.\nRiding the two timetables, trips take {figures['minutes_after']:.1f} "
        f"minutes against {figures['minutes_before']:.1f}: a gain of {made.gain_percent:.1f}%."
    )
    others = figures["gain_percent_at_other_times"].items()
    gains = ", ".join(f"{gain:.1f}% before {time}" for time, gain in others)
    print(f"That is for the half hour before {figures['leaving_before']}; it is {gains}.")
    print(*figures["notes"], sep="\n")
    print(f"Saved in {out.resolve()}: gtfs.zip, plan.json, plan.html")
