"""Coordinates in tables: degrees or a plane, and the mistakes that people make with them."""

import numpy as np

from transitopt.formats.tables import Table
from transitopt.models.arrays import Floats
from transitopt.models.errors import InputError
from transitopt.models.geo import Plane, unwrapped, wrapped


def _census(name: str) -> tuple[str, ...]:
    return name, f"{name}10", f"{name}20"


SYNONYMS = {
    "lon": ("longitude", "lng", "long", "stop_lon", "centroid_lon", *_census("intptlon")),
    "lat": ("latitude", "stop_lat", "centroid_lat", *_census("intptlat")),
    "x": ("x_coord", "xcoordinate", "centroid_x", "point_x"),
    "y": ("y_coord", "ycoordinate", "centroid_y", "point_y"),
    "x_m": ("easting",),
    "y_m": ("northing",),
    "geometry": ("wkt", "geom", "the_geom"),
}
COLUMNS = (*SYNONYMS, "x_km", "y_km")
CITY_DEGREES = 5.0
"""No place of a city lies this far from its middle."""
NEAR_KM = 50.0
_SWAPPED = "latitude and longitude look swapped; exchange the two columns' names"


def read_lonlat(table: Table, lon: str = "lon", lat: str = "lat") -> Floats:
    """Rows of longitude and latitude."""
    lonlat = np.column_stack([table.numbers(lon), table.numbers(lat)])
    beyond = np.abs(lonlat) > (180, 90)
    if beyond[:, 1].any() and (np.abs(lonlat[beyond[:, 1]]) <= (90, 180)).all():
        table.refuse(beyond[:, 1], lat, f"is beyond 90 degrees: {_SWAPPED}")
    for column, wrong in zip((lon, lat), beyond.T, strict=True):
        table.refuse(wrong, column, "is not in degrees; give WGS 84 longitude and latitude")
    return lonlat


def require_near(lonlat: Floats, near: Floats, name: str) -> None:
    """Refuse places that all lie far from the network."""

    def gap_km(places: Floats) -> float:
        xy, box = (Plane.around(near).to_km(points) for points in (places, near))
        return float(np.hypot(*(xy - xy.clip(box.min(axis=0), box.max(axis=0))).T).min())

    gap = gap_km(lonlat)
    if gap > NEAR_KM:
        swapped = gap_km(lonlat[:, ::-1]) <= NEAR_KM
        remedy = _SWAPPED if swapped else "check that both are of the same city"
        raise InputError(f"{name}: its places lie {gap:,.0f} km from the network: {remedy}")


def refuse_strays(table: Table, lonlat: Floats) -> None:
    """Refuse a place that is far from all the rest, such as one left at 0, 0."""
    middle = np.median(unwrapped(lonlat), axis=0)
    for row in np.flatnonzero(np.abs(wrapped(lonlat - middle)).max(axis=1) > CITY_DEGREES)[:1]:
        swapped = np.abs(lonlat[row, ::-1] - middle).max() <= CITY_DEGREES
        raise table.error(
            row,
            f"longitude {lonlat[row, 0]:g}, latitude {lonlat[row, 1]:g} is far from the rest; "
            + ("the two look swapped, so exchange them" if swapped else "correct or remove it"),
        )


def read_pair(table: Table, x: str, y: str) -> Floats | None:
    if not (table.filled(x) or table.filled(y)):
        return None
    return np.column_stack([table.numbers(x), table.numbers(y)])


def read_km(table: Table) -> Floats | None:
    """Positions on a plane whose unit the header states."""
    if (metres := read_pair(table, "x_m", "y_m")) is not None:
        return metres / 1000
    return read_pair(table, "x_km", "y_km")


def is_plane(points: Floats) -> bool:
    """Whether these cannot be one city's degrees. Benchmarks put a grid under `lat` and `lon`."""
    near = unwrapped(points)
    spread = np.median(np.abs(near - np.median(near, axis=0)), axis=0).max()
    return bool(spread > 1 or (points == points.round()).all() or np.median(np.abs(points)) > 180)
