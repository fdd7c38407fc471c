"""The best ways to make one trip, as in Table 9 of Wang, Ye and Wang (2020)."""

import heapq
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from transitopt.models.city import City
from transitopt.models.errors import InputError, unknown
from transitopt.models.kernels.paths import Path
from transitopt.models.kernels.runs import Runs
from transitopt.models.multilevel.frequency_share import MOST_LEGS


class Itinerary(NamedTuple):
    """Prints like `10-12-15-T-15-20-19`, where T is a transfer."""

    minutes: float
    """Riding and transferring, without waits."""
    legs: tuple[tuple[str, ...], ...]
    routes: tuple[int, ...]
    """For each leg, the position of the fastest route that rides it."""

    @property
    def transfers(self) -> int:
        return len(self.legs) - 1

    def __str__(self) -> str:
        return "-T-".join("-".join(leg) for leg in self.legs)


class Ride(NamedTuple):
    minutes: float
    stops: Path
    route: int


class TripFinder:
    """Looks trips up in one network."""

    def __init__(self, city: City, runs: Runs, transfer_min: float) -> None:
        self.city = city
        self.transfer_min = transfer_min
        spans = [slice(*span) for span in pairwise(runs.start.tolist())]
        self._stops = [tuple(runs.stop[span].tolist()) for span in spans]
        self._clocks = [runs.minutes[span].cumsum().tolist() for span in spans]
        self._routes = runs.route.tolist()
        self._calls: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for run, stops in enumerate(self._stops):
            for call, stop in enumerate(stops):
                self._calls[stop].append((run, call))

    def best(self, origin: str, destination: str, count: int = 2) -> list[Itinerary]:
        """Up to `count` ways over different streets: fewest transfers first, then the fastest."""
        for stop in (origin, destination):
            if stop not in self.city.index:
                raise unknown("stop", stop, self.city.stops)
        if origin == destination:
            raise InputError(f'the trip starts and ends at "{origin}"; name two different stops')
        start = self.city.index[origin]
        end = self.city.index[destination]
        bounds = self._bounds(end)
        found: dict[Path, Itinerary] = {}
        queue: list[tuple[int, float, float, Path, tuple[Ride, ...]]] = [(0, 0, 0, (start,), ())]
        while queue and len(found) < count:
            _, _, minutes, passed, rides = heapq.heappop(queue)
            if passed[-1] == end:
                legs = tuple(tuple(self.city.stops[stop] for stop in ride.stops) for ride in rides)
                found.setdefault(passed, Itinerary(minutes, legs, tuple(r.route for r in rides)))
                continue
            for ride in self._rides(passed, end):
                legs_left, minutes_left = bounds.get(ride.stops[-1], (MOST_LEGS, 0))
                if (in_all := len(rides) + 1 + legs_left) <= MOST_LEGS:
                    spent = minutes + ride.minutes + self.transfer_min * bool(rides)
                    way = passed + ride.stops[1:], (*rides, ride)
                    heapq.heappush(queue, (in_all, spent + minutes_left, spent, *way))
        return list(found.values())

    def _rides(self, passed: Path, end: int) -> Iterator[Ride]:
        """The rides onward from the last stop that come to no stop twice."""
        seen = set(passed)
        for run, call in self._calls[passed[-1]]:
            stops = self._stops[run]
            clock = self._clocks[run]
            for last in range(call + 1, len(stops)):
                if stops[last] in seen or stops[last - 1] == end:
                    break
                yield Ride(clock[last] - clock[call], stops[call : last + 1], self._routes[run])

    def _bounds(self, end: int) -> dict[int, tuple[int, float]]:
        """For stops where a trip could transfer, the fewest legs left and their least minutes."""
        bounds = {end: (0, 0.0)}
        latest = [end]
        for legs in range(1, MOST_LEGS):
            reached: dict[int, float] = {}
            for stop in latest:
                for run, call in self._calls[stop]:
                    clock = self._clocks[run]
                    arrival = bounds[stop][1] + self.transfer_min + clock[call]
                    for before, time in zip(self._stops[run][:call], clock, strict=False):
                        if before not in bounds:
                            reached[before] = min(arrival - time, reached.get(before, arrival))
            bounds |= {stop: (legs, minutes) for stop, minutes in reached.items()}
            latest = list(reached)
        return bounds
