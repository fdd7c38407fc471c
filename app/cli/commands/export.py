from pathlib import Path
from typing import Annotated, Any

import typer


def _option(metavar: str, text: str) -> Any:
    return typer.Option(help=text, metavar=metavar, show_default=False)


def command(
    result: Annotated[
        Path, typer.Argument(metavar="DIR", help="A result.json, or the folder that holds one.")
    ],
    gtfs: Annotated[Path | None, _option("FILE.zip", "Write a GTFS feed.")] = None,
    geojson: Annotated[Path | None, _option("FILE", "Write lines, stops and zones.")] = None,
    lintim: Annotated[
        Path | None, _option("FILE.lin", "Write a Line-Concept.lin, for a LinTim dataset.")
    ] = None,
    solution: Annotated[str, _option("K", 'Its number, or "existing". Default: 0.')] = "0",
    instance: Annotated[str | None, _option("PATH", "The instance, if it has moved.")] = None,
    date: Annotated[
        str | None, _option("YYYY-MM-DD", "First day of service. Default: the city's, or today.")
    ] = None,
    window: Annotated[
        str | None, _option("HH:MM-HH:MM", "Hours of service. Default: the city's, or 07:00-09:00.")
    ] = None,
    timezone: Annotated[
        str | None, _option("NAME", "An IANA time zone. Default: the city's, or UTC.")
    ] = None,
    every_trip: Annotated[
        bool, typer.Option("--every-trip", help="List each departure, without frequencies.txt.")
    ] = False,
    headway_min: Annotated[
        float | None, _option("MINUTES", "For lines that have no headway. Default: 10.")
    ] = None,
    centre: Annotated[
        str | None, _option("LON,LAT", "Where to place a city without real coordinates.")
    ] = None,
) -> None:
    """Write a design as a GTFS feed, as GeoJSON or for LinTim."""
    from transitopt.cli import display
    from transitopt.cli.stored import with_city

    found = with_city(result, instance)
    options: dict[str, Any] = {
        "date": date,
        "window": window,
        "timezone": timezone,
        "centre": centre,
    }
    options |= {"lintim": lintim, "every_trip": every_trip, "headway_min": headway_min}
    with display.status():
        written = found.export(gtfs, geojson, solution, **options)
    lines = len(found.design(solution).routes)
    print(f"Wrote {lines:,} lines to {' and '.join(map(str, written))}")
    for note in found.notes:
        print(note)
