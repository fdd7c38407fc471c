"""Where a bus can drive from stop to stop beyond today's segments, and where it can turn round.

With roads, it may take any of them. Without, it may turn from one of today's segments into another
where their shapes meet, and so never drives a street, or a way along it, that no bus does today.
"""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from transitopt.cities.roads.graph import Roads
from transitopt.cities.timetable.road_drives import RoadDrives
from transitopt.models.agency import Agency, Drives, Polylines
from transitopt.models.arrays import Flags, Floats
from transitopt.models.geo import along_km, densified

TERMINUS_KM = 0.3
"""Buses turn where one trip ends and another starts within this distance."""
STAND_KM = 0.1
"""They can turn at any stop that is this near to either."""
JUNCTION_KM = 0.02
"""Two shapes meet where they come this near."""
SHARPEST_TURN = np.cos(np.radians(115))
SAME_STREET = np.cos(np.radians(25))
MOTORWAY_HOP_KM = 1.5
"""A longer segment may pass over or under the streets that it crosses, or have no real shape."""


def drives_of(agency: Agency) -> Drives:
    """Return the drives between an agency's stops in the area, and the minutes to turn at each."""
    turn_minutes = np.full(agency.stops_inside, np.inf)
    drives: dict[tuple[int, int], Floats] = {}
    if len(agency.hop_ends) and agency.roads:
        by_road = RoadDrives(agency, Roads.from_arrays(agency.roads))
        drives = by_road.drives()
        turn_minutes = by_road.turn_minutes()
    elif len(agency.hop_ends):
        drives = dict(_at_junctions(agency))
    turn_minutes[_termini(agency)] = 0
    ends = np.array(list(drives), int).reshape(-1, 2)
    return Drives(ends, Polylines.of([path.round(6) for path in drives.values()]), turn_minutes)


def _termini(agency: Agency) -> Flags:
    """The stops in the area at which today's buses turn."""
    xy = agency.plane.to_km(agency.stop_lonlat)
    firsts = np.unique(agency.call_stop[agency.trip_start[:-1][agency.is_bus]])
    lasts = np.unique(agency.call_stop[agency.trip_start[1:][agency.is_bus] - 1])
    turning = np.r_[
        firsts[KDTree(xy[lasts]).query(xy[firsts])[0] <= TERMINUS_KM],
        lasts[KDTree(xy[firsts]).query(xy[lasts])[0] <= TERMINUS_KM],
    ]
    return KDTree(xy[turning]).query(xy[: agency.stops_inside])[0] <= STAND_KM


def _at_junctions(agency: Agency) -> Iterator[tuple[tuple[int, int], Floats]]:
    """Drives that begin as one segment and end as another, the shortest for each two stops."""
    paths = [
        densified(agency.hop_shapes[segment], JUNCTION_KM)
        for segment in range(len(agency.hop_ends))
    ]
    along = [along_km(path) for path in paths]
    segment_km = np.array([km[-1] for km in along])
    is_straight = np.diff(agency.hop_start) == 2
    # From here on, arrays have an entry for each step of each path.
    segment = np.repeat(np.arange(len(paths)), [len(path) - 1 for path in paths])
    step = np.concatenate([np.arange(len(path) - 1) for path in paths])
    km = np.concatenate([km[:-1] for km in along])
    xy = agency.plane.to_km(np.vstack([path[:-1] for path in paths]))
    heading = agency.plane.to_km(np.vstack([path[1:] for path in paths])) - xy
    heading /= np.hypot(*heading.T).clip(1e-9)[:, None]

    near = KDTree(xy).query_pairs(JUNCTION_KM, output_type="ndarray")
    leaving, joining = np.vstack([near, near[:, ::-1]]).T
    turn = (heading[leaving] * heading[joining]).sum(axis=1)
    is_long = segment_km[segment] > MOTORWAY_HOP_KM
    is_level = ~(is_long[leaving] | is_long[joining])
    is_drawn = ~(is_long & is_straight[segment])
    can_turn = np.where(is_level, turn > SHARPEST_TURN, turn > SAME_STREET)
    can_turn &= is_drawn[leaving] & is_drawn[joining]
    # A bus calls at the stop between two segments in a row.
    can_turn &= agency.hop_ends[segment[leaving], 1] != agency.hop_ends[segment[joining], 0]
    leaving = leaving[can_turn]
    joining = joining[can_turn]

    ends = np.column_stack(
        [agency.hop_ends[segment[leaving], 0], agency.hop_ends[segment[joining], 1]]
    )
    order = np.argsort(km[leaving] + segment_km[segment[joining]] - km[joining], kind="stable")
    known = set(map(tuple, agency.hop_ends.tolist()))
    for pair in order[np.unique(ends[order], axis=0, return_index=True)[1]]:
        tail, head = ends[pair].tolist()
        if tail != head and (tail, head) not in known:
            before = paths[segment[leaving[pair]]][: step[leaving[pair]] + 1]
            after = paths[segment[joining[pair]]][step[joining[pair]] + 1 :]
            yield (tail, head), np.vstack([before, after])
