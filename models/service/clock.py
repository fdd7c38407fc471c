"""Door-to-door minutes by the clock: passengers ride a timetable, and take the earliest arrival.

This is the connection scan algorithm (Dibbelt et al. 2018), for 32 times of leaving at once. It
knows no penalties and no idealised waits, and so checks the model by which the search steers.
"""

from typing import NamedTuple

import numpy as np

from transitopt.models.arrays import Floats, Ints
from transitopt.models.kernels.compiling import njit
from transitopt.models.kernels.cores import shared_out
from transitopt.models.kernels.lanes import (
    WIDTH,
    each,
    load,
    minimum,
    store,
    table,
    total,
    where_less,
)
from transitopt.models.service.market import TravelMarket
from transitopt.models.service.phases import first_departure_s
from transitopt.models.service.strategies import Timetabled
from transitopt.models.service.strategy_kernels import NEVER, Walks

LONGEST_MIN = 120.0
"""A trip that takes longer is not served."""
CHANGE_MIN = 1.0
LEAVING_MIN = 60.0
"""People leave home evenly over this long."""
MOST_ORIGINS, MOST_PAIRS = 256, 400_000


class Connections(NamedTuple):
    """Every hop of every trip, in order of departure."""

    tail: Ints
    head: Ints
    leaves: Floats
    arrives: Floats
    trip: Ints


def connections(lines: Timetabled, window_min: int) -> Connections:
    """The timetable that an export for a window has, but in full service before and after it.

    Minute 0 is such that people travel around the window's middle.
    """
    runs, horizon = lines.runs, LEAVING_MIN + LONGEST_MIN
    run = np.repeat(np.arange(len(runs.route)), np.diff(runs.start))
    seconds = np.rint(60 * lines.headways_min[runs.route[run]]).astype(int).clip(1)
    headway, elapsed = seconds / 60, runs.minutes.cumsum()
    sets_out = first_departure_s(run, seconds, 60 * window_min) / 60
    clock = elapsed - elapsed[runs.start[run]] + sets_out - (window_min / 2 - 0.75 * LEAVING_MIN)
    first = np.ceil(-clock / headway)
    counts = (np.ceil((horizon - clock) / headway) - first).astype(int)
    counts[runs.start[1:] - 1] = 0
    call = np.repeat(np.arange(len(run)), counts)
    nth = first[call] + np.arange(len(call)) - (counts.cumsum() - counts)[call]
    leaves = (clock[call] + nth * headway[call]).round(6)
    trip = np.unique(nth * len(runs.route) + run[call], return_inverse=True)[1]
    order = np.argsort(leaves, kind="stable")
    call, leaves, trip = call[order], leaves[order], trip[order]
    times = leaves.astype(np.float32), (leaves + runs.minutes[call + 1]).astype(np.float32)
    return Connections(runs.stop[call], runs.stop[call + 1], *times, trip)


class Riders:
    """The trips from every place or, in a large city, from a sample of places."""

    def __init__(self, market: TravelMarket) -> None:
        self.market, leaving = market.by_the_clock, market.trip_ends[0]
        size = int(np.clip(MOST_PAIRS / len(leaving), 64, MOST_ORIGINS))
        self.origins, self.stands_for = np.flatnonzero(leaving), np.ones(np.count_nonzero(leaving))
        if len(self.origins) > size:
            marks = (np.arange(size) + 0.5) * market.total / size
            self.origins, draws = np.unique(
                leaving.cumsum().searchsorted(marks), return_counts=True
            )
            self.stands_for = draws * market.total / size / leaving[self.origins]
        self.trips: Floats = market.demand[self.origins] * self.stands_for[:, None]

    def minutes(self, timetable: Connections, leaving_min: float = LEAVING_MIN) -> Floats:
        """For each origin, destination and time of leaving; infinite where it is not served."""
        market, starts = self.market, (np.arange(WIDTH) + 0.5) * leaving_min / WIDTH
        on_foot = market.on_foot(self.origins).T
        on_foot = np.where(on_foot < np.float32(market.travellers.unserved_min), on_foot, NEVER)
        minutes = np.repeat(on_foot[:, :, None].astype(np.float32), WIDTH, axis=2)
        changes = market.transfers._replace(cost=market.transfers.cost + np.float32(CHANGE_MIN))
        walks, trips = (market.usual_walks, changes), timetable.trip.max(initial=0) + 1

        def scan(row: int) -> None:
            _scan(
                timetable,
                trips,
                *walks,
                self.origins[row],
                starts[None].astype(np.float32),
                minutes[row],
            )

        shared_out(scan, range(len(minutes)), worth_it=len(timetable.trip) > 5000)
        return minutes


class Comparison(NamedTuple):
    """For each origin and destination, over the times of leaving at which both networks serve."""

    before: Floats
    after: Floats
    share: Floats
    """Of the times of leaving. The minutes are multiplied by it."""

    @classmethod
    def of(cls, before: Floats, after: Floats) -> "Comparison":
        sums = _where_both(before.reshape(-1, WIDTH), after.reshape(-1, WIDTH))
        return cls(*sums.reshape(3, *before.shape[:2]))

    def means(self, trips: Floats) -> tuple[float, float]:
        """The minutes before and after, on the same trips."""
        before, after, compared = (float(np.vdot(trips, values)) for values in self)
        return (before / compared, after / compared) if compared else (LONGEST_MIN, LONGEST_MIN)

    def gain_percent(self, trips: Floats) -> float:
        before, after = self.means(trips)
        return 100 * (1 - after / before) if before else 0.0


@njit(cache=True, nogil=True)
def _scan(
    hops: Connections,
    trips: int,
    access: Walks,
    changes: Walks,
    origin: int,
    starts: Floats,
    minutes: Floats,
) -> None:
    stops, start = len(changes.start) - 1, load(starts, 0)
    ready, arrival, aboard = table(stops, NEVER), table(stops, NEVER), table(trips, 0.0)
    for walk in range(access.start[origin], access.start[origin + 1]):
        store(ready, access.stop[walk], start + access.cost[walk])
    for hop in range(len(hops.tail)):
        trip, head = hops.trip[hop], hops.head[hop]
        riding = where_less(hops.leaves[hop], load(ready, hops.tail[hop]), load(aboard, trip), 1)
        store(aboard, trip, riding)
        there = where_less(0, riding, hops.arrives[hop], each(NEVER))
        if total(where_less(there, load(arrival, head), 1, 0)) > 0:
            store(arrival, head, minimum(there, load(arrival, head)))
            for walk in range(changes.start[head], changes.start[head + 1]):
                stop = changes.stop[walk]
                store(ready, stop, minimum(there + changes.cost[walk], load(ready, stop)))
    for place in range(len(minutes)):
        best = load(minutes, place)
        for walk in range(access.start[place], access.start[place + 1]):
            best = minimum(load(arrival, access.stop[walk]) + access.cost[walk] - start, best)
        store(minutes, place, where_less(LONGEST_MIN, best, np.inf, best))


@njit(cache=True, nogil=True)
def _where_both(before: Floats, after: Floats) -> Floats:
    means = np.empty((3, len(before)))
    for pair in range(len(before)):
        old, new = load(before, pair), load(after, pair)
        both = where_less(old + new, NEVER, 1 / WIDTH, 0)
        means[0, pair] = total(both * minimum(old, NEVER))
        means[1, pair] = total(both * minimum(new, NEVER))
        means[2, pair] = total(both)
    return means
