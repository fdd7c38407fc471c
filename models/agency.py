"""An agency's own stops, trips and roads: what a city keeps of its feed beside its merged stops."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from transitopt.models.arrays import Flags, Floats, Ints
from transitopt.models.feed_rows import FeedRows
from transitopt.models.geo import Plane

NOT_AVAILABLE = 1
"""GTFS's `pickup_type` and `drop_off_type` for a call at which nobody may board, or alight."""
WIDEST_STATION_KM = 1.0
"""Stops that are further apart are not platforms of one station, whatever the feed says."""


def is_bus_type(route_type: int) -> bool:
    """Return whether a GTFS route type is a bus, a coach or a trolleybus."""
    return route_type in (3, 11) or route_type // 100 in (2, 7, 8, 15)


@dataclass(frozen=True, eq=False, repr=False)
class Polylines:
    """Lines on the map. Line `p` follows the points `start[p]:start[p + 1]`."""

    start: Ints
    lonlat: Floats

    @classmethod
    def of(cls, paths: Sequence[Floats]) -> "Polylines":
        return cls(np.cumsum([0, *map(len, paths)]), np.vstack([np.zeros((0, 2)), *paths]))

    def __getitem__(self, path: int) -> Floats:
        return self.lonlat[self.start[path] : self.start[path + 1]]

    def __len__(self) -> int:
        return len(self.start) - 1


@dataclass(frozen=True, eq=False, repr=False)
class Published:
    """What else the feed says of the agency's stops, trips and calls."""

    stop_station: np.ndarray
    """For each stop, the station that it is a platform of, or ""."""
    trip_direction: np.ndarray
    trip_headsign: np.ndarray
    trip_shape: Ints
    """Its position among the `shapes`, or -1."""
    call_arrival: Floats
    call_departure: Floats
    """Minutes after midnight, or NaN where the feed leaves them blank."""
    call_pickup: Ints
    call_drop_off: Ints
    shapes: Polylines


@dataclass(frozen=True, eq=False, repr=False)
class Drives:
    """Where a bus can go, beyond where today's do."""

    ends: Ints
    """The two stops of each drive. One along a segment of today's gives it its shape."""
    shapes: Polylines
    turn_minutes: Floats
    """For each stop, the deadhead that turning round takes. It is 0 where today's buses turn,
    and infinite where no way is known."""


@dataclass(frozen=True, eq=False, repr=False)
class Changes:
    """The agency's rules on changing vehicles."""

    ends: Ints
    """The stop at which passengers alight and that at which they board, which may be the same."""
    least_min: Floats
    """The time that the change needs. It is infinite where it is forbidden."""


@dataclass(frozen=True, eq=False, repr=False)
class AsBuilt:
    """The city's lines and links when it was built, against which later edits show."""

    line_name: np.ndarray
    line_stops: np.ndarray
    """Each line's runs of merged stops, as JSON."""
    line_headway_min: Floats
    trip_line: Ints
    """The line that each trip is part of, or -1 if it is part of none and so always runs."""
    trip_run: Ints
    link_ends: np.ndarray
    link_minutes: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Agency:
    """Each group of arrays has one entry for each of its things. Stops in the area come first."""

    stop_ids: np.ndarray
    stop_names: np.ndarray
    stop_lonlat: Floats
    stop_site: np.ndarray
    """The id of the city's stop that each was merged into, or "" beyond the area."""

    trip_route: np.ndarray
    """The number of the line of each trip that is under way in the window, or two hours after."""
    trip_type: Ints
    trip_start: Ints
    """Trip `t` makes calls `trip_start[t]:trip_start[t + 1]`."""
    call_stop: Ints
    call_minute: Floats
    """When the vehicle leaves the stop, or reaches it if it is the last. Blanks are filled in."""

    hop_ends: Ints
    """The two stops of each segment that buses drive in the window. `agency.npz` stores these four
    arrays under their names, in which a hop is such a segment."""
    hop_minutes: Floats
    hop_start: Ints
    """Segment `h` follows the points `hop_start[h]:hop_start[h + 1]`."""
    hop_points: Floats

    roads: Mapping[str, np.ndarray] = field(default_factory=dict)
    published: Published | None = None
    drives: Drives | None = None
    as_built: AsBuilt | None = None
    trip_is_fixed: Flags | None = None
    """Whether it is a train, a school bus or the like. Without this, its route type decides."""
    changes: Changes | None = None
    rows: FeedRows | None = None

    @cached_property
    def stops_inside(self) -> int:
        """The number of stops in the area."""
        return int(np.count_nonzero(self.stop_site != ""))

    @cached_property
    def plane(self) -> Plane:
        return Plane.around(self.stop_lonlat[: self.stops_inside])

    @cached_property
    def hop_shapes(self) -> Polylines:
        return Polylines(self.hop_start, self.hop_points)

    @cached_property
    def is_bus(self) -> Flags:
        """For each trip, whether a bus, a coach or a trolleybus of the fleet drives it."""
        if self.trip_is_fixed is not None:
            return ~self.trip_is_fixed
        return np.array([is_bus_type(kind) for kind in self.trip_type.tolist()], bool)

    @cached_property
    def call_trip(self) -> Ints:
        return np.repeat(np.arange(len(self.trip_route)), np.diff(self.trip_start))

    @cached_property
    def is_open(self) -> Flags:
        """For each call, whether it is in the area and somebody may board or alight there."""
        is_inside = self.call_stop < self.stops_inside
        if self.published is None:
            return is_inside
        rules = np.array([self.published.call_pickup, self.published.call_drop_off])
        return is_inside & (rules != NOT_AVAILABLE).any(axis=0)

    @property
    def platforms(self) -> Ints:
        """The pairs of stops in the area that are platforms of one station, in both orders."""
        if self.published is None:
            return np.zeros((0, 2), int)
        xy = self.plane.to_km(self.stop_lonlat[: self.stops_inside])
        stations = self.published.stop_station
        in_one = np.flatnonzero(stations[: len(xy)] != "")
        near = in_one[KDTree(xy[in_one]).query_pairs(WIDEST_STATION_KM, output_type="ndarray")]
        pairs = near[stations[near[:, 0]] == stations[near[:, 1]]]
        return np.vstack([pairs, pairs[:, ::-1]])

    def calls_of(self, trip: int) -> slice:
        return slice(self.trip_start[trip], self.trip_start[trip + 1])

    def open_calls_of(self, trip: int) -> Ints:
        """Return the positions of a trip's calls that are open."""
        return self.trip_start[trip] + np.flatnonzero(self.is_open[self.calls_of(trip)])
