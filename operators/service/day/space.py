"""The networks of a city with periods.

Moves draw a line as they do for one window. It then takes its headways from the lines that it
replaces, and each period's own space judges it there. A `DayLine` stands in for a `Line` in the
methods that those moves call, which is why they take `Any`.
"""

import copy
import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.random import Generator

from transitopt.models.arrays import Floats
from transitopt.models.routes import Route, RouteSet
from transitopt.models.service.agency.day_model import DayModel, Headways
from transitopt.models.service.agency.patterns import LinePatterns
from transitopt.models.service.market import TravelMarket
from transitopt.models.service.rides import rides_of
from transitopt.models.service.strategy_kernels import Rides
from transitopt.models.service.timed_transfers import HubTimes
from transitopt.operators.service.agency_courses import LaidCourse, Level
from transitopt.operators.service.agency_lines import JITTER, AgencySpace
from transitopt.operators.service.day.allocation import allocated
from transitopt.operators.service.day.budget import CostLimit, DayBudget
from transitopt.operators.service.day.lines import (
    DayLine,
    DayNetwork,
    Ladders,
    PeriodLevel,
    hours_of,
    levels_in,
)
from transitopt.operators.service.lines import Limits


class PeriodLines(NamedTuple):
    """A network's lines in one period, as the assignment takes them."""

    rides: Rides
    at_hubs: HubTimes | None


class DaySpace(AgencySpace):
    """The networks of lines with a headway in each period, within one budget.

    Attributes
    ----------
    periods
        The space of each period, with its trips, its kept lines and what it protects.
    emphasis
        For each period, the weight of a passenger's minute when hours are shared out.
    """

    model: DayModel
    budget: DayBudget
    today: Any

    def __init__(
        self,
        model: DayModel,
        limits: Limits,
        cost: CostLimit,
        kept: RouteSet,
        today: RouteSet,
        periods: Sequence[Any],
    ) -> None:
        super().__init__(model, limits, kept, today)
        self.periods: list[AgencySpace] = list(periods)
        even = self.even_headways_min(limits.max_headway_min)
        self.ladders = Ladders(model, even, limits.min_headway_min)
        courses = [line.course for line in self.today]
        self.today = tuple(self.ladders.line(c, c.timed.period_headways_min) for c in courses)
        self.budget = DayBudget(model, limits, cost, kept, self.today)
        self.limits = limits._replace(
            buses=self.budget.hours_left(self.today) + hours_of(self.today)
        )
        self.emphasis: Floats = np.ones(len(self.periods))
        self._kept_lines = [self._kept_in(period) for period in range(len(self.periods))]

    def steered_by(self, market: TravelMarket) -> Self:
        steered = super().steered_by(market)
        steered.periods = [period.steered_by(period.market.like(market)) for period in self.periods]
        return steered

    def emphasising(self, emphasis: Floats) -> Self:
        """Return a copy that shares out hours with some weight on each period's minutes."""
        weighted = copy.copy(self)
        weighted.emphasis = emphasis
        return weighted

    def within(self, period: int) -> Self:
        """Return a copy whose moves serve the trips, and mend the coverage, of one period."""
        narrow = copy.copy(self)
        narrow.market = self.periods[period].market
        narrow.limits = self.limits._replace(protected=self.periods[period].limits.protected)
        vars(narrow)["rides"] = lambda lines: self.lines_in(levels_in(lines, period), period).rides
        return narrow

    # Lines.

    def line_of(self, route: Route) -> Any:
        course: Any = self.course_of(route)
        if course is None:
            return None
        frequencies = [1 / (headway or math.inf) for headway in route.period_headways_min or ()]
        return self.line_at(course, frequencies)

    def line_at(self, course: LaidCourse, frequencies: Iterable[float]) -> DayLine | None:
        """Return a course at the headways nearest to some frequencies, if it would ever run."""
        nearest = (self.ladders.nearest(course, k, f) for k, f in enumerate(frequencies))
        return self.line_with(course, tuple(nearest))

    def line_with(self, course: LaidCourse, headways_min: Headways) -> DayLine | None:
        """Return a course at some headways, and at its longest in any gap that they leave."""
        headways = list(headways_min)
        today = course.timed.period_headways_min
        if today and not self.may_reroute:
            pairs = enumerate(zip(headways, today, strict=True))
            headways = [
                usual and (h or self.ladders.choices(course, k)[0]) for k, (h, usual) in pairs
            ]
        if not any(headways):
            return None
        if not self.has_allowed_span(course, headways):
            for date in self.model.dates:
                running = [k for k in date.periods if headways[k]] or [0]
                for k in range(running[0], running[-1]):
                    headways[k] = headways[k] or next(iter(self.ladders.choices(course, k)), None)
        is_allowed = self.has_allowed_span(course, headways)
        return self.ladders.line(course, headways) if is_allowed else None

    def has_allowed_span(self, course: LaidCourse, headways_min: Sequence[float | None]) -> bool:
        """Return whether a course would run in today's periods, or else without a gap."""
        today = course.timed.period_headways_min or ()
        if [*map(bool, today)] == [*map(bool, headways_min)]:
            return True
        return self.may_reroute and not self.model.has_a_gap(headways_min)

    def inheriting(self, before: DayNetwork, moved: Sequence[Any], rng: Generator) -> DayNetwork:
        """Return what a move of one window made of a network, with headways for its new lines.

        In each period they have the share of the removed lines' buses that the move gave them.
        """
        stayed = [line for line in moved if isinstance(line, DayLine)]
        known = {*map(id, stayed)}
        removed = [line for line in before if id(line) not in known]
        buses = sum(line.course.cycle_min * line.frequencies for line in removed) / hours_of(
            removed
        )
        for course, share in (line for line in moved if not isinstance(line, DayLine)):
            frequencies: Floats = buses * (share / course.cycle_min * rng.lognormal(0, JITTER))
            if not (line := self.line_at(course, frequencies.tolist())):
                return before
            stayed.append(line)
        return tuple(stayed)

    # Networks.

    def lines_in(self, levels: Sequence[PeriodLevel], period: int) -> PeriodLines:
        """Return the lines that run in a period at some levels, after the kept ones."""
        model = self.model.periods[period]
        levels = [*self._kept_lines[period], *levels]
        pieces = [level.piece for level in levels]
        headways = [level.headway_min for level in levels]
        rides = rides_of(pieces, headways, model.operation.wait_weight)
        return PeriodLines(rides, model.at_hubs([level.hub_times for level in levels]))

    def lacking_at_hubs(self, levels: Sequence[PeriodLevel], period: int) -> int:
        """Return the lines that a period's hubs lack, with the kept ones and some others."""
        met = [level.pulses for level in (*self._kept_lines[period], *levels)]
        return self.model.periods[period].lacking_at_hubs(met)

    def waiting(self, network: Any, rng: Generator) -> Floats:
        """Return the share of all travel time that goes on waiting in each period, by a sample."""
        routes = self.decode(network)
        periods = enumerate(self.periods)
        shares = [
            there.waiting_for(self.model.in_period(routes, k), rng).sum() for k, there in periods
        ]
        return self.emphasis * self.model.trip_shares * shares

    def key(self, network: Any) -> Hashable:
        return network

    def settled(self, network: Any, added: Sequence[Any], rng: Generator) -> Any:
        courses = [line.course.path for line in network]
        is_twice = any(courses.count(line.course.path) > 1 for line in added)
        if is_twice or self.limits.max_changes is not None:
            return tuple(self._few_changes(self._merged(network), rng))
        return network

    def repair(self, network: Sequence[Any], rng: Generator) -> Any:
        allowed = (self._within_limits(line) for line in network)
        lines = tuple(self._few_changes(self._merged([line for line in allowed if line]), rng))
        return lines if self.fits(lines) else self.allocated(lines, math.inf)

    def allocated(self, lines: Sequence[Any], buses: float, floors: Floats | None = None) -> Any:
        """Return lines with headways that just fill the budget, and at most some `buses`."""
        return allocated(self, tuple(self._merged(lines)), buses)

    def is_free(self, line: Any) -> bool:
        """Return whether a line's headways may change without another line counting as changed."""
        return self._is_free(line)

    def _within_limits(self, line: DayLine) -> DayLine | None:
        headways = enumerate(line.headways_min)
        if all(not h or h in self.ladders.choices(line.course, k) for k, h in headways):
            return line
        return self.line_at(line.course, line.frequencies.tolist())

    def _merged(self, network: Sequence[Any]) -> list[Any]:
        lines: dict[LaidCourse, DayLine] = {}
        for line in sorted(network, key=lambda line: (line.course.today, line.course.path)):
            if twin := lines.get(line.course):
                line = self.line_at(line.course, twin.frequencies + line.frequencies) or twin
            lines[line.course] = line
        return list(lines.values())

    def _kept_in(self, period: int) -> list[PeriodLevel]:
        model = self.model.periods[period]
        levels = []
        for route in self.periods[period].kept:
            assert route.headway_min
            running = model.running(route)
            times = model.hub_times(running.patterns, model.departures(route))
            pulses = model.pulses.met_by(running.patterns)
            level = PeriodLevel(route.headway_min, 0, 0, 0, 0, None, running.piece, times, pulses)
            levels.append(level)
        return levels

    def _ladder(self, laid: LinePatterns, cycle_min: float, longest_min: float) -> list[Level]:
        """A course has no headways of its own, since `ladders` has those of each period."""
        return []

    def _route(self, line: Any) -> Route:
        return self.model.at_headways(replace(line.course.timed, vehicles=None), line.headways_min)
