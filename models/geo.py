"""Between longitude and latitude and a flat plane in km."""

from dataclasses import dataclass

import numpy as np

from transitopt.models.arrays import Floats, Ints

KM_PER_DEGREE = 111.195


@dataclass(frozen=True)
class Plane:
    """An equirectangular projection around a point, good to about 0.5% across a city."""

    lon: float
    lat: float

    @classmethod
    def around(cls, lonlat: Floats) -> "Plane":
        lonlat = unwrapped(lonlat)
        lon, lat = (lonlat.min(axis=0) + lonlat.max(axis=0)) / 2
        return cls(float(lon), float(lat))

    def to_km(self, lonlat: Floats) -> Floats:
        return wrapped(lonlat - (self.lon, self.lat)) * self._scale

    def to_lonlat(self, xy: Floats) -> Floats:
        return wrapped(xy / self._scale + (self.lon, self.lat))

    @property
    def _scale(self) -> Floats:
        return KM_PER_DEGREE * np.array([np.cos(np.radians(self.lat)), 1.0])


def unwrapped(lonlat: Floats) -> Floats:
    """Places on both sides of the 180th meridian, with longitudes that run on beyond it."""
    lon = lonlat[:, 0]
    if len(lon) and np.ptp(lon) > 180 and np.abs(lon).min() > 90:
        return np.column_stack([lon % 360, lonlat[:, 1]])
    return lonlat


def wrapped(lonlat: Floats) -> Floats:
    """Places, or differences between them, with longitudes from -180 to 180."""
    return lonlat - np.round(lonlat / 360) * (360, 0)


def whereabouts(lonlat: Floats) -> str:
    """Return the middle of some places in words, like "latitude 43.073, longitude -89.401"."""
    lon, lat = np.median(lonlat, axis=0)
    return f"latitude {lat:.3f}, longitude {lon:.3f}"


def steps_km(lonlat: Floats) -> Floats:
    """The length of each step of a polyline."""
    return np.hypot(*np.diff(Plane(*lonlat[0]).to_km(lonlat), axis=0).T)


def great_circle_km(one: Floats, other: Floats) -> Floats:
    """The distances between places however far apart, by the haversine formula."""
    lon, lat = np.moveaxis(np.radians(one), -1, 0)
    other_lon, other_lat = np.moveaxis(np.radians(other), -1, 0)
    across = np.cos(lat) * np.cos(other_lat) * np.sin((other_lon - lon) / 2) ** 2
    haversine = np.sin((other_lat - lat) / 2) ** 2 + across
    return KM_PER_DEGREE * np.degrees(2 * np.arcsin(np.sqrt(haversine.clip(0, 1))))


def along_km(lonlat: Floats) -> Floats:
    """The distance from a polyline's start to each of its points."""
    return np.concatenate([[0.0], np.cumsum(steps_km(lonlat))])


def densified(lonlat: Floats, longest_km: float) -> Floats:
    """The same polyline with points added, so that no step is longer than `longest_km`."""
    parts = np.maximum(np.ceil(steps_km(lonlat) / longest_km), 1)
    corners = np.concatenate([[0], np.cumsum(parts)])
    steps = np.arange(corners[-1] + 1)
    return wrapped(np.column_stack([np.interp(steps, corners, v) for v in unwrapped(lonlat).T]))


def simplified(lonlat: Floats, tolerance_km: float = 0.002) -> Floats:
    """The same polyline without the points that it hardly needs (Douglas and Peucker 1973)."""
    points = Plane(*lonlat[0]).to_km(lonlat) @ np.array([1, 1j])
    kept = [0, len(points) - 1]
    spans = [(0, len(points) - 1)]
    while spans:
        first, last = spans.pop()
        if last - first < 2:
            continue
        chord = points[last] - points[first]
        inner = points[first + 1 : last] - points[first]
        foot = (inner / chord).real.clip(0, 1) * chord if chord else 0
        off_km = np.abs(inner - foot)
        if off_km.max() > tolerance_km:
            farthest = first + 1 + int(off_km.argmax())
            kept.append(farthest)
            spans += [(first, farthest), (farthest, last)]
    return lonlat[sorted(kept)]


def nearest_in_order(stops: Floats, points: Floats) -> Ints:
    """Return the point nearest to each stop in total, without ever going back along the points.

    The plainly nearest point would be wrong where a loop passes a place twice. Both are on a plane.
    """
    totals = []
    before = np.zeros(len(points))
    for stop in stops:
        totals.append(before + np.hypot(*(points - stop).T))
        before = np.minimum.accumulate(totals[-1])
    at = [len(points) - 1]
    for total in reversed(totals):
        at.append(int(total[: at[-1] + 1].argmin()))
    return np.array(at[:0:-1])
