"""One set of lines through the periods of a day or a week, and the timetable that they make."""

import datetime as dt
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from transitopt.models.arrays import Floats
from transitopt.models.city import City
from transitopt.models.errors import InputError, listed
from transitopt.models.memo import Memo
from transitopt.models.periods import DATE_STRIDE_MIN, by_date, span_of
from transitopt.models.routes import Route, RouteSet
from transitopt.models.service.agency.model import AgencyModel
from transitopt.models.service.agency.own_trips import OwnTrips
from transitopt.models.service.agency.patterns import LinePatterns, Running
from transitopt.models.service.agency.period_model import PeriodModel, PeriodTrips, agency_in
from transitopt.models.service.agency.pulses import HUB_KM, Pulse, named_pulses, pulses_by_period
from transitopt.models.service.agency.transitions import evened
from transitopt.models.service.fleet import Chains, Duties
from transitopt.models.service.model import Operation, Usage
from transitopt.models.service.timetable import NONE, Departures
from transitopt.models.settings import LARGE, Several, derived, setting
from transitopt.models.window import DAY_MIN, Window

DAYS_A_YEAR = (255.0, 52.0, 58.0)
"""Of weekdays, Saturdays and Sundays, where six public holidays have Sunday's service."""
NOON_MIN = 720

Headways = tuple[float | None, ...]
"""A line's headway in each period, or None where it does not run."""


class DayOperation(Operation):
    """How buses are run, with what a city with periods needs besides."""

    usual_headway_min: float = setting(10.0, gt=0, le=LARGE)
    """The headway, in minutes, of an existing line that states none."""
    keep_pulses: bool | None = derived()
    """With periods: infrequent lines meet where and when they do today. On by default."""
    pulses: Several[str] | None = derived()
    """With periods: more hubs for pulses, like `Central@15+45`. By default at :00 and :30."""
    days_a_year: Several[Annotated[float, Field(gt=0, le=366)]] | None = derived()
    """With periods: the days that each date stands for. By default 255, 52 or 58, by its kind."""


class LineDay(NamedTuple):
    """One line on one date."""

    timetable: list[Departures]
    duties: Duties
    """Those of its trips, in order."""


class Date(NamedTuple):
    """One of a city's dates. All its times are on its own clock."""

    date: str
    periods: range
    """The positions of its periods."""
    window: Window
    """From the start of its first period to the end of its last."""
    days_a_year: float
    unplanned: LineDay
    """The agency's trips that are in every timetable, such as those outside the periods."""


class DayModel(AgencyModel):
    """A model for each period, and what joins them: a line's departures, and the buses.

    Its own pattern builder lays lines on the agency's stops for all periods alike.

    Attributes
    ----------
    periods
        The model of each of the city's periods.
    annual_hours
        For each period, the hours in a year that it stands for.
    """

    def __init__(self, city: City, operation: DayOperation) -> None:
        super().__init__(city, operation)
        assert city.agency
        self._agencies = [agency_in(city.agency, period) for period in city.periods]
        self._pulses = operation.pulses or (), operation.keep_pulses is not False
        today = self._existing(operation.usual_headway_min)
        self.periods = [self._in_period(k, today) for k in range(len(city.periods))]
        self.dates = list(self._dates(operation.days_a_year))
        days = np.array([self.dates[period.day].days_a_year for period in city.periods])
        self.annual_hours: Floats = days * [period.window.minutes / 60 for period in city.periods]
        self._days: Memo[Route, list[LineDay]] = Memo(2000)
        self._views: Memo[Route, list[Route | None]] = Memo(2000)
        self._usages: Memo[RouteSet, Usage] = Memo(8)

    @cached_property
    def time_shares(self) -> Floats:
        """For each period, its share of the time."""
        return self.annual_hours / self.annual_hours.sum()

    @cached_property
    def trip_shares(self) -> Floats:
        """For each period, its share of the passengers' trips."""
        trips = self.annual_hours * [period.market.total for period in self.periods]
        return trips / trips.sum()

    # A route in each period.

    def with_headway(self, route: Route) -> Route:
        """Return a route with its headway in each period, and their mean as its `headway_min`.

        Without any for the periods, a line of today's is as today, and any other runs all the time.
        """
        if route.period_headways_min is None:
            route = super().with_headway(route)
            return self.at_headways(route, self._headways_of(route)) if route.headway_min else route
        if len(route.period_headways_min) != len(self.periods):
            names = listed([period.name for period in self.city.periods], 20)
            raise InputError(
                f"line {route.name or route} has headways for {len(route.period_headways_min)} "
                f"periods, and {self.city.name} has {len(self.periods)}: {names}"
            )
        return self.at_headways(route, route.period_headways_min)

    def todays_lines(self, usual_headway_min: float) -> list[Route]:
        return [self.at_headways(*line) for line in self._existing(usual_headway_min)]

    def at_headways(self, route: Route, headways_min: Headways) -> Route:
        """Return a route with these headways, and their mean over the time for which it runs."""
        hours = self.annual_hours * [headway is not None for headway in headways_min]
        departures = hours @ [1 / (headway or math.inf) for headway in headways_min]
        mean_min = round(float(hours.sum() / departures), 3)
        return replace(route, headway_min=mean_min, period_headways_min=headways_min)

    def views(self, route: Route) -> list[Route | None]:
        """Return a route as each period's model takes it, or None where it does not run."""
        return self._views.get(route, self._viewed)

    def in_period(self, routes: Iterable[Route], period: int) -> RouteSet:
        """Return those of some routes that run in a period, as its model takes them."""
        return RouteSet(view for route in routes if (view := self.views(route)[period]))

    def has_a_gap(self, headways_min: Sequence[object]) -> bool:
        """Return whether a line stops and starts again on a date, unless between the two peaks."""
        for date, peaks in zip(self.dates, self._peaks, strict=True):
            running = [k for k in date.periods if headways_min[k] is not None]
            idle = {*range(running[0], running[-1])} - {*running} if running else set()
            if peaks and {*peaks} <= {*running}:
                idle -= {*range(*peaks)}
            if idle:
                return True
        return False

    def shares_buses(self, route: Route) -> bool:
        """Return whether a route is the agency's own trips wherever it runs."""
        views = zip(self.periods, self.views(route), strict=True)
        return all(period.shares_buses(view) for period, view in views if view)

    # The timetable.

    def timetable(self, routes: RouteSet, window: Window | None = None) -> list[Departures]:
        """Return the first date's trips, which no `window` changes."""
        return self.timetable_on(routes, 0)

    def timetable_on(self, routes: RouteSet, day: int) -> list[Departures]:
        """Return all the trips of one of the dates, those outside its periods included."""
        planned = [
            departures._replace(route=position)
            for position, route in enumerate(routes)
            for departures in self.days_of(route)[day].timetable
        ]
        return [*planned, *self.dates[day].unplanned.timetable]

    def duties_on(self, routes: RouteSet, day: int) -> Duties:
        """Return the work of each trip of `timetable_on`, in its order."""
        lines = [*(self.days_of(route)[day] for route in routes), self.dates[day].unplanned]
        return _together([line.duties for line in lines])

    def days_of(self, route: Route) -> list[LineDay]:
        """Return a route's trips on each date."""
        return self._days.get(route, self._timetabled)

    def usage(self, routes: RouteSet) -> Usage:
        """Return what routes need. Hours and km are those of the mean hour of the periods.

        The fleet is the fewest buses that can drive the busiest date's trips, where any bus may
        take any trip that it can reach. A route's own are those of its busiest period.
        """
        return self._usages.get(RouteSet(routes, {}), self._used)

    @cached_property
    def outside_periods(self) -> tuple[float, float]:
        """The vehicle-hours and the vehicle-km in a year of the trips outside the periods."""
        hours = km = 0.0
        for date in self.dates:
            model = self.periods[date.periods[0]]
            windows = [self.periods[k].window for k in date.periods]
            for trip in model.own.by_bus(date.unplanned.timetable):
                stops = trip.pattern.stops.tolist()
                if len(stops) > 1 and not any(window.holds(trip.starts[0]) for window in windows):
                    hours += date.days_a_year * self.cycle_min(model.own.driving_min([trip])) / 60
                    km += date.days_a_year * model.pattern_builder.segments.timed(stops)[1].sum()
        return hours, float(km)

    def _used(self, routes: RouteSet) -> Usage:
        vehicles = np.zeros(len(routes))
        hours = km = 0.0
        for k, model in enumerate(self.periods):
            usage = model.usage(self.in_period(routes, k))
            runs = np.array([self.views(route)[k] is not None for route in routes], bool)
            vehicles[runs] = np.maximum(vehicles[runs], usage.vehicles)
            hours += self.time_shares[k] * usage.hours
            km += self.time_shares[k] * usage.km
        fleet = float(max(self.buses_on(routes, day) for day in range(len(self.dates))))
        return Usage(vehicles, fleet, fleet, float(hours), float(km))

    def buses_on(self, routes: RouteSet, day: int) -> int:
        """Return the fewest buses that can drive the trips of a date."""
        duties = self.duties_on(routes, day)
        by_bus = np.flatnonzero(duties.kind >= 0)
        duties = duties.only(by_bus[np.argsort(duties.leaves[by_bus], kind="stable")])
        return Chains(duties).buses(np.ones(len(by_bus), bool))

    def _timetabled(self, route: Route) -> list[LineDay]:
        views = self.views(route)
        days = []
        for date in self.dates:
            trips = [self.periods[k].departures(v) if (v := views[k]) else [] for k in date.periods]
            windows = [self.periods[k].window for k in date.periods]
            if not route.takes_turns:
                trips = evened(trips, windows)
            timetable: list[Departures] = []
            duties = []
            for k, departures in zip(date.periods, trips, strict=True):
                if view := views[k]:
                    timetable += departures
                    duties.append(self._duties(self.periods[k], view, departures))
            days.append(LineDay(timetable, _together(duties)))
        return days

    def _duties(self, model: PeriodModel, route: Route, timetable: list[Departures]) -> Duties:
        """The bus of a changed line is free once it has rested and turned for its next trip."""
        if model.shares_buses(route):
            return self._own_duties(model, timetable)
        laid = model.pattern_builder.laid(route)
        firsts = [model.own.extent(pattern)[0] for pattern in laid.patterns]
        trips = [len(departures.starts) for departures in timetable]
        origin = model.pattern_builder.segments.places[firsts]
        leaves = np.concatenate([departures.starts for departures in timetable])
        like_trip = laid.patterns[0].like_trip
        kind = self._usual_kind if like_trip == NONE else self._kinds[like_trip]
        return Duties(
            np.repeat(origin, trips),
            np.repeat(np.roll(origin, -1), trips),
            leaves,
            leaves + np.repeat(laid.turns_min, trips),
            np.full(len(leaves), -abs(kind) - 1 if route.fixed else kind),
        )

    def _own_duties(self, model: PeriodModel, timetable: list[Departures]) -> Duties:
        kinds = self._kinds[[trip.pattern.like_trip for trip in timetable]]
        return model.own.duties(timetable)._replace(kind=kinds)

    @cached_property
    def _kinds(self) -> np.ndarray:
        """For each trip, its route type, or a negative number if its vehicle is not the fleet's."""
        return np.where(self.agency.is_bus, self.agency.trip_type, -self.agency.trip_type - 1)

    @cached_property
    def _usual_kind(self) -> int:
        return int(np.bincount(self._kinds[self._kinds >= 0]).argmax())

    # The periods.

    def _own_trips(self) -> OwnTrips:
        all_dates = Window(0, (self.city.periods[-1].day + 1) * DATE_STRIDE_MIN)
        return PeriodTrips(self.agency, all_dates, self.operation.layover_percent)

    def _run(self, route: Route, laid: LinePatterns) -> Running:
        """Seen without its periods, a line runs evenly at its mean headway."""
        return laid.evenly

    def _headways_of(self, route: Route) -> Headways:
        own = self.own.line_of(route)
        is_as_today = own and own.headway_min == route.headway_min and route.offsets_min is None
        if not (own and own.trips and is_as_today):
            return (route.headway_min,) * len(self.city.periods)
        built = (agency.as_built for agency in self._agencies)
        headways = (float(lines.line_headway_min[own.number]) for lines in built if lines)
        return tuple(headway if headway < math.inf else None for headway in headways)

    def _existing(self, usual_headway_min: float) -> list[tuple[Route, Headways]]:
        """The city's lines with their headways, but for any that none of its trips follows."""
        lines = []
        for route in map(super().with_headway, self.city.existing or ()):
            route = replace(route, headway_min=route.headway_min or usual_headway_min)
            own = self.own.line_of(route)
            if not own or own.trips or own.headway_min != route.headway_min:
                lines.append((route, route.period_headways_min or self._headways_of(route)))
        return lines

    def _viewed(self, route: Route) -> list[Route | None]:
        headways = self.with_headway(route).period_headways_min
        assert headways
        offsets = route.period_offsets_min or (None,) * len(headways)
        return [
            view_of(route, headway_min, offsets_min) if headway_min else None
            for headway_min, offsets_min in zip(headways, offsets, strict=True)
        ]

    def _in_period(self, position: int, today: Sequence[tuple[Route, Headways]]) -> PeriodModel:
        city = self.city
        period = city.periods[position]
        assert city.zones
        headways = ((route, headways_min[position]) for route, headways_min in today)
        in_period = replace(
            city,
            name=f"{city.name} in {period.name}",
            demand=city.demand * period.demand_factor,
            zones=replace(city.zones, demand=period.demand(city.zones.demand)),
            existing=RouteSet(view_of(route, headway) for route, headway in headways if headway),
            timetable={**city.timetable, "date": period.date, "window": str(period.window)},
            agency=self._agencies[position],
            periods=(),
        )
        return PeriodModel(in_period, self.operation, self._pulses_in(position), self.own)

    def _pulses_in(self, position: int) -> list[Pulse]:
        """Those that are named and those of today, with the first at each hub."""
        agency = self._agencies[position]
        named, keeps_todays = self._pulses
        pulses = list(named_pulses(agency, named))
        if keeps_todays:
            period = self.city.periods[position]
            same_date = by_date(self.city.periods)[period.day]
            windows = [other.window for other in same_date]
            pulses += pulses_by_period(agency, windows)[same_date.index(period)]
        xy = self.market.stops.xy
        distinct: list[Pulse] = []
        for pulse in pulses:
            if all(math.dist(xy[pulse.stop], xy[other.stop]) > HUB_KM for other in distinct):
                distinct.append(pulse)
        return distinct

    def _dates(self, days_a_year: Sequence[float] | None) -> Iterable[Date]:
        dated = by_date(self.city.periods)
        if days_a_year and len(days_a_year) != len(dated):
            dates = listed([periods[0].date for periods in dated])
            raise InputError(f"days_a_year needs one number for each of the city's dates: {dates}")
        if days_a_year and sum(days_a_year) > 366:
            raise InputError(f"days_a_year add up to {sum(days_a_year):g}, which is over a year")
        first = 0
        for day, periods in enumerate(dated):
            positions = range(first, first + len(periods))
            first += len(periods)
            weekday = dt.date.fromisoformat(periods[0].date).weekday()
            days = days_a_year[day] if days_a_year else DAYS_A_YEAR[max(weekday - 4, 0)]
            yield Date(
                periods[0].date, positions, span_of(periods), days, self._unplanned(positions)
            )

    def _unplanned(self, periods: range) -> LineDay:
        model = self.periods[periods[0]]
        lines = (line for k in periods for line in self.periods[k].own.lines)
        planned = {trip.pattern.like_trip for line in lines for trip in line.trips}
        starts = model.agency.call_minute[model.agency.trip_start[:-1]]
        on_the_date = Window(-DAY_MIN, DATE_STRIDE_MIN - DAY_MIN).holds(starts)
        trips = [trip for trip in np.flatnonzero(on_the_date).tolist() if trip not in planned]
        timetable = [model.own.departures_of(trip, 0) for trip in trips]
        return LineDay(timetable, self._own_duties(model, timetable))

    @cached_property
    def _peaks(self) -> list[tuple[int, ...]]:
        """For each date, its busiest periods before and after noon, if it has both."""
        hours = [model.usage(model.city.existing or RouteSet()).hours for model in self.periods]
        peaks = []
        for date in self.dates:
            morning = [k for k in date.periods if self.periods[k].window.middle < NOON_MIN]
            halves = morning, [k for k in date.periods if k not in morning]
            has_both = all(halves)
            peaks.append(tuple(max(half, key=hours.__getitem__) for half in halves if has_both))
        return peaks


def view_of(route: Route, headway_min: float, offsets_min: Sequence[float] | None = None) -> Route:
    """Return a route as the model of one period takes it. By default it keeps its offsets."""
    return replace(
        route,
        headway_min=headway_min,
        offsets_min=tuple(offsets_min) if offsets_min else route.offsets_min,
        vehicles=None,
        period_headways_min=None,
        period_offsets_min=None,
        takes_turns=False,
    )


def _together(duties: Sequence[Duties]) -> Duties:
    kinds = complex, complex, float, float, int
    columns = ([np.zeros(0, kind), *(each[k] for each in duties)] for k, kind in enumerate(kinds))
    return Duties._make(map(np.concatenate, columns))
