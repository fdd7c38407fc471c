"""What lines at given headways cost and achieve, by one set of rules for today's and new ones."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from transitopt.models.arrays import Flags, Floats, Ints
from transitopt.models.city import City
from transitopt.models.kernels.runs import Runs, pack
from transitopt.models.memo import Memo
from transitopt.models.routes import Route, RouteSet
from transitopt.models.service.market import Stops, Travellers, TravelMarket, Trips
from transitopt.models.service.rides import NOWHERE, Piece, rides_of
from transitopt.models.service.strategies import Flows, Strategies, Timetabled
from transitopt.models.service.timetable import LONGEST_MIN, Departures, staggered
from transitopt.models.settings import LARGE, UNBOUNDED, setting
from transitopt.models.window import Window, window_of

SHORTEST_CYCLE_MIN = 0.1
"""Keeps a line over links that take no time from running without buses."""
HEADWAY_STEPS = 10
"""A changed headway is rounded up to a tenth of a minute."""


class Operation(Travellers):
    """How passengers behave, and how buses are run."""

    layover_percent: float = setting(10.0, ge=0, le=LARGE)
    """Rest at the ends of a line, in percent of its running time."""
    bus_capacity: float = setting(80.0, gt=0, le=UNBOUNDED)
    """Passengers in a full bus."""
    crowding_weight: float = setting(4.0, ge=0, le=1000)
    """For the crowded figures: what a minute counts extra, for each busload beyond a full one."""
    frequencies_only: bool = False
    """Keep every one of today's lines, with the agency's running times, and set only headways."""


class Usage(NamedTuple):
    """What some routes take to run. Fixed lines take nothing."""

    vehicles: Floats
    """For each route."""
    fleet: float
    whole_buses: float
    hours: float
    """The vehicle-hours of an hour of service, with layovers."""
    km: float
    """The vehicle-km of an hour of service."""


class ServiceModel:
    """Times any lines on the city's own stops and links, counts their buses and loads them."""

    def __init__(self, city: City, operation: Operation, stops: Stops | None = None) -> None:
        self.city = city
        self.operation = operation
        self.window = window_of(city)
        self.market = TravelMarket(city, operation, stops)
        self._timed: Memo[tuple[Any, ...], Route] = Memo()
        self._pieces: Memo[Route, Piece] = Memo()
        self._through = _through_running(city)
        self.forecasts: Memo[Any, Any] = Memo(4)
        """Those of riders that start from this model, by today's lines and their weights."""

    def timed(self, route: Route) -> Route:
        """A line's course with the times that count.

        A timetable would favour or handicap today's lines against new ones, which have none. So
        it counts only for fixed lines, off the links, or when no line may change its course.
        """
        key = route.stops, route.back, route.hop_minutes, route.fixed, route.name
        return self._timed.get(key, lambda _: self._time(route))

    def drawn(self, routes: Iterable[Route]) -> Runs:
        """Return routes along the city's links, by which their lengths and detours are limited."""
        return pack(self.city, RouteSet(map(self.timed, routes)))

    def runs(self, routes: Iterable[Route]) -> Runs:
        """Return routes at the stops where passengers board."""
        return self.drawn(routes)

    def piece(self, route: Route) -> Piece:
        """Its buses run through where it and the next line both run as they do today."""
        runs = self.runs([route])
        through = self._through.get((route.name, route.runs), (NOWHERE, NOWHERE))
        return Piece.of(runs.stop, runs.minutes, np.diff(runs.start).tolist(), through)

    def lines(self, routes: RouteSet) -> Timetabled:
        """Return routes with headways as the assignment takes them."""
        headways = np.array([route.headway_min for route in routes], float)
        pieces = [self._pieces.get(self.timed(route), self.piece) for route in routes]
        runs = self.runs(routes)
        rides = rides_of(pieces, headways, self.operation.wait_weight)
        return Timetabled(runs, headways, rides, np.ones(len(runs.route)))

    def usage(self, routes: RouteSet) -> Usage:
        """Return what routes with headways need. Fractions of buses are summed."""
        runs = self.runs(routes)
        headways = np.array([math.inf if r.fixed else r.headway_min for r in routes], float)
        buses = self.cycles_min(routes) / headways
        km = runs.round_trip(runs.km) @ (60 / headways)
        whole_buses = float(np.ceil(buses - 1e-9).sum())
        return Usage(buses, math.fsum(buses), whole_buses, float(buses.sum()), float(km))

    def shares_buses(self, route: Route) -> bool:
        """Return whether a route's buses depend on the other routes."""
        return False

    def runs_at_another_time(self, route: Route) -> bool:
        """Return whether a route has the stops of one of today's lines in some other period."""
        return False

    def remarks(self, routes: RouteSet) -> Iterator[str]:
        """Yield sentences on the routes that cannot be driven as they are drawn."""
        yield from ()

    def common_headway_min(self, routes: Sequence[Route], fleet: float, hours: float) -> float:
        """Return the shortest headway at which some routes can all run within a budget."""
        headway = self.cycles_min(routes).sum() / max(min(fleet, hours), 1e-9)
        return math.ceil(HEADWAY_STEPS * headway - 1e-9) / HEADWAY_STEPS

    def timetable(self, routes: RouteSet) -> list[Departures]:
        """Return staggered departures, in full service for as long as any rider is under way."""
        ridden = Window(self.riding.start, self.riding.end + LONGEST_MIN)
        return staggered(self.runs(routes), routes, self.window, ridden)

    @property
    def riding(self) -> Window:
        """When those whose time is measured by the clock leave home."""
        return Window(self.window.middle - 45, self.window.middle + 15)

    @property
    def outside_xy(self) -> Floats:
        """The positions of the stops beyond the area that have service today."""
        return np.zeros((0, 2))

    def hop_minutes(self, routes: RouteSet) -> list[list[list[float]]]:
        """Return for each route, and each of its runs, the minutes from stop to stop."""
        return self.runs(routes).hop_minutes()

    def on_segments(self, routes: RouteSet, runs: Runs, aboard: Floats) -> list[Floats]:
        """Return the passengers between each route's stops, from those at each call of `runs`."""
        return runs.by_segment(aboard)

    def cycles_min(self, routes: Iterable[Route]) -> Floats:
        """For each line, the minutes of a bus that one departure in each direction takes."""
        runs = self.runs(routes)
        return np.array([*map(self.cycle_min, runs.round_trip(runs.minutes).tolist())], float)

    def cycle_min(self, running_min: float) -> float:
        return max(running_min * (1 + self.operation.layover_percent / 100), SHORTEST_CYCLE_MIN)

    def with_headway(self, route: Route) -> Route:
        """Return a route with the headway that its vehicles can keep, if it has those alone."""
        if route.headway_min or not route.vehicles:
            return route
        (cycle_min,) = self.cycles_min([route]).tolist()
        return replace(route, headway_min=cycle_min / route.vehicles)

    def todays_lines(self, usual_headway_min: float) -> list[Route]:
        """Return the city's lines, each with a headway: the usual one if it states none."""
        return [
            route if route.headway_min else replace(route, headway_min=usual_headway_min)
            for route in map(self.with_headway, self.city.existing or ())
        ]

    def as_run(self, routes: RouteSet) -> RouteSet:
        """Return routes without the timetables' running times, where these do not count."""
        timed = (
            replace(r, hop_minutes=self.timed(r).hop_minutes) if r.hop_minutes else r
            for r in routes
        )
        return RouteSet(timed, routes.variables)

    def appraise(self, routes: RouteSet, demand: Callable[[], Floats] | None = None) -> "Appraisal":
        """Assign trips to routes that all have headways.

        `demand` gives the trips an hour between the places, if they are not the city's.
        """
        return Appraisal(self, routes, demand)

    def _time(self, route: Route) -> Route:
        index = self.city.index
        links = self.city.links.index
        segments = [
            segment
            for run in route.runs
            for segment in pairwise(index.get(stop, -1) for stop in run)
        ]
        own = (
            route.fixed or self.operation.frequencies_only or any(h not in links for h in segments)
        )
        minutes = route.hop_minutes if own else None
        return Route(route.stops, back=route.back, name=route.name, hop_minutes=minutes)


def _through_running(city: City) -> dict[Any, list[tuple[float, ...]]]:
    """For each of today's lines, by its name and runs, what its `Piece` needs."""
    today = {route.name: route for route in city.existing or ()} if city.through else {}
    number = {name: 2 * position for position, name in enumerate(today)}
    onward: dict[Any, tuple[int, float]] = {
        t[:2]: (number[t.next_line] + t.next_run, t.minutes)
        for t in city.through
        if t.next_line in today
    }
    return {
        (name, route.runs): [
            (number[name] + run, *onward.get((name, run), (-1, 0)), route.headway_min or 0)
            for run in (0, 1)
        ]
        for name, route in today.items()
    }


@dataclass(eq=False)
class Appraisal:
    """A network with its passengers aboard. Shares are in percent, and flows in trips an hour."""

    model: ServiceModel
    routes: RouteSet
    demand: Callable[[], Floats] | None = None

    def __post_init__(self) -> None:
        self.market = self.model.market
        self.lines = self.model.lines(self.routes)
        self.runs = self.lines.runs
        self.headways_min = self.lines.headways_min
        self.is_bus: Flags = np.array([not route.fixed for route in self.routes], bool)
        self.usage = self.model.usage(self.routes)
        # Not cached properties, whose one lock would let only one thread assign at a time.
        self._trips = None if self.demand else self.market.trips
        self._strategies: Strategies | None = None
        self._flows: Flows | None = None

    @property
    def trips(self) -> Trips:
        """The trips that are assigned."""
        if self._trips is None:
            assert self.demand
            self._trips = self.market.trips_of(self.demand())
        return self._trips

    @property
    def total(self) -> float:
        """Their number, or 1 if there are none, so that means over them are 0."""
        return float(self.trips.count.sum(dtype=float) or 1) if self.demand else self.market.total

    @property
    def strategies(self) -> Strategies:
        if self._strategies is None:
            self._strategies = Strategies(self.market, self.trips, self.lines)
        return self._strategies

    @property
    def costs(self) -> Floats:
        """Each trip's weighted minutes, laid out like `trips.count`."""
        return self.strategies.costs

    @property
    def flows(self) -> Flows:
        if self._flows is None:
            self._flows = self.strategies.flows(self.trips.count)
        return self._flows

    @property
    def minutes(self) -> float:
        """The mean weighted minutes from door to door."""
        return self.trips.sum_of(self.costs) / self.total

    @property
    def unserved(self) -> Flags:
        return self.costs >= np.float32(self.model.operation.unserved_min)

    def share(self, chosen: Flags) -> float:
        """Of the trips, those marked in a table that is laid out like `costs`."""
        trips = self.trips.count[chosen].sum(dtype=float)
        return min(100.0, float(100 * trips / self.total))

    @property
    def coverage(self) -> float:
        """The share of trip ends within a walk of a stop in service."""
        ends = self.market.trip_ends.sum(axis=0)
        return float(100 * (1 - ends[~self.market.covered(self.runs.stop)].sum() / ends.sum()))

    @cached_property
    def route_of_call(self) -> Ints:
        return np.repeat(self.runs.route, np.diff(self.runs.start))

    def per_route(self, values: Floats) -> Floats:
        """The sum over each route of a value for each call."""
        return np.bincount(self.route_of_call, values, len(self.routes)).astype(float)

    @property
    def peak_loads(self) -> Floats:
        """The flow on each route's busiest segment."""
        return self.peaks(self.flows.aboard)

    def peaks(self, values: Floats) -> Floats:
        """The most for each route of a value for each call."""
        peaks = np.zeros(len(self.routes))
        np.maximum.at(peaks, self.route_of_call, values)
        return peaks

    @property
    def places_per_hour(self) -> Floats:
        """For each route. It is infinite on fixed lines, whose vehicles are not known."""
        return np.where(
            self.is_bus, self.model.operation.bus_capacity * 60 / self.headways_min, np.inf
        )

    @property
    def places_at_calls(self) -> Floats:
        """The same for each call."""
        shares = np.repeat(self.lines.shares, np.diff(self.runs.start))
        return self.places_per_hour[self.route_of_call] * shares

    @property
    def load_factors(self) -> Floats:
        """How full each bus line is on its busiest segment; 0 for fixed lines."""
        return self.peaks(self.flows.aboard / self.places_at_calls)
