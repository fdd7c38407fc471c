"""The path set of `PathLogit`, listed path by path from the rules in its docstring."""

import math
from collections import defaultdict
from functools import cache
from typing import NamedTuple

TIE = 1e-9


class Ride(NamedTuple):
    route: int
    stops: tuple[int, ...]
    times: tuple[float, ...]
    segments: range
    """Their positions among the route's."""
    wait: float
    calls: tuple[tuple[int, int, int], ...]
    """Where it begins and ends, each as a route, a direction and a position."""


def all_rides(routes):
    """From each stop, the rides between any two calls of one direction."""
    rides = defaultdict(list)
    for number, route in enumerate(routes):
        offset = 0
        wait = (route.headway_min or 0) / 2
        for way, (run, times) in enumerate(zip(route.runs, route.hop_minutes, strict=True)):
            stops = tuple(map(int, run))
            for on in range(len(stops)):
                for off in range(on + 1, len(stops)):
                    segments = range(offset + on, offset + off)
                    calls = ((number, way, on), (number, way, off))
                    ride = Ride(number, stops[on : off + 1], times[on:off], segments, wait, calls)
                    rides[stops[on]].append(ride)
            offset += len(times)
    return rides


def paths_to(routes, end, transfer_min):
    """For each origin, its paths as tuples of rides."""
    rides = all_rides(routes)

    @cache
    def distance(stop, left):
        if stop == end:
            return 0
        options = [ride.wait + by_way_of(ride, left) for ride in rides[stop] if left]
        return min(options, default=math.inf)

    def by_way_of(ride, left):
        last = ride.stops[-1]
        onward = 0 if last == end else transfer_min + distance(last, left - 1)
        return sum(max(time, 1e-6) for time in ride.times) + onward

    def aboard(stop, call, left):
        options = [by_way_of(ride, left) for ride in rides[stop] if ride.calls[0] == call]
        return min(options, default=math.inf)

    def keeps_the_rules(ride, before, left):
        first, *passed, last = ride.stops
        here = distance(first, left)
        if end in passed or first in ride.stops[1:]:
            return False
        others = [here, *(distance(stop, left - 1) for stop in passed)]
        if last != end and not distance(last, left - 1) < min(others) - TIE:
            return False
        if before is None:
            return True
        if any(distance(stop, left) >= here - TIE for stop in ride.stops[1:]):
            return False
        changing = transfer_min + ride.wait + aboard(first, ride.calls[0], left)
        return changing < aboard(first, before.calls[1], left + 1) - TIE

    def continued(stop, before, left):
        if stop == end:
            yield ()
            return
        for ride in rides[stop] if left else ():
            if keeps_the_rules(ride, before, left):
                yield from ((ride, *rest) for rest in continued(ride.stops[-1], ride, left - 1))

    return {origin: list(continued(origin, None, 3)) for origin in list(rides) if origin != end}


def minutes_of(path, transfer_min):
    return sum(ride.wait + sum(ride.times) for ride in path) + transfer_min * (len(path) - 1)


def quickest(routes, origin, transfer_min):
    """The least minutes to each stop by any three rides at most, without the rules."""
    rides = all_rides(routes)
    least = {origin: -transfer_min}
    for _ in range(3):
        for stop, so_far in list(least.items()):
            for ride in rides[stop]:
                minutes = so_far + transfer_min + ride.wait + sum(ride.times)
                least[ride.stops[-1]] = min(minutes, least.get(ride.stops[-1], math.inf))
    return least | {origin: 0}
