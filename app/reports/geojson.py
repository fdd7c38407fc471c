"""A design as GeoJSON (RFC 7946): its lines, their stops, and minutes by zone."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from transitopt.formats.result_file import plain
from transitopt.models.city import City
from transitopt.models.positions import lonlat_run
from transitopt.outputs.checksums import mark
from transitopt.problems.design import Design
from transitopt.reports.geometry import Chart
from transitopt.reports.lines import line_names, line_rows, zone_minutes
from transitopt.reports.style import colours

Feature = dict[str, Any]


def write_geojson(
    path: Path, city: City, design: Design, today: Design | None, notes: Sequence[str]
) -> None:
    """Each feature's `kind` is line, stop or zone."""
    minutes = _minutes(city, design, today)
    features = [
        *_lines(city, design, today, notes),
        *_stops(city, design, [] if city.zones else minutes),
        *_zones(city, minutes),
    ]
    collection = {"type": "FeatureCollection", "notes": notes, "metrics": design.metrics}
    contents = plain(collection | {"features": features, "generator": mark("geojson")})
    path.write_text(json.dumps(contents, ensure_ascii=False) + "\n", encoding="utf-8")


def _lines(
    city: City, design: Design, today: Design | None, notes: Sequence[str]
) -> Iterator[Feature]:
    """A line with its own way back has two parts. GIS tools show only features' own notes."""
    rows = line_rows(city, design, today)
    strokes = colours(design.routes, city.existing)
    for route, row, stroke in zip(design.routes, rows, strokes, strict=True):
        parts = [lonlat_run(city, run) for run in route.runs[: 2 if route.back else 1]]
        more = {"stops": route.stops, "back": route.back, "stroke": stroke}
        yield _feature("line", "MultiLineString", parts, row | more | {"notes": " ".join(notes)})


def _stops(city: City, design: Design, minutes: list[dict[str, float]]) -> Iterator[Feature]:
    assert city.lonlat is not None
    calling: dict[str, dict[str, None]] = defaultdict(dict)
    for route, name in zip(design.routes, line_names(design.routes), strict=True):
        for stop in (stop for run in route.runs for stop in run):
            calling[stop][name] = None
    for place, stop in enumerate(city.stops):
        if stop in calling or minutes:
            about = {"id": stop, "name": city.stop_name(stop), "lines": list(calling[stop])}
            point = city.lonlat[place].round(6)
            yield _feature("stop", "Point", point, about | (minutes[place] if minutes else {}))


def _zones(city: City, minutes: list[dict[str, float]]) -> Iterator[Feature]:
    zones = city.zones
    plane = Chart(city).plane
    if zones and plane and minutes:
        points = plane.to_lonlat(zones.xy).round(6)
        trips = zones.demand.sum(axis=1).round(3)
        for zone, point, leaving, figures in zip(zones.ids, points, trips, minutes, strict=True):
            about = {"id": zone, "trips_per_hour": leaving}
            yield _feature("zone", "Point", point, about | figures)


def _minutes(city: City, design: Design, today: Design | None) -> list[dict[str, float]]:
    after = zone_minutes(city, design)
    before = zone_minutes(city, today)
    if after is None:
        return []
    columns = {"travel_min": after}
    if before is not None:
        columns |= {"existing_min": before, "gained_min": before - after}
    rows = np.column_stack(list(columns.values())).round(3).tolist()
    return [dict(zip(columns, row, strict=True)) for row in rows]


def _feature(kind: str, shape: str, coordinates: Any, properties: dict[str, Any]) -> Feature:
    geometry = {"type": shape, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": {"kind": kind, **properties}}
