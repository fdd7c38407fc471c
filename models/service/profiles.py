"""Door-to-door minutes by the clock for every moment of leaving, at a small part of the cost.

This is the profile form of the connection scan (Dibbelt et al. 2018), run forwards for 32 origins
at once. Each connection is labelled with the latest moment at which one can leave home and be
aboard. So one pass serves all the hours of a period, where `Riders` needs one for each 32 moments.
The rules of walking and changing are the same.
"""

from typing import NamedTuple

import numpy as np

from transitopt.models.arrays import Floats, Ints
from transitopt.models.kernels.compiling import njit
from transitopt.models.kernels.cores import shared_out
from transitopt.models.kernels.lanes import (
    WIDTH,
    any_less,
    each,
    load,
    maximum,
    minimum,
    store,
    table,
    total,
    where_less,
)
from transitopt.models.service.clock import Riders, trips_in
from transitopt.models.service.strategy_kernels import NEVER, Walks
from transitopt.models.service.timetable import LONGEST_MIN, NONE, Connections

FEW_CONNECTIONS = 2000
"""A timetable with no more than these is ridden on one thread."""


class Change(NamedTuple):
    """How a timetable differs from another. Each array has an entry for each span of time."""

    gain: Floats
    """The share of the time that is saved, on the trips that both serve."""
    lost: Floats
    won: Floats
    """The shares of all trips that lose their service, and that had none and get some."""


class _Origins(NamedTuple):
    """Up to 32 origins, one in each lane."""

    walk_min: Floats
    """A row for each stop."""
    on_foot_min: Floats
    trips: Floats
    """Both have a row for each destination."""


class _Times(NamedTuple):
    """From some origins, with a row for each destination and span of time."""

    minutes: Floats
    """The mean over the moments of leaving at which the trip is served."""
    served: Floats
    """The share of those moments."""


class _Events(NamedTuple):
    """What a timetable offers, whatever the origin."""

    first_change: Ints
    change_to: Ints
    """From each connection, the next departure that can be caught at each stop nearby."""
    first_arrival: Ints
    arriving_by: Ints
    arrival_min: Floats
    """For each destination, the connections that bring one there, in order of reaching its door."""


class Profiles:
    """Sets any timetable against one other, for those who leave home in each of some spans.

    Parameters
    ----------
    riders
        Their origins, trips and walks. Their own moments of leaving are not used.
    edges_min
        The ends of the spans, in the minutes of the timetables.
    before
        The timetable that others are set against.
    parts
        Each span is compared in so many parts. Where one timetable serves a trip at more moments
        of a part than the other, each has the mean of its own, so more parts are more exact.
    """

    def __init__(
        self, riders: Riders, edges_min: Floats, before: Connections, parts: int = 1
    ) -> None:
        self._riders = riders
        self._parts = parts
        spans = len(edges_min) - 1
        positions = np.linspace(0, spans, spans * parts + 1)
        self._edges_min = np.interp(positions, range(spans + 1), edges_min).astype(np.float32)
        firsts = range(0, len(riders.origins), WIDTH)
        self._origins = [_origins_of(riders, slice(first, first + WIDTH)) for first in firsts]
        events = self._events(before)
        self._before = [_times(before, events, some, self._edges_min) for some in self._origins]

    def change(self, after: Connections) -> Change:
        """Return what a timetable gains in each span, and the trips that it leaves unserved."""
        events = self._events(after)

        def summed(group: int) -> Floats:
            origins = self._origins[group]
            times = _times(after, events, origins, self._edges_min)
            return _sums(self._before[group], times, origins.trips)

        is_large = len(after.trip) > FEW_CONNECTIONS
        sums = np.sum(shared_out(summed, range(len(self._origins)), is_large), axis=0)
        minutes_before, minutes_after, lost, won = sums.reshape(4, -1, self._parts).mean(axis=2)
        trips = self._riders.trips.sum()
        gain = (minutes_before - minutes_after) / np.maximum(minutes_before, 1e-9)
        return Change(gain, lost / trips, won / trips)

    def work(self, timetable: Connections) -> int:
        """Return a measure of the time that `change` takes: connections times groups of origins.

        Finding the changes and the arrivals counts as a few groups.
        """
        return len(timetable.trip) * (len(self._origins) + 4)

    def _events(self, timetable: Connections) -> _Events:
        riders = self._riders
        changes = _changes(timetable, riders.changes)
        arrivals = _arrivals(timetable, riders.access, len(riders.changes.start) - 1)
        return _Events(*changes, *arrivals)


def _origins_of(riders: Riders, rows: slice) -> _Origins:
    access = riders.access
    origins = riders.origins[rows]
    places = riders.trips.shape[1]
    walk_min = table(len(riders.changes.start) - 1, NEVER)
    for lane, origin in enumerate(origins):
        walks = slice(access.start[origin], access.start[origin + 1])
        walk_min[access.stop[walks], lane] = access.cost[walks]
    on_foot_min = table(places, NEVER)
    on_foot_min[:, : len(origins)] = riders.on_foot[rows].T
    trips = table(places, 0.0)
    trips[:, : len(origins)] = riders.trips[rows].T
    return _Origins(walk_min, on_foot_min, trips)


@njit(cache=True, nogil=True)
def _grouped(group_of: Ints, groups: int) -> tuple[Ints, Ints]:
    """Where each group starts, and the positions of its members in order. NONE is no group."""
    first = np.zeros(groups + 2, np.int32)
    for group in group_of:
        if group != NONE:
            first[group + 2] += 1
    first = first.cumsum().astype(np.int32)
    members = np.empty(first[-1], np.int32)
    for position, group in enumerate(group_of):
        if group != NONE:
            members[first[group + 1]] = position
            first[group + 1] += 1
    return first[:-1], members


@njit(cache=True, nogil=True)
def _changes(timetable: Connections, walks: Walks) -> tuple[Ints, Ints]:
    """For each connection, the next departure that can be caught at each stop within a walk.

    One is left out if it can also be caught from a later stop of the same trip.
    """
    stops = len(walks.start) - 1
    first, departures = _grouped(timetable.tail, stops)
    leaves = timetable.leaves[departures]
    caught = first[1:].copy()
    caught_from = np.full(stops, NONE, np.int32)
    most = np.diff(walks.start)[timetable.head].sum()
    change_from = np.empty(most, np.int32)
    change_to = np.empty(most, np.int32)
    count = 0
    for connection in _grouped(timetable.trip, trips_in(timetable))[1][::-1]:
        head = timetable.head[connection]
        trip = timetable.trip[connection]
        if head == NONE:
            continue
        for walk in range(walks.start[head], walks.start[head + 1]):
            stop = walks.stop[walk]
            ready = timetable.arrives[connection] + walks.cost[walk]
            k = caught[stop]
            while k < first[stop + 1] and leaves[k] < ready:
                k += 1
            while k > first[stop] and leaves[k - 1] >= ready:
                k -= 1
            is_new = k != caught[stop] or caught_from[stop] != trip
            caught[stop] = k
            caught_from[stop] = trip
            if is_new and k < first[stop + 1]:
                change_from[count] = connection
                change_to[count] = departures[k]
                count += 1
    first_change, changes = _grouped(change_from[:count], len(timetable.head))
    return first_change, change_to[changes]


@njit(cache=True, nogil=True)
def _arrivals(timetable: Connections, walks: Walks, stops: int) -> tuple[Ints, Ints, Floats]:
    """For each destination, the connections that end within a walk, by arrival at its door.

    One is left out if staying aboard to a later stop is no slower.
    """
    first, arrivals = _grouped(timetable.head, stops)
    places = len(walks.start) - 1
    most = np.diff(first)[walks.stop].sum()
    first_arrival = np.zeros(places + 1, np.int32)
    arriving_by = np.empty(most, np.int32)
    arrival_min = np.empty(most, np.float32)
    found = np.empty(len(timetable.head), np.int32)
    found_min = np.empty(len(timetable.head), np.float32)
    last_on_trip = np.full(trips_in(timetable), NONE, np.int32)
    count = 0
    for place in range(places):
        size = 0
        for walk in range(walks.start[place], walks.start[place + 1]):
            stop = walks.stop[walk]
            if walks.cost[walk] < LONGEST_MIN:
                for connection in arrivals[first[stop] : first[stop + 1]]:
                    found[size] = connection
                    found_min[size] = timetable.arrives[connection] + walks.cost[walk]
                    size += 1
        for k in _in_order(found_min[:size]):
            trip = timetable.trip[found[k]]
            if found[k] > last_on_trip[trip]:
                last_on_trip[trip] = found[k]
                arriving_by[count] = found[k]
                arrival_min[count] = found_min[k]
                count += 1
        for connection in found[:size]:
            last_on_trip[timetable.trip[connection]] = NONE
        first_arrival[place + 1] = count
    return first_arrival, arriving_by[:count], arrival_min[:count]


@njit(cache=True, nogil=True)
def _in_order(minutes: Floats) -> Ints:
    """The positions that sort some times. They are spread evenly, so buckets sort them quickest."""
    size = len(minutes)
    if not size:
        return np.empty(0, np.int32)
    scale = (size - 1) / (minutes.max() - minutes.min() + 1e-3)
    buckets = ((minutes - minutes.min()) * scale).astype(np.int32)
    order = _grouped(buckets, size)[1]
    for last in range(1, size):
        position = order[last]
        k = last
        while k and minutes[order[k - 1]] > minutes[position]:
            order[k] = order[k - 1]
            k -= 1
        order[k] = position
    return order


@njit(cache=True, nogil=True)
def _latest(timetable: Connections, events: _Events, walk_min: Floats) -> Floats:
    """For each connection, the latest moment at which one can leave home and ride it."""
    latest = table(len(timetable.trip), -NEVER)
    waiting = table(len(walk_min), -NEVER)
    aboard = table(trips_in(timetable), -NEVER)
    for connection, tail in enumerate(timetable.tail):
        riding = load(aboard, timetable.trip[connection])
        if tail != NONE:
            at_stop = maximum(load(waiting, tail), load(latest, connection))
            store(waiting, tail, at_stop)
            from_home = timetable.leaves[connection] - load(walk_min, tail)
            riding = maximum(riding, maximum(at_stop, from_home))
            store(aboard, timetable.trip[connection], riding)
        store(latest, connection, riding)
        for k in range(events.first_change[connection], events.first_change[connection + 1]):
            onward = events.change_to[k]
            store(latest, onward, maximum(load(latest, onward), riding))
    return latest


@njit(cache=True, nogil=True)
def _times(timetable: Connections, events: _Events, origins: _Origins, edges_min: Floats) -> _Times:
    """Each arrival serves those who leave too late for the earlier ones, and in time for it."""
    latest = _latest(timetable, events, origins.walk_min)
    places = len(origins.trips)
    spans = len(edges_min) - 1
    times = _Times(table(places * spans, 0.0), table(places * spans, 0.0))
    for place in range(places):
        without_bus = minimum(load(origins.on_foot_min, place), LONGEST_MIN)
        covered = each(edges_min[0])
        first_span = 0
        for k in range(events.first_arrival[place], events.first_arrival[place + 1]):
            leaving = load(latest, events.arriving_by[k])
            if not any_less(covered, leaving):
                continue
            arrival = events.arrival_min[k]
            while first_span < spans and edges_min[first_span + 1] <= arrival - LONGEST_MIN:
                first_span += 1
            worthwhile = arrival - without_bus
            covered = maximum(covered, worthwhile)
            for span in range(first_span, spans):
                if edges_min[span] >= arrival:
                    break
                start = maximum(covered, edges_min[span])
                length = maximum(minimum(leaving, edges_min[span + 1]) - start, 0)
                saved = length * (start + length * 0.5 - worthwhile)
                row = place * spans + span
                store(times.minutes, row, load(times.minutes, row) + saved)
                store(times.served, row, load(times.served, row) + length)
            covered = maximum(covered, leaving)
            if not any_less(covered, edges_min[-1]):
                break
        # So far the rows hold the minutes that buses save, and the time for which they do.
        for span in range(spans):
            row = place * spans + span
            width = edges_min[span + 1] - edges_min[span]
            served = where_less(without_bus, LONGEST_MIN, width, load(times.served, row))
            mean_saved = load(times.minutes, row) / maximum(served, 1e-6)
            store(times.minutes, row, without_bus - mean_saved)
            store(times.served, row, served / width)
    return times


@njit(cache=True, nogil=True)
def _sums(before: _Times, after: _Times, trips: Floats) -> Floats:
    """For each span, the minutes of the trips that both serve, and the trips that only one does."""
    spans = len(before.served) // len(trips)
    sums = np.zeros((4, spans))
    for row in range(len(before.served)):
        weight = load(trips, row // spans)
        served_before = weight * load(before.served, row)
        served_after = weight * load(after.served, row)
        both = minimum(served_before, served_after)
        sums[0, row % spans] += total(both * load(before.minutes, row))
        sums[1, row % spans] += total(both * load(after.minutes, row))
        sums[2, row % spans] += total(served_before - both)
        sums[3, row % spans] += total(served_after - both)
    return sums
