"""Trips to and from metro stations, shared among routes by eq. 6 of Xiong et al. (2019)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from transitopt.models.arrays import Floats, Ints
from transitopt.models.kernels.compiling import njit
from transitopt.models.kernels.runs import Runs

TO_METRO = 0
FROM_METRO = 1


class Assignment(NamedTuple):
    boardings: Floats
    """For each route."""
    loads: Floats
    """For each call of the runs, the passengers on board on arrival."""
    riding_min: float
    """Passenger minutes on the bus and on the onward metro."""
    unserved: Floats
    """For each stop, the trips that no route can carry."""


def assign(
    runs: Runs, stations: Sequence[int], trips: Floats, metro_min: Floats, logit_per_min: float
) -> Assignment:
    """Share `trips`, indexed by direction, stop and station, among the routes at each stop.

    A route that calls at the wanted station is ridden all the way. Any other is ridden to the
    station from which the whole journey is quickest, by the `metro_min` between stations.
    """
    rides = _best_rides(runs, stations, trips.shape[1], metro_min)
    route = np.repeat(runs.route, runs.start[1:] - runs.start[:-1])
    return Assignment(*_share(*rides, runs.start, route, runs.stop, trips, logit_per_min))


def by_direction(trips: Floats, stations: Sequence[int]) -> Floats:
    """A square array's trips between bus stops and stations, by direction, stop and station."""
    columns = list(stations)
    wanted = np.array([trips[:, columns], trips[columns].T], order="C")
    wanted[:, columns] = 0
    return wanted


def expected_minutes(
    runs: Runs,
    stations: Sequence[int],
    stops: int,
    metro_min: Floats,
    logit_per_min: float,
    wait_min: Floats,
) -> tuple[Floats, Floats]:
    """The mean minutes of riding and of waiting under `assign`, by direction, stop and station.

    `wait_min` is each route's. Where no route serves a trip, riding is infinite and waiting 0.
    """
    best, _ = _best_rides(runs, stations, stops, metro_min)
    wait_at_call = runs.per_call(wait_min)
    riding = np.full((2, stops, len(stations)), np.inf)
    waiting = np.zeros_like(riding)
    for way, station in np.ndindex(2, len(stations)):
        minutes = best[way, :, station]
        weights, totals = _logit_weights(minutes, runs.stop, stops, logit_per_min)
        calls = np.flatnonzero(weights)
        stop = runs.stop[calls]
        shares = weights[calls] / totals[stop]
        riding[way, stop, station] = np.bincount(stop, shares * minutes[calls])[stop]
        waiting[way, stop, station] = np.bincount(stop, shares * wait_at_call[calls])[stop]
    return riding, waiting


def _best_rides(
    runs: Runs, stations: Sequence[int], stops: int, metro_min: Floats
) -> tuple[Floats, Ints]:
    station_at = np.full(stops, -1)
    station_at[list(stations)] = np.arange(len(stations))
    return _rides(runs.start, runs.route, runs.stop, runs.minutes, station_at, metro_min)


@njit(cache=True, nogil=True)
def _rides(
    start: Ints, route: Ints, stop: Ints, minutes: Floats, station_at: Ints, metro_min: Floats
) -> tuple[Floats, Ints]:
    """The best ride by direction, call and station: its minutes, and its run and two calls.

    A route's rides for a stop are filed under its first call there.
    """
    shape = (2, len(stop), len(metro_min))
    best = np.full(shape, np.inf)
    direct = np.zeros(shape, np.bool_)
    legs = np.zeros((2, len(stop), len(metro_min), 3), np.int32)
    filed = np.full(len(station_at), -1)
    route_start = 0
    for run in range(len(route)):
        first = start[run]
        last = start[run + 1] - 1
        if run == 0 or route[run] != route[run - 1]:
            route_start = first
        for call in range(first, last + 1):
            if filed[stop[call]] < route_start:
                filed[stop[call]] = call
        for board in range(first, last):
            alight = board
            ridden = 0.0
            # On a loop, passengers may stay on board through the terminus.
            for _ in range(last - first - 1 if stop[first] == stop[last] else last - board):
                alight = alight + 1 if alight < last else first + 1
                ridden += minutes[alight]
                on = station_at[stop[board]]
                off = station_at[stop[alight]]
                if (on < 0) == (off < 0):
                    continue
                way, call = (TO_METRO, board) if on < 0 else (FROM_METRO, alight)
                used = max(on, off)
                for wanted in range(len(metro_min)):
                    at = (way, filed[stop[call]], wanted)
                    whole = ridden + metro_min[used, wanted]
                    straight = used == wanted
                    quicker = whole < best[at] - 1e-9
                    if straight > direct[at] or (straight == direct[at] and quicker):
                        best[at] = whole
                        direct[at] = straight
                        leg = legs[at]
                        leg[0] = run
                        leg[1] = board
                        leg[2] = alight
    return best, legs


@njit(cache=True, nogil=True)
def _share(
    best: Floats, legs: Ints, start: Ints, route: Ints, stop: Ints, trips: Floats, logit: float
) -> tuple[Floats, Floats, float, Floats]:
    boardings = np.zeros(route[-1] + 1 if len(route) else 0)
    loads = np.zeros(len(stop))
    riding_min = 0.0
    unserved = np.zeros(trips.shape[1])
    for way in range(2):
        for station in range(trips.shape[2]):
            minutes = best[way, :, station]
            wanted = trips[way, :, station]
            weights, totals = _logit_weights(minutes, stop, len(wanted), logit)
            for place in range(len(wanted)):
                if totals[place] == 0:
                    unserved[place] += wanted[place]
            for call in range(len(stop)):
                if weights[call] == 0:
                    continue
                riders = wanted[stop[call]] * weights[call] / totals[stop[call]]
                boardings[route[call]] += riders
                riding_min += riders * minutes[call]
                run, here, alight = legs[way, call, station]
                while here != alight:
                    here = here + 1 if here + 1 < start[run + 1] else start[run] + 1
                    loads[here] += riders
    return boardings, loads, riding_min, unserved


@njit(cache=True, nogil=True)
def _logit_weights(minutes: Floats, stop: Ints, stops: int, logit: float) -> tuple[Floats, Floats]:
    """Each ride's weight, against the quickest from its stop so that none overflows, and sums."""
    quickest = np.full(stops, np.inf)
    weights = np.zeros(len(stop))
    totals = np.zeros(stops)
    for call in range(len(stop)):
        quickest[stop[call]] = min(quickest[stop[call]], minutes[call])
    for call in range(len(stop)):
        if minutes[call] < np.inf:
            weights[call] = np.exp(logit * (quickest[stop[call]] - minutes[call]))
            totals[stop[call]] += weights[call]
    return weights, totals
