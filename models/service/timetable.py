"""Timetables: when each line's vehicles set out. Riders, `export` and `plan` all read these."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from transitopt.models.arrays import Flags, Floats, Ints
from transitopt.models.kernels.runs import Runs
from transitopt.models.routes import RouteSet
from transitopt.models.window import Window

LONGEST_MIN = 120.0
"""A journey that takes longer by the clock is not served."""
NONE = -1
GOLDEN = (5**0.5 - 1) / 2
"""Its multiples spread most evenly over the fractions from 0 to 1."""


class Halts(NamedTuple):
    """What happens at each call of one of the agency's trips."""

    standing_min: Floats
    may_board: Flags
    may_alight: Flags


class Pattern(NamedTuple):
    """The calls of one direction of a line, or of a whole loop."""

    stops: Ints
    minutes: Floats
    """From setting out until it leaves each stop."""
    direction: int = 0
    like_trip: int = NONE
    """The agency's trip that it repeats, with any calls beyond the area."""
    stretch: float = 1.0
    """The factor by which it takes longer than that trip."""
    halts: Halts | None = None
    """They are left out where a bus never stands, and anyone may board and alight."""


class Departures(NamedTuple):
    """The trips along one pattern."""

    route: int
    """The position of their route in the design, or NONE for trips that always run."""
    pattern: Pattern
    starts: Floats
    """The minutes after midnight at which they set out."""
    headway_min: float | None = None
    """It is None for one of the agency's own trips."""

    @property
    def minutes(self) -> Floats:
        """The time of each call, with a row for each trip."""
        return self.starts[:, None] + self.pattern.minutes


class Connections(NamedTuple):
    """Every segment of every trip, in order of departure, with minutes from some moment on."""

    tail: Ints
    head: Ints
    """Either is NONE where nobody may board, or alight."""
    leaves: Floats
    arrives: Floats
    trip: Ints

    def usable(self, since: Window, leaving: Window) -> "Connections":
        """Return those for the riders of a part of the window from whose start minutes count."""
        start = np.float32(leaving.start - since.start)
        rows = slice(*self.leaves.searchsorted([start, start + leaving.minutes + LONGEST_MIN]))
        trip = np.unique(self.trip[rows], return_inverse=True)[1].astype(np.int32)
        times = self.leaves[rows] - start, self.arrives[rows] - start
        return Connections(self.tail[rows], self.head[rows], *times, trip)


def regular_starts(first: float, headway_min: float, minutes: Floats, window: Window) -> Floats:
    """Return the departures, one of which is at `first`, of the trips under way in a window.

    `minutes` are those from setting out until each call.
    """
    earliest = math.floor((window.start - minutes[-1] - first) / headway_min + 1e-9) + 1
    beyond = math.ceil((window.end - minutes[0] - first) / headway_min - 1e-9)
    return first + headway_min * np.arange(earliest, beyond)


def staggered(runs: Runs, routes: RouteSet, window: Window, served: Window) -> list[Departures]:
    """Return regular departures during `served`, for routes that have only their headways.

    Lines that all set out together would run in bunches, which is unfair to a network of many.
    None starts so late in the `window` that it loses a departure.
    """
    timetable = []
    for run, (first, end) in enumerate(pairwise(runs.start.tolist())):
        route = int(runs.route[run])
        headway_s = max(1, round(60 * (routes[route].headway_min or 0)))
        latest_s = (round(60 * window.minutes) - 1) % headway_s + 1
        offset_s = math.floor(run * GOLDEN % 1 * headway_s) % latest_s
        direction = int(run > 0 and runs.route[run - 1] == route)
        pattern = Pattern(runs.stop[first:end], runs.minutes[first:end].cumsum(), direction)
        headway_min = headway_s / 60
        starts = regular_starts(window.start + offset_s / 60, headway_min, pattern.minutes, served)
        timetable.append(Departures(route, pattern, starts, headway_min))
    return timetable


def connections(timetable: Iterable[Departures], leaving: Window) -> Connections:
    """Return the connections that riders who leave home in a window can use."""
    parts = []
    for departures in timetable:
        minutes = (departures.minutes - leaving.start).round(6)
        is_useful = (minutes[:, :-1] >= 0) & (minutes[:, :-1] < leaving.minutes + LONGEST_MIN)
        trip, call = np.nonzero(is_useful)
        pattern = departures.pattern
        tail = pattern.stops[call]
        head = pattern.stops[call + 1]
        arrives = minutes[trip, call + 1]
        if pattern.halts:
            tail = np.where(pattern.halts.may_board[call], tail, NONE)
            head = np.where(pattern.halts.may_alight[call + 1], head, NONE)
            arrives = arrives - pattern.halts.standing_min[call + 1] * pattern.stretch
        parts.append(Connections(tail, head, minutes[trip, call], arrives, trip))
    return joined(parts)


def joined(parts: Sequence[Connections]) -> Connections:
    """Return the connections of several timetables as those of one."""
    kinds: tuple[Any, ...] = np.int32, np.int32, np.float32, np.float32, np.int32
    tail, head, leaves, arrives, trip = (
        np.concatenate([np.zeros(0, kind), *(part[column] for part in parts)], dtype=kind)
        for column, kind in enumerate(kinds)
    )
    trips = np.array([part.trip.max(initial=-1) + 1 for part in parts], np.int32)
    trip += np.repeat(trips.cumsum() - trips, [len(part.trip) for part in parts]).astype(np.int32)
    order = np.argsort(leaves, kind="stable")
    return Connections(tail[order], head[order], leaves[order], arrives[order], trip[order])
