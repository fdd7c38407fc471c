"""Door-to-door minutes by the clock: passengers ride a timetable, and take the earliest arrival.

This is the connection scan algorithm (Dibbelt et al. 2018), for 32 times of leaving at once. It
knows no penalties and no idealised waits, and so checks the model by which the search steers.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from transitopt.models.arrays import Floats, Ints
from transitopt.models.kernels.compiling import njit
from transitopt.models.kernels.cores import shared_out
from transitopt.models.kernels.lanes import (
    WIDTH,
    any_less,
    each,
    load,
    minimum,
    store,
    table,
    total,
    where_less,
)
from transitopt.models.service.market import TravelMarket
from transitopt.models.service.strategy_kernels import NEVER, Walks
from transitopt.models.service.timetable import LONGEST_MIN, NONE, Connections
from transitopt.models.window import Window

CHANGE_MIN = 1.0
MOST_ORIGINS = 256
PAIRS_PER_ORIGIN = 1562.5
"""In a city with more places than this, fewer origins are drawn, to bound time and memory."""
UNSERVED_MIN = LONGEST_MIN + 60
"""What a trip that is not served counts as, where timetables are ranked by one figure."""
_CHUNK = 8


class _Rules(NamedTuple):
    """The walks to stops and between them, and one row with the minutes at which riders leave."""

    access: Walks
    changes: Walks
    starts: Floats


class Riders:
    """The trips from every place or, in a large city, from a sample of about `most` places.

    They leave home at even steps during `leaving`, the first after `phase` of a step. Each
    `draw` from 0 to 1 gives another sample.
    """

    def __init__(
        self,
        market: TravelMarket,
        leaving: Window,
        most: int = MOST_ORIGINS,
        phase: float = 0.5,
        draw: float = 0.5,
    ) -> None:
        self.market = market.by_the_clock
        trips_from = market.trip_ends[0]
        size = int(most * np.clip(PAIRS_PER_ORIGIN / len(trips_from), 0.25, 1))
        self.origins = np.flatnonzero(trips_from)
        stands_for = np.ones(len(self.origins))
        if len(self.origins) > size:
            marks = (np.arange(size) + draw) * market.total / size
            self.origins, draws = np.unique(
                trips_from.cumsum().searchsorted(marks), return_counts=True
            )
            stands_for = draws * market.total / size / trips_from[self.origins]
        self.trips: Floats = market.demand[self.origins] * stands_for[:, None]
        on_foot = self.market.on_foot(self.origins).T
        is_near = on_foot < np.float32(market.travellers.unserved_min)
        self.on_foot = np.ascontiguousarray(np.where(is_near, on_foot, NEVER), np.float32)
        self.access = self.market.usual_walks
        self.changes = market.changes(CHANGE_MIN)
        starts = (np.arange(WIDTH) + phase) * leaving.minutes / WIDTH
        self._rules = _Rules(self.access, self.changes, starts[None].astype(np.float32))

    def minutes(self, timetable: Connections) -> Floats:
        """For each origin, destination and time of leaving; infinite where it is not served."""
        minutes = np.empty((*self.trips.shape, WIDTH), np.float32)

        def ride(rows: slice) -> None:
            _ride(timetable, self._rules, self.origins[rows], self.on_foot[rows], minutes[rows])

        self._in_chunks(ride, timetable)
        return minutes

    def mean_minutes(self, timetable: Connections) -> float:
        """Return the mean over all the trips, in which an unserved one counts as UNSERVED_MIN."""

        def ride(rows: slice) -> float:
            riders = self.origins[rows], self.on_foot[rows], self.trips[rows]
            return _minutes_in_all(timetable, self._rules, *riders)

        return sum(self._in_chunks(ride, timetable)) / self.trips.sum()

    def _in_chunks(self, work: Callable[[slice], Any], timetable: Connections) -> list[Any]:
        chunks = [slice(row, row + _CHUNK) for row in range(0, len(self.origins), _CHUNK)]
        return shared_out(work, chunks, worth_it=len(timetable.trip) > 2000)


class RiddenTimes(NamedTuple):
    """For each origin and destination, over the times of leaving at which both networks serve."""

    before: Floats
    after: Floats
    share: Floats
    """Of the times of leaving. The minutes are multiplied by it."""
    served_before: Floats
    served_after: Floats
    """The shares of the times of leaving at which each network serves."""

    @classmethod
    def of(cls, before: Floats, after: Floats) -> "RiddenTimes":
        sums = _where_both(before.reshape(-1, WIDTH), after.reshape(-1, WIDTH))
        return cls(*sums.reshape(len(sums), *before.shape[:2]))

    def of_rows(self, rows: slice) -> "RiddenTimes":
        """Return that of some of the origins."""
        return RiddenTimes._make(table[rows] for table in self)

    def means(self, trips: Floats) -> tuple[float, float]:
        """The minutes before and after, on the same trips."""
        before, after, compared = (float(np.vdot(trips, values)) for values in self[:3])
        return (before / compared, after / compared) if compared else (LONGEST_MIN, LONGEST_MIN)

    def gain_percent(self, trips: Floats) -> float:
        before, after = self.means(trips)
        return 100 * (1 - after / before) if before else 0.0

    def unserved_shares(self, trips: Floats) -> tuple[float, float]:
        """Return the percent of trips that are not served, before and after."""
        served = self.served_before, self.served_after
        before, after = (float(100 * np.vdot(trips, 1 - each) / trips.sum()) for each in served)
        return before, after

    def lost_share(self, trips: Floats) -> float:
        """Return the percent of trips that are served before, and not after."""
        return float(100 * np.vdot(trips, self.served_before - self.share) / trips.sum())

    def changed_shares(self, trips: Floats, by_min: float) -> tuple[float, float]:
        """Return the percent of trips that are on average over `by_min` slower, and quicker."""
        change = self.after - self.before
        margin = by_min * self.share
        slower = np.vdot(trips, self.share * (change > margin))
        quicker = np.vdot(trips, self.share * (change < -margin))
        return float(100 * slower / trips.sum()), float(100 * quicker / trips.sum())


@njit(cache=True, nogil=True)
def _ride(
    segments: Connections, rules: _Rules, origins: Ints, on_foot: Floats, minutes: Floats
) -> None:
    trips = trips_in(segments)
    for row, origin in enumerate(origins):
        _scan(segments, trips, rules, origin, on_foot[row], minutes[row])


@njit(cache=True, nogil=True)
def _minutes_in_all(
    segments: Connections, rules: _Rules, origins: Ints, on_foot: Floats, riders: Floats
) -> float:
    trips = trips_in(segments)
    minutes = table(riders.shape[1], 0.0)
    in_all = 0.0
    for row, origin in enumerate(origins):
        _scan(segments, trips, rules, origin, on_foot[row], minutes)
        sums = each(0)
        for place in range(len(minutes)):
            sums = sums + minimum(load(minutes, place), UNSERVED_MIN) * riders[row, place]
        in_all += total(sums) / WIDTH
    return in_all


@njit(cache=True, nogil=True)
def trips_in(segments: Connections) -> int:
    """Return the size of a table with a row for each trip."""
    return segments.trip.max() + 1 if len(segments.trip) else 1


@njit(cache=True, nogil=True)
def _scan(
    segments: Connections, trips: int, rules: _Rules, origin: int, on_foot: Floats, minutes: Floats
) -> None:
    access, changes, starts = rules
    stops = len(changes.start) - 1
    start = load(starts, 0)
    ready = table(stops, NEVER)
    arrival = table(stops, NEVER)
    aboard = table(trips, 0.0)
    for walk in range(access.start[origin], access.start[origin + 1]):
        store(ready, access.stop[walk], start + access.cost[walk])
    for segment in range(len(segments.tail)):
        trip = segments.trip[segment]
        head = segments.head[segment]
        riding = load(aboard, trip)
        if segments.tail[segment] != NONE:
            riding = where_less(
                segments.leaves[segment], load(ready, segments.tail[segment]), riding, 1
            )
            store(aboard, trip, riding)
        if head == NONE:
            continue
        there = where_less(0, riding, segments.arrives[segment], each(NEVER))
        if any_less(there, load(arrival, head)):
            store(arrival, head, minimum(there, load(arrival, head)))
            for walk in range(changes.start[head], changes.start[head + 1]):
                stop = changes.stop[walk]
                store(ready, stop, minimum(there + changes.cost[walk], load(ready, stop)))
    for place in range(len(minutes)):
        best = each(on_foot[place])
        for walk in range(access.start[place], access.start[place + 1]):
            best = minimum(load(arrival, access.stop[walk]) + access.cost[walk] - start, best)
        store(minutes, place, where_less(LONGEST_MIN, best, np.inf, best))


@njit(cache=True, nogil=True)
def _where_both(before: Floats, after: Floats) -> Floats:
    means = np.empty((5, len(before)))
    for pair in range(len(before)):
        old = load(before, pair)
        new = load(after, pair)
        both = where_less(old + new, NEVER, 1 / WIDTH, 0)
        means[0, pair] = total(both * minimum(old, NEVER))
        means[1, pair] = total(both * minimum(new, NEVER))
        means[2, pair] = total(both)
        means[3, pair] = total(where_less(old, NEVER, 1 / WIDTH, 0))
        means[4, pair] = total(where_less(new, NEVER, 1 / WIDTH, 0))
    return means
