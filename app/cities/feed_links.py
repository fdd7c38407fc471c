"""Links without roads: those that a feed's lines use, with the feed's own times."""

from collections.abc import Mapping

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import Delaunay

from transitopt.cities.laying import Hop
from transitopt.cities.road_links import Pair, spanning_pairs
from transitopt.cities.sites import Sites
from transitopt.models.arrays import Flags
from transitopt.models.geo import steps_km
from transitopt.models.graphs import connected_components
from transitopt.models.links import ASSUMED_SPEED_KMH

LONGEST_JOIN_KM = 25.0
APART = f"on lines that come no nearer than {LONGEST_JOIN_KM:g} km to the main bus network"
JOIN_CIRCUITY = 1.3
TOP_SPEED_KMH = 100
"""Timetables in whole minutes give some hops no time at all."""


def feed_links(sites: Sites, hops: Mapping[Pair, Hop]) -> dict[Pair, Hop]:
    """Each hop in both directions, and the fewest straight links that join nearby parts."""
    links = {}
    for (tail, head), hop in hops.items():
        course = np.vstack([sites.lonlat[tail], hop.course, sites.lonlat[head]])
        km = max(hop.km, steps_km(course[[0, -1]])[0])
        links[tail, head] = Hop(km, max(hop.minutes, 60 * km / TOP_SPEED_KMH), course)
    for pair in _joins(sites, hops):
        course = sites.lonlat[list(pair)]
        km = JOIN_CIRCUITY * steps_km(course)[0]
        links[pair] = Hop(km, 60 * km / ASSUMED_SPEED_KMH, course)
    back = {ends[::-1]: hop._replace(course=hop.course[::-1]) for ends, hop in links.items()}
    return dict(sorted((back | links).items()))


def main_part(sites: Sites, hops: Mapping[Pair, Hop]) -> Flags:
    """The stops of the largest part that can be connected."""
    size, ends = len(sites.ids), np.array([*hops, *_joins(sites, hops)], int).reshape(-1, 2).T
    graph = csr_array((np.ones(ends.shape[1]), ends), (size, size))
    part = connected_components(graph, directed=False)[1]
    return part == np.bincount(part[[tail for tail, _ in hops]], minlength=1).argmax()


def _joins(sites: Sites, hops: Mapping[Pair, Hop]) -> list[Pair]:
    xy = sites.xy
    near = np.argwhere(np.tri(min(len(xy), 4), k=-1).T)
    if len(xy) > 4:
        triangles = Delaunay(xy, qhull_options="QJ").simplices
        near = np.unique(np.sort(triangles[:, [[0, 1], [1, 2], [0, 2]]].reshape(-1, 2)), axis=0)
    km = np.hypot(*(xy[near[:, 0]] - xy[near[:, 1]]).T)
    near, km = near[km <= LONGEST_JOIN_KM], km[km <= LONGEST_JOIN_KM]
    used = {(min(ends), max(ends)): 1.0 for ends in hops}
    weights = dict(zip(map(tuple, near.tolist()), 2 + km, strict=True)) | used
    return sorted(spanning_pairs(len(xy), weights) - used.keys())
