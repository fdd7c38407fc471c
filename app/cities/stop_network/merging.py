"""Merging nearby stops into one."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from transitopt.cities.options import CityOptions
from transitopt.formats.limits import MOST_STOPS, require_at_most
from transitopt.models.arrays import Floats, Ints
from transitopt.models.geo import Plane

USUAL_STOPS = 500
"""A size that every problem searches in minutes. The default radius grows towards it, but not
beyond a walk of about ten minutes."""
FEED_RADII_KM = (0.15, 0.65)
ROAD_RADII_KM = (0.3, 0.65)


class Merge(NamedTuple):
    centres: Ints
    """The points that stand for the others. No two are within the radius of each other."""
    nearest: Ints
    """For each point, the position of its centre in `centres`."""
    radius_km: float


def merge(
    lonlat: Floats, weight: Floats, options: CityOptions, radii_km: tuple[float, float]
) -> Merge:
    """Take points by falling weight, and keep each that has no kept one within the radius."""
    xy = Plane.around(lonlat).to_km(lonlat)
    tree = KDTree(xy)
    order = np.argsort(-weight, kind="stable")
    if options.merge_m is not None:
        radius_km = options.merge_m / 1000
    elif options.stops is not None:
        radius_km = _radius_for(options.stops, tree, order, 0, float(np.ptp(xy, axis=0).max()))
    else:
        radius_km = _radius_for(USUAL_STOPS, tree, order, *radii_km)
    centres = np.sort(_centres(tree, order, radius_km))
    require_at_most(len(centres), MOST_STOPS, "stops", "the network", "coarsen it with --stops")
    nearest = KDTree(xy[centres]).query(xy)[1]
    if len(served := np.flatnonzero(weight[centres] > 0)):
        # A stop with service does not move to one without.
        nearest[weight > 0] = served[KDTree(xy[centres[served]]).query(xy[weight > 0])[1]]
    return Merge(centres, nearest, radius_km)


def _centres(tree: KDTree, order: Ints, radius_km: float) -> Ints:
    covered = np.zeros(tree.n, bool)
    centres = []
    for point in order.tolist():
        if not covered[point]:
            centres.append(point)
            covered[tree.query_ball_point(tree.data[point], radius_km)] = True
    return np.array(centres)


def _radius_for(count: int, tree: KDTree, order: Ints, low: float, high: float) -> float:
    """A radius within the bounds that leaves `count` centres or just fewer, by bisection."""
    if len(_centres(tree, order, low)) <= count:
        return low
    while high - low > 0.001:
        middle = (low + high) / 2
        low, high = (middle, high) if len(_centres(tree, order, middle)) > count else (low, middle)
    return high if len(_centres(tree, order, high)) > 1 else low
