import sys
import time
from pathlib import Path
from typing import Annotated, Any

import typer


def _option(text: str, metavar: str | None = None) -> Any:
    return typer.Option(help=text, metavar=metavar, show_default=False)


def command(
    out: Annotated[Path, _option("Folder for the instance, its map and its account.", "DIR")],
    osm: Annotated[Path | None, _option("Roads: an .osm.pbf or .osm extract.", "FILE")] = None,
    gtfs: Annotated[
        list[Path] | None, _option("A feed, as a zip file or folder. Repeat for several.", "FILE")
    ] = None,
    zones: Annotated[
        Path | None, _option("Zones with residents and jobs: a table or a GIS file.", "FILE")
    ] = None,
    demand: Annotated[
        list[Path] | None,
        _option(
            "Trips between the zones or stops: CSV, xlsx, OMX. Or one for each period.", "FILE"
        ),
    ] = None,
    counts: Annotated[
        Path | None, _option("Boardings to fit demand to: a table, or GTFS-ride.", "FILE")
    ] = None,
    counts_per: Annotated[
        str | None,
        _option("What a count is for: hour, window, day, week, month, year or total.", "SPAN"),
    ] = None,
    counts_missing: Annotated[
        str | None, _option("What a trip, hour or day without a row is.", "zero|uncounted")
    ] = None,
    counts_dates: Annotated[
        str | None, _option("How to read 03/04/2025 in the counts.", "day-first|month-first")
    ] = None,
    date: Annotated[
        list[str] | None,
        _option("Default: the buses' busiest day. Repeat for a Saturday or Sunday.", "YYYY-MM-DD"),
    ] = None,
    window: Annotated[
        str | None, _option("Default: the buses' busiest two hours.", "HH:MM-HH:MM")
    ] = None,
    periods: Annotated[
        str | None,
        _option("A whole day, by its periods' bounds: like 6,9,15,19,22, or auto.", "HH:MM,..."),
    ] = None,
    stops: Annotated[
        int | None, _option("Coarsen to about this many stops. Default: 500.", "N")
    ] = None,
    merge_m: Annotated[
        float | None, _option("Merge stops within this distance. Default: 150 to 650.", "METRES")
    ] = None,
    reach_km: Annotated[
        float | None, _option("Leave out zones farther than this from a stop. Default: 1.", "KM")
    ] = None,
    demand_model: Annotated[
        str | None, _option("How to model demand. Default: gravity.", "gravity|bands")
    ] = None,
    trips_per_hour: Annotated[
        float | None, _option("Total demand. Default: the table's, or an estimate.", "N")
    ] = None,
    decay_km: Annotated[
        float | None, _option("How far the gravity model's trips reach. Default: 4.", "KM")
    ] = None,
    column: Annotated[
        list[str] | None, _option("Which column has a role, like population=total.", "ROLE=NAME")
    ] = None,
    crs: Annotated[str | None, _option("Of zones that do not state it.", "EPSG:CODE")] = None,
    keep_booked: Annotated[
        bool, typer.Option("--keep-booked", help="Count trips that must be booked as regular.")
    ] = False,
) -> None:
    """Build an instance from OpenStreetMap roads, GTFS feeds, zones and demand."""
    given = {key: value for key, value in locals().items() if key != "out" and value is not None}
    started = time.monotonic()

    def progress(step: str) -> None:
        print(f"{time.monotonic() - started:5.1f} s  {step}", file=sys.stderr, flush=True)

    from transitopt.cities.build import EXTRAS, build_city
    from transitopt.outputs import reserving
    from transitopt.outputs.kinds import INSTANCE

    files = [*INSTANCE.files, *EXTRAS, *(["account_counts.csv"] if counts else [])]
    with reserving(out, INSTANCE, files):
        built = build_city(name=out.resolve().name, progress=progress, **given)
        progress(f"writing {out}")
        built.save(out)
    for warning in built.account.warnings:
        print(f"warning: {warning}", file=sys.stderr)
    print(built.account)
    print(f"Check {out / 'preview.png'} and {out / 'account.md'}, then: transitopt solve {out}")
