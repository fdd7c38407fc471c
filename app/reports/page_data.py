"""What the scripts of report.html draw, as plain values."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from transitopt.formats.result_file import plain
from transitopt.models import picks
from transitopt.models.arrays import Floats
from transitopt.problems.design import Design
from transitopt.reports import style
from transitopt.reports.findings import Findings
from transitopt.reports.geometry import Chart
from transitopt.reports.lines import headway_columns, line_rows, route_columns, zone_minutes

MOST_DESIGNS = 200
MAP_UNITS = 1000
"""The longer side of the map, in the units of its coordinates."""


def page_data(chart: Chart, found: Findings) -> dict[str, Any]:
    city, canvas = chart.city, _Canvas(chart, found)
    knee = _knee(found)
    spread = np.linspace(0, len(found.solutions) - 1, MOST_DESIGNS).round().astype(int).tolist()
    numbers = sorted({*spread, knee or 0})
    designs = [{"number": k, **canvas.design(found.solutions[k])} for k in numbers]
    existing = canvas.design(found.baseline) if found.baseline else None
    metrics = dict.fromkeys([*found.objectives, *found.labels, *found.solutions[0].metrics])
    data = {
        "objectives": found.objectives,
        "metrics": [
            {"name": name, "label": found.label(name), "maximised": name in found.maximised}
            for name in metrics
            if name in found.solutions[0].metrics
        ],
        "lineVariables": list(route_columns(found.variables("route")).items()),
        "periodHeadways": list(headway_columns(city, found.solutions[0].routes).items()),
        "solutionCount": len(found.solutions),
        "fitPoints": city.fit.get("points"),
        "knee": knee,
        "designs": designs,
        "existing": existing,
        "paths": list(canvas.paths),
        "stops": {
            "ids": city.stops,
            "names": [city.stop_name(stop) for stop in city.stops],
            "roles": city.roles,
            "xy": canvas.placed(chart.xy),
        },
        "links": [link for link in city.links.index if link[0] < link[1] or canvas.alone(link)],
        "courses": canvas.courses(),
        "unitsPerKm": MAP_UNITS / chart.span if chart.plane and city.links.shapes else None,
        "zones": canvas.zones() if zone_minutes(city, found.solutions[0]) is not None else None,
    }
    return plain(data)


class _Canvas:
    """Puts things in the page's coordinates, and holds a path once however many lines use it."""

    def __init__(self, chart: Chart, found: Findings) -> None:
        self.chart = chart
        self.city = chart.city
        self.found = found
        self.corner = np.array([chart.xy[:, 0].min(), chart.xy[:, 1].max()])
        self.paths: dict[tuple[tuple[int, ...], ...], int] = {}

    def placed(self, xy: Floats) -> Floats:
        return ((xy - self.corner) * (1, -1) * MAP_UNITS / self.chart.span).round(1)

    def alone(self, link: tuple[int, int]) -> bool:
        return link[::-1] not in self.city.links.index

    def design(self, design: Design) -> dict[str, Any]:
        routes = design.routes
        rows = line_rows(self.city, design, self.found.baseline, self.found.variables("route"))
        looks = style.colours(routes, self.city.existing), style.weights(routes)
        for row, route, colour, weight in zip(rows, routes, *looks, strict=True):
            runs = tuple(map(tuple, self.chart.drawn(route)))
            path = self.paths.setdefault(runs, len(self.paths))
            row |= {"path": path, "colour": colour, "weight": weight}
            figures = row.keys() - route_columns(self.found.variables("route")).values()
            row |= {name: round(row[name], 3) for name in figures if isinstance(row[name], float)}
        minutes = zone_minutes(self.city, design)
        return {
            "lines": rows,
            "metrics": design.metrics,
            "violations": design.violations,
            "notes": [*design.notes, *self.found.variables_in_words(design)],
            "zoneMinutes": None if minutes is None else minutes.round(2),
            "gain": design.details.get("gain"),
            "coveragePrice": design.details.get("coverage_price"),
            "lostStops": self.marks(design.details.get("lost_stops", ())),
        }

    def marks(self, stops: Sequence[str]) -> list[dict[str, Any]]:
        """The names and positions of some stops, which may be the agency's or the city's."""
        marked = (self._known_stops[stop] for stop in stops if stop in self._known_stops)
        return [{"name": name, "xy": self.placed(xy)} for name, xy in marked]

    @cached_property
    def _known_stops(self) -> dict[str, tuple[str, Floats]]:
        city = self.city
        places = zip(city.stops, self.chart.xy, strict=True)
        known = {stop: (city.stop_name(stop), xy) for stop, xy in places}
        if (agency := city.agency) and self.chart.plane:
            xy = self.chart.plane.to_km(agency.stop_lonlat)
            for stop, name, place in zip(agency.stop_ids, agency.stop_names, xy, strict=True):
                known[str(stop)] = str(name or stop), place
        return known

    def courses(self) -> dict[str, Floats]:
        """The points of the hops that are not straight, by "tail,head"."""
        used = {hop for runs in self.paths for run in runs for hop in pairwise(run)}
        hops = sorted(used.union(self.city.links.index)) if self.city.links.shapes else ()
        return {f"{a},{b}": self.placed(self.chart.course(a, b)) for a, b in hops}

    def zones(self) -> dict[str, Any]:
        """Where trips start: zones, or else stops."""
        from scipy.spatial import KDTree

        city, zones = self.city, self.city.zones
        xy = self.placed(zones.xy if zones else self.chart.xy)
        nearest = KDTree(self.placed(self.chart.xy)).query(xy)[1]
        gaps = KDTree(xy).query(xy, k=2)[0][:, 1]
        return {
            "kind": "zone" if zones else "stop",
            "ids": zones.ids if zones else city.stops,
            "nearestStop": nearest if zones else np.arange(len(xy)),
            "xy": xy,
            "trips": (zones.demand if zones else city.trips).sum(axis=1).round(3),
            "radius": float(np.clip(0.55 * np.median(gaps), 3, 22)),
        }


def _knee(found: Findings) -> int | None:
    if len(found.solutions) < 3 or len(found.objectives) < 2:
        return None
    signs = [-1 if name in found.maximised else 1 for name in found.objectives]
    values = [[design.metrics[name] for name in found.objectives] for design in found.solutions]
    return picks.knee(np.array(values) * signs)
