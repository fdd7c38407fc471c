"""Getting a design ready for other tools, which need real coordinates and headways."""

import logging
import zipfile
from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from typing import Any

from transitopt.formats import result_file
from transitopt.formats.gtfs.writing import Contents, Period, write_gtfs
from transitopt.models.city import City
from transitopt.models.errors import InputError
from transitopt.models.geo import Plane
from transitopt.models.kernels.runs import pack
from transitopt.models.positions import km_positions
from transitopt.models.routes import RouteSet
from transitopt.models.service.agency.day_model import DayModel
from transitopt.models.settings import Settings, setting
from transitopt.outputs import writing_files
from transitopt.outputs.checksums import mark
from transitopt.problems.design import Design
from transitopt.reports.feeds import on_agency_stops, on_all_dates, on_city_stops, scoring_model
from transitopt.reports.findings import Findings
from transitopt.reports.geojson import write_geojson
from transitopt.reports.geometry import Chart
from transitopt.reports.line_concept import pool_files, write_line_concept
from transitopt.reports.lines import hop_minutes, line_names

log = logging.getLogger("transitopt")

KINDS = {"gtfs": "the feed", "geojson": "the GeoJSON", "lintim": "the line concept"}


class ExportOptions(Settings):
    """What a result does not say. `transitopt export --help` explains each."""

    date: str | None = None
    window: str | None = None
    timezone: str | None = None
    every_trip: bool = False
    headway_min: float = setting(10.0, ge=0.5, le=1440)
    centre: tuple[float, ...] | None = None


def export(
    city: City, found: Findings, design: Design, files: Mapping[str, Path], options: ExportOptions
) -> list[Path]:
    """Write a file for each of some `KINDS`. Earlier ones stay until all are complete."""
    _check(files)
    if not design.routes:
        raise InputError("this solution has no lines to export")
    pack(city, design.routes)
    period = Period.of(city, options.date, options.window, options.timezone)
    remarks: list[str] = []
    if files.keys() & {"gtfs", "geojson"}:
        city, remarks = _placed(city, options.centre)
    if design.violations and design is not found.baseline:
        remarks.append(f"This design breaks its limits on {', '.join(design.violations)}.")
    today = None if design is found.baseline else found.baseline
    pool = pool_files(files["lintim"]) if "lintim" in files else {}
    with writing_files({**files, **pool}) as aside:
        if path := aside.pop("geojson", None):
            write_geojson(path, city, design, today, [*found.notes, *remarks])
        lines = _lines(city, design, options.headway_min, remarks) if aside else RouteSet()
        if path := aside.get("gtfs"):
            contents = _contents(city, found, design, lines, period, options.every_trip, remarks)
            if any(trip.day for trip in contents.trips):
                if options.date:
                    raise InputError("this design runs on several dates, so it takes no --date")
                period = period.with_dates_of(city)
            about = " ".join(["A design, not a published service.", *found.notes, *remarks])
            write_gtfs(path, city, contents, about, period)
            with zipfile.ZipFile(path, "a") as feed:
                feed.comment = mark("gtfs").encode()
            log.info("The feed runs %s.", period)
        if target := files.get("lintim"):
            notes = [*found.notes, *remarks]
            remarks += write_line_concept(target, aside, city, list(lines), notes)
    for remark in remarks:
        log.warning("warning: %s", remark)
    return list(files.values())


def _check(files: Mapping[str, Path]) -> None:
    if not files:
        raise InputError(
            "name a file to write: --gtfs FILE.zip, --geojson FILE.geojson or --lintim FILE.lin"
        )
    for (one, path), (other, second) in combinations(files.items(), 2):
        if path.resolve() == second.resolve():
            both = f"{KINDS[one]} and {KINDS[other]}"
            raise InputError(f"{both} cannot both be {path}; give each its own name")
    for path in files.values():
        if path.is_dir():
            raise InputError(f"{path} is a folder; name the file to write")
        if path.name == result_file.NAME:
            raise InputError(f"an export named {path} would overwrite a result; name another")


def _placed(city: City, centre: tuple[float, ...] | None) -> tuple[City, list[str]]:
    """The city with longitudes and latitudes, and what a reader must know of them."""
    if city.lonlat is not None:
        if centre is not None:
            raise InputError(f"{city.name} has longitudes and latitudes already; drop --centre")
        return city, []
    if centre is None:
        raise InputError(
            f"{city.name} has no longitudes and latitudes, which GTFS and GeoJSON need. Give its "
            "stops lon and lat, or place it anywhere with --centre LON,LAT, like --centre 8.5,47.4"
        )
    if len(centre) != 2 or abs(centre[0]) > 179 or abs(centre[1]) > 85:
        raise InputError("write --centre as LON,LAT, within 179 and 85 degrees, like 8.5,47.4")
    xy = km_positions(replace(city, xy=Chart(city).xy))
    middle = (xy.min(axis=0) + xy.max(axis=0)) / 2
    zones = replace(city.zones, xy=city.zones.xy - middle) if city.zones else None
    lonlat = Plane(*centre).to_lonlat(xy - middle)
    if (abs(lonlat) > (180, 89)).any():
        raise InputError(f"{city.name} does not fit around that centre; are its x and y in km?")
    placed = replace(city, xy=None, lonlat=lonlat, zones=zones)
    return placed, [f"Positions are not real: the map was placed at {centre[0]:g},{centre[1]:g}."]


def _lines(city: City, design: Design, headway_min: float, remarks: list[str]) -> RouteSet:
    if lacking := sum(route.headway_min is None for route in design.routes):
        remarks.append(
            f"A headway of {headway_min:g} minutes is assumed for the {lacking} line(s) that "
            "have none."
        )
    routes = design.routes
    parts: list[Any] = [line_names(routes), hop_minutes(city, design)]
    timed = [
        replace(
            route, name=name, hop_minutes=segments, headway_min=route.headway_min or headway_min
        )
        for route, name, segments in zip(routes, *parts, strict=True)
    ]
    return RouteSet(timed)


def _contents(
    city: City,
    found: Findings,
    design: Design,
    lines: RouteSet,
    period: Period,
    every_trip: bool,
    remarks: list[str],
) -> Contents:
    """The timetable that the design was scored on: at the agency's stops, or else the city's."""
    model = scoring_model(city, found.parameters)
    if model is None:
        return on_city_stops(city, lines, period.window, every_trip)
    pairs = zip(design.routes, lines, strict=True)
    routes = RouteSet(replace(route, headway_min=line.headway_min) for route, line in pairs)
    if isinstance(model, DayModel):
        if period.window != model.window:
            raise InputError("this design has a headway for each period, so it takes no --window")
        return on_all_dates(model, routes)
    timetable = model.timetable(routes)
    if period.window != model.window:
        timetable = model.timetable(routes, period.window)
        remarks.append(
            f"The agency's own trips are known for {model.window} only, so every line runs evenly."
        )
    return on_agency_stops(model, routes, timetable, every_trip)
