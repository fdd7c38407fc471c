"""The headways and departure minutes of lines in a city's periods, or in its one window."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from transitopt.models.city import City
from transitopt.models.routes import Route
from transitopt.models.service.agency.day_model import DayModel, DayOperation, Headways, view_of
from transitopt.models.service.agency.model import AgencyModel, has_agency_stops
from transitopt.models.service.editing import turns
from transitopt.models.service.editing.agency_drawing import AgencyDrawer
from transitopt.models.service.editing.drawing import Drawer
from transitopt.models.service.timetable import Departures, Pattern


class Timing(NamedTuple):
    """How a line runs in one period."""

    headway_min: float | None
    """None if it does not run."""
    offsets_min: tuple[float, ...] | None = None
    """The minutes from the period's start to a departure each way, or None for the usual ones."""

    @property
    def frequency(self) -> float:
        """Its departures a minute in each direction, which are 0 if it does not run."""
        return 1 / self.headway_min if self.headway_min else 0.0


class Schedule:
    """Reads and sets how routes run in each period. A city without periods counts as having one."""

    def __init__(self, city: City) -> None:
        self.city = city
        self.periods = city.periods if has_agency_stops(city) else ()
        offered = city.defaults.get("service", {})
        keys = DayOperation.model_fields.keys() & offered.keys()
        self._operation = DayOperation(**{key: offered[key] for key in keys})

    @cached_property
    def model(self) -> AgencyModel | None:
        """The model on the agency's stops, in a city that has them."""
        if not has_agency_stops(self.city):
            return None
        return (DayModel if self.periods else AgencyModel)(self.city, self._operation)

    @cached_property
    def drawer(self) -> Drawer:
        """What finds the paths of lines in this city."""
        return AgencyDrawer(self.model) if self.model else Drawer(self.city)

    @cached_property
    def today(self) -> list[Route]:
        """Today's lines, as `service` scores them."""
        usual_min = self._operation.usual_headway_min
        if self.model:
            return self.model.todays_lines(usual_min)
        lines = self.city.existing or ()
        return [
            r if r.headway_min or r.vehicles else replace(r, headway_min=usual_min) for r in lines
        ]

    def timings(self, route: Route) -> list[Timing]:
        """Return how a route runs in each period. One without a headway counts as at the usual."""
        if not self.periods:
            headway_min = route.headway_min or self._operation.usual_headway_min
            return [Timing(headway_min, route.offsets_min)]
        headways = route.period_headways_min or (route.headway_min,) * len(self.periods)
        offsets = route.period_offsets_min or (None,) * len(headways)
        return list(map(Timing, headways, offsets))

    def timed(self, route: Route, changes: Mapping[int, Timing]) -> Route | None:
        """Return a route with other timings in some periods, or None if it would never run."""
        before = self.timings(route)
        after = [changes.get(period, timing) for period, timing in enumerate(before)]
        if after == before and route.headway_min:
            return route
        headways, offsets = zip(*after, strict=True)
        if not any(headways):
            return None
        if not isinstance(self.model, DayModel):
            return replace(route, headway_min=headways[0], offsets_min=offsets[0], vehicles=None)
        route = replace(route, vehicles=None, period_offsets_min=None)
        route = self.model.at_headways(route, headways)
        return replace(route, period_offsets_min=offsets if any(offsets) else None)

    def mean_headway_min(self, headways_min: Headways) -> float:
        """Return the mean of a line's headways in the periods, over the time for which it runs."""
        assert isinstance(self.model, DayModel)
        return self.model.at_headways(self.today[0], headways_min).headway_min or 0

    def in_turn(
        self,
        routes: Sequence[Route],
        period: int,
        headway_min: float,
        earlier: Mapping[Route, Timing],
    ) -> list[Timing]:
        """Return the timings at which some branches take turns, a headway apart where they meet.

        They follow on from the line's last bus of the period before, in which all its branches have
        the `earlier` timings.
        """
        each_min = headway_min * len(routes)
        now = [self.timings(route)[period] for route in routes]
        if all(timing.headway_min == each_min for timing in now):
            return now
        others = [route for route, timing in earlier.items() if timing.headway_min]
        if len({*routes, *others}) == 1 or not self.model:
            return [Timing(each_min)] * len(routes)
        model = self.model_in(period)
        views = [view_of(replace(route, offsets_min=None), each_min) for route in routes]
        leaves = list(model.offsets_min(views[0]))
        for way, leading in enumerate(model.pattern_builder.laid(views[0]).patterns):
            if passed := self.passings(leading, routes, earlier, period - 1):
                last = passed[-1]
                leaves[way] = last.minute - last.turn * headway_min - model.window.start
        offsets = turns.offsets_in_turn(model, views, tuple(leaves), headway_min)
        return [Timing(each_min, each) for each in offsets]

    def passings(
        self,
        leading: Pattern,
        in_turn: Sequence[Route],
        timings: Mapping[Route, Timing],
        period: int,
    ) -> list[turns.Passing]:
        """Return in order the buses that drive along a pattern, of routes with some `timings`."""
        passed: list[turns.Passing] = []
        for route, timing in timings.items():
            turn = in_turn.index(route) if route in in_turn else -1
            passed += turns.passings(leading, self.trips(route, timing, period), turn)
        return sorted(passed)

    def trips(self, route: Route, timing: Timing, period: int) -> list[Departures]:
        """Return a route's trips at a timing in one period. A city without a feed has none."""
        if not (self.model and timing.headway_min):
            return []
        view = view_of(route, timing.headway_min, timing.offsets_min)
        return self.model_in(period).departures(view)

    def has_trips(self, route: Route) -> bool:
        """Return whether a route has trips of its own, in a city with a feed.

        One that is only the rest of another's trips, after they have left the area, has none.
        """
        if not (self.model and route.headway_min):
            return True
        timings = enumerate(self.timings(route))
        return any(self.trips(route, timing, k) for k, timing in timings)

    def stops_of(self, routes: Iterable[Route]) -> set[int]:
        """Return the agency's stops in the area at which some routes ever call."""
        inside = self.model.agency.stops_inside if self.model else 0
        timings = ((r, timing, k) for r in routes for k, timing in enumerate(self.timings(r)))
        trips = (departures for timing in timings for departures in self.trips(*timing))
        return {stop for each in trips for stop in each.pattern.stops.tolist() if stop < inside}

    def longest_gap_min(self, routes: Sequence[Route], period: int) -> float:
        """Return the longest time in a period in which no bus of some routes sets out."""
        window = self.model_in(period).window
        trips = [each for r in routes for each in self.trips(r, self.timings(r)[period], period)]
        starts = np.concatenate([window, *(each.starts for each in trips)]).clip(*window)
        return float(np.diff(np.sort(starts)).max())

    def trips_outside(self, number: str) -> int:
        """Return how many of the agency's trips with a line's number set out in no period."""
        agency = self.city.agency
        if not (agency and self.periods):
            return 0
        starts = agency.call_minute[agency.trip_start[:-1]][agency.trip_route == number]
        is_within = np.any([period.on_axis.holds(starts) for period in self.periods], axis=0)
        return int(np.count_nonzero(~is_within))

    def leaves_the_area(self, route: Route) -> bool:
        """Return whether a line repeats trips of the agency's that call beyond the city's area."""
        own = self.model and self.model.pattern_builder.laid(route).own
        if not (self.model and own):
            return False
        agency = self.model.agency
        calls = (agency.call_stop[agency.calls_of(pattern.like_trip)] for pattern in own.typical)
        return any(stops.max() >= agency.stops_inside for stops in calls)

    def model_in(self, period: int) -> AgencyModel:
        """Return the model of one period, or of the one window, in a city with a feed."""
        assert self.model
        return self.model.periods[period] if isinstance(self.model, DayModel) else self.model
