"""The stops, streets and zones of the page, in the coordinates of its maps."""

from collections.abc import Hashable, Iterable, Sequence
from itertools import pairwise
from typing import Any, Generic, TypeVar

import numpy as np

from transitopt.models.agency import Agency
from transitopt.models.arrays import Floats, Ints
from transitopt.models.geo import Plane
from transitopt.models.routes import Route
from transitopt.models.service.agency.model import AgencyModel
from transitopt.reports.geometry import Chart

MAP_UNITS = 1000
"""The longer side of the map, in the units of its coordinates."""

Value = TypeVar("Value", bound=Hashable)


class Pool(Generic[Value]):
    """Holds a value once, however many lines and solutions use it."""

    def __init__(self) -> None:
        self._positions: dict[Value, int] = {}

    def add(self, value: Value) -> int:
        """Return the value's position among `values`."""
        return self._positions.setdefault(value, len(self._positions))

    @property
    def values(self) -> list[Value]:
        return list(self._positions)


class PageMap:
    """Gathers the stops and the segments that a page's networks use.

    The stops are the agency's own if `models` are given, and else the city's. Stops of two models
    that have the same id are one stop, which the second model may have `renamed`.
    """

    def __init__(self, chart: Chart, models: Sequence[AgencyModel] = ()) -> None:
        self.chart = chart
        self.city = chart.city
        self._corner = np.array([chart.xy[:, 0].min(), chart.xy[:, 1].max()])
        self._patterns: Pool[tuple[int, ...]] = Pool()
        self._models = list(dict.fromkeys(models))
        self._polylines: list[dict[str, Any]] = [{} for _ in range(len(self._models) or 1)]
        self._drawn: dict[tuple[int, bytes], int] = {}
        stops: dict[str, dict[str, Any]] = {}
        for model in self._models:
            for stop in self._agency_stops(model.agency):
                first = stops.setdefault(stop["id"], stop)
                if (first["name"], first.get("code")) != (stop["name"], stop.get("code")):
                    first["renamed"] = stop
        self._stops = list(stops.values()) or self._city_stops()
        self._index = {stop["id"]: position for position, stop in enumerate(self._stops)}

    def described(self) -> dict[str, Any]:
        """Return all that has been gathered, as plain values."""
        city = self.city
        links = city.links.index
        streets = [link for link in links if link[0] < link[1] or link[::-1] not in links]
        is_in_km = city.zones or (self.chart.plane and city.links.shapes)
        return {
            "stops": self._stops,
            "patterns": self._patterns.values,
            "polylines": self._polylines,
            "streets": [self._placed(self.chart.polyline(*link)) for link in streets],
            "unitsPerKm": MAP_UNITS / self.chart.span if is_in_km else None,
        }

    def polylines_of(self, model: AgencyModel | None) -> int:
        """Return which of the tables of `polylines` has the segments that a model's buses drive."""
        return self._models.index(model) if model else 0

    def along_links(self, route: Route) -> list[int]:
        """Return a route's patterns at the city's stops: the way back only where it is its own."""
        runs = self.chart.drawn(route)
        if self.city.links.shapes:
            for tail, head in (segment for run in runs for segment in pairwise(run)):
                if (key := f"{tail},{head}") not in self._polylines[0]:
                    self._polylines[0][key] = self._placed(self.chart.polyline(tail, head))
        return [self._patterns.add(tuple(run)) for run in runs]

    def along_streets(self, model: AgencyModel, stops: Ints) -> int:
        """Return the pattern that calls at some of the stops of a model's agency."""
        table = self.polylines_of(model)
        key = table, stops.tobytes()
        if key not in self._drawn:
            on_page = self.stops_with(model.agency.stop_ids[stops].tolist())
            polylines = self._polylines[table]
            for ends, (tail, head) in zip(pairwise(stops.tolist()), pairwise(on_page), strict=True):
                if f"{tail},{head}" not in polylines:
                    polylines[f"{tail},{head}"] = self._projected(
                        model.pattern_builder.segments.shape(ends)
                    )
            self._drawn[key] = self._patterns.add(tuple(on_page))
        return self._drawn[key]

    def stops_with(self, ids: Iterable[str]) -> list[int]:
        """Return the positions of the stops with some ids, without those that are unknown."""
        return [self._index[stop] for stop in ids if stop in self._index]

    def zones(self) -> dict[str, Any]:
        """Return where trips start: zones, or else the city's stops."""
        from scipy.spatial import KDTree

        city = self.city
        zones = city.zones
        xy = np.array(self._placed(zones.xy if zones else self.chart.xy))
        names = [city.stop_name(stop) for stop in city.stops]
        if zones:
            nearest = KDTree(self.chart.xy).query(zones.xy)[1]
            names = [f"{zone}, near {names[k]}" for zone, k in zip(zones.ids, nearest, strict=True)]
        gaps = KDTree(xy).query(xy, k=2)[0][:, 1]
        return {
            "kind": "zone" if zones else "stop",
            "names": names,
            "xy": xy.tolist(),
            "trips": (zones.demand if zones else city.trips).sum(axis=1).round(3).tolist(),
            "radius": float(np.clip(0.55 * np.median(gaps), 3, 22)),
        }

    def _placed(self, xy: Floats) -> list[list[float]]:
        return ((xy - self._corner) * (1, -1) * MAP_UNITS / self.chart.span).round(1).tolist()

    def _projected(self, lonlat: Floats) -> list[list[float]]:
        assert self.city.lonlat is not None
        return self._placed((self.chart.plane or Plane.around(self.city.lonlat)).to_km(lonlat))

    def _agency_stops(self, agency: Agency) -> list[dict[str, Any]]:
        stops = _labels(agency)
        places = self._projected(agency.stop_lonlat)
        for stop, xy, site in zip(stops, places, agency.stop_site.tolist(), strict=True):
            stop["xy"] = xy
            if not site:
                stop["isOutside"] = True
        return stops

    def _city_stops(self) -> list[dict[str, Any]]:
        """Each lists the agency's stops that were merged into it, so that a search finds those."""
        city = self.city
        stops: list[dict[str, Any]] = [
            {"id": stop, "name": city.stop_name(stop), "xy": xy}
            for stop, xy in zip(city.stops, self._placed(self.chart.xy), strict=True)
        ]
        for stop, role in zip(stops, city.roles or (), strict=False):
            stop["role"] = role
        if city.agency:
            for member, site in zip(_labels(city.agency), city.agency.stop_site, strict=True):
                if site in city.index:
                    stops[city.index[site]].setdefault("members", []).append(member)
        return stops


def _labels(agency: Agency) -> list[dict[str, Any]]:
    """The id and the name of each of an agency's stops, and any code that is on its sign."""
    ids = agency.stop_ids.tolist()
    names = agency.stop_names.tolist()
    labels = [
        {"id": id_, "name": name.strip() or id_} for id_, name in zip(ids, names, strict=True)
    ]
    for label, row in zip(labels, agency.rows.stops.rows if agency.rows else (), strict=False):
        if "stop_code" in row:
            label["code"] = row["stop_code"]
    return labels
