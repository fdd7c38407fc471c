"""Where stops and the ways between them lie: in km, and in longitude and latitude."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from transitopt.models.arrays import Floats
from transitopt.models.city import City
from transitopt.models.errors import InputError

PLAUSIBLE_CIRCUITY = (0.7, 2.0)
"""The range of link length over straight distance within which coordinates are taken as km."""


def km_per_unit(city: City) -> float:
    """1 for coordinates in km; for schematic ones, the scale that fits the links' lengths."""
    if city.xy is None:
        raise InputError(f"{city.name} has no coordinates: give each stop x and y, or lon and lat")
    links = city.links
    straight = np.hypot(*(city.xy[links.tail] - city.xy[links.head]).T).sum()
    if city.zones is not None or links.shapes is not None or not straight:
        return 1.0
    ratio = float(links.length_km.sum() / straight)
    return 1.0 if not ratio or PLAUSIBLE_CIRCUITY[0] <= ratio <= PLAUSIBLE_CIRCUITY[1] else ratio


def km_positions(city: City) -> Floats:
    return km_per_unit(city) * np.asarray(city.xy)


def trip_ends(city: City) -> tuple[Floats, Floats]:
    """Where trips start and end, in km, and the trips between them: zones, or else stops."""
    if city.zones is not None:
        return city.zones.xy, city.zones.demand
    return km_positions(city), city.trips


def lonlat_polyline(city: City, tail: int, head: int) -> Floats:
    """Longitudes and latitudes from one stop to the next."""
    assert city.lonlat is not None
    link = city.links.index.get((tail, head))
    shapes = city.links.shapes
    if link is None or shapes is None or len(shapes[link]) < 2:
        return city.lonlat[[tail, head]]
    return shapes[link]


def lonlat_run(city: City, run: Sequence[str]) -> list[list[float]]:
    """Longitudes and latitudes of a whole run, to about 10 cm and without repeated points."""
    stops = [city.index[stop] for stop in run]
    points = np.vstack([lonlat_polyline(city, *segment) for segment in pairwise(stops)]).round(6)
    moved = np.r_[True, np.diff(points, axis=0).any(axis=1)]
    return (points[moved] if moved.sum() > 1 else points[:2]).tolist()
