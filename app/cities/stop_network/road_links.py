"""Links along the streets: those that today's buses use, and those between neighbouring stops."""

from collections.abc import Mapping

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from transitopt.cities.roads.graph import LONGEST_SEGMENT_KM, Drive, Roads
from transitopt.cities.roads.search import Access
from transitopt.cities.stop_network.sites import Sites
from transitopt.cities.stop_network.todays_lines import Segment
from transitopt.models.arrays import Floats
from transitopt.models.geo import along_km, densified
from transitopt.models.graphs import minimum_spanning_tree

Pair = tuple[int, int]
ACCESS_KM = 0.15
"""A link may start this far from its stop, as on the other street of a one-way pair."""
MOST_DETOUR = 2.0
"""A new link is at most this many times as long as the straight line, on average over both ways."""
PASSING_KM = 0.05


def road_links(roads: Roads, sites: Sites, segments: Mapping[Pair, Segment]) -> dict[Pair, Drive]:
    """A drive in both directions for each link. Together they connect all the stops."""
    router = _Router(roads, sites)
    today = {(min(ends), max(ends)) for ends in segments}
    near = set(map(tuple, roads.neighbours(router.points).tolist()))
    drives = {
        (tail, head): router.drive(tail, head, segments.get((tail, head)))
        for pair in sorted(today | near)
        for tail, head in (pair, pair[::-1])
    }
    kept = today | {pair for pair in near - today if router.is_useful(pair, drives)}
    weights = {
        pair: 1.0 if pair in kept else 2 + drives[pair].minutes + drives[pair[::-1]].minutes
        for pair in sorted(today | near)
    }
    kept |= spanning_pairs(len(sites.ids), weights)
    return {ends: drives[ends] for pair in sorted(kept) for ends in (pair, pair[::-1])}


def spanning_pairs(size: int, weights: Mapping[Pair, float]) -> set[Pair]:
    """The lightest pairs that connect whatever all the pairs connect."""
    ends = np.array(list(weights), int).reshape(-1, 2).T
    tree = minimum_spanning_tree(csr_array((list(weights.values()), ends), (size, size)))
    return {(min(pair), max(pair)) for pair in np.column_stack(tree.nonzero()).tolist()}


class _Router:
    def __init__(self, roads: Roads, sites: Sites) -> None:
        self.roads = roads
        self.sites = sites
        self.points = roads.nearest(sites.lonlat)[1]
        within_km = min(ACCESS_KM, max(sites.radius_km, LONGEST_SEGMENT_KM))
        self.access = [roads.access(point, within_km) for point in self.points]
        self.xy = roads.xy[self.points]
        self.tree = KDTree(self.xy)

    def drive(self, tail: int, head: int, today: Segment | None) -> Drive:
        """The best way by road, unless today's buses take quite another."""
        roads = self.roads
        ends = self.sites.lonlat[[tail, head]]
        way = roads.search.between(self.access[tail], self.access[head])
        if roads.km[way].sum() < self._straight_km(tail, head) / 2:
            # The two stops' surroundings overlap, and the search has hardly used a road.
            way = roads.search.between(*map(Access.at, self.points[[tail, head]]))
        drive = roads.drive(way, ends)
        slack_km = 2 * self.sites.radius_km + 0.1
        if today and abs(today.km - drive.km) > slack_km + 0.15 * today.km:
            return self._following(today.polyline, tail, head) or drive
        return drive

    def is_useful(self, pair: Pair, drives: Mapping[Pair, Drive]) -> bool:
        """Whether a new link is fairly direct, and not just two others end to end."""
        both = drives[pair], drives[pair[::-1]]
        if sum(drive.km for drive in both) > 2 * MOST_DETOUR * self._straight_km(*pair):
            return False
        return not all(self._passes_another(drive, pair) for drive in both)

    def _passes_another(self, drive: Drive, pair: Pair) -> bool:
        km, stop = self.tree.query(self.roads.plane.to_km(drive.lonlat))
        return bool(((km < PASSING_KM) & (stop != pair[0]) & (stop != pair[1])).any())

    def _following(self, polyline: Floats, tail: int, head: int) -> Drive | None:
        """The feed's own polyline, joined by road to the two stops, if it keeps to the roads."""
        roads = self.roads
        points = densified(polyline, LONGEST_SEGMENT_KM)
        along = along_km(points)
        (off_km, nearest) = roads.nearest(points)
        margin_km = min(self.sites.radius_km, along[-1] / 3)
        middle = np.flatnonzero((along >= margin_km) & (along <= along[-1] - margin_km))
        if not len(middle) or np.mean(off_km < LONGEST_SEGMENT_KM) < 0.85:
            return None
        onto, off = (roads.access(nearest[i], LONGEST_SEGMENT_KM) for i in middle[[0, -1]])
        before = roads.tail[roads.search.between(self.access[tail], onto)]
        after = roads.head[roads.search.between(off, self.access[head])]
        lonlat = np.vstack([roads.lonlat[before], points[middle], roads.lonlat[after]])
        return roads.survey(lonlat) if len(lonlat) > 1 else None

    def _straight_km(self, tail: int, head: int) -> float:
        return float(np.hypot(*(self.xy[tail] - self.xy[head])))
