"""A feed's drawn polylines, cut at the stops."""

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


def segment_polylines(stops: Floats, shape: Floats | None) -> list[Floats]:
    """The polyline from each stop to the next: a piece of the shape where it passes both stops,
    and otherwise just the two stops."""
    polylines = [stops[segment : segment + 2] for segment in range(len(stops) - 1)]
    if shape is None or not 0 < along_km(shape)[-1] < LONGEST_SHAPE_KM:
        return polylines
    plane = Plane.around(stops)
    points = densified(shape, STEP_KM)
    xy = plane.to_km(points)
    stops_xy = plane.to_km(stops)
    at = nearest_in_order(stops_xy, xy)
    on_shape = np.hypot(*(xy[at] - stops_xy).T) < FARTHEST_STOP_KM
    for segment, (first, last) in enumerate(pairwise(at)):
        if last > first and on_shape[segment : segment + 2].all():
            polylines[segment] = points[first : last + 1]
    return polylines
