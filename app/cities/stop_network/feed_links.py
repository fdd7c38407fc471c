"""Links without roads: those that a feed's lines use, with the feed's own times."""

from collections.abc import Mapping

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import Delaunay

from transitopt.cities.stop_network.road_links import Pair, spanning_pairs
from transitopt.cities.stop_network.sites import Sites
from transitopt.cities.stop_network.todays_lines import Segment
from transitopt.models.arrays import Flags
from transitopt.models.geo import steps_km
from transitopt.models.graphs import connected_components
from transitopt.models.links import ASSUMED_SPEED_KMH

LONGEST_JOIN_KM = 25.0
APART = f"on lines that come no nearer than {LONGEST_JOIN_KM:g} km to the main bus network"
JOIN_CIRCUITY = 1.3
TOP_SPEED_KMH = 100
"""Timetables in whole minutes give some segments no time at all."""


def feed_links(sites: Sites, segments: Mapping[Pair, Segment]) -> dict[Pair, Segment]:
    """Each segment in both directions, and the fewest straight links that join nearby parts."""
    links = {}
    for (tail, head), segment in segments.items():
        polyline = np.vstack([sites.lonlat[tail], segment.polyline, sites.lonlat[head]])
        km = max(segment.km, steps_km(polyline[[0, -1]])[0])
        links[tail, head] = Segment(km, max(segment.minutes, 60 * km / TOP_SPEED_KMH), polyline)
    for pair in _joins(sites, segments):
        polyline = sites.lonlat[list(pair)]
        km = JOIN_CIRCUITY * steps_km(polyline)[0]
        links[pair] = Segment(km, 60 * km / ASSUMED_SPEED_KMH, polyline)
    back = {
        ends[::-1]: segment._replace(polyline=segment.polyline[::-1])
        for ends, segment in links.items()
    }
    return dict(sorted((back | links).items()))


def main_part(sites: Sites, segments: Mapping[Pair, Segment]) -> Flags:
    """The stops of the largest part that can be connected."""
    size = len(sites.ids)
    ends = np.array([*segments, *_joins(sites, segments)], int).reshape(-1, 2).T
    graph = csr_array((np.ones(ends.shape[1]), ends), (size, size))
    part = connected_components(graph, directed=False)[1]
    return part == np.bincount(part[[tail for tail, _ in segments]], minlength=1).argmax()


def _joins(sites: Sites, segments: Mapping[Pair, Segment]) -> list[Pair]:
    xy = sites.xy
    near = np.argwhere(np.tri(min(len(xy), 4), k=-1).T)
    if len(xy) > 4:
        triangles = Delaunay(xy, qhull_options="QJ").simplices
        near = np.unique(np.sort(triangles[:, [[0, 1], [1, 2], [0, 2]]].reshape(-1, 2)), axis=0)
    km = np.hypot(*(xy[near[:, 0]] - xy[near[:, 1]]).T)
    near = near[km <= LONGEST_JOIN_KM]
    km = km[km <= LONGEST_JOIN_KM]
    used = {(min(ends), max(ends)): 1.0 for ends in segments}
    weights = dict(zip(map(tuple, near.tolist()), 2 + km, strict=True)) | used
    return sorted(spanning_pairs(len(xy), weights) - used.keys())
