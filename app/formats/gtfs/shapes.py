"""A feed's drawn courses, cut at the stops."""

from collections.abc import Set
from itertools import pairwise

import numpy as np

from transitopt.formats.gtfs.archive import Archive
from transitopt.models.arrays import Floats
from transitopt.models.geo import Plane, along_km, densified, nearest_in_order

STEP_KM = 0.025
LONGEST_SHAPE_KM = 2000
FARTHEST_STOP_KM = 0.3


def read_shapes(archive: Archive, wanted: Set[str]) -> dict[str, Floats]:
    if not wanted - {""}:
        return {}
    columns = ["shape_id", "shape_pt_lon", "shape_pt_lat", "shape_pt_sequence"]
    table = archive.table("shapes.txt", columns)
    table = table.take(table.parsed("shape_id", wanted.__contains__, bool))
    ids, shape = np.unique(table.text("shape_id"), return_inverse=True)
    order = np.lexsort((table.numbers("shape_pt_sequence"), shape))
    lonlat = np.column_stack([table.numbers(column) for column in columns[1:3]])[order]
    pieces = np.split(lonlat, np.flatnonzero(np.diff(shape[order])) + 1)
    return dict(zip(ids, pieces, strict=False))


def hop_courses(stops: Floats, shape: Floats | None) -> list[Floats]:
    """The course from each stop to the next: a piece of the shape where it passes both stops,
    and otherwise just the two stops."""
    courses = [stops[hop : hop + 2] for hop in range(len(stops) - 1)]
    if shape is None or not 0 < along_km(shape)[-1] < LONGEST_SHAPE_KM:
        return courses
    plane, points = Plane.around(stops), densified(shape, STEP_KM)
    xy, stops_xy = plane.to_km(points), plane.to_km(stops)
    at = nearest_in_order(stops_xy, xy)
    on_shape = np.hypot(*(xy[at] - stops_xy).T) < FARTHEST_STOP_KM
    for hop, (first, last) in enumerate(pairwise(at)):
        if last > first and on_shape[hop : hop + 2].all():
            courses[hop] = points[first : last + 1]
    return courses
