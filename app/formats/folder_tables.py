"""A city as the rows of the tables in an instance's folder."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from transitopt.formats.demand_tables import demand_rows
from transitopt.formats.line_tables import call_rows, line_rows, through_rows
from transitopt.formats.numerals import written
from transitopt.formats.writing import as_text
from transitopt.models.arrays import Floats
from transitopt.models.city import City
from transitopt.models.geo import Plane
from transitopt.models.zones import Zones

Rows = Iterable[Sequence[Any]]


def tables_of(city: City) -> dict[str, Rows]:
    """The rows of each table that the city needs, by the table's name."""
    tables = {"nodes": _rows(_node_columns(city)), "links": _rows(_link_columns(city))}
    if city.zones is not None:
        tables["zones"] = _rows(_zone_columns(city, city.zones))
        tables["zone_demand"] = demand_rows(city.zones.demand, city.zones.ids)
    if not _follows_zones(city):
        tables["demand"] = demand_rows(city.demand, city.stops)
    if city.existing is not None:
        tables |= {"lines": line_rows(city.existing), "line_stops": call_rows(city.existing)}
    return tables | ({"through": through_rows(city)} if city.through else {})


def _rows(columns: Mapping[str, Any]) -> Rows:
    given = {name: values for name, values in columns.items() if values is not None}
    cells = [written(v) if isinstance(v, np.ndarray) else map(as_text, v) for v in given.values()]
    return [list(map(as_text, given)), *zip(*cells, strict=True)]


def _pair(points: Floats | None, x: str, y: str) -> dict[str, Floats]:
    return {} if points is None else {x: points[:, 0], y: points[:, 1]}


def _node_columns(city: City) -> dict[str, Any]:
    return {
        "id": city.stops,
        "name": city.stop_names,
        **_pair(city.lonlat, "lon", "lat"),
        **_pair(None if _plane(city) else city.xy, "x_km", "y_km"),
        "terminal": None if city.terminals is None else city.terminals.astype(int),
        "role": city.roles,
    }


def _link_columns(city: City) -> dict[str, Any]:
    links = city.links
    return {
        "from": [city.stops[stop] for stop in links.tail],
        "to": [city.stops[stop] for stop in links.head],
        "travel_time": links.minutes,
        "length_km": links.km,
        **links.attributes,
        "geometry": None if links.shapes is None else _linestrings(links.shapes),
    }


def _linestrings(shapes: Iterable[Floats]) -> Iterator[str]:
    for shape in shapes:
        points = ", ".join(f"{lon!r} {lat!r}" for lon, lat in np.asarray(shape).tolist())
        yield f"LINESTRING ({points})" if points else ""


def _zone_columns(city: City, zones: Zones) -> dict[str, Any]:
    plane = _plane(city)
    points = plane.to_lonlat(zones.xy) if plane else zones.xy
    where = _pair(points, "lon", "lat") if plane else _pair(points, "x_km", "y_km")
    return {"id": zones.ids, **where, **{k: np.asarray(v) for k, v in zones.attributes.items()}}


def _plane(city: City) -> Plane | None:
    """The projection that gives the city's `xy`, if they follow from its degrees."""
    if city.lonlat is None or city.xy is None:
        return None
    plane = Plane.around(city.lonlat)
    return plane if np.array_equal(plane.to_km(city.lonlat), city.xy) else None


def _follows_zones(city: City) -> bool:
    """Whether the stops' demand can be worked out again from the zones, as they will be read."""
    zones = city.zones
    if zones is None or city.xy is None:
        return False
    if plane := _plane(city):
        zones = replace(zones, xy=plane.to_km(plane.to_lonlat(zones.xy)))
    return np.array_equal(zones.demand_at(city.xy), city.demand)
