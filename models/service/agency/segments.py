"""The segments that a bus can drive from one of the agency's stops to another, with their times."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from transitopt.models.agency import Agency, Polylines
from transitopt.models.arrays import Flags, Floats, Ints
from transitopt.models.kernels.compiling import njit
from transitopt.models.memo import Memo
from transitopt.models.service.agency.delays import Delays
from transitopt.models.window import Window

UNKNOWN = -1
UNKNOWN_CIRCUITY = 1.3
"""Where no drive is known, a bus is taken to drive this many times the straight line."""
LIKE_SEGMENTS = 12
"""A new segment has the pace of so many of today's. Fewer follow local traffic, but also noise."""
KM_PER_E_FOLD = 3.0
"""A segment that is e times as long is as unlike as one that is this far away."""
LEAST_SHARE = 0.96
"""An estimate is at least this share of the one by the straight line."""
SHORTEST_KM = 0.03
HEADING_KM = 0.06
"""A heading is taken over this distance, and a U-turn shows within as much to either side."""
U_TURN_GAP_KM = 0.02
"""A new drive turns back if it passes itself this closely, as it does across a central strip."""
REVERSAL_GAP_KM = 0.01
"""Today's buses may be followed round a turning circle, but not where they turn more tightly."""
_STEP_KM = 0.01


class Drive(NamedTuple):
    """What a bus does along some stops."""

    elapsed_min: Floats
    """From the first stop to each."""
    km: float
    is_estimated: bool
    """Whether it drives where no bus does today."""
    stuck_at: int
    """The first stop from which no way on is known, or UNKNOWN if there is none."""
    has_u_turn: bool


class Segments:
    """Today's segments, and the drives beyond them, in order of their first stop.

    One of today's takes the mean minutes of the agency's buses in the window. A drive takes the
    pace of those of today's that are most like it in place and length.

    Attributes
    ----------
    first
        The segments from stop `s` are `first[s]:first[s + 1]`.
    minutes
        The running time of each, in whole seconds.
    usual_minutes
        The time at the pace of today's like segments, which is free of a timetable's rounding.
    leaving, arriving
        The headings at the two ends, as complex numbers of size 1.
    """

    def __init__(self, agency: Agency, window: Window, delays: Delays) -> None:
        assert agency.drives
        self._agency = agency
        self.places = agency.plane.to_km(agency.stop_lonlat) @ (1, 1j)
        todays = list(map(tuple, agency.hop_ends.tolist()))
        shapes = {ends: agency.hop_shapes[position] for position, ends in enumerate(todays)}
        for drive, ends in enumerate(map(tuple, agency.drives.ends.tolist())):
            shapes[ends] = agency.drives.shapes[drive]
        index = {ends: segment for segment, ends in enumerate(sorted(shapes))}
        self.tail, self.head = np.array(list(index)).T.copy()
        self.first = self.tail.searchsorted(np.arange(agency.stops_inside + 1))
        self._shapes = Polylines.of([shapes[ends] for ends in index])
        self._points = agency.plane.to_km(self._shapes.lonlat) @ (1, 1j)
        self.km, self.leaving, self.arriving, gap_km = _measured(self._shapes.start, self._points)
        known = np.array([index[ends] for ends in todays])
        self.is_new = ~np.isin(np.arange(len(self.km)), known)
        self.turns_back = gap_km < np.where(self.is_new, U_TURN_GAP_KM, REVERSAL_GAP_KM)
        observed = _observed_minutes(agency, window)
        lengths_km = self.km, np.abs(self.places[self.head] - self.places[self.tail])
        self._paces = Paces(
            self.places[self.tail[known]], [km[known] for km in lengths_km], observed
        )
        usual = self._paces.minutes(self.places[self.tail], lengths_km)
        minutes = usual.copy()
        minutes[known] = observed
        factors = delays.factors(self.tail, self.head)
        self.usual_minutes = usual * factors
        self.minutes = np.rint(60 * minutes * factors) / 60
        self._drives: Memo[tuple[int, ...], Drive] = Memo()

    def along(self, stops: Sequence[int]) -> Ints:
        """Return the segment from each of some stops to the next, or UNKNOWN."""
        return _along(self.first, self.head, np.array(stops, np.int64))

    def drive(self, stops: tuple[int, ...]) -> Drive:
        """Return the times and the faults of a trip that calls at some stops."""
        return self._drives.get(stops, self._drive)

    def timed(self, stops: Sequence[int]) -> tuple[Floats, Floats]:
        """Return the minutes and the km from each of some stops to the next."""
        segments = self.along(stops)
        minutes = self.minutes[segments]
        km = self.km[segments]
        if (is_unknown := segments == UNKNOWN).any():
            places = self.places[list(stops)]
            straight_km = np.abs(np.diff(places))[is_unknown]
            km[is_unknown] = UNKNOWN_CIRCUITY * straight_km
            guessed = self._paces.minutes(places[:-1][is_unknown], (km[is_unknown], straight_km))
            minutes[is_unknown] = np.rint(60 * guessed) / 60
        return minutes, km

    def shape(self, stops: Sequence[int]) -> Floats:
        """Return the longitudes and latitudes along some stops."""
        lonlat = self._agency.stop_lonlat
        pieces = zip(self.along(stops).tolist(), pairwise(stops), strict=True)
        return np.vstack(
            [lonlat[[*ends]] if s == UNKNOWN else self._shapes[s] for s, ends in pieces]
        )

    def _drive(self, stops: tuple[int, ...]) -> Drive:
        segments = self.along(stops)
        is_known = segments.min() != UNKNOWN
        minutes, km = (self.minutes[segments], self.km[segments]) if is_known else self.timed(stops)
        elapsed_min = np.zeros(len(stops))
        minutes.cumsum(out=elapsed_min[1:])
        shapes = self._shapes.start, self._points, self.turns_back
        return Drive(
            elapsed_min,
            float(km.sum()),
            is_estimated=not is_known or bool(self.is_new[segments].any()),
            stuck_at=UNKNOWN if is_known else stops[segments.argmin()],
            has_u_turn=is_known and _turns_back(*shapes, segments),
        )


class Paces:
    """Estimates running times from those of today's segments that are near, and of like length.

    The estimate is by the length along the streets. Where today's segments wind through car parks,
    that flatters a direct drive, so it may not fall far below the estimate by the straight line.
    """

    def __init__(self, places: np.ndarray, lengths_km: Sequence[Floats], minutes: Floats) -> None:
        self._minutes = minutes
        self._lengths_km = [km.clip(SHORTEST_KM) for km in lengths_km]
        self._trees = [KDTree(self._features(places, km)) for km in lengths_km]

    def minutes(self, places: np.ndarray, lengths_km: Sequence[Floats]) -> Floats:
        """Return the minutes of drives from some places, with their lengths by both measures."""
        ranks = [*range(1, min(LIKE_SEGMENTS, len(self._minutes)) + 1)]
        estimates = []
        for tree, known_km, km in zip(self._trees, self._lengths_km, lengths_km, strict=True):
            like = tree.query(self._features(places, km), ranks)[1]
            estimates.append(km * self._minutes[like].sum(axis=1) / known_km[like].sum(axis=1))
        by_streets, by_straight_line = estimates
        return np.maximum(by_streets, LEAST_SHARE * by_straight_line)

    @staticmethod
    def _features(places: np.ndarray, km: Floats) -> Floats:
        length = KM_PER_E_FOLD * np.log(km.clip(SHORTEST_KM))
        return np.column_stack([places.real, places.imag, length])


def _observed_minutes(agency: Agency, window: Window) -> Floats:
    """For each of today's segments, the mean over the buses that set out on it in the window."""
    calls = np.flatnonzero(agency.is_open & agency.is_bus[agency.call_trip])
    tail = calls[:-1]
    head = calls[1:]
    counts = (agency.call_trip[tail] == agency.call_trip[head]) & window.holds(
        agency.call_minute[tail]
    )
    tail = tail[counts]
    head = head[counts]
    ends = np.vstack([agency.hop_ends, agency.call_stop[np.column_stack([tail, head])]])
    kinds, kind = np.unique(ends @ (len(agency.stop_ids), 1), return_inverse=True)
    position, driven = np.split(kind, [len(agency.hop_ends)])
    taken = agency.call_minute[head] - agency.call_minute[tail]
    minutes = np.bincount(driven, taken, len(kinds))[position]
    buses = np.bincount(driven, minlength=len(kinds))[position]
    return np.where(buses > 0, minutes / buses.clip(1), agency.hop_minutes)


@njit(cache=True)
def _along(first: Ints, head: Ints, stops: Ints) -> Ints:
    segments = np.full(max(len(stops) - 1, 0), UNKNOWN)
    for call in range(len(segments)):
        for segment in range(first[stops[call]], first[stops[call] + 1]):
            if head[segment] == stops[call + 1]:
                segments[call] = segment
    return segments


@njit(cache=True)
def _turns_back(start: Ints, points: np.ndarray, turns_back: Flags, segments: Ints) -> bool:
    """Whether a bus that drives some known segments in a row turns back on itself."""
    gap_km = _least_gap_km(_joined(start, points, segments))
    return bool(turns_back[segments].any() or gap_km < REVERSAL_GAP_KM)


@njit(cache=True)
def _measured(start: Ints, points: np.ndarray) -> tuple[Floats, np.ndarray, np.ndarray, Floats]:
    size = len(start) - 1
    km = np.zeros(size)
    leaving = np.zeros(size, np.complex128)
    arriving = np.zeros(size, np.complex128)
    gap_km = np.zeros(size)
    for segment in range(size):
        shape = points[start[segment] : start[segment + 1]]
        km[segment] = np.abs(shape[1:] - shape[:-1]).sum()
        leaving[segment] = _heading(shape)
        arriving[segment] = -_heading(shape[::-1].copy())
        gap_km[segment] = _least_gap_km(shape)
    return km, leaving, arriving, gap_km


@njit(cache=True)
def _heading(shape: np.ndarray) -> complex:
    way = _evenly(shape)[: round(HEADING_KM / _STEP_KM) + 1][-1] - shape[0]
    return way / abs(way) if abs(way) else 0j


@njit(cache=True)
def _least_gap_km(shape: np.ndarray) -> float:
    """How near a shape comes to where it was a little before."""
    even = _evenly(shape)
    apart = round(2 * HEADING_KM / _STEP_KM)
    return np.abs(even[apart:] - even[:-apart]).min() if len(even) > apart else np.inf


@njit(cache=True)
def _evenly(shape: np.ndarray) -> np.ndarray:
    """Points at even steps along a shape."""
    along = np.zeros(len(shape))
    along[1:] = np.abs(shape[1:] - shape[:-1]).cumsum()
    even = np.full(int(along[-1] / _STEP_KM) + 1, shape[0])
    point = 0
    for mark in range(1, len(even)):
        while point < len(shape) - 2 and along[point + 1] < mark * _STEP_KM:
            point += 1
        share = (mark * _STEP_KM - along[point]) / max(along[point + 1] - along[point], 1e-12)
        even[mark] = shape[point] + min(share, 1.0) * (shape[point + 1] - shape[point])
    return even


@njit(cache=True)
def _joined(start: Ints, points: np.ndarray, segments: Ints) -> np.ndarray:
    shape = np.empty((start[segments + 1] - start[segments]).sum(), np.complex128)
    filled = 0
    for segment in segments:
        for point in range(start[segment], start[segment + 1]):
            shape[filled] = points[point]
            filled += 1
    return shape
