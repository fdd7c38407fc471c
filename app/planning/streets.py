"""How a bus gets from one of the agency's stops to another: as today's do, or else by road."""

from collections import defaultdict
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from transitopt.cities.roads import Roads
from transitopt.models.agency import Agency
from transitopt.models.arrays import Floats, Ints
from transitopt.models.geo import Plane, along_km, densified

KERB_KM = 0.025
"""A bus passes a stop if it comes this near, heading as the buses that call there today."""
SAME_WAY = np.cos(np.radians(50))


class Leg(NamedTuple):
    lonlat: Floats
    km: float
    minutes: float | None = None
    """Those of today's buses, if they drive it."""


class Streets:
    def __init__(self, agency: Agency) -> None:
        self.lonlat, self.plane = agency.stop_lonlat, Plane.around(agency.stop_lonlat)
        self.xy, self.roads = (
            self.plane.to_km(self.lonlat),
            Roads.from_arrays(agency.roads) if agency.roads else None,
        )
        self.today: dict[int, dict[int, Leg]] = defaultdict(dict)
        pull = np.zeros_like(self.xy)
        courses = np.split(agency.hop_points, agency.hop_start[1:-1])
        for (tail, head), minutes, course in zip(
            agency.hop_ends.tolist(), agency.hop_minutes, courses, strict=False
        ):
            self.today[tail][head] = Leg(course, along_km(course)[-1], minutes)
            points = self.plane.to_km(densified(course, KERB_KM))
            pull[tail] += _unit(points[min(2, len(points) - 1)] - points[0])
            pull[head] += _unit(points[-1] - points[max(-3, -len(points))])
        self.heading: Floats = np.array([_unit(vector) for vector in pull])
        """In which direction buses leave each stop; 0 where none does."""
        self._tree = KDTree(self.xy)
        self.by_road = cache(self._by_road)
        self._segment = cache(self._nearest_segment)

    def drawn(self, tail: int, head: int) -> Leg:
        """Today's hop, along the roads if the feed gives it no shape."""
        leg = self.today[tail][head]
        if self.roads and np.array_equal(leg.lonlat, self.lonlat[[tail, head]]):
            driven = self.by_road(tail, head)
            return driven._replace(minutes=leg.minutes) if driven.km < 2 * leg.km + 0.3 else leg
        return leg

    def passed(self, leg: Leg) -> list[tuple[float, int]]:
        """The stops on a leg's own side of the street, other than near its ends, with their km."""
        points = densified(leg.lonlat, KERB_KM / 2)
        xy, km, found = self.plane.to_km(points), along_km(points), dict[int, tuple[float, float]]()
        for point, stops in enumerate(self._tree.query_ball_point(xy[1:], KERB_KM), 1):
            for stop in stops:
                if self.heading[stop] @ _unit(xy[point] - xy[point - 1]) > SAME_WAY:
                    off = float(np.hypot(*(xy[point] - self.xy[stop])))
                    found[stop] = min(found.get(stop, (np.inf, 0.0)), (off, km[point]))
        apart, last = [], 0.0
        for at, stop in sorted((at, stop) for stop, (_, at) in found.items()):
            if min(at - last, km[-1] - at) > 4 * KERB_KM:
                apart.append((last := at, stop))
        return apart

    def _by_road(self, tail: int, head: int) -> Leg:
        assert self.roads
        way: Ints = self.roads.search.along(self._segment(tail), self._segment(head))
        middles = (
            self.roads.lonlat[self.roads.tail[way]] + self.roads.lonlat[self.roads.head[way]]
        ) / 2
        course = np.vstack(
            [middles[:1], self.roads.lonlat[self.roads.head[way[:-1]]], middles[-1:]]
        )
        if len(way) < 2:
            course = self.lonlat[[tail, head]]
        return Leg(course, along_km(course)[-1])

    def _nearest_segment(self, stop: int) -> int:
        """The piece of road on which a bus stands at a stop. Without a heading, it keeps right."""
        assert self.roads
        roads, here = self.roads, self.roads.plane.to_km(self.lonlat[stop])
        near = roads.access(int(roads.nearest(self.lonlat[stop])[1]), 3 * KERB_KM).points
        segments = np.concatenate([np.arange(*roads.tail.searchsorted([p, p + 1])) for p in near])
        start, end = (roads.xy[ends[segments]] @ (1, 1j) for ends in (roads.tail, roads.head))
        way = np.where(end == start, 1e-9, end - start)
        place = (here @ (1, 1j) - start) / way
        off_km = np.abs((place - place.real.clip(0, 1)) * way)
        heading = self.heading[stop] @ (1, 1j)
        wrong = 1 - (way / np.abs(way) / heading).real if heading else 0.1 * (place.imag > 0)
        return int(segments[(off_km + 2 * KERB_KM * wrong).argmin()])


def _unit(vector: Floats) -> Floats:
    return vector / (np.hypot(*vector) or 1)
