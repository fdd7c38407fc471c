"""Lines on the agency's own stops, with the buses, hours and timetable that they take.

A line that has today's stops and headway is the agency's own trips. Such lines share their buses.
Every other line runs at an even headway, with whole buses of its own.
"""

import math
import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from transitopt.models.arrays import Floats
from transitopt.models.city import City
from transitopt.models.errors import InputError, listed
from transitopt.models.geo import Plane, nearest_in_order
from transitopt.models.kernels.runs import Runs
from transitopt.models.memo import Memo
from transitopt.models.routes import Route, RouteSet
from transitopt.models.service.agency.delays import Delays
from transitopt.models.service.agency.own_trips import OwnTrips
from transitopt.models.service.agency.patterns import LinePatterns, PatternBuilder, Running
from transitopt.models.service.market import Stops
from transitopt.models.service.model import Operation, ServiceModel, Usage
from transitopt.models.service.rides import NOWHERE, Piece, rides_of
from transitopt.models.service.strategies import Timetabled
from transitopt.models.service.timetable import LONGEST_MIN, Departures, regular_starts
from transitopt.models.window import Window

HEADWAY_STEP_MIN = 0.5
"""A headway that follows from a number of buses is rounded up to a multiple of this."""


def has_agency_stops(city: City) -> bool:
    """Return whether a city has all that it takes to score lines on the agency's own stops."""
    agency = city.agency
    has_buses = agency and agency.as_built and agency.drives and len(agency.hop_ends)
    return bool(has_buses and city.zones and city.lonlat is not None and city.timetable)


def model_of(city: City, operation: Operation) -> ServiceModel:
    """Return the model on the agency's own stops if a city has them, and else that on its own.

    Either takes a city with periods as one window.
    """
    return (AgencyModel if has_agency_stops(city) else ServiceModel)(city, operation)


class AgencyModel(ServiceModel):
    """Routes still name the city's merged stops. Each is laid on the agency's to be scored."""

    def __init__(self, city: City, operation: Operation) -> None:
        assert city.agency
        super().__init__(city, operation, _stops_of(city))
        delays = Delays(city, city.agency)
        self.agency = delays.applied()
        self.own = self._own_trips()
        self.served = Window(self.window.start, self.own.last_start)
        """The window, and after it as long as both the riders and the agency's trips go on."""
        self.pattern_builder = PatternBuilder(
            city, self.own, self.market.stops, delays, operation.layover_percent
        )
        self._running: Memo[tuple[Any, ...], Running] = Memo()

    def running(self, route: Route) -> Running:
        """Return how a route runs at its headway."""
        laid = self.pattern_builder.laid(route)
        key = laid, route.headway_min, route.offsets_min is None, route.name
        return self._running.get(key, lambda _: self._run(route, laid))

    def runs(self, routes: Iterable[Route]) -> Runs:
        running = list(map(self.running, routes))
        patterns = [pattern for line in running for pattern in line.patterns]
        start = np.cumsum([0, *(len(pattern.stops) for pattern in patterns)], dtype=np.int32)
        route = np.repeat(np.arange(len(running)), [len(line.patterns) for line in running])
        stop = np.concatenate([np.zeros(0, np.int32), *(pattern.stops for pattern in patterns)])
        minutes = np.concatenate([np.zeros(0), *(pattern.minutes for pattern in patterns)])
        minutes = np.diff(minutes, prepend=0)
        minutes[start[:-1]] = 0
        off_links = np.full(len(stop), -1, np.int32)
        return Runs(start, route.astype(np.int32), stop, off_links, minutes, np.zeros(len(stop)))

    def piece(self, route: Route) -> Piece:
        return self.running(route).piece

    def lines(self, routes: RouteSet) -> Timetabled:
        running = list(map(self.running, routes))
        headways = np.array([route.headway_min for route in routes], float)
        rides = rides_of([line.piece for line in running], headways, self.operation.wait_weight)
        shares = np.array([share for line in running for share in line.shares])
        return Timetabled(self.runs(routes), headways, rides, shares)

    def usage(self, routes: RouteSet) -> Usage:
        """Return what routes need. An unchanged line has a share of the buses of all such lines."""
        running = list(map(self.running, routes))
        vehicles = np.zeros(len(routes))
        shared_min = np.zeros(len(routes))
        driving_min = self.own.driving_min(self.own.others)
        km = 0.0
        for position, (route, line) in enumerate(zip(routes, running, strict=True)):
            if route.fixed:
                continue
            if line.own:
                minutes = shared_min[position] = line.driving_min
            else:
                vehicles[position] = self._buses(route, line.laid)
                minutes = self.own.driving_min(self.departures(route))
            driving_min += minutes
            km += minutes * line.laid.km_per_min
        pooled = self.own.fleet(line.own.number for line in running if line.own)
        fleet = float(vehicles.sum() + pooled)
        vehicles += pooled * shared_min / (shared_min.sum() or 1)
        hours = self.hours_of(driving_min)
        return Usage(vehicles, fleet, fleet, hours, km * 60 / self.window.minutes)

    def shares_buses(self, route: Route) -> bool:
        return self.running(route).own is not None

    def remarks(self, routes: RouteSet) -> Iterator[str]:
        faults = [
            f"line {route.name or number} {fault}"
            for number, route in enumerate(routes, 1)
            for fault in self.pattern_builder.laid(route).faults
        ]
        if faults:
            more = f"; and {len(faults) - 3:,} more such" if len(faults) > 3 else ""
            yield f"Check on a map: {'; '.join(faults[:3])}{more}."

    def common_headway_min(self, routes: Sequence[Route], fleet: float, hours: float) -> float:
        laid = list(map(self.pattern_builder.laid, routes))
        longest = max(sum(line.turns_min) for line in laid)
        least = super().common_headway_min(routes, fleet, hours)
        headway = HEADWAY_STEP_MIN * math.ceil(least / HEADWAY_STEP_MIN)
        while headway < longest and sum(line.buses(headway) for line in laid) > fleet:
            headway += HEADWAY_STEP_MIN
        return headway

    def hours_of(self, driving_min: float) -> float:
        """Return the vehicle-hours an hour, with layovers, of some driving in the window."""
        return driving_min * (1 + self.operation.layover_percent / 100) / self.window.minutes

    def timetable(self, routes: RouteSet, window: Window | None = None) -> list[Departures]:
        """Return the trips under way in the city's window, and for as long after as riders need.

        In another `window`, every line runs at an even headway.
        """
        planned = [
            departures._replace(route=position)
            for position, route in enumerate(routes)
            for departures in self.departures(route, window)
        ]
        return planned if window else [*planned, *self.unplanned]

    @cached_property
    def unplanned(self) -> list[Departures]:
        """The agency's trips that are in every timetable."""
        return [*self.own.others, *self.own.other_later]

    def departures(self, route: Route, window: Window | None = None) -> list[Departures]:
        """Return a route's trips in the timetable, or even ones for another window."""
        line = self.running(route)
        if line.own and not window:
            return [*line.own.trips, *line.own.later]
        window = window or self.served
        headway = route.headway_min or math.nan
        timetable = []
        for pattern, offset in zip(line.laid.patterns, self.offsets_min(route), strict=True):
            starts = regular_starts(window.start + offset, headway, pattern.minutes, window)
            timetable.append(Departures(0, pattern, starts[starts >= 0], headway))
        return timetable

    def offsets_min(self, route: Route) -> tuple[float, ...]:
        """Return a route's offsets, or the usual ones if it has none."""
        laid = self.pattern_builder.laid(route)
        if route.offsets_min and len(route.offsets_min) == len(laid.patterns):
            return route.offsets_min
        assert route.headway_min
        return self.usual_offsets_min(laid, route.headway_min)

    def usual_offsets_min(self, laid: LinePatterns, headway_min: float) -> tuple[float, ...]:
        """Return offsets that a line's stops decide, at which its buses idle at its start."""
        chance = zlib.crc32(laid.patterns[0].stops.tobytes()) / 2**32
        first = math.floor(chance * min(headway_min, self.window.minutes))
        idle_min = laid.idle_options(headway_min, laid.buses(headway_min))[0]
        return laid.offsets_min(headway_min, first, idle_min)

    @property
    def riding(self) -> Window:
        half = min(60.0, self.window.minutes) / 2
        return Window(self.window.middle - half, self.window.middle + half)

    @cached_property
    def outside_xy(self) -> Floats:
        agency = self.agency
        called = np.unique(agency.call_stop[self.window.holds(agency.call_minute)])
        return _on_the_plane(self.city, agency.stop_lonlat[called[called >= agency.stops_inside]])

    def hop_minutes(self, routes: RouteSet) -> list[list[list[float]]]:
        return [self._hop_minutes(route) for route in routes]

    def on_segments(self, routes: RouteSet, runs: Runs, aboard: Floats) -> list[Floats]:
        """Return the most passengers aboard between each two of a route's merged stops."""
        flows = iter(np.split(aboard, runs.start[1:-1]))
        loads: list[Floats] = []
        for route in routes:
            line = self.running(route)
            loads.append(np.zeros(sum(len(run) - 1 for run in route.runs)))
            for calls, flow in zip(self._calls_at_stops(route, line), flows, strict=False):
                for segment, (first, last) in calls:
                    loads[-1][segment] += flow[min(first + 1, last) : last + 1].max()
        return loads

    def cycles_min(self, routes: Iterable[Route]) -> Floats:
        return np.array(
            [self.cycle_min(self.pattern_builder.laid(r).running_min) for r in routes], float
        )

    def with_headway(self, route: Route) -> Route:
        if route.headway_min or not route.vehicles:
            return route
        cycle_min = sum(self.pattern_builder.laid(route).turns_min)
        steps = cycle_min / (math.floor(route.vehicles) or route.vehicles) / HEADWAY_STEP_MIN
        return replace(route, headway_min=HEADWAY_STEP_MIN * math.ceil(steps - 1e-9))

    def as_run(self, routes: RouteSet) -> RouteSet:
        """Return routes with the running times that they have on the agency's stops."""
        timed = (replace(route, hop_minutes=self._hop_minutes(route)) for route in routes)  # type: ignore[arg-type]
        return RouteSet(timed, routes.variables)

    def _own_trips(self) -> OwnTrips:
        end = self.riding.end + LONGEST_MIN
        return OwnTrips(self.agency, self.window, end, self.operation.layover_percent)

    def _buses(self, route: Route, laid: LinePatterns) -> int:
        return laid.buses(route.headway_min, route.offsets_min)

    def _run(self, route: Route, laid: LinePatterns) -> Running:
        own = laid.own
        if own and route.offsets_min is None and route.headway_min == own.headway_min:
            today = self._through.get((route.name, route.runs), (NOWHERE, NOWHERE))
            ways = [pattern.direction for pattern in own.patterns]
            through = [NOWHERE if way in ways[:k] else today[way] for k, way in enumerate(ways)]
            driving_min = self.own.driving_min(own.trips)
            return Running.of(laid, own.patterns, own.shares, through, own, driving_min)
        return laid.evenly

    def _hop_minutes(self, route: Route) -> list[list[float]]:
        """The minutes between a route's merged stops, as the mean over its patterns."""
        line = self.running(route)
        sizes = [len(run) - 1 for run in route.runs]
        minutes = np.zeros(sum(sizes))
        weights = np.zeros(sum(sizes))
        for calls, pattern, share in zip(
            self._calls_at_stops(route, line), line.patterns, line.shares, strict=True
        ):
            for segment, (first, last) in calls:
                minutes[segment] += share * (pattern.minutes[last] - pattern.minutes[first])
                weights[segment] += share
        minutes = np.where(weights > 0, minutes / weights.clip(1e-12), _drawn_minutes(self, route))
        return [run.tolist() for run in np.split(minutes.round(3), np.cumsum(sizes)[:-1])]

    def _calls_at_stops(self, route: Route, line: Running) -> Iterator[Sequence[Any]]:
        """For each pattern, the route's segments that it drives, with the calls at their ends."""
        index = self.city.index
        sites = [[index[stop] for stop in run] for run in route.runs]
        first_segment = np.cumsum([0, *(len(run) - 1 for run in sites)]).tolist()
        assert self.city.xy is not None
        for pattern in line.patterns:
            ways = line.laid.runs_along(pattern, self.market.stops.site, sites)
            stops = [sites[ways[0]][0], *(site for way in ways for site in sites[way][1:])]
            calls = nearest_in_order(self.city.xy[stops], self.market.stops.xy[pattern.stops])
            calls[[0, -1]] = 0, len(pattern.stops) - 1
            segments = [s for way in ways for s in range(*first_segment[way : way + 2])]
            yield list(zip(segments, pairwise(calls.tolist()), strict=True))


def _drawn_minutes(model: ServiceModel, route: Route) -> Floats:
    runs = model.drawn([route])
    return runs.by_segment(runs.minutes)[0]


def _stops_of(city: City) -> Stops:
    agency = city.agency
    assert agency
    sites = agency.stop_site[: agency.stops_inside].tolist()
    if lacking := sorted({*sites} - city.index.keys()):
        raise InputError(
            f"{city.name} lacks stops into which the feed's were merged ({listed(lacking)}); "
            "restore them, or remove agency.npz to do without the feed's own stops"
        )
    return Stops(
        ids=agency.stop_ids[: agency.stops_inside].tolist(),
        xy=_on_the_plane(city, agency.stop_lonlat[: agency.stops_inside]),
        site=np.array([city.index[site] for site in sites]),
        served=np.unique(agency.call_stop[agency.is_open]),
        margin=0.99,
        platforms=agency.platforms,
        changes=agency.changes,
    )


def _on_the_plane(city: City, lonlat: Floats) -> Floats:
    assert city.lonlat is not None
    return Plane.around(city.lonlat).to_km(lonlat)
