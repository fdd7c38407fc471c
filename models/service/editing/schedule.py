"""The headways and departure minutes of lines in a city's periods, or in its one window."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from transitopt.models.arrays import Floats
from transitopt.models.city import City
from transitopt.models.routes import Route
from transitopt.models.service.agency.day_model import DayModel, DayOperation, Headways, view_of
from transitopt.models.service.agency.model import AgencyModel, has_agency_stops
from transitopt.models.service.editing.agency_drawing import AgencyDrawer
from transitopt.models.service.editing.drawing import Drawer
from transitopt.models.service.timetable import Pattern

NEAR_HEADWAY = 0.15
"""A rerouted line gains or loses at most about this share of its trips to keep its usual gap."""


class Timing(NamedTuple):
    """How a line runs in one period."""

    headway_min: float | None
    """None if it does not run."""
    offsets_min: tuple[float, ...] | None = None
    """The minutes from the period's start to a departure each way, or None for the usual ones."""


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

    def in_turn(self, routes: Sequence[Route], period: int, headway_min: float) -> list[Timing]:
        """Return the timings at which some branches take turns, a headway apart where they meet."""
        each_min = headway_min * len(routes)
        now = [self.timings(route)[period] for route in routes]
        if all(timing.headway_min == each_min for timing in now):
            return now
        if len(routes) == 1 or not self.model:
            return [Timing(each_min)] * len(routes)
        model = self._model_in(period)
        views = [view_of(replace(route, offsets_min=None), each_min) for route in routes]
        leading = model.layer.laid(views[0]).patterns
        leaves = model.offsets_min(views[0])
        timings = []
        for turn, view in enumerate(views):
            offsets: list[float] = []
            for pattern in model.layer.laid(view).patterns:
                shared = [np.isin(other.stops, pattern.stops).sum() for other in leading]
                way = int(np.argmax(shared)) if turn else len(offsets)
                start = leaves[way] + _lead_min(leading[way], pattern) + turn * headway_min
                offsets.append(float(start % each_min))
            timings.append(Timing(each_min, tuple(offsets)))
        return timings

    def leaving_like(self, route: Route, old: Route) -> Route:
        """Return a rerouted line whose even departures are as near as can be to its `old` ones."""
        if not (self.model and old.headway_min):
            return route
        changes = {}
        for period, timing in enumerate(self.timings(old)):
            if timing.headway_min:
                changes[period] = self._timing_like(route, old, period)
        return self.timed(route, changes) or route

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
        own = self.model and self.model.layer.laid(route).own
        if not (self.model and own):
            return False
        agency = self.model.agency
        calls = (agency.call_stop[agency.calls_of(pattern.like_trip)] for pattern in own.typical)
        return any(stops.max() >= agency.stops_inside for stops in calls)

    def _timing_like(self, route: Route, old: Route, period: int) -> Timing:
        model = self._model_in(period)
        timing = self.timings(old)[period]
        assert timing.headway_min
        view = view_of(old, timing.headway_min, timing.offsets_min)
        places = model.layer.segments.places
        before = model.layer.laid(view).patterns
        each_way = []
        for pattern in model.layer.laid(route).patterns:
            apart_km = np.abs(
                places[[other.stops[0] for other in before]] - places[pattern.stops[0]]
            )
            direction = before[int(apart_km.argmin())].direction
            trips = [d for d in model.departures(view) if d.pattern.direction == direction]
            leaves = np.concatenate([[], *(d.minutes[:, 0] for d in trips)])
            each_way.append(leaves[model.window.holds(leaves)] - model.window.start)
        headway_min = _regular_headway_min(each_way, timing.headway_min)
        return Timing(headway_min, tuple(_nearest_offset(way, headway_min) for way in each_way))

    def _model_in(self, period: int) -> AgencyModel:
        assert self.model
        return self.model.periods[period] if isinstance(self.model, DayModel) else self.model


def _lead_min(leading: Pattern, pattern: Pattern) -> float:
    """How much longer one pattern takes than another to their common stops, in half minutes."""
    _, own, other = np.intersect1d(leading.stops, pattern.stops, return_indices=True)
    lead_min = np.median(leading.minutes[own] - pattern.minutes[other]) if len(own) else 0
    return round(2 * float(lead_min)) / 2


def _regular_headway_min(each_way: Sequence[Floats], mean_min: float) -> float:
    """The usual gap between some departures, if it is near their mean headway in a period.

    An hourly line that starts late in a period has a longer mean, and should still stay hourly.
    """
    gaps = np.concatenate([np.diff(np.sort(leaves)) for leaves in each_way])
    usual_min = round(float(np.median(gaps)), 3) if len(gaps) else mean_min
    return usual_min if abs(usual_min - mean_min) <= NEAR_HEADWAY * mean_min else mean_min


def _nearest_offset(leaves: Floats, headway_min: float) -> float:
    """The offset at which even departures miss some given ones by least, or else the latest."""
    if not len(leaves):
        return max(headway_min - 1, 0.0)
    apart = (leaves[:, None] - leaves + headway_min / 2) % headway_min - headway_min / 2
    return round(float(leaves[np.abs(apart).sum(axis=1).argmin()] % headway_min), 6)
